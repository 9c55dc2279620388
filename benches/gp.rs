//! Our GP against friedrich, faer's triangular solve and the speed of memory:
//! `cargo bench --features rivals --bench gp`.

mod support;

use std::hint::black_box;

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use friedrich::kernel::SquaredExp;
use friedrich::prior::ZeroPrior;
use mas_gp::internals::{GaussianProcess, Hyperparameters, arm_gp};
use pulp::{Arch, Simd, WithSimd};
use support::{Target, child_arguments, in_new_process, median, microseconds, race, row};

const SIZES: [usize; 4] = [128, 300, 560, 2667];
/// The index of the first size whose factor is too large for a core's own caches.
const FIRST_LARGE: usize = 2;
const LENGTHSCALE: f64 = 0.5;
const NOISE: f64 = 0.01;
/// Additions are timed from this many samples below a size to as many above.
const SPAN: usize = 4;

type Friedrich = friedrich::gaussian_process::GaussianProcess<SquaredExp, ZeroPrior>;

/// A state of an arm that circles its leader, on a path that never repeats.
fn input(index: usize) -> [f64; 4] {
    let (slow, fast) = (index as f64 / 30.0, index as f64 / 7.5 * 0.5f64.sqrt());
    [
        slow.sin() + 0.2 * fast.cos(),
        slow.cos() + 0.2 * fast.sin(),
        0.5 * slow.cos() - 0.3 * fast.sin(),
        0.3 * fast.cos() - 0.5 * slow.sin(),
    ]
}

fn label([x, y, vx, vy]: [f64; 4]) -> [f64; 2] {
    [5.0 * x.sin() + 3.0 * x.cos() + vx * vx + 6.0, 8.0 * y.cos() + vy * vy + 10.0]
}

fn samples(indices: std::ops::Range<usize>) -> Vec<([f64; 4], [f64; 2])> {
    indices.map(|index| (input(index), label(input(index)))).collect()
}

fn ours(size: usize, budget: usize) -> GaussianProcess {
    let prior =
        Hyperparameters { signal_std: 1.0, lengthscales: vec![LENGTHSCALE; 4], noise_std: NOISE };
    let mut gp = arm_gp(&prior, budget);
    for (input, label) in samples(0..size) {
        gp.add(&input, &label);
    }
    gp
}

/// friedrich has one output, where ours has two.
fn theirs(size: usize) -> Friedrich {
    let (inputs, labels): (Vec<_>, Vec<_>) =
        samples(0..size).into_iter().map(|(input, label)| (input.to_vec(), label[0])).unzip();
    Friedrich::new(ZeroPrior {}, SquaredExp::new(LENGTHSCALE, 1.0), NOISE, None, inputs, labels)
}

/// The floor: reads each number once, with the widest loads and nothing to wait for.
struct Read<'a>(&'a [f64]);

impl WithSimd for Read<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = [simd.splat_f64s(0.0); 8];
        for registers in S::as_simd_f64s(self.0).0.as_chunks::<8>().0 {
            for (sum, &register) in sums.iter_mut().zip(registers) {
                *sum = simd.add_f64s(*sum, register);
            }
        }
        simd.reduce_sum_f64s(
            sums.into_iter().fold(simd.splat_f64s(0.0), |a, b| simd.add_f64s(a, b)),
        )
    }
}

/// All in µs.
struct Times {
    one_query: f64,
    two_queries: f64,
    friedrich_query: f64,
    faer: f64,
    floor: f64,
    add: f64,
    add_near_budget: f64,
    replace: f64,
    friedrich_add: f64,
    friedrich_add_warm: f64,
}

/// The mean time of an addition at this size.
fn time_additions(size: usize, mut add: impl FnMut([f64; 4], [f64; 2])) -> f64 {
    let new = samples(size - SPAN..size + SPAN);
    microseconds(|| new.iter().for_each(|&(input, label)| add(input, label))) / new.len() as f64
}

/// Grows a new GP through this size. `who` is `friedrich`, or our budget.
fn time_growth(who: &str, size: usize) -> f64 {
    if let Ok(budget) = who.parse() {
        let mut gp = ours(size - SPAN, budget);
        return time_additions(size, |input, label| _ = black_box(gp.add(&input, &label)));
    }
    let mut gp = theirs(size - SPAN);
    time_additions(size, |input, label| gp.add_samples(&input.to_vec(), &label[0]))
}

fn median_of_rounds(size: usize, round: impl Fn() -> f64) -> f64 {
    median(&(0..(6000 / size) | 1).map(|_| round()).collect::<Vec<_>>())
}

