//! Takes an arm from where it stands onto its moving reference.

use std::f64::consts::TAU;

use nalgebra::Vector2;

use crate::model::Arm;

/// Position, velocity and acceleration: of the tip, or of the joints.
#[derive(Debug, Clone, Copy, Default)]
pub struct Motion {
    pub position: Vector2<f64>,
    pub velocity: Vector2<f64>,
    pub acceleration: Vector2<f64>,
}

/// A joint path from rest at `q₀` onto the reference `q_r(t)`.
///
/// ```text
/// q(t) = q₀ + σ(t / T) (q_r(t) − q₀)        σ(u) = 10 u³ − 15 u⁴ + 6 u⁵
/// ```
///
/// In joint space the path stays within the joint limits whenever both of its ends do, and it can
/// leave a stretched or folded pose, where the tip's law is singular. It ends with the elbow on the
/// scenario's side, which is the one that `check` has examined. It does not avoid obstacles.
#[derive(Debug, Clone)]
pub struct Blend {
    /// Where the joints should be now.
    pub setpoint: Motion,
    start: Vector2<f64>,
    /// The last `q_r`, which keeps the next on the same side of the elbow.
    target: Vector2<f64>,
    duration: f64,
    elapsed: f64,
}

impl Blend {
    /// The steepest slope of σ.
    const PEAK_SLOPE: f64 = 1.875;

    /// Takes at least `duration` seconds, and longer if a joint would pass `speed` in rad/s.
    pub fn new(
        arm: &Arm,
        start: Vector2<f64>,
        tip: &Motion,
        duration: f64,
        speed: f64,
    ) -> Option<Self> {
        let mut target = arm.starting_angles(tip.position)?;
        for (joint, limits) in arm.limits.iter().enumerate() {
            if limits.position.is_none() {
                target[joint] -= ((target[joint] - start[joint]) / TAU).round() * TAU;
            }
        }
        let duration = duration.max(Self::PEAK_SLOPE * (target - start).amax() / speed);
        let setpoint = Motion { position: start, ..Motion::default() };
        Some(Self { setpoint, start, target, duration, elapsed: 0.0 })
    }

    /// Moves the setpoint on by `dt` s. `None` if the reference has left the arm's reach.
    pub fn advance(&mut self, arm: &Arm, tip: &Motion, dt: f64) -> Option<()> {
        self.target = arm.inverse(tip.position, self.target)?;
        let posture = arm.at(self.target);
        let to_joints = posture.jacobian().try_inverse()?;
        let velocity = to_joints * tip.velocity;
        let acceleration = to_joints * (tip.acceleration - posture.jacobian_rate_term(velocity));

        self.elapsed += dt;
        let u = (self.elapsed / self.duration).min(1.0);
        let sigma = u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u);
        let rate = 30.0 * (u * (1.0 - u)).powi(2) / self.duration;
        let curvature = 60.0 * u * (1.0 - u) * (1.0 - 2.0 * u) / self.duration.powi(2);
        let distance = self.target - self.start;
        self.setpoint = Motion {
            position: self.start + sigma * distance,
            velocity: rate * distance + sigma * velocity,
            acceleration: curvature * distance + 2.0 * rate * velocity + sigma * acceleration,
        };
        Some(())
    }

    pub fn is_done(&self) -> bool {
        self.elapsed >= self.duration
    }
}
