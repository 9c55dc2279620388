//! Arms other than the paper's, with coarse encoders and noisy velocities.

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::{GuardMode, Mode, StopCause};

use super::rig::{Rig, Sent, Who, every};
use crate::design::tests::{SEVEN_IN_A_PLANE, SEVEN_IN_TOOL_SPACE, file_for};

/// Its reference has moved on when it is armed.
fn rig(name: &str, overrides: &[&str]) -> Rig {
    Rig::one_arm(name, overrides, &[])
}

const SMALL_PATH: &str = "leader.path=['0.4*cos(t)', '1.2 + 0.4*cos(0.6*t)']";

/// The largest joint error over a second, in rad.
fn joint_error(rig: &mut Rig) -> f64 {
    let errors = (0..100).map(|_| {
        rig.run(10);
        let (state, arm) = (rig.state(), rig.arm());
        let error = JointVector::split(&state.leader_state).0 - JointVector::split(&state.state).0;
        arm.largest(arm.joint_error(&rig.positions(), &error))
    });
    errors.fold(0.0, f64::max)
}

/// Arms it, has it track, kills its agent, and sees the guard hold it.
#[track_caller]
fn assert_tracks_and_is_held(rig: Rig, tolerance: f64) {
    let mut rig = rig.tracking();
    rig.run(1000);
    let error = joint_error(&mut rig);
    assert!(error < tolerance, "{error} rad");

    let (time, from) = (rig.time, rig.positions());
    rig.agent = None;
    rig.run(3000);
    let held = rig.positions();
    rig.run(500);
    let arm = rig.arm();
    let (travel, drift) = (arm.largest(held - from), arm.largest(rig.positions() - held));
    assert!(travel < 0.1 && drift < 0.005, "{travel} {drift} {:?}", rig.warnings);
    assert_eq!((rig.status().mode, rig.senders(time)), (GuardMode::Holding, vec![Who::Guard]));
    assert!(rig.commands.iter().all(|(.., torque)| torque.len() == arm.joints.len()));
}

#[test]
fn seven_joints_track_and_are_held_in_every_space() {
    for space in [&[][..], &SEVEN_IN_TOOL_SPACE, &SEVEN_IN_A_PLANE] {
        assert_tracks_and_is_held(rig("seven_joints", space), 0.015);
    }
}

#[test]
fn measured_velocities_and_a_driver_that_compensates_gravity_serve_as_well() {
    let measured = [
        "control.velocity=measured",
        "plant.sensor_noise={velocity: 0.001}",
        "plant.gravity_compensated=true",
    ];
    let overrides = [&SEVEN_IN_TOOL_SPACE[..], &measured].concat();
    assert_tracks_and_is_held(rig("seven_joints", &overrides), 0.015);
}

#[test]
fn a_light_arm_with_sharp_friction_needs_no_velocities_from_its_driver() {
    let mut rig = rig("small_arms", &[SMALL_PATH]);
    rig.driver = every(2, |_, sent| sent.velocity.clear());
    assert_tracks_and_is_held(rig, 0.04);
}

#[test]
fn a_short_slide_is_driven_like_any_joint() {
    let (_file, urdf) = file_for(
        "plant.urdf",
        r#"<robot name="lift"><link name="base"/>
        <link name="carriage"><inertial><mass value="2"/>
          <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
        <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/>
          <axis xyz="0 0 1"/><limit lower="0" upper="0.1" effort="100" velocity="0.3"/></joint></robot>"#,
    );
    let plant = [
        "plant.true_urdf=null",
        "plant.friction={viscous: 2}",
        "plant.payload.mass=0.02",
        "plant.sensor_noise.step=1e-5",
    ];
    let overrides = [&plant[..], &[&urdf, "leader.path=['0.05 + 0.015*cos(t)']"]].concat();
    assert_tracks_and_is_held(rig("small_arms", &overrides), 0.015);
}

#[test]
fn the_probe_finds_the_delay_from_positions_alone() {
    let arms =
        [("seven_joints", &[][..]), ("seven_joints", &["rate=200"]), ("small_arms", &[SMALL_PATH])];
    for (name, overrides) in arms {
        for delay in [0.0, 0.004, 0.012] {
            let true_delay = format!("plant.true_command_delay={delay}");
            let mut rig = rig(name, &[overrides, &[&true_delay]].concat()).started();
            rig.enable().unwrap();
            rig.run(2000);
            let state = rig.state();
            let is_moving = matches!(state.mode, Mode::Blending | Mode::Tracking);
            assert!(is_moving, "{name} {delay}: {:?}", rig.warnings);
            let found = state.command_delay;
            assert!((found - delay).abs() < 0.0021, "{name} {overrides:?}: {found} for {delay}");
        }
    }
}

#[test]
fn the_probe_fails_on_brakes_and_names_noise_that_hides_the_motion() {
    let cases = [
        ("control.velocity=estimated", true, "are its brakes on"),
        ("control.velocity=measured", false, "control.velocity: estimated"),
    ];
    for (velocity, is_braked, phrase) in cases {
        let mut rig = rig("seven_joints", &[velocity]).started();
        rig.is_braked = is_braked;
        rig.enable().unwrap();
        rig.run(2500);
        assert_eq!(rig.state().stop_cause, StopCause::CommandDelay, "{velocity}");
        rig.assert_warned(phrase);
    }
}

#[test]
fn a_wrist_that_is_off_stops_the_arm_although_the_tool_is_in_place() {
    for space in [&[][..], &SEVEN_IN_TOOL_SPACE, &SEVEN_IN_A_PLANE] {
        let overrides = [space, &["safety.max_tracking_error=0.01"]].concat();
        let mut rig = rig("seven_joints", &overrides).tracking();
        // The last joint turns about the tool. Its reading starts to drift, whatever the torque.
        let (start, from) = (rig.time, rig.positions()[6]);
        rig.driver =
            every(2, move |time, sent| sent.position[6] = from + 2e-4 * (time - start) as f64);
        rig.run(1500);
        assert_eq!(rig.state().stop_cause, StopCause::TrackingError, "{:?}", rig.warnings);
    }
}

#[test]
fn joints_may_come_in_messages_of_their_own() {
    let rig = rig("seven_joints", &[]).with_driver(Box::new(|time, sent| match time % 2 {
        0 => (0..7).rev().map(|k| Sent { effort: Vec::new(), ..sent.joint(k) }).collect(),
        _ => Vec::new(),
    }));
    assert_tracks_and_is_held(rig, 0.015);
}
