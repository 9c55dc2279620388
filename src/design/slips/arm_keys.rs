//! Keys whose values do not suit the arm that they are for.

use mas_gp_core::model::{Arm, JointKind, TaskSpace};

use super::units::{
    INERTIA, JOINT_SPEED, LENGTH, MASS, ReadAs, degrees_in_motion, degrees_in_pose,
};
use super::{ArmSize, Slip};
use crate::design::scenario::{Friction, PAPERS_TRACKING_ERROR, ResolvedSettings, ShorthandOr};

const TORQUE: ReadAs = ReadAs("N·m", "in N·mm or percent");

pub fn slips(arm: &Arm, agent: &ResolvedSettings, index: usize) -> Vec<Slip> {
    let ResolvedSettings { plant, safety, learning, .. } = agent;
    let max_torque = agent.max_torque(arm.joints.len()).unwrap_or_default();
    let held = plant.held_joints.iter().filter(|(name, _)| is_continuous(arm, name));
    let start = match &plant.start {
        ShorthandOr::List(states) => states.get(index).map(Vec::as_slice),
        ShorthandOr::Shorthand(_) => None,
    };
    let start_box = plant.start_box.as_deref().unwrap_or_default();
    let payload = plant.payload.map_or(0.0, |payload| payload.mass);
    let size = ArmSize::of(arm);
    let found = [
        ("safety.max_torque", void_torque_limit(arm, &max_torque)),
        ("safety.max_torque_rate", slow_torque_rate(arm, arm.max_torque_rate)),
        ("safety.max_joint_speed", safety.max_joint_speed.and_then(|it| void_speed(arm, it))),
        ("safety.max_tracking_error", void_error_limit(arm.max_tracking_error, size)),
        ("plant.rotor_inertia", heavy_rotor(arm, size)),
        ("plant.rest", plant.rest.as_ref().and_then(|rest| wound_rest(arm, rest))),
        ("plant.held_joints", degrees_in_pose(held.map(|(_, &angle)| angle))),
        ("plant.payload.mass", heavy_payload(payload, size)),
        ("plant.friction", plant.friction.as_ref().and_then(|it| strong_friction(arm, it))),
        ("plant.start", start.and_then(|state| far_outputs(arm, state.iter().copied()))),
        ("plant.start_box", far_outputs(arm, start_box.iter().map(farther_end))),
        ("learning.domain", far_outputs(arm, learning.domain.iter().map(farther_end))),
    ];
    found.into_iter().filter_map(|(key, slip)| Some(slip?.at(&agent.key(key), [index]))).collect()
}

fn void_torque_limit(arm: &Arm, given: &[f64]) -> Option<Slip> {
    let excesses = given.iter().zip(&arm.joints).map(|(limit, joint)| limit / joint.effort);
    let excess = excesses.fold(f64::INFINITY, f64::min);
    let finding = "is over ten times the URDF's effort on every joint, so it limits nothing";
    (excess.is_finite() && excess >= 10.0)
        .then(|| TORQUE.slip("it", finding).dangerous_if(excess >= 50.0))
}

/// A torque that is slow to change is also slow to brake.
fn slow_torque_rate(arm: &Arm, rate: f64) -> Option<Slip> {
    // Larger efforts are often placeholders.
    let seconds = arm.each(|joint| joint.max_torque).amax().min(200.0) / rate;
    let unit = ReadAs("N·m/s", "per tick or per ms");
    let finding = "would take over a second to build up the full torque";
    (seconds > 1.0).then(|| unit.slip(rate, finding).dangerous_if(seconds > 5.0))
}

/// Higher speeds are slips whatever the arm, and `magnitudes` finds those.
fn void_speed(arm: &Arm, speed: f64) -> Option<Slip> {
    let is_void = arm.joints.iter().all(|joint| 2.0 * joint.max_speed <= speed);
    ((5.0..15.0).contains(&speed) && is_void)
        .then(|| JOINT_SPEED.slip(speed, "is far above the URDF's limit on every joint"))
}

fn void_error_limit(limit: f64, size: ArmSize) -> Option<Slip> {
    let is_void = limit > PAPERS_TRACKING_ERROR.max(2.0 * size.length);
    is_void.then(|| LENGTH.slip(limit, "is more than the arm can ever be off").dangerous_if(true))
}

/// The controller's gains grow with it, so the arm would shake at full torque.
fn heavy_rotor(arm: &Arm, ArmSize { length, mass }: ArmSize) -> Option<Slip> {
    let turning = arm.dynamics.bodies.iter().filter(|body| !body.is_prismatic);
    let rotor = turning.map(|body| body.rotor_inertia).fold(0.0, f64::max);
    let excess = rotor / (mass * length.max(0.3).powi(2)).max(0.1);
    let finding = "is over ten times the inertia of the whole arm";
    (excess > 10.0).then(|| INERTIA.slip(rotor, finding).dangerous_if(excess > 100.0))
}

/// Only a joint without limits can be given degrees without an error.
fn is_continuous(arm: &Arm, name: &str) -> bool {
    arm.description
        .links
        .iter()
        .any(|link| link.joint == name && link.kind == JointKind::Continuous)
}

fn wound_rest(arm: &Arm, rest: &[f64]) -> Option<Slip> {
    let free = arm.task_joints().zip(rest).filter(|(joint, _)| is_continuous(arm, &joint.name));
    degrees_in_pose(free.map(|(_, &angle)| angle))
}

fn heavy_payload(payload: f64, size: ArmSize) -> Option<Slip> {
    (payload > (3.0 * size.mass).max(10.0)).then(|| MASS.slip(payload, "far outweighs the arm"))
}

fn strong_friction(arm: &Arm, friction: &Friction) -> Option<Slip> {
    let parts = [("coulomb", &friction.coulomb), ("viscous", &friction.viscous)];
    parts.into_iter().find_map(|(part, given)| {
        let values = given.expand(arm.joints.len())?;
        let (value, joint) =
            values.into_iter().zip(&arm.joints).find(|(it, joint)| *it > joint.effort)?;
        Some(Slip::new(format!(
            "{part} is {value} on joint `{}`, more than its motor can give; is it in N·mm?",
            joint.name
        )))
    })
}

fn farther_end(&[low, high]: &[f64; 2]) -> f64 {
    if low.abs() > high.abs() { low } else { high }
}

/// `state` begins with the outputs.
fn far_outputs(arm: &Arm, state: impl Iterator<Item = f64>) -> Option<Slip> {
    let far = arm.base_pose.translation.vector.norm() + 50.0 * arm.length().max(1.0);
    let has_angles = matches!(arm.task.space, TaskSpace::Joints);
    state.zip(arm.task_joints()).take(arm.task.outputs()).find_map(|(value, joint)| {
        if has_angles && !joint.is_prismatic {
            degrees_in_motion(value)
        } else {
            (value.abs() > far).then(|| LENGTH.slip(value, "is far out of reach"))
        }
    })
}
