//! The relay, looking ahead and the observer, on arms that are noisy, late, unlike and changing.

use serde_json::Value;

use crate::support::{number, run, simulate, total};

const ROBUST: [&str; 3] = ["learning.window=8", "learning.noise_std=0.05", "control.observer=40"];
const FRICTION: [&str; 2] = ["plant.unknown=[]", "plant.friction={viscous: 1.5, coulomb: 1}"];
const FROM_COMMANDS: &str = "learning.torque_source=commands";

fn tuned(overrides: &[&[&str]]) -> Value {
    simulate("manipulators_tuned", &overrides.concat())
}

#[track_caller]
fn assert_error_at_most(summary: &Value, limit: f64) {
    let error = number(&summary["steady_error"]);
    assert!(error <= limit, "{error} is above {limit}");
}

fn reports_a_mismatch(summary: &Value) -> bool {
    summary["warnings"].to_string().contains("the certificate does not hold")
}

#[test]
fn a_hundredth_of_the_error_from_under_half_the_samples() {
    let summary = tuned(&[]);
    assert_error_at_most(&summary, 0.0007);
    assert!(total(&summary["samples"]) <= 700.0);
    assert!(!reports_a_mismatch(&summary));
}

#[test]
fn the_relay_and_looking_ahead_each_lower_the_exact_models_error() {
    let exact = ["learning.strategy=exact", "control.observer=0"];
    for (look_ahead, reference) in
        [("control.look_ahead=false", 0.0097), ("control.look_ahead=true", 0.0035)]
    {
        let error = number(&tuned(&[&exact, &[look_ahead]])["steady_error"]);
        assert!((error / reference - 1.0).abs() < 0.05, "{error} against {reference}");
    }
}

#[test]
fn the_robust_settings_bear_noisy_velocities() {
    assert_error_at_most(&tuned(&[&ROBUST, &["plant.sensor_noise={velocity: 0.001}"]]), 0.003);
}

#[test]
fn friction_and_payload_scaled_from_0_to_2_across_the_arms() {
    let arms: Vec<_> = (0..6)
        .map(|index| {
            let scale = 0.4 * f64::from(index);
            let friction = format!("{{viscous: {}, coulomb: {scale}}}", 1.5 * scale);
            let (agent, mass) = (index + 1, 0.3 * scale);
            format!("agents.{agent}={{friction: {friction}, payload: {{mass: {mass}}}}}")
        })
        .collect();
    let arms: Vec<_> = arms.iter().map(String::as_str).collect();
    assert_error_at_most(&tuned(&[&["plant.unknown=[]"], &arms]), 0.04);
}

#[test]
fn a_payload_is_absorbed_within_three_seconds_and_reported() {
    let payload = ["plant.payload={mass: 0.3, at: 17}"];
    // Without the payload, the first of these reports no mismatch.
    let scenarios =
        [tuned(&[&payload]), tuned(&[&FRICTION, &payload]), simulate("manipulators_friction", &[])];
    for summary in scenarios {
        assert_error_at_most(&summary, 0.04);
        assert!(reports_a_mismatch(&summary));
    }
}

#[test]
fn saturation_does_not_wind_the_observer_up() {
    // The shoulder needs nearly 15 N·m, so it sags. An observer that wound up would add to that.
    let weak = ["safety.max_torque=[14, 150]", "plant.start=reference", "plant.unknown=[]"];
    let (with, without) = (tuned(&[&weak]), tuned(&[&weak, &["control.observer=0"]]));
    assert!(with["warnings"].to_string().contains("held at its limit"));
    assert_error_at_most(&with, 1.05 * number(&without["steady_error"]));
}

#[test]
fn a_known_command_delay_spoils_no_label() {
    let late = [FROM_COMMANDS, "plant.command_delay=0.005"];
    assert_error_at_most(&simulate("manipulators", &late), 0.072 * 1.05);
    assert_error_at_most(&tuned(&[&ROBUST, &late, &["plant.command_jitter=0.001"]]), 0.008);
}

#[test]
fn the_reported_effort_makes_up_for_an_unknown_delay() {
    let summary = simulate("manipulators", &["plant.true_command_delay=0.005"]);
    assert_error_at_most(&summary, 0.072 * 1.05);
}

#[test]
fn labels_from_the_wrong_torque_stop_the_arm() {
    run("simulate", "manipulators", &[FROM_COMMANDS, "plant.true_command_delay=0.005"])
        .assert_says(1, &["was stopped at t = 0.", "labels stopped making sense", "command_delay"]);
}
