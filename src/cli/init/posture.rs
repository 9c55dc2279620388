//! Chooses the posture about which a first path moves.

use mas_gp_core::model::{Arm, JointVector, TaskSpace};

use crate::cli::posture_search::best_posture;

/// From the joints' limits, in rad: room for the path, and for stopping.
const MARGIN: f64 = 0.4;
/// A [`Arm::singularity_angle`] beyond this is no better, in rad.
const WELL_CONDITIONED: f64 = 0.7;
/// How far the links should be above the first joint, as a share of the arm's length up to there.
const RISE: f64 = 0.3;
/// The least distance between two points of the arm, as a share of the arm's length between them.
const UNFOLDED: f64 = 0.55;
/// The share of a joint's effort that the arm's weight may take.
const LOAD: f64 = 0.5;

/// A posture that is far from limits and singularities, above the base, not folded onto itself,
/// and easy to carry. `conditioned` is the same arm in the space whose singularities count.
///
/// The arm is taken as lines between its joints. Its shapes and its surroundings are not known.
pub fn choose(arm: &Arm, conditioned: &Arm) -> JointVector {
    let shortfall = |value: f64, wanted: f64| (1.0 - value / wanted).max(0.0).powi(2);
    best_posture(arm, MARGIN, |q| {
        let (low, folded) = shape_costs(arm, q);
        let singular = match conditioned.task.space {
            TaskSpace::Joints => 0.0,
            _ => shortfall(conditioned.singularity_angle(q), WELL_CONDITIONED),
        };
        let weight = arm.at(q).bias(&JointVector::zeros(q.len()));
        let (mut heavy, mut off_middle) = (0.0, 0.0);
        for (k, joint) in arm.joints.iter().enumerate() {
            heavy += (weight[k].abs() / joint.effort - LOAD).max(0.0).powi(2);
            let half_range = (joint.range_within(0.0)[1] - joint.middle()).min(3.0);
            off_middle += ((q[k] - joint.middle()) / half_range).powi(2);
        }
        30.0 * (low + folded + heavy) + 4.0 * singular + 0.2 * off_middle
    })
}

/// How far the arm falls short of [`RISE`] and of [`UNFOLDED`], each as a sum of squares.
fn shape_costs(arm: &Arm, q: &[f64]) -> (f64, f64) {
    let posture = arm.at(q);
    let joints = posture.frames.iter().map(|frame| frame.origin);
    let points = Vec::from_iter(joints.chain([posture.tool_position()]));
    let (mut low, mut folded) = (0.0, 0.0);
    for (i, from) in points.iter().enumerate() {
        let mut length = 1e-9;
        for (before, to) in points[i..].iter().zip(&points[i + 1..]) {
            length += (to - before).norm();
            folded += (UNFOLDED - (to - from).norm() / length).max(0.0).powi(2);
            if i == 0 {
                low +=
                    ((RISE * length - (to.z - from.z)) / arm.length().max(1e-3)).max(0.0).powi(2);
            }
        }
    }
    (low, folded)
}
