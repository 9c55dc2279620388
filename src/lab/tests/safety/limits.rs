use mas_gp_core::model::Model;
use mas_gp_core::safety::{MotionLimits, TorqueLimiter};
use mas_gp_core::wire::StopCause;

use crate::design::scenario::SafetySettings;
use crate::design::tests::{STATIONARY_ARMS, settings_and_model};

fn parts(overrides: &[&str]) -> (SafetySettings, Model) {
    let (settings, model) = settings_and_model(STATIONARY_ARMS, overrides).unwrap();
    (settings.safety, model)
}

#[test]
fn a_torque_is_finite_and_within_magnitude_and_rate() {
    let (_, model) = parts(&["safety.max_torque=[500, 20]"]);
    let mut limiter = TorqueLimiter::of_arm(model.arm().unwrap());
    let mut limit = |mut command: [f64; 2], dt| (limiter.limit(&mut command, dt), command);
    assert_eq!(limit([1e3, -1e3], 0.005), (true, [150.0, -20.0]));
    assert_eq!(limit([0.0, -15.0], 0.005), (true, [140.0, -15.0]));
    assert_eq!(limit([f64::NAN, f64::INFINITY], 0.005), (true, [140.0, -15.0]));
    assert_eq!(limit([0.0, 0.0], f64::NAN), (true, [140.0, -15.0]));
    assert_eq!(limit([135.0, -10.0], 0.005), (false, [135.0, -10.0]));
}

#[test]
fn a_list_of_the_wrong_length_is_refused() {
    let outcome = settings_and_model(STATIONARY_ARMS, &["safety.max_torque=[1, 1, 1]"]);
    assert!(outcome.err().unwrap().to_string().starts_with("safety.max_torque: "));
}

#[test]
fn each_limit_of_motion_names_its_cause() {
    let (safety, model) = parts(&[]);
    let (mut arm, limits) = (model.arm().unwrap().clone(), MotionLimits::new(&safety));
    arm.joints[0].range = Some([-1.05, 1.05]);
    for (coordinates, cause) in [
        ([0.0, 1.0, 3.0, -3.0], None),
        ([0.0, 1.0, 0.0, -4.1], Some(StopCause::JointSpeed)),
        ([0.8, 1.0, 2.0, 0.0], Some(StopCause::JointPosition)),
        ([0.8, 1.0, -2.0, 0.0], None),
        ([0.0, 0.005, 0.0, 0.0], Some(StopCause::Singularity)),
        ([0.0, 0.04, 0.0, -2.0], Some(StopCause::Singularity)),
        ([0.0, 0.04, 0.0, 2.0], None),
        ([0.0, f64::NAN, 0.0, 0.0], Some(StopCause::NotFinite)),
    ] {
        assert_eq!(limits.violated(&arm, &coordinates, true), cause, "{coordinates:?}");
    }
}
