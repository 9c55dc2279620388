//! `mas_gp simulate`: its promises, and the general method.

use crate::support::{Outcome, Scratch, number, simulate, total};

#[test]
fn the_seed_alone_decides_the_numbers() {
    let output = |threads: &str, seed: &str| {
        let line = format!("simulate toy --json --set duration=15 --set {seed}");
        let outcome = Outcome::of(Scratch::new().command(&line).env("RAYON_NUM_THREADS", threads));
        outcome.assert_says(0, &[]);
        outcome.stdout
    };
    assert_eq!(output("1", "seed=7"), output("3", "seed=7"));
    assert_ne!(output("1", "seed=7"), output("1", "seed=8"));
}

#[test]
fn an_earlier_run_warm_starts_a_later_one() {
    let folder = Scratch::new();
    let simulate = |line: &str| folder.run(&format!("simulate {line} --json --set duration=5"));
    let cold = simulate("convoy --out cold").json();
    let warm = simulate("convoy --set learning.dataset=cold").json();
    assert!(total(&warm["samples"]) < total(&cold["samples"]) / 3.0);
    assert_eq!(total(&warm["kept"]), total(&cold["kept"]) + total(&warm["samples"]));

    simulate("toy --set learning.dataset=cold").assert_says(2, &["agent1.csv"]);
}

#[test]
fn a_run_that_diverges_exits_1_and_keeps_its_recording() {
    let folder = Scratch::new();
    let overrides = ["learning.strategy=none", "plant.unknown=['1000 + 10*x2^2']"];
    let outcome = folder.run_with("simulate toy --out run", &overrides);
    outcome.assert_says(1, &["agent", "t = ", "diverged", "recorded is in run"]);
    assert!(folder.read("run/report.html").len() > 1000);
}

#[test]
fn chains_of_any_order_and_any_number_of_outputs_track() {
    let first_order = [
        "plant={kind: chain, order: 1, drift: ['-x1'], input_gain: [['2 + cos(x1)']], unknown: ['3*sin(2*x1)']}",
        "control.lambda=[1]",
        "learning.domain=[[-1.5, 1.5]]",
    ];
    let third_order_with_two_outputs = [
        "plant={kind: chain, order: 3, drift: ['x3', '0'], input_gain: [['1', '0.5'], ['0', '2']], \
         unknown: ['2*sin(x1) + x4', '3 + x2*x3']}",
        "leader.path=['sin(0.4*t)', 'cos(0.4*t)']",
        "formation=['0.1*i', '0.01*sin(t)']",
        "control={gain: 30, lambda: [1, 2, 1]}",
        "learning.domain=[[-2, 2], [-2, 2], [-1, 1], [-1, 1], [-1, 1], [-1, 1]]",
    ];
    for plant in [&first_order[..], &third_order_with_two_outputs] {
        let error = |strategy| {
            let common =
                ["duration=12", "learning.labels=measured", "learning.lengthscale=0.5", strategy];
            number(&simulate("toy", &[plant, &common].concat())["steady_error"])
        };
        let (learning, ignorant) =
            (error("learning.strategy=DET"), error("learning.strategy=none"));
        assert!(learning < ignorant / 5.0, "{learning} against {ignorant}");
    }
}

#[test]
fn each_choice_of_the_general_method_takes_effect_and_tracks() {
    let convoy = |choice| simulate("convoy", &["duration=4", choice]);
    let plain = convoy("seed=0");
    for choice in [
        "learning.kernel=matern52",
        "learning.kernel=rational_quadratic",
        "learning.lengthscale=[0.5, 0.5, 1, 1]",
        "agents.3.weights={2: 0.1}",
        "agents.2={signal_std: 2, lengthscale: 0.7, noise_std: 0.02}",
    ] {
        let summary = convoy(choice);
        assert_ne!(summary["samples"], plain["samples"], "{choice}");
        assert!(number(&summary["steady_error"]) < 0.1, "{choice}");
    }
    let heavier =
        convoy("graph.edges=[[1,2,2], [1,6,2], [2,3], [3,2], [4,3,2], [4,5,2], [5,6], [6,5]]");
    assert!(number(&heavier["steady_error"]) < 0.7 * number(&plain["steady_error"]));
}

#[test]
fn a_mixture_of_experts_needs_peers_that_know_as_much() {
    // It averages in the prior of a peer that has never been there, in proportion to its weight.
    let error = |weight| {
        let trusting = |own| format!("agents.{own}.weights={{{own}: {weight}}}");
        let weights = [2, 3, 5, 6].map(trusting);
        let mut overrides = vec!["duration=8", "learning.fusion=moe"];
        overrides.extend(weights.iter().map(String::as_str));
        number(&simulate("convoy", &overrides)["steady_error"])
    };
    assert!(error(1) > 0.5 && error(1000) < 0.1);
}

#[test]
fn late_neighbours_are_extrapolated() {
    let summary = simulate("manipulators", &["network.delay=0.05"]);
    assert!(number(&summary["steady_error"]) < 0.053 * 1.05);
}
