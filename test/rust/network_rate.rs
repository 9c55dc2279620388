//! `network.rate`: fewer messages than ticks.

use crate::support::{number, numbers, record, run, simulate};

#[test]
fn by_default_it_is_the_control_rate() {
    let [default, same] = [&["duration=2"][..], &["duration=2", "network.rate=200"]]
        .map(|overrides| simulate("manipulators_tuned", overrides));
    assert_eq!(default, same);
}

#[test]
fn a_tenth_of_the_messages_costs_little() {
    for (scenario, most) in [("manipulators", 1.05), ("seven_joints", 1.3)] {
        let fast = ["rate=1000", "duration=14"];
        let [every_tick, tenth] = [&[][..], &["network.rate=100"]]
            .map(|rate| number(&simulate(scenario, &[&fast, rate].concat())["position_error"]));
        assert!(tenth < most * every_tick, "{scenario}: {tenth} against {every_tick}");
    }
}

/// Agents 3 and 6 follow in their peers' tracks, and need some 300 samples without their predictions.
#[test]
fn predictions_still_spare_a_convoy_its_samples() {
    let summary = simulate("convoy", &["rate=1000", "network.rate=100"]);
    let samples = numbers(&summary["samples"]);
    assert!(samples[2].max(samples[5]) < 40.0, "{samples:?}");
}

#[test]
fn the_report_of_a_bag_has_the_runs_own_figures_and_every_sample() {
    let (folder, outcome) = record("manipulators_tuned", &["network.rate=30", "duration=15.02"]);
    let summary = outcome.json();
    let replayed = folder.run("report run --json").json();
    for key in ["samples", "kept", "duration", "steady_error", "position_bound_spans", "warnings"] {
        assert_eq!(summary[key], replayed[key], "{key}");
    }
    let page = folder.read("run/report.html");
    assert!(page.contains("The position bound holds where it is drawn"));
}

#[test]
fn a_cut_between_two_messages_is_not_lost_and_names_the_only_limit_within_reach() {
    // The limit on the rate cuts the commands of the first few ticks, none of which has a message.
    let overrides = ["duration=0.5", "network.rate=20", "safety.max_torque_rate=1500"];
    run("simulate", "manipulators", &overrides)
        .assert_says(0, &["held at its limit", "(safety.max_torque_rate"]);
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
