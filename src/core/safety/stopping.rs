//! How much room a joint needs before its limit, if the safety logic is not to stop the arm.

use crate::config::SafetySettings;
use crate::model::{Arm, JointVector, Posture};

/// A joint of inertia `M_ii` (kg·m²) at speed v (rad/s) is taken to need
///
/// ```text
/// v (max_command_delay + 1 / hold_bandwidth) + v² M_ii / τ_i
/// ```
///
/// rad to stop: the hold's linear response, plus braking with half of the joint's torque limit τ_i.
/// That falls short if gravity and a payload take more than the other half.
#[derive(Debug, Clone, Copy)]
pub struct StoppingDistance {
    /// In s.
    reaction_time: f64,
    /// Per joint of the arm, its inertia over its torque limit, in s²/rad.
    sluggishness: JointVector,
}

impl StoppingDistance {
    pub fn at(safety: &SafetySettings, arm: &Arm, posture: &Posture) -> Self {
        let (mass, joints) = (posture.mass(), &arm.joints);
        Self {
            reaction_time: safety.max_command_delay + 1.0 / safety.hold_bandwidth,
            sluggishness: JointVector::from_fn(joints.len(), |k| {
                mass[(k, k)] / joints[k].max_torque
            }),
        }
    }

    /// The longest over many postures.
    pub fn anywhere(safety: &SafetySettings, arm: &Arm) -> Self {
        let mut longest = Self::at(safety, arm, &arm.at(&arm.task.rest));
        for (sample, mut q) in arm.dynamics.spread_postures(64).enumerate() {
            for (k, joint) in arm.joints.iter().enumerate().filter(|(_, it)| it.is_prismatic) {
                q[k] = joint.range.map_or(0.0, |ends| ends[sample >> (k % 6) & 1]);
            }
            let here = Self::at(safety, arm, &arm.at(&q)).sluggishness;
            longest.sluggishness = longest.sluggishness.zip_map(&here, f64::max);
        }
        longest
    }

    /// In rad, for a speed in rad/s that is not negative.
    pub fn of(&self, joint: usize, speed: f64) -> f64 {
        speed * (self.reaction_time + speed * self.sluggishness[joint])
    }

    /// The inverse of [`of`](Self::of).
    pub fn speed_for(&self, joint: usize, distance: f64) -> f64 {
        let time = self.reaction_time;
        2.0 * distance / (time + (time * time + 4.0 * self.sluggishness[joint] * distance).sqrt())
    }
}
