//! Estimates the joints' motion from their positions alone.

use crate::config::ControlSettings;
use crate::model::{JointVector, RigidBodyModel};

/// Per joint: the position q̂, the velocity v̂, and the acceleration â that the model leaves
/// unexplained. With a the acceleration that the model expects of the torque that acted:
///
/// ```text
/// q̂ += dt v̂ + dt² (a + â) / 2        v̂ += dt (a + â)        e = q − q̂
/// q̂ += (1 − p³) e        v̂ += 3/2 (1 − p)² (1 + p) e / dt        â += (1 − p)³ e / dt²
/// ```
///
/// That puts three poles at `p = exp(−ω dt)`, for the bandwidth ω in rad/s. Since a comes from the
/// torque that acted, v̂ does not lag behind a command, and saturation causes no windup. A higher ω
/// cancels more of what is unknown, but an encoder's step then reaches the torque with ω².
#[derive(Debug, Clone)]
pub struct StateEstimator {
    bandwidth: f64,
    pub position: JointVector,
    pub velocity: JointVector,
    /// â, in rad/s².
    pub disturbance: JointVector,
    /// The mean acceleration over the last tick, less a. It lags less than â, and is noisier.
    pub unexplained: JointVector,
    /// a. It keeps its last value while the torque is unknown.
    expected: JointVector,
    knows_torque: bool,
    /// The positions since the start, and the s over which the torque has been known.
    samples: u32,
    informed_for: f64,
}

impl StateEstimator {
    /// After a longer step, in s, it starts anew.
    const LONGEST_STEP: f64 = 0.5;
    /// The first guess of the velocity counts as this many positions, and at least as those of
    /// this many s. Over less, an encoder's step would pass for a high speed.
    const GUESS_WEIGHT: u32 = 3;
    const GUESS_SPAN: f64 = 0.0025;
    /// After this many time constants, under a hundredth of a start's error is left.
    const SETTLING: f64 = 9.0;

    pub fn new(control: &ControlSettings, joints: usize) -> Self {
        Self::with_bandwidth(control.estimator_bandwidth(), joints)
    }

    pub fn with_bandwidth(bandwidth: f64, joints: usize) -> Self {
        let zeros = JointVector::zeros(joints);
        Self {
            bandwidth,
            position: zeros,
            velocity: zeros,
            disturbance: zeros,
            unexplained: zeros,
            expected: zeros,
            knows_torque: false,
            samples: 0,
            informed_for: 0.0,
        }
    }

    /// The factors of e, e / dt and e / dt² in the corrections.
    pub fn gains(bandwidth: f64, dt: f64) -> [f64; 3] {
        let p = (-bandwidth * dt).exp();
        [1.0 - p.powi(3), 1.5 * (1.0 - p).powi(2) * (1.0 + p), (1.0 - p).powi(3)]
    }

    /// The acceleration that the model expects of a torque that acts over the next `dt` s.
    pub fn expect(&self, model: &RigidBodyModel, torque: &[f64], dt: f64) -> JointVector {
        model
            .at(&(self.position + self.velocity * (dt / 2.0)))
            .forward_dynamics(&self.velocity, torque)
    }

