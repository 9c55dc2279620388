use mas_gp_core::model::JointVector;
use mas_gp_core::safety::Hold;

use crate::design::tests::{STATIONARY_ARMS, settings_and_model};
use crate::lab::simulation::SimulatedPlant;

/// Holds a tip that moves at 0.8 m/s for 6 s. Gives how far it got, and how far off it ended.
fn travel(overrides: &[&str], knows_torque: bool) -> (f64, f64) {
    let (settings, model) = settings_and_model(STATIONARY_ARMS, overrides).unwrap();
    let arm = model.arm().unwrap();
    let start = [1.0, 0.3, 0.0, -0.8];
    let mut body = SimulatedPlant::new(&settings, &Default::default(), 0, &model, &start).unwrap();

    let mut hold = Hold::new(&settings.safety, arm);
    hold.begin(body.coordinates(), knows_torque.then(|| JointVector::of(body.effort())));
    let (mut furthest, mut distance) = (0.0_f64, 0.0);
    for _ in 0..settings.whole_ticks(6.0) {
        let torque = hold.command(arm, body.coordinates(), settings.period());
        body.step(Some(&torque));
        distance = (body.state()[0] - start[0]).hypot(body.state()[1] - start[1]);
        furthest = furthest.max(distance);
    }
    assert!(hold.at_rest(), "{overrides:?}");
    (furthest, distance)
}

#[test]
fn stops_an_arm_whatever_its_delay_payload_and_friction() {
    for plant in ["plant.friction={}", "plant.payload.mass=0", "plant.payload.mass=0.6"] {
        for delay in ["plant.true_command_delay=0", "plant.true_command_delay=0.025"] {
            let (furthest, last) = travel(&[plant, delay], true);
            assert!(furthest < 0.09 && last < 0.04, "{plant} {delay}: {furthest} {last}");
        }
    }
}

#[test]
fn is_stable_on_a_slow_noisy_late_arm_without_friction() {
    let overrides = [
        "rate=100",
        "plant.friction={}",
        "plant.payload.mass=0",
        "plant.true_command_delay=0.025",
        "plant.sensor_noise.velocity=0.01",
    ];
    assert!(travel(&overrides, true).0 < 0.09);
}

#[test]
fn does_not_wind_up_against_brakes() {
    let (settings, model) = settings_and_model(STATIONARY_ARMS, &[]).unwrap();
    let (arm, mut torque) = (model.arm().unwrap(), JointVector::zeros(2));
    let mut hold = Hold::new(&settings.safety, arm);
    hold.begin(&[0.0, 1.0, 0.0, 0.0], None);
    (0..20_000).for_each(|_| torque = hold.command(arm, &[0.001, 1.0, 0.0, 0.0], 0.005));
    let gravity = arm.at(&[0.001, 1.0]).bias(&[0.0; 2]);
    assert!((torque - gravity).amax() < 1.0, "{torque:?}");
}

#[test]
fn finds_a_load_that_it_was_not_told() {
    let (furthest, last) = travel(&[], false);
    assert!(furthest < 0.1 && last < 0.04, "{furthest} {last}");
}
