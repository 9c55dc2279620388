//! Turns a goal for the tool into one for the joints.

use mas_gp_core::model::{Arm, JointVector, PerJoint};
use nalgebra::{Matrix3, Vector3};

const MAX_ITERATIONS: usize = 100;
/// The most that a joint moves in one iteration, in rad.
const MAX_STEP: f64 = 0.2;
/// A stretched arm cannot tell which way to bend. So a search that misses by more than this share of
/// the arm's length is tried again, from [`NUDGE`] rad to either side.
const TOLERATED_MISS: f64 = 1e-3;
const NUDGE: f64 = 0.3;

/// The positions of the task's joints, within `ranges` and near `from`, that bring the tool to
/// `point` of the world, or as close as they get. The tool's orientation is free.
pub fn joints_for(
    arm: &Arm,
    ranges: &[[f64; 2]],
    from: JointVector,
    point: Vector3<f64>,
) -> JointVector {
    let scales: JointVector = arm.task_joints().map(|joint| joint.scale()).collect();
    let length = arm.length().max(1e-3);
    // Only the direction of a very distant point matters, and distances could overflow.
    let way = point - arm.tool_at(&from);
    let point = arm.tool_at(&from) + way * (1e3 * length / way.amax()).min(1.0);

    let search = Search { arm, ranges, scales, point };
    let mut best = search.descend(from);
    for nudge in [NUDGE, -NUDGE] {
        if search.miss(best) > TOLERATED_MISS * length {
            let other = search.descend(from + scales * nudge);
            if search.miss(other) < search.miss(best) - TOLERATED_MISS * length {
                best = other;
            }
        }
    }
    best
}

struct Search<'a> {
    arm: &'a Arm,
    ranges: &'a [[f64; 2]],
    scales: JointVector,
    point: Vector3<f64>,
}

impl Search<'_> {
    fn miss(&self, q: JointVector) -> f64 {
        (self.point - self.arm.tool_at(&q)).norm()
    }

    fn within_ranges(&self, q: JointVector) -> JointVector {
        JointVector::from_fn(q.len(), |k| q[k].max(self.ranges[k][0]).min(self.ranges[k][1]))
    }

    /// Levenberg-Marquardt, which takes only steps that bring the tool closer.
    fn descend(&self, start: JointVector) -> JointVector {
        let (mut q, mut damping) = (self.within_ranges(start), 0.1);
        for _ in 0..MAX_ITERATIONS {
            let miss = self.miss(q);
            if miss < 1e-7 || damping > 1e6 {
                break;
            }
            let next = self.within_ranges(q + self.step(q, damping * miss * self.arm.length()));
            if self.miss(next) < miss {
                (q, damping) = (next, damping / 2.0);
            } else {
                damping *= 4.0;
            }
        }
        q
    }

    /// A joint at the end of its range that the error pushes outwards takes no part.
    fn step(&self, q: JointVector, damping_squared: f64) -> JointVector {
        let posture = self.arm.at(&self.arm.at_rest_but(&q));
        let error = self.point - posture.tool_position();
        let all: PerJoint<_> = posture.jacobian().map(|twist| twist.linear).collect();
        let column = |k: usize| {
            let (column, [low, high]) = (all[self.arm.task.joints[k]], self.ranges[k]);
            let is_stopped = if column.dot(&error) > 0.0 { q[k] >= high } else { q[k] <= low };
            if is_stopped { Vector3::zeros() } else { column * self.scales[k] }
        };
        let gram: Matrix3<f64> = (0..q.len()).map(|k| column(k) * column(k).transpose()).sum();
        let damped = gram + Matrix3::identity() * (damping_squared + 1e-12);
        let solved = damped.cholesky().map_or(Vector3::zeros(), |factor| factor.solve(&error));
        let step = JointVector::from_fn(q.len(), |k| column(k).dot(&solved));
        step.zip_map(&self.scales, |a, b| a * b) * (MAX_STEP / step.amax()).min(1.0)
    }
}