    /// Takes in `[q, q̇]` as measured `dt` s after the last ones; q̇ serves only as a first guess.
    /// `expected` is the mean acceleration in between, as far as it is known.
    pub fn update(&mut self, measured: &[f64], dt: f64, expected: Option<JointVector>) {
        let ((q, guess), expected) =
            (JointVector::split(measured), expected.filter(JointVector::is_finite));
        if !self.has_started() || dt <= 0.0 || dt > Self::LONGEST_STEP {
            return self.restart(q, guess);
        }
        if let Some(expected) = expected {
            if !self.knows_torque {
                // â has stood in for the torque, and must not count it a second time.
                self.disturbance -= expected - self.expected;
            }
            self.expected = expected;
            self.informed_for += dt;
        }
        self.knows_torque = expected.is_some();

        let change = (self.expected + self.disturbance) * dt;
        self.position += (self.velocity + change * 0.5) * dt;
        let error = q - self.position;
        // Until the poles take over, the gains are those of a line fitted to all samples so far. So
        // a wrong guess is gone within a few ticks.
        let [position_gain, velocity_gain, disturbance_gain] = Self::gains(self.bandwidth, dt);
        let k = f64::from(self.samples).max(Self::GUESS_SPAN / dt);
        let [fitted_position, fitted_velocity] =
            [4.0 * k + 2.0, 6.0].map(|x| x / (k + 1.0) / (k + 2.0));
        self.position += error * fitted_position.max(position_gain);
        let correction = error * (fitted_velocity.max(velocity_gain) / dt);
        self.velocity += change + correction;
        self.unexplained = self.disturbance + correction * dt.recip();
        self.disturbance += error * (disturbance_gain / (dt * dt));
        self.samples = self.samples.saturating_add(1);
        if !(self.position + self.velocity + self.disturbance).is_finite() {
            self.restart(q, guess);
        }
    }

    pub fn has_started(&self) -> bool {
        self.samples > 0
    }

    /// Whether it has forgotten its start.
    pub fn is_settled(&self) -> bool {
        self.informed_for * self.bandwidth > Self::SETTLING
    }

    fn restart(&mut self, q: JointVector, guess: JointVector) {
        let zeros = JointVector::zeros(q.len());
        (self.position, self.velocity, self.disturbance, self.expected) = (q, guess, zeros, zeros);
        (self.knows_torque, self.samples, self.informed_for) = (false, Self::GUESS_WEIGHT, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DT: f64 = 0.002;

    /// Follows `q = 1 + 0.6 t + t²` for `ticks`, and is told `expected` of its acceleration of 2.
    fn follow(ticks: u32, step: f64, expected: impl Fn(u32) -> Option<f64>) -> (f64, f64) {
        let mut estimator = StateEstimator::with_bandwidth(40.0, 1);
        for tick in 0..=ticks {
            let t = f64::from(tick) * DT;
            let q = ((1.0 + 0.6 * t + t * t) / step).round() * step;
            estimator.update(&[q, 0.0], DT, expected(tick).map(|a| JointVector::of(&[a])));
        }
        (estimator.velocity[0] - (0.6 + 2.0 * f64::from(ticks) * DT), estimator.disturbance[0])
    }

    #[test]
    fn finds_the_velocity_and_what_the_model_misses() {
        let (velocity_error, disturbance) = follow(400, 1e-12, |_| Some(-3.0));
        assert!(velocity_error.abs() < 1e-6 && (disturbance - 5.0).abs() < 1e-5);
    }

    #[test]
    fn an_encoders_steps_leave_a_tenth_of_the_noise_of_a_difference() {
        let errors = (200..300).map(|ticks| follow(ticks, 0.00038, |_| Some(2.0)).0);
        assert!(errors.fold(0.0, |worst, error| error.abs().max(worst)) < 0.1 * 0.00038 / DT);
    }

    #[test]
    fn an_encoders_first_step_is_no_high_speed_at_any_rate() {
        for rate in [200.0, 1e3, 5e3, 2e4, 1e5] {
            let mut estimator = StateEstimator::with_bandwidth(40.0, 1);
            for tick in 0..100 {
                estimator.update(&[if tick == 0 { 0.0 } else { 0.00038 }, 0.0], 1.0 / rate, None);
                assert!(estimator.velocity[0].abs() < 0.25, "{rate} Hz: {estimator:?}");
            }
        }
    }

    #[test]
    fn a_moving_arms_velocity_is_found_without_a_guess() {
        assert!((20..100).all(|ticks| follow(ticks, 1e-12, |_| None).0.abs() < 0.05));
    }

    #[test]
    fn learning_the_torque_causes_no_transient() {
        let told = |tick| (tick > 400).then_some(30.0);
        assert!((400..450).all(|ticks| follow(ticks, 1e-12, told).0.abs() < 1e-6));
    }
}
