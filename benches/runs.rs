//! Whole agents and whole runs: `cargo bench --bench runs [-- dynamics|tick|physical|simulate|budget|hour|scale]`.

mod support;

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use mas_gp::internals::{self, Hyperparameters, TickTime};
use mas_gp::{Scenario, Summary};
use support::Target::{AtLeast, AtMost};
use support::{Target, child_arguments, in_new_process, median, microseconds, quantile, race, row};

const PARTS: [(&str, fn()); 7] = [
    ("dynamics", dynamics),
    ("tick", tick),
    ("physical", physical),
    ("simulate", simulate),
    ("budget", budget),
    ("hour", hour),
    ("scale", scale),
];

/// The paper's circle, with a second motion whose period never falls in step with it.
const ENDLESS_PATH: &str =
    r#"leader.path=["sin(0.5*t) + 0.1*sin(t/sqrt(7))", "cos(0.5*t) + 0.1*sin(t/sqrt(11))"]"#;
const RATE: usize = 200;

fn manipulators(overrides: &[&str]) -> Scenario {
    let overrides: Vec<String> = overrides.iter().map(ToString::to_string).collect();
    Scenario::load("manipulators", &overrides).expect("the scenario loads")
}

fn judged(name: &str, figure: f64, target: Target) {
    row(name, &[figure], target.verdict(&[figure]));
}

/// The memory that this process has touched and still holds, in MB. Only Linux tells.
fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.map_or(f64::NAN, |kilobytes| kilobytes * 1024e-6)
}

