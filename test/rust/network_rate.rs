//! `network.rate`: fewer messages than ticks.

use crate::support::{number, numbers, run, run_in};

#[test]
fn by_default_it_is_the_control_rate() {
    let [default, same] = [&["duration=2"][..], &["duration=2", "network.rate=200"]]
        .map(|overrides| run("simulate", "manipulators_tuned", overrides).json());
    assert_eq!(default, same);
}

#[test]
fn a_tenth_of_the_messages_costs_little() {
    for (scenario, most) in [("manipulators", 1.05), ("seven_joints", 1.3)] {
        let fast = ["rate=1000", "duration=14"];
        let [every_tick, tenth] = [&[][..], &["network.rate=100"]].map(|rate| {
            number(&run("simulate", scenario, &[&fast, rate].concat()).json()["position_error"])
        });
        assert!(tenth < most * every_tick, "{scenario}: {tenth} against {every_tick}");
    }
}

/// Agents 3 and 6 follow in their peers' tracks, and need some 300 samples without their predictions.
#[test]
fn predictions_still_spare_a_convoy_its_samples() {
    let summary = run("simulate", "convoy", &["rate=1000", "network.rate=100"]).json();
    let samples = numbers(&summary["samples"]);
    assert!(samples[2].max(samples[5]) < 40.0, "{samples:?}");
}

#[test]
fn the_report_of_a_bag_has_the_runs_own_figures_and_every_sample() {
    let folder = tempfile::tempdir().unwrap();
    let settings = ["--set", "network.rate=30", "--set", "duration=15.02"];
    let simulate = [&["simulate", "manipulators_tuned", "--out", "run", "--json"], &settings[..]];
    let summary = run_in(folder.path(), &simulate.concat()).json();
    let replayed = run_in(folder.path(), &["report", "run", "--json"]).json();
    for key in ["samples", "kept", "duration", "steady_error", "position_bound_spans", "warnings"] {
        assert_eq!(summary[key], replayed[key], "{key}");
    }
    let page = std::fs::read_to_string(folder.path().join("run/report.html")).unwrap();
    assert!(page.contains("The position bound holds where it is drawn"));
}

#[test]
fn a_warning_between_two_messages_is_not_lost() {
    // The limit on the rate cuts the commands of the first few ticks, none of which has a message.
    let overrides = ["duration=0.5", "network.rate=20", "safety.max_torque_rate=1500"];
    run("simulate", "manipulators", &overrides).assert_says(0, &["held at its limit"]);
}

#[test]
fn a_rate_that_cannot_work_is_refused() {
    for (overrides, cause) in [
        (&["network.rate=500"][..], "is above `rate`, 200 Hz"),
        (&["network.rate=0.01"], "a rate, not a period"),
        (&["network.rate=0"], "above 0"),
        (&["network.rate=1"], "too low for control.gain"),
    ] {
        run("check", "toy", overrides).assert_says(2, &["network.rate", cause]);
    }
}
