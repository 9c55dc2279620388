use approx::assert_relative_eq;
use mas_gp_core::model::{Arm, JointVector};

use crate::design::tests::{SEVEN_IN_A_PLANE, SEVEN_IN_TOOL_SPACE, model};

fn seven_joints(overrides: &[&str]) -> Arm {
    model("seven_joints", overrides).unwrap().arm().unwrap().clone()
}

/// The arm in tool space, with only its first joints in the task and the others held.
fn with_task_joints(count: usize) -> Arm {
    let names = |count| Vec::from_iter((1..=count).map(|k| format!("joint{k}"))).join(", ");
    let rest = [0.0, -0.3, 0.2, -2.0, 0.4, 1.8, 0.8];
    let held = (count..7).map(|k| format!("joint{}: {}", k + 1, rest[k]));
    seven_joints(&[
        "plant.space=tool",
        &format!("plant.joints=[{}]", names(count)),
        &format!("plant.controller_joints=[{}]", names(7)),
        &format!("plant.rest={:?}", &rest[..count]),
        &format!("plant.held_joints={{{}}}", Vec::from_iter(held).join(", ")),
    ])
}

/// Arms in every space, each in a posture near its rest.
fn arms() -> Vec<(Arm, JointVector)> {
    let others = [&[][..], &SEVEN_IN_TOOL_SPACE, &SEVEN_IN_A_PLANE].map(seven_joints);
    let arms = (4..=7).map(with_task_joints).chain(others);
    let near_rest =
        |arm: &Arm| JointVector::from_fn(7, |k| arm.task.rest[k] + 0.1 * (k as f64 + 1.0).sin());
    arms.map(|arm| (near_rest(&arm), arm)).map(|(q, arm)| (arm, q)).collect()
}

#[test]
fn the_outputs_get_their_acceleration_whatever_else_the_joints_do() {
    for (arm, q) in arms() {
        let (posture, dq) = (arm.at(&q), JointVector::from_fn(7, |k| (k as f64).cos()));
        let wanted = JointVector::from_fn(arm.task.outputs(), |k| 1.0 - k as f64);
        let ddq = arm.joint_acceleration(&posture, &dq, &wanted);
        let got = arm.task.acceleration(&posture, &dq, &ddq);
        assert_relative_eq!(&got[..], &wanted[..], epsilon = 1e-9);
    }
}

#[test]
fn the_joints_settle_where_inverse_kinematics_says_while_the_outputs_stand_still() {
    const DT: f64 = 0.002;
    for (arm, mut q) in arms() {
        let (output, mut dq) = (arm.task.output(&arm.at(&q)), JointVector::zeros(7));
        let expected = arm.inverse(&output, &q).unwrap();
        for _ in 0..1500 {
            let posture = arm.at(&q);
            let feedback = (output - arm.task.output(&posture)) * 100.0
                - arm.task.velocity(&posture, &dq) * 20.0;
            dq += arm.joint_acceleration(&posture, &dq, &feedback) * DT;
            q += dq * DT;
        }
        assert!((q - expected).amax() < 1e-3, "{q:?} {expected:?}");
        assert!(arm.task.orientation_error(&arm.at(&q)).norm() < 1e-9);
        assert!(arm.joint_error(&q, &JointVector::zeros(output.len())).amax() < 1e-9);
    }
}

#[test]
fn six_joints_or_more_hold_the_orientation() {
    for count in 4..=7 {
        let arm = with_task_joints(count);
        let turned = arm.at(&arm.starting_posture(&[0.4, 0.15, 0.45]).unwrap()).tool_rotation();
        let change = (turned.matrix() - arm.at(&arm.task.rest).tool_rotation().matrix()).norm();
        assert_eq!(change < 1e-6, count >= 6, "{count} joints: {change}");
    }
}

#[test]
fn the_joints_motion_gives_that_of_the_outputs() {
    for (arm, q) in arms() {
        let [velocity, acceleration] =
            [0.3, -0.8].map(|x| JointVector::from_fn(arm.task.outputs(), |k| x + 0.1 * k as f64));
        let (motion, posture) = (arm.joint_motion(q, &velocity, &acceleration), arm.at(&q));
        let got = arm.task.acceleration(&posture, &motion.velocity, &motion.acceleration);
        assert!((arm.task.velocity(&posture, &motion.velocity) - velocity).amax() < 1e-9);
        assert!((got - acceleration).amax() < 1e-9);
    }
}

#[test]
fn a_point_out_of_reach_has_no_posture() {
    let arm = seven_joints(&SEVEN_IN_TOOL_SPACE);
    for point in [[1.5, 0.0, 0.4], [1e6, 1e6, 1e6], [f64::NAN, 0.0, 0.0]] {
        assert_eq!(arm.starting_posture(&point), None, "{point:?}");
    }
}

#[test]
fn the_command_stays_bounded_as_a_tool_task_turns_singular() {
    // Upright, the first, third and fifth axes line up.
    let arm = seven_joints(&SEVEN_IN_TOOL_SPACE);
    let mut last = f64::INFINITY;
    for share in [1.0, 0.1, 0.01, 1e-4, 0.0] {
        let q = JointVector::of(&[0.0, -0.3, 0.0, -2.0, 0.0, 1.8, 0.0]) * share;
        let angle = arm.singularity_angle(&q);
        assert!(angle < last && (share < 1.0 || angle > 0.2), "{share}: {angle}");
        let ddq = arm.jacobian(&arm.at(&q)).damped().to_joints(&[1.0, 1.0, 1.0]);
        assert!(ddq.norm() < 200.0, "{share}: {ddq:?}");
        last = angle;
    }
    assert!(last < 1e-6);
}
