//! `mas_gp simulate`: its promises, and the general method.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::support::{number, numbers, run, run_in};

fn total(list: &Value) -> f64 {
    numbers(list).iter().sum()
}

#[test]
fn the_seed_alone_decides_the_numbers() {
    let output = |threads: &str, seed: &str| {
        let output = Command::new(env!("CARGO_BIN_EXE_mas_gp"))
            .args(["simulate", "toy", "--json", "--set", "duration=15", "--set", seed])
            .env("RAYON_NUM_THREADS", threads)
            .output()
            .unwrap();
        assert!(output.status.success());
        output.stdout
    };
    assert_eq!(output("1", "seed=7"), output("3", "seed=7"));
    assert_ne!(output("1", "seed=7"), output("1", "seed=8"));
}

#[test]
fn a_run_is_recorded_once_and_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = ["simulate", "manipulators", "--set", "duration=2", "--out", "first", "--json"];
    let summary = run_in(folder.path(), &arguments).json();
    for file in ["bag/metadata.yaml", "report.html", "scenario.yaml", "samples/agent6.csv"] {
        assert!(folder.path().join("first").join(file).is_file(), "{file}");
    }
    run_in(folder.path(), &arguments).assert_says(2, &["first", "nothing overwrites"]);

    let again = run_in(folder.path(), &["simulate", "first/scenario.yaml", "--json"]).json();
    assert_eq!(again["steady_error"], summary["steady_error"]);
}

#[test]
fn an_earlier_run_warm_starts_a_later_one() {
    let folder = tempfile::tempdir().unwrap();
    let simulate = |scenario: &str, extra: &[&str]| {
        run_in(
            folder.path(),
            &[&["simulate", scenario, "--json", "--set", "duration=5"], extra].concat(),
        )
    };
    let cold = simulate("convoy", &["--out", "cold"]).json();
    let warm = simulate("convoy", &["--set", "learning.dataset=cold"]).json();
    assert!(total(&warm["samples"]) < total(&cold["samples"]) / 3.0);
    assert_eq!(total(&warm["kept"]), total(&cold["kept"]) + total(&warm["samples"]));

    simulate("toy", &["--set", "learning.dataset=cold"]).assert_says(2, &["agent1.csv"]);
}

#[test]
fn a_run_that_diverges_exits_1_and_keeps_its_recording() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = [
        "simulate",
        "toy",
        "--set",
        "learning.strategy=none",
        "--set",
        "plant.unknown=['1000 + 10*x2^2']",
        "--out",
        "run",
    ];
    run_in(folder.path(), &arguments)
        .assert_says(1, &["agent", "t = ", "diverged", "recorded is in run"]);
    assert!(fs::metadata(folder.path().join("run/report.html")).unwrap().len() > 1000);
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
            number(&run("simulate", "toy", &[plant, &common].concat()).json()["steady_error"])
        };
        let (learning, ignorant) =
            (error("learning.strategy=DET"), error("learning.strategy=none"));
        assert!(learning < ignorant / 5.0, "{learning} against {ignorant}");
    }
}

#[test]
fn each_choice_of_the_general_method_takes_effect_and_tracks() {
    let convoy = |choice| run("simulate", "convoy", &["duration=4", choice]).json();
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
        number(&run("simulate", "convoy", &overrides).json()["steady_error"])
    };
    assert!(error(1) > 0.5 && error(1000) < 0.1);
}

#[test]
fn late_neighbours_are_extrapolated() {
    let summary = run("simulate", "manipulators", &["network.delay=0.05"]).json();
    assert!(number(&summary["steady_error"]) < 0.053 * 1.05);
}
