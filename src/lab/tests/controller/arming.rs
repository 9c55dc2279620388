use mas_gp_core::model::Measurement;
use mas_gp_core::notice::Notice;
use mas_gp_core::safety::{Armable, Refusal};
use mas_gp_core::wire::{Mode, Stamp, StopCause};

use super::{Rig, largest, real_agent};
use crate::design::tests::STATIONARY_ARMS;

const ONE_ARM: &str = "graph={agents: 1, pinned: [1]}";
const PARKED: &str = "plant.start=[[1.2, -0.6, 0, 0]]";

fn real_arm(overrides: &[&str]) -> Rig {
    Rig::new(STATIONARY_ARMS, &[&[ONE_ARM, PARKED], overrides].concat(), real_agent)
}

fn enabled(overrides: &[&str]) -> Rig {
    let mut rig = real_arm(overrides);
    rig.run(0.1);
    rig.agents[0].enable(rig.bodies[0].effort()).unwrap();
    rig
}

/// Friction keeps an arm up to a few centimetres off while its first lap is being learned.
#[track_caller]
fn assert_in_formation(rig: &mut Rig) {
    let error = largest(&rig.run(4.0));
    assert!(error < 0.05 && rig.modes() == [Mode::Tracking], "{error} m; {:?}", rig.notices);
}

fn joint_speed(rig: &Rig) -> f64 {
    let coordinates = rig.bodies[0].coordinates();
    coordinates[2].abs().max(coordinates[3].abs())
}

#[test]
fn a_real_arm_sends_nothing_until_it_is_enabled() {
    let mut rig = real_arm(&[]);
    assert_eq!(rig.agents[0].refusal(), Some(Refusal::NoJointStates));
    rig.passes = Box::new(|_, _| false);
    rig.run(0.5);
    assert_eq!(rig.agents[0].enable(&[0.0; 2]), Err(Refusal::NoLeader));
    assert_eq!(rig.agents[0].command(), None);
}

#[test]
fn an_enabled_arm_blends_into_formation_without_allocating() {
    let mut rig = enabled(&[]);
    let mut modes = Vec::new();
    for _ in 0..800 {
        rig.step();
        assert!(joint_speed(&rig) < 3.0);
        modes.extend(rig.modes());
    }
    modes.dedup();
    assert_eq!(modes, [Mode::Probing, Mode::Blending, Mode::Tracking]);
    assert_in_formation(&mut rig);
    assert_eq!(rig.allocations, 0);
}

#[test]
fn an_arm_of_seven_joints_does_not_allocate_in_any_space() {
    use crate::design::tests::{SEVEN_IN_A_PLANE, SEVEN_IN_TOOL_SPACE, one_arm_at_rest};
    for space in [&[][..], &SEVEN_IN_TOOL_SPACE, &SEVEN_IN_A_PLANE] {
        let mut rig = Rig::new("seven_joints", &one_arm_at_rest(space), real_agent);
        rig.run(0.3);
        rig.agents[0].enable(rig.bodies[0].effort()).unwrap();
        rig.run(4.0);
        assert_eq!((rig.modes(), rig.allocations), (vec![Mode::Tracking], 0), "{:?}", rig.notices);
    }
}

#[test]
fn an_arm_parked_at_its_singularity_can_be_enabled() {
    let mut rig = enabled(&["plant.start=[[0, -1.9999999, 0, 0]]", "plant.friction={}"]);
    rig.run(5.0);
    assert_in_formation(&mut rig);
}

#[test]
fn the_delay_is_measured_before_anything_is_learned() {
    for delay in [0.0, 0.0025, 0.005, 0.0115, 0.02] {
        let true_delay = format!("plant.true_command_delay={delay}");
        let mut rig = enabled(&[&true_delay, "plant.sensor_noise={velocity: 0.001}"]);
        while rig.modes() == [Mode::Probing] {
            assert_eq!(rig.agents[0].state().samples, 0);
            rig.step();
        }
        let Notice::DelayMeasured { measured, .. } = rig.notices[0][0] else {
            panic!("{:?}", rig.notices)
        };
        assert!((measured - delay).abs() < 0.0006, "measured {measured} for {delay}");
        rig.run(4.0);
        assert_in_formation(&mut rig);
    }
}

#[test]
fn too_long_a_delay_stops_the_arm() {
    let mut rig = enabled(&["plant.true_command_delay=0.032"]);
    rig.run(1.0);
    assert_eq!(rig.agents[0].state().stop_cause, StopCause::CommandDelay);
}

#[test]
fn an_arm_on_its_brakes_is_not_armed() {
    let mut rig = enabled(&[]);
    let (agent, coordinates) = (&mut rig.agents[0], rig.bodies[0].coordinates());
    for tick in rig.tick..rig.tick + 500 {
        let stamp = Stamp::of_tick(tick, 200.0);
        agent.update(&Measurement { stamp, coordinates, effort: None }, &mut [0.0; 2]);
    }
    assert_eq!(agent.state().stop_cause, StopCause::CommandDelay);
    assert!(std::iter::from_fn(|| agent.take_notice()).any(|said| said == Notice::DelayUnclear));
}

#[test]
fn a_disabled_arm_comes_to_rest_before_it_is_let_go() {
    let mut rig = enabled(&[]);
    rig.run(4.0);
    rig.agents[0].disable();
    let mut ticks = 0;
    while rig.agents[0].command().is_some() {
        rig.step();
        ticks += 1;
        assert!(ticks < 400);
    }
    assert!(joint_speed(&rig) < 0.05);
    assert_eq!(rig.modes(), [Mode::Disarmed]);
}

#[test]
fn an_arm_that_cannot_track_is_stopped() {
    let mut rig = enabled(&["learning.strategy=none", "control.observer=0"]);
    rig.run(10.0);
    assert_eq!(rig.agents[0].state().stop_cause, StopCause::TrackingError);
}

#[test]
fn a_dry_run_computes_and_sends_nothing() {
    let mut rig = enabled(&["safety.dry_run=true"]);
    rig.run(1.0);
    assert_eq!(rig.modes(), [Mode::Tracking]);
    assert_ne!(rig.agents[0].state().command, [0.0; 2]);
    assert_eq!(rig.agents[0].command(), None);
}

#[test]
fn a_measurement_that_is_not_finite_ends_the_commands() {
    let mut rig = enabled(&[]);
    rig.run(3.0);
    let stamp = Stamp::of_tick(rig.tick, 200.0);
    let agent = &mut rig.agents[0];
    let coordinates = &[f64::NAN, 0.0, 0.0, 0.0];
    agent.update(&Measurement { stamp, coordinates, effort: None }, &mut [0.0; 2]);
    assert_eq!((agent.state().stop_cause, agent.command()), (StopCause::NotFinite, None));
}

#[test]
fn no_label_spans_a_gap() {
    let mut rig = enabled(&["learning.strategy=periodic", "learning.period=0.001"]);
    rig.run(4.0);
    let samples = rig.agents[0].state().samples;
    for _ in 0..8 {
        rig.bodies[0].step(None);
        rig.tick += 1;
    }
    // The tick that ends the gap has no label, and the window then takes eight to fill.
    (0..8).for_each(|_| rig.step());
    assert_eq!(rig.agents[0].state().samples, samples);
    rig.step();
    assert_eq!(rig.agents[0].state().samples, samples + 1);
}
