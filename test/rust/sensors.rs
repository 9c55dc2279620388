//! The sensors of a real arm: velocities with a noise of 0.07 rad/s, and encoders that step.

use crate::support::{number, numbers, run, simulate, total};

const NOISY: &str = "plant.sensor_noise.velocity=0.07";
const STEPPED: &str = "plant.sensor_noise.step=0.00038";
const ESTIMATED: &str = "control.velocity=estimated";
pub const STATIONARY_ARMS: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/test/fixtures/stationary_arms.yaml");
const ARMS: [&str; 3] = ["manipulators", "manipulators_tuned", STATIONARY_ARMS];

#[test]
fn noisy_velocities_are_blamed_and_the_delay_is_not() {
    for name in ARMS {
        let outcome = run("simulate", name, &[NOISY, STEPPED]);
        outcome.assert_says(1, &["sensor noise", "control.velocity: estimated"]);
        let figure = outcome.stderr.split("a noise of about ").nth(1).unwrap().split(' ').next();
        assert!((0.035..0.14).contains(&figure.unwrap().parse::<f64>().unwrap()), "{figure:?}");
        assert!(!outcome.stderr.contains("is plant.command_delay right"), "{}", outcome.stderr);
    }
}

#[test]
fn a_wrong_delay_is_not_blamed_on_sensors_that_are_good_enough() {
    let sensors = ["plant.sensor_noise.velocity=0.001", STEPPED];
    for delay in ["plant.true_command_delay=0.02", "plant.true_command_delay=0.04"] {
        let overrides = [&sensors[..], &[delay, "learning.torque_source=commands"]].concat();
        let outcome = run("simulate", "manipulators_tuned", &overrides);
        outcome.assert_says(1, &["was stopped"]);
        assert!(!outcome.stderr.contains("sensor noise"), "{}", outcome.stderr);
    }
}

#[test]
fn with_estimated_velocities_the_arms_track_and_learn_whatever_the_driver_reports() {
    for (name, limit) in ARMS.into_iter().zip([0.035, 0.01, 0.03]) {
        let summary = simulate(name, &[NOISY, ESTIMATED]);
        assert!(number(&summary["position_error"]) < limit, "{name}: {summary}");
        assert!(numbers(&summary["samples"]).iter().all(|&samples| samples > 20.0), "{summary}");
    }
}

#[test]
fn encoders_too_coarse_for_the_labels_stop_the_learning_and_not_the_arm() {
    for (name, (learns, limit)) in ARMS.into_iter().zip([(false, 0.3), (false, 0.1), (true, 0.03)])
    {
        let summary = simulate(name, &[NOISY, STEPPED, ESTIMATED]);
        assert!(number(&summary["position_error"]) < limit, "{name}: {summary}");
        assert_eq!(total(&summary["samples"]) > 100.0, learns, "{summary}");
        assert_eq!(summary["warnings"].to_string().contains("sensor noise"), !learns, "{summary}");
    }
}

#[test]
fn a_chain_has_no_velocity_to_estimate() {
    run("simulate", "toy", &[ESTIMATED]).assert_says(2, &["control.velocity", "is for an arm"]);
}
