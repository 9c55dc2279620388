//! The incremental GP against a dense solve.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::kernel::tests::Textbook;
pub use super::kernel::tests::{KINDS, built_in};
use crate::config::KernelKind;
use crate::learning::{GaussianProcess, Hyperparameters, Kernel, Sample};

/// A GP, beside the samples that it should hold.
struct Pair {
    gp: GaussianProcess,
    kind: KernelKind,
    prior: Hyperparameters,
    samples: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Pair {
    fn new(kind: KernelKind, prior: Hyperparameters, outputs: usize, budget: usize) -> Self {
        let gp = GaussianProcess::new(built_in(kind), &prior, outputs, budget, 7);
        Self { gp, kind, prior, samples: Vec::new() }
    }

    fn add(&mut self, input: Vec<f64>, label: Vec<f64>) -> Option<usize> {
        let forgotten = self.gp.add(&input, &label);
        if let Some(index) = forgotten {
            self.samples.remove(index);
        }
        self.samples.push((input, label));
        forgotten
    }

    fn covariance(&self, a: &[f64], b: &[f64]) -> f64 {
        covariance(&Textbook(self.kind), &self.prior, a, b)
    }

    fn dense(&self) -> Cholesky<f64, Dyn> {
        let count = self.samples.len();
        let gram = DMatrix::from_fn(count, count, |i, j| {
            self.covariance(&self.samples[i].0, &self.samples[j].0)
        });
        (gram + DMatrix::identity(count, count) * self.prior.noise_std.powi(2)).cholesky().unwrap()
    }

    /// The largest difference from a fresh dense fit, relative to the prior.
    fn error(&mut self, queries: &[f64]) -> f64 {
        let (dimension, outputs) = (self.prior.lengthscales.len(), self.samples[0].1.len());
        let (means, variances) = predict(&mut self.gp, queries, dimension, outputs);
        let (dense, count, signal) = (self.dense(), self.samples.len(), self.prior.signal_std);
        let mut errors = Vec::new();
        for (q, query) in queries.chunks(dimension).enumerate() {
            let k = DVector::from_fn(count, |i, _| self.covariance(&self.samples[i].0, query));
            let weights = dense.solve(&k);
            errors.push((signal.powi(2) - k.dot(&weights) - variances[q]) / signal.powi(2));
            for o in 0..outputs {
                let labels = DVector::from_fn(count, |i, _| self.samples[i].1[o]);
                errors.push((labels.dot(&weights) - means[q * outputs + o]) / signal);
            }
        }
        assert!(variances.iter().all(|&variance| variance >= 0.0));
        errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
    }
}

fn covariance(kernel: &dyn Kernel, prior: &Hyperparameters, a: &[f64], b: &[f64]) -> f64 {
    let scaled = a.iter().zip(b).zip(&prior.lengthscales).map(|((a, b), l)| (a - b) / l);
    prior.signal_std.powi(2) * kernel.correlation(scaled.map(|x| x * x).sum())
}

/// The values at these inputs of one function drawn from the prior.
pub fn draw_from_prior(
    kernel: &dyn Kernel,
    prior: &Hyperparameters,
    inputs: &[Vec<f64>],
    random: &mut ChaCha8Rng,
) -> Vec<f64> {
    let count = inputs.len();
    let gram = DMatrix::from_fn(count, count, |i, j| {
        covariance(kernel, prior, &inputs[i], &inputs[j]) + if i == j { 1e-10 } else { 0.0 }
    });
    let normal = DVector::from_fn(count, |_, _| random.sample::<f64, _>(StandardNormal));
    (gram.cholesky().unwrap().l() * normal).data.into()
}

fn predict(
    gp: &mut GaussianProcess,
    queries: &[f64],
    dimension: usize,
    outputs: usize,
) -> (Vec<f64>, Vec<f64>) {
    let count = queries.len() / dimension;
    let (mut means, mut variances) = (vec![f64::NAN; count * outputs], vec![f64::NAN; count]);
    gp.predict(queries, &mut means, &mut variances);
    (means, variances)
}

fn uniform(random: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn prior(signal_std: f64, lengthscale: f64, noise_std: f64) -> Hyperparameters {
    Hyperparameters { signal_std, lengthscales: vec![lengthscale; 4], noise_std }
}

/// A state on a path that never repeats, and a noisy label like the arms'.
fn on_path(time: f64, noise: f64, random: &mut ChaCha8Rng) -> (Vec<f64>, Vec<f64>) {
    let (slow, fast) = (0.5 * time, 2f64.sqrt() * time);
    let (x, y) = (slow.sin() + 0.2 * fast.cos(), slow.cos() + 0.2 * fast.sin());
    let (vx, vy) = (0.5 * slow.cos() - 0.3 * fast.sin(), 0.3 * fast.cos() - 0.5 * slow.sin());
    let label = [5.0 * x.sin() + vx * vx + 6.0, 8.0 * y.cos() + vy * vy + 10.0];
    (vec![x, y, vx, vy], label.map(|f| f + noise * random.random_range(-1.0..1.0)).to_vec())
}

/// A random prior that has been given `count` samples, of which a fifth repeat an input.
fn random_pair(seed: u64, count: usize, budget: usize) -> (Pair, ChaCha8Rng) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (dimension, outputs) = (random.random_range(1..=5), random.random_range(1..=3));
    let signal_std = random.random_range(0.1..20.0);
    let noise_std = signal_std * 10f64.powf(random.random_range(-2.3..0.0));
    let lengthscales = (0..dimension).map(|_| random.random_range(0.1..3.0)).collect();
    let prior = Hyperparameters { signal_std, lengthscales, noise_std };
    let mut pair = Pair::new(KINDS[random.random_range(0..3)], prior, outputs, budget);
    for _ in 0..count {
        let input = match pair.samples.len() {
            held if held > 0 && random.random_bool(0.2) => {
                pair.samples[random.random_range(0..held)].0.clone()
            }
            _ => uniform(&mut random, dimension),
        };
        pair.add(input, uniform(&mut random, outputs).iter().map(|y| y * signal_std).collect());
    }
    (pair, random)
}

fn shape(pair: &Pair) -> (usize, usize) {
    (pair.samples[0].0.len(), pair.samples[0].1.len())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn equals_a_dense_solve(seed: u64, count in 1..120usize, budget in 1..150usize) {
        let (mut pair, mut random) = random_pair(seed, count, budget);
        prop_assert_eq!(pair.gp.len(), count.min(budget));
        let mut queries = uniform(&mut random, 6 * shape(&pair).0);
        queries.extend(&pair.samples[0].0);
        let error = pair.error(&queries);
        prop_assert!(error < 1e-9, "{error:e}");
    }

    #[test]
    fn has_the_likelihood_of_a_dense_solve(seed: u64, count in 1..60usize, budget in 1..60usize) {
        let (pair, _) = random_pair(seed, count, budget);
        let (dense, held) = (pair.dense(), pair.samples.len());
        let labels = DMatrix::from_fn(held, shape(&pair).1, |i, o| pair.samples[i].1[o]);
        let log_determinant = dense.ln_determinant() + held as f64 * std::f64::consts::TAU.ln();
        let misfit = labels.dot(&dense.solve(&labels));
        let expected = -0.5 * (misfit + labels.ncols() as f64 * log_determinant);
        prop_assert!((pair.gp.log_likelihood() - expected).abs() < 1e-8 * (1.0 + misfit));
    }

    #[test]
    fn a_query_is_independent_of_the_others(seed: u64, count in 1..60usize, queries in 2..=7usize) {
        let (mut pair, mut random) = random_pair(seed, count, 40);
        let (dimension, outputs) = shape(&pair);
        let points = uniform(&mut random, queries * dimension);
        let (means, variances) = predict(&mut pair.gp, &points, dimension, outputs);
        for (q, point) in points.chunks(dimension).enumerate() {
            let alone = predict(&mut pair.gp, point, dimension, outputs);
            prop_assert_eq!(&alone.0[..], &means[q * outputs..][..outputs]);
            prop_assert_eq!(alone.1[0], variances[q]);
        }
    }

    #[test]
    fn an_update_equals_a_second_prediction(seed: u64, count in 1..60usize, budget in 1..60usize) {
        let (mut pair, mut random) = random_pair(seed, count, budget);
        let ((dimension, outputs), signal) = (shape(&pair), pair.prior.signal_std);
        let points = uniform(&mut random, 3 * dimension);
        let (mut means, mut variances) = predict(&mut pair.gp, &points, dimension, outputs);
        for input in [&points[..dimension], &uniform(&mut random, dimension)] {
            let label: Vec<f64> = uniform(&mut random, outputs).iter().map(|y| y * signal).collect();
            pair.gp.add_and_update(input, &label, &mut means, &mut variances);
        }
        let again = predict(&mut pair.gp, &points, dimension, outputs);
        for (updated, again) in means.iter().zip(again.0) {
            prop_assert!((updated - again).abs() < 1e-9 * signal);
        }
        for (updated, again) in variances.iter().zip(again.1) {
            prop_assert!((updated - again).abs() < 1e-9 * signal * signal);
        }
    }

    #[test]
    fn forgets_the_smallest_leave_one_out_variance(
        seed: u64,
        budget in 1..50usize,
        surplus in 0..50usize,
    ) {
        let (mut pair, mut random) = random_pair(seed, budget + surplus, budget);
        let (dimension, outputs) = shape(&pair);
        let diagonal = pair.dense().inverse().diagonal();
        let forgotten = pair.add(uniform(&mut random, dimension), vec![0.0; outputs]).unwrap();
        prop_assert!(diagonal[forgotten] > diagonal.max() * (1.0 - 1e-8));
    }
}

#[test]
fn without_samples_it_is_the_prior() {
    let mut gp = GaussianProcess::new(built_in(KINDS[0]), &prior(3.0, 0.5, 0.01), 2, 10, 1);
    assert_eq!(predict(&mut gp, &[0.1, 0.2, 0.3, 0.4], 4, 2), (vec![0.0, 0.0], vec![9.0]));
}

#[test]
fn equals_a_dense_solve_on_the_arms_data() {
    for prior in [prior(1.0, 0.5, 0.01), prior(15.0, 3.0, 0.01)] {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        let mut pair = Pair::new(KINDS[0], prior, 2, 3000);
        for step in 0..600 {
            let (input, label) = on_path(f64::from(step) / 15.0, 0.01, &mut random);
            pair.add(input, label);
        }
        let queries = [3.0, 41.0, 45.0].map(|time| on_path(time, 0.0, &mut random).0).concat();
        let error = pair.error(&queries);
        assert!(error < 1e-9, "{error:e}");
    }
}

#[test]
fn does_not_drift_in_100_000_additions_and_removals() {
    for prior in [prior(1.0, 0.5, 0.01), prior(15.0, 3.0, 0.01)] {
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let mut pair = Pair::new(KINDS[0], prior, 2, 100);
        for step in 0..100_100 {
            let (input, label) = on_path(f64::from(step) / 15.0, 0.01, &mut random);
            pair.add(input, label);
        }
        let mut queries = [3.0, 41.0, 45.0].map(|time| on_path(time, 0.0, &mut random).0).concat();
        queries.extend(uniform(&mut random, 16));
        let error = pair.error(&queries);
        assert!(error < 1e-6, "{error:e}");

        // Nor has the measure of redundancy drifted.
        let diagonal = pair.dense().inverse().diagonal();
        let forgotten = pair.add(vec![0.0; 4], vec![0.0; 2]).unwrap();
        assert!(diagonal[forgotten] > diagonal.max() * (1.0 - 1e-4));
    }
}

/// The trigger's guarantee rests on this.
#[test]
fn the_deviation_at_the_newest_sample_is_at_most_the_floor() {
    for (budget, noise) in [(1, 0.01), (8, 0.01), (50, 0.01), (50, 1e-6)] {
        let mut random = ChaCha8Rng::seed_from_u64(4);
        let mut gp =
            GaussianProcess::new(built_in(KINDS[0]), &prior(1.0, 0.5, noise), 2, budget, 1);
        for step in 0..2000 {
            // The path stands still now and then, so that inputs repeat.
            let (input, label) = on_path(f64::from(step / 100 + step % 3), noise, &mut random);
            gp.add(&input, &label);
            let (means, variances) = predict(&mut gp, &input, 4, 2);
            assert!((0.0..=1.01 / (1.0 + noise.powi(-2))).contains(&variances[0]), "{variances:?}");
            assert!((means[0] - label[0]).abs() < 3.0 * noise, "{means:?} for {label:?}");
        }
    }
}

#[test]
fn points_at_the_end_of_the_number_range_give_the_prior() {
    for kind in KINDS {
        let mut gp = GaussianProcess::new(built_in(kind), &prior(1.0, 0.01, 0.01), 1, 10, 1);
        gp.add(&[f64::MAX; 4], &[1.0]);
        gp.add(&[f64::MAX; 4], &[1.0]);
        gp.add(&[0.0; 4], &[1.0]);
        let (means, variances) = predict(&mut gp, &[f64::MIN; 4], 4, 1);
        assert!(means[0].abs() < 1e-30 && variances == [1.0], "{means:?} {variances:?}");
    }
}

#[test]
fn nothing_allocates_within_the_reserved_room() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let samples: Vec<_> = (0..200).map(|step| on_path(f64::from(step), 0.0, &mut random)).collect();
    for budget in [1, 8, 61, 64, 65] {
        let mut gp = GaussianProcess::new(built_in(KINDS[1]), &prior(1.0, 0.5, 0.01), 2, budget, 1);
        gp.reserve(usize::MAX).unwrap();
        let (mut means, mut variances) = ([0.0; 2], [0.0]);
        let allocations = allocation_counter::measure(|| {
            for (input, label) in &samples {
                gp.predict(input, &mut means, &mut variances);
                gp.add_and_update(input, label, &mut means, &mut variances);
            }
        });
        assert_eq!((allocations.count_total, gp.len()), (0, budget));
    }
}