/// A growing GP needs memory that its process has never touched, and pays for the page faults.
/// Only a new process shows that cost.
fn time_growth_in_new_process(who: impl ToString, size: usize) -> f64 {
    median_of_rounds(size, || in_new_process(&[&who.to_string(), &size.to_string()])[0])
}

fn measure(size: usize) -> Times {
    let queries = [input(size + 3), input(size + 40)].concat();
    let query = queries[..4].to_vec();
    let (mut one, mut two, friedrich) = (ours(size, size), ours(size, size), theirs(size));

    let (mut means, mut variances) = ([0.0; 2], [0.0]);
    one.predict(&query, &mut means, &mut variances);
    let (mean, variance) = friedrich.predict_mean_variance(&query);
    assert!((mean - means[0]).abs() < 1e-8 && (variance - variances[0]).abs() < 1e-9);

    let triangle = faer::Mat::from_fn(size, size, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64);
    let mut side = faer::Mat::<f64>::zeros(size, 1);
    let memory = vec![1.0f64; size * (size + 1) / 2 + 7];
    let aligned = &memory[memory.as_ptr().align_offset(64)..][..size * (size + 1) / 2];

    let [one_query, two_queries, friedrich_query, faer, floor] = race([
        &mut || one.predict(black_box(&query), black_box(&mut [0.0; 2]), black_box(&mut [0.0])),
        &mut || {
            two.predict(black_box(&queries), black_box(&mut [0.0; 4]), black_box(&mut [0.0; 2]))
        },
        &mut || _ = black_box(friedrich.predict_mean_variance(black_box(&query))),
        &mut || {
            side.fill(1.0);
            let side = black_box(side.as_mut());
            solve_lower_triangular_in_place(triangle.as_ref(), side, faer::Par::Seq);
        },
        &mut || _ = black_box(Arch::new().dispatch(Read(black_box(aligned)))),
    ]);

    let replacements: Vec<f64> = (1..=100_000 / size)
        .map(|round| {
            let add = |input: [f64; 4], label: [f64; 2]| _ = black_box(one.add(&input, &label));
            time_additions(size + 2 * SPAN * round, add)
        })
        .collect();
    Times {
        one_query,
        two_queries,
        friedrich_query,
        faer,
        floor,
        add: time_growth_in_new_process(4 * size, size),
        add_near_budget: time_growth_in_new_process(size + SPAN, size),
        replace: median(&replacements),
        friedrich_add: time_growth_in_new_process("friedrich", size),
        friedrich_add_warm: median_of_rounds(size, || time_growth("friedrich", size)),
    }
}

fn main() {
    if let [who, size] = &child_arguments()[..] {
        return println!("{}", time_growth(who, size.parse().expect("a size")));
    }
    let times = SIZES.map(measure);
    let column = |figure: fn(&Times) -> f64| times.each_ref().map(figure);
    let ratio = |name, figure, target: Target, first: usize| {
        let figures = column(figure);
        let from = format!("from M = {}, ", SIZES[first]);
        row(name, &figures, from + &target.verdict(&figures[first..]));
    };

    println!("A GP with 4 inputs, in µs");
    row("samples M", &SIZES.map(|size| size as f64), "");
    row("the floor: reading the triangle once", &column(|t| t.floor), "");
    row("faer: the triangular solve alone", &column(|t| t.faer), "");
    row("mean and variance", &column(|t| t.one_query), "");
    row("the same at two points", &column(|t| t.two_queries), "");
    row("friedrich: mean and variance", &column(|t| t.friedrich_query), "");
    row("add a sample, under half the budget", &column(|t| t.add), "");
    row("add a sample, over half the budget", &column(|t| t.add_near_budget), "");
    row("forget one and add one", &column(|t| t.replace), "");
    row("friedrich: add a sample", &column(|t| t.friedrich_add), "");
    row("the same where the allocator has spare memory", &column(|t| t.friedrich_add_warm), "");

    println!("Ratios");
    let (at_most, at_least) = (Target::AtMost, Target::AtLeast);
    ratio("mean and variance / the floor", |t| t.one_query / t.floor, at_most(1.3), FIRST_LARGE);
    row("faer's solve / mean and variance", &column(|t| t.faer / t.one_query), "");
    ratio(
        "friedrich / ours: mean and variance",
        |t| t.friedrich_query / t.one_query,
        at_least(4.0),
        0,
    );
    ratio(
        "friedrich / ours: add, under half the budget",
        |t| t.friedrich_add / t.add,
        at_least(20.0),
        0,
    );
    ratio(
        "friedrich / ours: add, over half the budget",
        |t| t.friedrich_add / t.add_near_budget,
        at_least(20.0),
        0,
    );
    ratio("two points / one", |t| t.two_queries / t.one_query, at_most(1.25), FIRST_LARGE);
}
