//! Takes an arm from where it stands onto its moving reference.

use crate::config::SafetySettings;
use crate::model::{Arm, JointVector, Motion};
use crate::safety::{PoseConflict, Refusal};

/// A joint path from rest at `q₀` onto the reference `q_r(t)`.
///
/// ```text
/// q(t) = q₀ + σ(t / T) (q_r(t) − q₀)        σ(u) = 10 u³ − 15 u⁴ + 6 u⁵
/// ```
///
/// In joint space the path stays within the joint limits whenever both of its ends do, and it can
/// leave a stretched or folded pose, where the task is singular. It ends in the scenario's
/// posture, which is the one that `check` has examined. It does not avoid obstacles.
#[derive(Debug, Clone)]
pub struct Blend {
    /// Where the joints should be now.
    pub setpoint: Motion,
    start: JointVector,
    /// The last `q_r`, which keeps the next on the same branch.
    target: JointVector,
    duration: f64,
    elapsed: f64,
    /// In rad/s.
    bandwidth: f64,
}

impl Blend {
    /// The steepest slope of σ.
    const PEAK_SLOPE: f64 = 1.875;
    /// A joint moves at no more than this share of its speed limit, nor than this many rad/s.
    const SPEED_SHARE: f64 = 0.5;
    const SPEED: f64 = 2.0;

    /// Takes at least `safety.blend_time`, and longer if a joint would be too fast. It is refused
    /// if the `reference` of the outputs is out of reach, or the way to where it is now is not safe.
    pub fn new(
        arm: &Arm,
        start: JointVector,
        reference: &Motion,
        safety: &SafetySettings,
    ) -> Result<Self, Refusal> {
        let posture = arm.starting_posture(&reference.position).ok_or(Refusal::OutOfReach)?;
        let target = arm.on_nearest_turn(posture, &start);
        if let Some(conflict) = PoseConflict::find(arm, start, target, safety.joint_margin) {
            return Err(Refusal::Pose(conflict));
        }
        let speeds = arm
            .each(|joint| (Self::SPEED * joint.scale()).min(Self::SPEED_SHARE * joint.max_speed));
        let slowest = (target - start).zip_map(&speeds, |way, speed| way / speed).amax();
        let still = JointVector::zeros(start.len());
        let setpoint = Motion { position: start, velocity: still, acceleration: still };
        Ok(Self {
            setpoint,
            start,
            target,
            duration: safety.blend_time.max(Self::PEAK_SLOPE * slowest),
            elapsed: 0.0,
            bandwidth: safety.hold_bandwidth,
        })
    }

    /// Moves the setpoint on by `dt` s. `None` if the reference has left the arm's reach.
    pub fn advance(&mut self, arm: &Arm, reference: &Motion, dt: f64) -> Option<()> {
        self.target =
            arm.on_nearest_turn(arm.inverse(&reference.position, &self.target)?, &self.target);
        let Motion { velocity, acceleration, .. } =
            arm.joint_motion(self.target, &reference.velocity, &reference.acceleration);
        if !acceleration.is_finite() {
            return None;
        }

        self.elapsed += dt;
        let u = (self.elapsed / self.duration).min(1.0);
        let sigma = u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u);
        let rate = 30.0 * (u * (1.0 - u)).powi(2) / self.duration;
        let curvature = 60.0 * u * (1.0 - u) * (1.0 - 2.0 * u) / self.duration.powi(2);
        let distance = self.target - self.start;
        self.setpoint = Motion {
            position: self.start + distance * sigma,
            velocity: distance * rate + velocity * sigma,
            acceleration: distance * curvature + velocity * (2.0 * rate) + acceleration * sigma,
        };
        Some(())
    }

    /// The acceleration that keeps the joints on the setpoint.
    pub fn acceleration(&self, position: JointVector, velocity: JointVector) -> JointVector {
        let wanted = &self.setpoint;
        wanted.acceleration
            + (wanted.velocity - velocity) * (2.0 * self.bandwidth)
            + (wanted.position - position) * self.bandwidth.powi(2)
    }

    pub fn is_done(&self) -> bool {
        self.elapsed >= self.duration
    }
}