/// Seconds that the program takes, from its start to its exit.
fn time_program(arguments: &[&str]) -> f64 {
    let start = Instant::now();
    let output = Command::new(env!("CARGO_BIN_EXE_mas_gp")).args(arguments).output();
    let output = output.expect("the program starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    start.elapsed().as_secs_f64()
}

fn time_agents(scenario: &Scenario) -> Vec<TickTime> {
    let count = |tick: &mut dyn FnMut()| allocation_counter::measure(tick).count_total;
    internals::time_agents(scenario, count).expect("the run ends well")
}

/// In µs.
fn time(tick: &TickTime) -> f64 {
    tick.elapsed.as_secs_f64() * 1e6
}

/// The runs do the same work, so what differs between them is the machine's doing.
fn least_of(runs: &[Vec<TickTime>]) -> Vec<&TickTime> {
    let least = |index: usize| runs.iter().map(|run| &run[index]).min_by_key(|tick| tick.elapsed);
    (0..runs[0].len()).filter_map(least).collect()
}

fn dynamics() {
    let scenario = Scenario::load("seven_joints", &[]).expect("the scenario loads");
    let model =
        internals::rigid_body_model(&scenario).expect("it is valid").expect("it has an arm");
    let (q, dq, ddq) = ([0.1, -0.3, 0.2, -2.0, 0.3, 1.8, 0.8], [0.5; 7], [-0.7; 7]);
    let mut regressor = nalgebra::DMatrix::zeros(7, 70);
    let posture = || model.at(black_box(&q));
    let mut rnea = || _ = black_box(posture().rnea(black_box(&dq), black_box(&ddq)));
    let allocations = allocation_counter::measure(rnea).count_total as f64;
    let times = race([
        &mut rnea,
        &mut || _ = black_box(posture().mass()),
        &mut || _ = black_box(posture().forward_dynamics(black_box(&dq), black_box(&ddq))),
        &mut || posture().regressor(black_box(&dq), black_box(&ddq), black_box(&mut regressor)),
    ]);

    println!("The rigid-body model of seven joints, each with its forward kinematics");
    println!("{:>58}{:>10}", "µs", "× RNEA");
    row("RNEA", &[times[0], 1.0], AtMost(2.0).verdict(&times[..1]));
    for (name, time) in ["mass matrix", "forward dynamics", "regressor"].iter().zip(&times[1..]) {
        row(name, &[*time, time / times[0]], "");
    }
    judged("allocations in RNEA", allocations, AtMost(0.0));
}

fn tick() {
    println!("The tick of an agent with one peer, in µs; six agents take turns on one core");
    println!("{:>58}{:>10}{:>10}{:>10}", "ticks", "median", "storing", "99.9%");
    for (name, budget, duration, sizes) in [
        ("M = 550 to 650, still growing", 3000, 30, 550..=650),
        ("M = 600, forgetting", 600, 40, 600..=600),
        ("M = 300, forgetting", 300, 40, 300..=300),
    ] {
        let budget = format!("learning.max_samples={budget}");
        let scenario = manipulators(&[ENDLESS_PATH, &format!("duration={duration}"), &budget]);
        let runs = [(); 5].map(|()| {
            let mut ticks = time_agents(&scenario);
            ticks.retain(|tick| tick.peers == 1 && sizes.contains(&tick.kept));
            ticks
        });
        let show = |name: &str, times: Vec<f64>| {
            let storing = times.iter().zip(runs[0].iter().cycle()).filter(|(_, tick)| tick.stored);
            let storing: Vec<f64> = storing.map(|(&time, _)| time).collect();
            let tail = quantile(&times, 0.999);
            let figures = [times.len() as f64, median(&times), median(&storing), tail];
            row(name, &figures, AtMost(100.0).verdict(&[tail]));
        };
        show(name, runs.iter().flatten().map(time).collect());
        show("  each tick's least of five runs", least_of(&runs).into_iter().map(time).collect());
    }
}

fn physical() {
    const TICKS_PER_MINUTE: usize = 2 * 500 * 60;
    let pair = "graph={agents: 2, edges: [[1, 2], [2, 1]], pinned: [1]}";
    let pair_for = |settings: &[&str]| {
        let overrides = Vec::from_iter([pair].iter().chain(settings).map(ToString::to_string));
        time_agents(&Scenario::load("seven_joints", &overrides).expect("the scenario loads"))
    };
    let without = median(&Vec::from_iter(pair_for(&["learning.strategy=none"]).iter().map(time)));
    let ticks = pair_for(&["duration=3600", "plant.payload.at=12"]);

    println!("The tick of seven joints with the physical kernel and one peer, in µs, over an hour");
    println!("{:>58}{:>10}{:>10}{:>10}", "median", "99.9%", "× none", "samples");
    let show = |name: &str, ticks: Vec<&TickTime>| {
        let samples = ticks.iter().filter(|tick| tick.stored).count();
        let times = Vec::from_iter(ticks.into_iter().map(time));
        let (middle, tail) = (median(&times), quantile(&times, 0.999));
        let verdict =
            format!("{}; {}", AtMost(50.0).verdict(&[middle]), AtMost(200.0).verdict(&[tail]));
        row(name, &[middle, tail, middle / without, samples as f64], verdict);
    };
    let starts = [(); 5].map(|()| pair_for(&["plant.payload.at=12"]));
    show("the first 20 s, with a new payload at 12 s", starts[0].iter().collect());
    show("  each tick's least of five runs", least_of(&starts));
    for (ticks, part) in ticks.chunks(10 * TICKS_PER_MINUTE).zip(0..) {
        show(&format!("minutes {} to {}", 10 * part, 10 * part + 10), ticks.iter().collect());
    }
    // The first ticks give the messages' lists their lengths.
    let allocations: u64 = ticks[10..].iter().map(|tick| tick.allocations).sum();
    judged("allocations", allocations as f64, AtMost(0.0));
}

fn simulate() {
    println!("mas_gp simulate manipulators");
    let seconds = median(&[(); 5].map(|()| time_program(&["simulate", "manipulators"])));
    row("seconds", &[seconds], "");
    judged("times real time", 40.0 / seconds, AtLeast(40.0));
}

/// A run with this budget, and a replay of its calls to the GP that gives their seconds.
fn gp_calls(max_samples: usize) -> (Summary, impl Fn() -> f64) {
    const AGENTS: usize = 6;
    let mut calls = Vec::new();
    let scenario = manipulators(&[&format!("learning.max_samples={max_samples}")]);
    let summary = internals::simulate(&scenario, |tick| {
        calls.extend((0..AGENTS).map(|agent| (agent, tick.queries(agent), tick.sample(agent))));
    });
    let prior = Hyperparameters { signal_std: 1.0, lengthscales: vec![0.5; 4], noise_std: 0.01 };
    let replay = move || {
        let mut gps = [(); AGENTS].map(|()| internals::arm_gp(&prior, max_samples));
        let (mut means, mut variances) = ([0.0; 4], [0.0; 2]);
        1e-6 * microseconds(|| {
            for (agent, queries, sample) in &calls {
                let count = queries.len() / 4;
                let (means, variances) = (&mut means[..2 * count], &mut variances[..count]);
                gps[*agent].predict(queries, means, variances);
                if let Some((input, label)) = sample {
                    gps[*agent].add_and_update(input, label, means, variances);
                }
                black_box((means, variances));
            }
        })
    };
    (summary.expect("the run ends well"), replay)
}

fn budget() {
    println!("manipulators with the default budget, and with max_samples: 100");
    let ((free, replay_free), (tight, replay_tight)) = (gp_calls(3000), gp_calls(100));
    let rounds = [(); 7].map(|()| [replay_free(), replay_tight()]);
    let seconds = [0, 1].map(|which| median(&rounds.map(|round| round[which])));
    row("samples stored", &[&free, &tight].map(|run| run.samples.iter().sum::<u64>() as f64), "");
    row("steady error", &[free.steady_error, tight.steady_error], "");
    row("the GP's time, in s", &seconds, "");
    judged("ratio of the errors", tight.steady_error / free.steady_error, AtMost(1.05));
    judged("ratio of the times", seconds[1] / seconds[0], AtMost(0.125));
}

fn hour() {
    const TICKS_A_PART: usize = 600 * RATE;
    println!("An hour on a path that never repeats, with max_samples: 300, ten minutes at a time");
    let unlimited = internals::simulate(&manipulators(&[ENDLESS_PATH]), |_| ());
    let unlimited = unlimited.expect("the run ends well").steady_error;

    let scenario = manipulators(&[ENDLESS_PATH, "duration=3600", "learning.max_samples=300"]);
    let (mut memory, mut tick_times, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    let (mut ticks, mut error, mut start) = (0, 0f64, Instant::now());
    let summary = internals::simulate(&scenario, |tick| {
        ticks += 1;
        // As in the steady error of a 40 s run, the first 20 s do not count.
        if ticks > 20 * RATE {
            error = error.max(tick.tracking_error());
        }
        if ticks % TICKS_A_PART == 0 {
            tick_times.push(start.elapsed().as_secs_f64() * 1e6 / TICKS_A_PART as f64);
            memory.push(resident_megabytes());
            errors.push(std::mem::take(&mut error));
            start = Instant::now();
        }
    });
    let stored: u64 = summary.expect("the run ends well").samples.iter().sum();
    row("memory, in MB", &memory, "");
    row("a tick of all six arms, in µs", &tick_times, "");
    row("largest error", &errors, "");
    row("samples stored", &[stored as f64], "");
    row("steady error of 40 s without a limit", &[unlimited], "");
    judged("memory: last / first", memory[5] / memory[0], AtMost(1.05));
    judged("tick: last / first", tick_times[5] / tick_times[0], AtMost(1.1));
    judged("largest error / that without a limit", quantile(&errors, 1.0) / unlimited, AtMost(1.1));
}

fn ring(agents: &str) -> [String; 2] {
    let graph = format!("graph={{agents: {agents}, edges: ring, pinned: {{every: 3}}}}");
    [graph, "plant.start=reference".to_owned()]
}

/// Prints the µs of a tick, and the MB at the end.
fn run_ring(agents: &str, max_samples: &str) {
    let [graph, start] = ring(agents);
    let budget = format!("learning.max_samples={max_samples}");
    let scenario = manipulators(&[&graph, &start, &budget, "duration=10"]);
    let (mut first, mut ticks) = (None, 0);
    let summary = internals::simulate(&scenario, |_| {
        let elapsed = first.get_or_insert_with(Instant::now).elapsed();
        ticks += 1;
        if ticks == 10 * RATE {
            println!("{} {}", elapsed.as_secs_f64() * 1e6 / ticks as f64, resident_megabytes());
        }
    });
    summary.expect("the run ends well");
}

fn scale() {
    // The smallest ring may fit the caches. The largest shows the growth once none does.
    const AGENTS: [&str; 3] = ["60", "600", "1200"];
    for max_samples in ["3000", "100"] {
        let sizes = AGENTS.join(", ");
        println!("Rings of {sizes} arms, every third pinned, 10 s, max_samples: {max_samples}");
        let rounds = [(); 3].map(|()| AGENTS.map(|agents| in_new_process(&[agents, max_samples])));
        let [ticks, memory] = [0, 1].map(|figure| {
            [0, 1, 2].map(|size| median(&rounds.each_ref().map(|round| round[size][figure])))
        });
        row("a tick, in µs", &ticks, "");
        row("memory, in MB", &memory, "");
        judged("time: 600 / 60", ticks[1] / ticks[0], AtMost(12.0));
        judged("memory: 600 / 60", memory[1] / memory[0], AtMost(12.0));
        row("time: 1200 / 600", &[ticks[2] / ticks[1]], "");
    }
    let [graph, start] = ring("600");
    let seconds = time_program(&["check", "manipulators", "--set", &graph, "--set", &start]);
    judged("mas_gp check on the 600, in s", seconds, AtMost(10.0));
}

fn main() {
    if let [agents, max_samples] = &child_arguments()[..] {
        return run_ring(agents, max_samples);
    }
    let named: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = PARTS.map(|(name, _)| name);
    if let Some(unknown) = named.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no benchmark {unknown}; there are {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, part) in PARTS {
        if named.is_empty() || named.iter().any(|wanted| wanted == name) {
            part();
        }
    }
}
