//! The leader positions in joint space at which every arm keeps its limits, whatever its offset does.

use mas_gp_core::model::{Arm, ArmJoint};
use mas_gp_core::safety::StoppingDistance;
use mas_gp_core::support::{Error, Result};

use super::{Limits, OutputVector};
use crate::design::scenario::Settings;
use crate::design::trajectory::formation;

/// In rad. It allows for tracking errors. The leader keeps one on its way, and two at a goal.
const MARGIN: f64 = 0.01;
/// The share of a joint's speed limit that its reference may use. The rest is for feedback.
const SPEED_SHARE: f64 = 0.8;
/// Bounds the joints that have no limits, in rad or m.
const FARTHEST: f64 = 1e6;

/// A box is convex, so straight lines and averages between its points stay inside.
#[derive(Debug, Clone)]
pub struct JointBox {
    /// Per output, `[low, high]` for the leader on its way, and for goals.
    passable: Vec<[f64; 2]>,
    pub goals: Vec<[f64; 2]>,
    /// The least of the joints' margins.
    pub margin: f64,
}

impl JointBox {
    /// Also lowers the leader's `limits` to what the joints' speed limits leave beside the offsets.
    pub fn new(settings: &Settings, arms: &[&Arm], limits: &mut Limits) -> Result<Self> {
        let outputs = arms[0].task.outputs();
        let mut passable = vec![[-FARTHEST, FARTHEST]; outputs];
        let mut margins = vec![MARGIN; outputs];
        for (index, arm) in arms.iter().enumerate() {
            let samples = formation::samples(settings, index, outputs)?;
            let stopping = StoppingDistance::anywhere(&settings.safety, arm);
            for (k, joint) in arm.task_joints().enumerate() {
                let most = |of: &dyn Fn(f64, f64) -> f64| {
                    samples.iter().map(|[at, rate]| of(at[k], rate[k])).fold(f64::MIN, f64::max)
                };
                let offset_speed = most(&|_, rate| rate.abs());
                let speed = SPEED_SHARE * joint.max_speed - offset_speed;
                if speed.is_nan() || speed <= 0.0 {
                    return Err(too_fast(index, joint, offset_speed));
                }
                limits.output_speeds[k] = limits.output_speeds[k].min(speed);

                // At speed v, the leader is still at least its own braking distance from the edge.
                let beyond_edge = |percent: u32| {
                    let v = speed.min(limits.speed) * f64::from(percent) / 100.0;
                    stopping.of(arm.task.joints[k], v + offset_speed)
                        - v * v / (2.0 * limits.acceleration)
                };
                let spare = (0..=100).map(beyond_edge).fold(0.0, f64::max) + MARGIN * joint.scale();
                let [lower, upper] = joint.range_within(settings.safety.joint_margin);
                let [low, high] = &mut passable[k];
                *low = low.max(lower + spare + most(&|at, _| -at));
                *high = high.min(upper - spare - most(&|at, _| at));
                margins[k] = margins[k].min(MARGIN * joint.scale());
                if *high - *low < 2.0 * margins[k] {
                    return Err(no_room(settings, index, joint));
                }
            }
        }
        let goals = passable.iter().zip(&margins).map(|([low, high], by)| [low + by, high - by]);
        let (goals, margin) = (goals.collect(), margins.into_iter().fold(MARGIN, f64::min));
        Ok(Self { passable, goals, margin })
    }

    /// Whether the leader may go from one point to the other: no joint leaves its range, or moves
    /// further out of it.
    pub fn is_clear(&self, from: OutputVector, to: OutputVector) -> bool {
        let mut ranges = self.passable.iter().enumerate();
        ranges.all(|(k, [low, high])| (low.min(from[k])..=high.max(from[k])).contains(&to[k]))
    }

    pub fn contains(&self, point: OutputVector) -> bool {
        clamped(point, &self.passable) == point
    }
}

/// The nearest point of a box, which may bound only the first entries.
pub fn clamped(mut point: OutputVector, ranges: &[[f64; 2]]) -> OutputVector {
    for (entry, &[low, high]) in point.iter_mut().zip(ranges) {
        *entry = entry.max(low).min(high);
    }
    point
}

fn too_fast(agent_index: usize, joint: &ArmJoint, speed: f64) -> Error {
    let cause = format!(
        "moves `{}` of arm {} at {speed:.2} {}/s, which leaves the leader nothing of the {:.2} that \
         a reference may use; slow it down",
        joint.name,
        agent_index + 1,
        joint.units()[0],
        SPEED_SHARE * joint.max_speed
    );
    Error::key("formation", cause)
}

fn no_room(settings: &Settings, agent_index: usize, joint: &ArmJoint) -> Error {
    let cause = format!(
        "wherever the leader is, `{}` of arm {} or that joint of an earlier arm is too near its \
         limits; make the offsets, safety.joint_margin or leader.max_acceleration smaller",
        joint.name,
        agent_index + 1
    );
    Error::key(if settings.has_formation() { "formation" } else { "leader" }, cause)
}
