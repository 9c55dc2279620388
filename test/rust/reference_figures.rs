//! The two experiments against the figures of an independent implementation.

use serde_json::Value;

use crate::support::{number, numbers, run, simulate, total};

/// The reference's conditions, where a row names no others.
const IDEAL: [&str; 2] = ["learning.labels=ideal", "network.delay=0"];

#[track_caller]
fn assert_near(what: &str, ours: f64, reference: f64, slack: f64) {
    assert!(
        (ours - reference).abs() <= slack,
        "{what}: {ours} is not within {slack} of {reference}"
    );
}

/// Asserts the samples and the steady error within 5%.
#[track_caller]
fn assert_row(summary: &Value, samples: &[u32], error: f64) {
    let ours = numbers(&summary["samples"]);
    assert_eq!(ours.len(), samples.len());
    for (&ours, &reference) in ours.iter().zip(samples) {
        assert_near("samples", ours, reference.into(), 0.05 * f64::from(reference));
    }
    assert_near("steady error", number(&summary["steady_error"]), error, 0.05 * error);
}

fn arms(overrides: &[&str]) -> Value {
    simulate("manipulators", &[&IDEAL, overrides].concat())
}

fn toy(strategy: &str) -> Value {
    simulate("toy", &[&format!("learning.strategy={strategy}")])
}

#[test]
fn the_default_run() {
    let summary = simulate("manipulators", &[]);
    assert_row(&summary, &[597, 634, 617, 589, 580, 630], 0.0587);
    assert_eq!(summary["kept"], summary["samples"]);
    assert!(number(&summary["bound_coverage"]) > 0.99);
}

#[test]
fn both_triggers_store_less_than_periodic_learning_for_the_same_error() {
    let periodic = arms(&["learning.strategy=periodic"]);
    assert_row(&periodic, &[2667; 6], 0.0578);
    let distributed = arms(&[]);
    assert_row(&distributed, &[561, 589, 579, 553, 538, 583], 0.0594);
    assert_near("peak torque", number(&distributed["peak_torque"]), 40.0, 2.0);
    let centralized = arms(&["learning.strategy=centralized"]);
    assert_row(&centralized, &[491, 524, 511, 487, 484, 522], 0.0594);

    let error = number(&periodic["steady_error"]);
    for triggered in [distributed, centralized] {
        assert_near("steady error", number(&triggered["steady_error"]), error, 0.05 * error);
    }
}

#[test]
fn the_strict_trigger() {
    let summary = arms(&["learning.strategy=distributed_strict"]);
    assert_row(&summary, &[558, 597, 580, 554, 542, 590], 0.0590);
}

#[test]
fn the_optimal_selection_spares_a_costly_agent() {
    let optimal = |cost| arms(&["learning.strategy=centralized_optimal", "duration=10", cost]);
    let (even, costly) = (optimal("agents.2.cost=1"), optimal("agents.2.cost=100"));
    assert!(numbers(&costly["samples"])[1] < numbers(&even["samples"])[1]);
    assert!(number(&costly["steady_error"]) < 0.1);
}

#[test]
fn the_exact_model() {
    assert_row(&arms(&["learning.strategy=exact"]), &[0; 6], 0.0575);
    assert_row(&toy("exact"), &[0; 4], 0.0221);
}

#[test]
fn offline_learning_is_an_order_worse() {
    // The error depends on where the samples leave holes, so on the seed.
    for (scenario, samples, online_error) in [("manipulators", 350.0, 0.059), ("toy", 200.0, 0.023)]
    {
        for seed in ["seed=0", "seed=1"] {
            let summary = simulate(scenario, &["learning.strategy=offline", seed]);
            assert!(numbers(&summary["samples"]).iter().all(|&count| count == samples));
            let error = number(&summary["steady_error"]);
            assert!((4.0 * online_error..3.0).contains(&error), "{scenario}, {seed}: {error}");
        }
    }
}

#[test]
fn without_learning_the_arms_are_driven_into_the_singularity() {
    let overrides = [&IDEAL[..], &["learning.strategy=none"]].concat();
    run("simulate", "manipulators", &overrides).assert_says(1, &["agent", "t = ", "singularity"]);
}

#[test]
fn noisier_labels() {
    let noisy = "learning.noise_std=0.05";
    assert_row(&arms(&[noisy]), &[332, 359, 347, 321, 327, 362], 0.0727);
    let centralized = arms(&[noisy, "learning.strategy=centralized"]);
    assert_row(&centralized, &[286, 309, 300, 278, 286, 308], 0.0788);
}

#[test]
fn friction_and_a_payload_in_place_of_f() {
    let overrides = [
        "learning.noise_std=0.05",
        "plant.unknown=[]",
        "plant.friction={viscous: 1.5, coulomb: 1}",
        "plant.payload={mass: 0.3}",
    ];
    let summary = simulate("manipulators", &overrides);
    assert_near("samples", total(&summary["samples"]), 2356.0, 0.05 * 2356.0);
    assert_near("steady error", number(&summary["steady_error"]), 0.113, 0.05 * 0.113);
}

#[test]
fn in_a_convoy_the_followers_live_on_their_peers_predictions() {
    assert_row(&simulate("convoy", &[]), &[305, 322, 28, 304, 322, 26], 0.0580);
    let alone = simulate("convoy", &["learning.cooperate=false"]);
    assert_row(&alone, &[305, 326, 327, 304, 327, 327], 0.0578);
}

#[test]
fn the_toy() {
    assert_row(&toy("distributed"), &[1311, 1323, 1279, 1253], 0.0226);
    assert_row(&toy("centralized"), &[1204, 1217, 1202, 1206], 0.0223);
    assert_row(&toy("periodic"), &[2667; 4], 0.0223);
}

#[test]
fn a_hundred_samples_are_enough() {
    let summary = simulate("manipulators", &["learning.max_samples=100"]);
    assert_eq!(numbers(&summary["kept"]), [100.0; 6]);
    assert_near("steady error", number(&summary["steady_error"]), 0.0587, 0.05 * 0.0587);
}

#[test]
fn arms_that_differ_from_their_model_track_as_the_reference_does() {
    for (scenario, with_estimator, model_alone) in
        [("seven_joints", 0.0033, 0.055), ("small_arms", 0.0062, 0.1)]
    {
        let none = "learning.strategy=none";
        for (overrides, error) in
            [(&[none][..], with_estimator), (&[none, "control.observer=0"], model_alone)]
        {
            let ours = number(&simulate(scenario, overrides)["position_error"]);
            assert_near(&format!("{scenario} {overrides:?}"), ours, error, 0.25 * error);
        }
    }
}

#[test]
fn the_physical_kernel_pays_on_them_as_the_reference_does() {
    for (scenario, most) in [("seven_joints", 0.0002), ("small_arms", 0.0006)] {
        let summary = simulate(scenario, &[]);
        let samples = total(&summary["samples"]);
        let error = number(&summary["position_error"]);
        assert!(error <= most && samples <= 1700.0, "{scenario}: {error} m, {samples} samples");
    }
}