#[test]
fn memory_follows_the_samples_and_not_the_budget() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let mut grown = GaussianProcess::new(built_in(KINDS[0]), &prior(1.0, 0.5, 0.01), 2, 20_000, 1);
    let mut reserved = GaussianProcess::new(built_in(KINDS[0]), &prior(1.0, 0.5, 0.01), 2, 600, 1);
    reserved.reserve(usize::MAX).unwrap();
    let memory = allocation_counter::measure(|| {
        for step in 0..300 {
            let (input, label) = on_path(f64::from(step), 0.01, &mut random);
            assert_eq!(predict(&mut grown, &input, 4, 2), predict(&mut reserved, &input, 4, 2));
            grown.add(&input, &label);
            reserved.add(&input, &label);
        }
    });
    assert!(memory.bytes_current < 2 * 4 * 300 * 300, "{memory:?}");
}

#[test]
fn a_data_set_over_the_budget_predicts_as_well_as_when_it_is_added_one_by_one() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let f = |x: &[f64]| (3.0 * x[0]).sin() + x[1] * x[2] + x[3];
    // The arm rests for most of the time, so an even choice of rows would lose most of its path.
    let mut sample = |k: i32, noise: f64| {
        let t = 0.05 * f64::from(k.min(600));
        let input = vec![t.sin(), (0.7 * t).cos(), t.cos(), (0.7 * t).sin()];
        Sample { label: vec![f(&input) + noise * random.sample::<f64, _>(StandardNormal)], input }
    };
    let samples = Vec::from_iter((0..3000).map(|k| sample(k, 0.01)));
    let new = || GaussianProcess::new(built_in(KINDS[0]), &prior(1.0, 0.7, 0.01), 1, 120, 1);
    let (mut at_once, mut one_by_one) = (new(), new());
    at_once.add_all(&samples).unwrap();
    samples.iter().for_each(|it| _ = one_by_one.add(&it.input, &it.label));
    let [new, old] = [at_once, one_by_one].map(|mut gp| {
        let misses =
            samples[..600].iter().map(|it| predict(&mut gp, &it.input, 4, 1).0[0] - f(&it.input));
        misses.map(|miss| miss * miss / 600.0).sum::<f64>().sqrt()
    });
    assert!(new < 1.2 * old, "{new} against {old}");
}

#[test]
fn repeated_points_fill_the_budget_evenly() {
    let points = [[0.0; 50], [1.0; 50]].concat();
    let chosen = super::spread::spread(&points, 1, 10);
    assert_eq!((chosen.len(), chosen.iter().filter(|&&k| k < 50).count()), (10, 5));
}
