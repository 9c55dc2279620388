//! Poses from which an arm is not enabled.

use mas_gp_core::wire::Mode;

use super::rig::{Rig, every};
use crate::design::tests::{SEVEN_IN_A_PLANE, SEVEN_IN_TOOL_SPACE, STATIONARY_ARMS};

/// An arm that stands where `body` puts it, although its scenario has the `overrides`.
fn parked(name: &str, overrides: &[&str], body: &[&str]) -> Rig {
    Rig::one_arm(name, overrides, body).started()
}

#[track_caller]
fn assert_is_refused(mut rig: Rig, phrases: &[&str]) {
    let refusal = rig.enable().unwrap_err();
    assert!(phrases.iter().all(|phrase| refusal.contains(phrase)), "{refusal}");
    assert_eq!(rig.state().mode, Mode::Disarmed);
}

#[test]
fn an_elbow_on_the_other_side() {
    for path in ["leader.path=['0.6', '0.6']", "leader.path=['1.3', '1.3']"] {
        let rig = parked(STATIONARY_ARMS, &[path], &["plant.elbow=negative"]);
        assert_is_refused(rig, &["another posture", "plant.elbow"]);
    }
}

#[test]
fn a_wrist_that_is_flipped() {
    let six = [
        concat!("plant.urdf=", env!("CARGO_MANIFEST_DIR"), "/examples/six_joint.urdf"),
        "plant.true_urdf=null",
        "plant.rotor_inertia=0.3",
        "plant.friction={viscous: 1}",
    ];
    let in_tool_space = ["plant.space=tool", "plant.rest=[0, 0.5, 1.2, 0, 1, 0]"];
    let path = "leader.path=['0.5', '0', '0.4']";
    let flipped = ["plant.rest=[0, 0.5, 1.2, 0, -1, 0]"];
    let overrides = [&six[..], &in_tool_space, &[path]].concat();
    assert_is_refused(parked("seven_joints", &overrides, &flipped), &["plant.rest"]);
    parked("seven_joints", &overrides, &[]).join();
}

#[test]
fn a_way_that_swings_the_tool_far_out() {
    let turned = ["leader.path=['-2.7', '0.6', '0', '-1.2', '0', '1.8', '0']"];
    let wanted = ["leader.path=['2.7', '0.6', '0', '-1.2', '0', '1.8', '0']"];
    assert_is_refused(parked("seven_joints", &wanted, &turned), &["would first swing to"]);
}

#[test]
fn a_wrist_that_our_torque_holds_stands_elsewhere() {
    let elsewhere = ["plant.held_joints={joint5: 1.5, joint6: 1.8, joint7: 0.8}"];
    let rig = parked("seven_joints", &SEVEN_IN_A_PLANE, &elsewhere);
    assert_is_refused(rig, &["`joint5` stands at 1.", "plant.held_joints"]);
}

#[test]
fn a_wrist_that_something_else_holds_stands_elsewhere() {
    let two = ["plant.controller_joints=null", "plant.rotor_inertia=0.5", "plant.friction={}"];
    let mut rig = parked("seven_joints", &[&SEVEN_IN_A_PLANE[..], &two].concat(), &[]);
    for position in [0.05, 1.5] {
        rig.driver = every(2, move |_, sent| {
            sent.names.push("joint5".into());
            sent.position.push(position);
        });
        rig.run(10);
        assert_eq!(rig.enable().is_ok(), position < 1.0);
        rig.handshake().disable();
        rig.run(1000);
    }
    assert_is_refused(rig, &["`joint5` stands at 1.500 rad", "plant.held_joints"]);
}

#[test]
fn a_joint_beyond_its_limit() {
    let mut rig = Rig::one_arm("seven_joints", &SEVEN_IN_TOOL_SPACE, &[]);
    rig.driver = every(2, |_, sent| sent.position[6] += 2.1);
    assert_is_refused(rig.started(), &["`joint7` stands at", "safety.joint_margin"]);
}

#[test]
fn a_reference_that_moves_out_of_safe_reach_during_the_probe_is_waited_for() {
    // From 1.5 s to 4 s it lies across the gap at the back, through which the base cannot turn.
    let base = "-2.6 + 2.6*(tanh(9*(t - 1.5)) - tanh(9*(t - 4)))";
    let path = format!("leader.path=['{base}', '0.6', '0', '-1.2', '0', '1.8', '0']");
    let mut rig = parked("seven_joints", &[&path], &[]);
    rig.enable().unwrap();
    rig.run(2000);
    assert_eq!(rig.state().mode, Mode::Holding);
    rig.assert_warned("would swing the tool far out");
    rig.run(1500);
    assert!(rig.infos.iter().any(|it| it.contains("blending onto")), "{:?}", rig.warnings);
}
