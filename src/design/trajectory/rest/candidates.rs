//! Postures that put an arm's tool on its reference, on many branches and in many orientations.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, JointVector, Posture, TaskSpace, wrap_angle};
use nalgebra::{Rotation3, Vector3, vector};
use rand::RngExt;

use super::Itinerary;
use crate::design::random_stream;

const ATTEMPTS: usize = 96;
/// Postures that differ by less than this, in rad, count as one.
const DISTINCT: f64 = 0.2;

/// All are within the joint limits. If no point of the reference is in reach, they lie in front of
/// the arm, so that messages and suggestions start from a regular posture.
pub fn candidates(arm: &Arm, itinerary: &Itinerary) -> Vec<JointVector> {
    let in_front = shoulder(arm) + arm.base_pose * vector![0.45, 0.0, 0.15] * arm.length();
    let points = itinerary.extremes.iter().take(4).chain([&in_front]);
    points.map(|&point| postures_at(arm, point)).find(|found| !found.is_empty()).unwrap_or_default()
}

fn postures_at(arm: &Arm, point: Vector3<f64>) -> Vec<JointVector> {
    let (mut trial, mut random) = (arm.clone(), random_stream(0, 0, b"rest"));
    let (middle, outwards) = (arm.task.rest, outwards(arm, point));
    let mut found: Vec<JointVector> = Vec::new();
    for attempt in 0..ATTEMPTS {
        let mut seed = middle;
        for &k in &arm.task.joints {
            let half = arm.joints[k].range.map_or(PI, |[lower, upper]| (upper - lower) / 2.0);
            seed[k] += half.min(PI) * random.random_range(-0.8..0.8);
        }
        // Spare joints are drawn to the middle of their range, or else stay where chance put them.
        trial.set_rest(if attempt / 4 % 2 == 0 { middle } else { seed });
        let posture = arm.at(&seed);
        let wanted = [-Vector3::z(), outwards, -Vector3::z(), pointing(&posture)][attempt % 4];
        if let TaskSpace::Tool(tool) = &mut trial.task.space
            && let Some(held) = &mut tool.orientation
        {
            let turn = Rotation3::rotation_between(&pointing(&posture), &wanted);
            *held = turn.unwrap_or_default() * posture.tool_rotation();
        }
        let Some(q) = trial.inverse(point.as_slice(), &seed) else { continue };
        let q = centred(arm, q);
        let is_new = found.iter().all(|&known| arm.largest(known - q) > DISTINCT);
        if is_new && arm.describe_limit_violation(&q, 0.0).is_none() {
            found.push(q);
        }
    }
    found
}

/// Puts each joint on the turn nearest to the middle of its range, and a last joint that only rolls
/// the tool at that middle.
fn centred(arm: &Arm, mut q: JointVector) -> JointVector {
    for &k in arm.task.joints.iter().filter(|&&k| !arm.joints[k].is_prismatic) {
        q[k] = arm.joints[k].middle() + wrap_angle(q[k] - arm.joints[k].middle());
    }
    let last = arm.task.joints[arm.task.joints.len() - 1];
    if arm.at(&q).jacobian().nth(last).is_some_and(|twist| twist.linear.norm() < 1e-6) {
        q[last] = arm.joints[last].middle();
    }
    q
}

/// The point from which [`Arm::length`] counts.
pub fn shoulder(arm: &Arm) -> Vector3<f64> {
    arm.dynamics.bodies[0].placement.translation.vector
}

/// The level direction from the arm's base to a point.
pub fn outwards(arm: &Arm, point: Vector3<f64>) -> Vector3<f64> {
    (point - shoulder(arm)).xy().push(0.0).try_normalize(1e-9).unwrap_or(Vector3::x())
}

/// The direction of the arm's last link, or of its last axis if the link runs about along that.
/// URDFs do not agree on which axis of the tool's frame points forwards.
pub fn pointing(posture: &Posture) -> Vector3<f64> {
    let (tool, frames) = (posture.tool_position(), &posture.frames[..=posture.model.tool_body]);
    let axis = frames[frames.len() - 1].axis;
    let link = frames.iter().rev().find_map(|frame| (tool - frame.origin).try_normalize(1e-3));
    let link = link.unwrap_or(axis);
    if link.dot(&axis).abs() > 0.7 { axis * link.dot(&axis).signum() } else { link }
}
