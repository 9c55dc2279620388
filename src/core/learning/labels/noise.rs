//! Measures a sensor's noise while the arm moves, to tell it from a fault of the control loop.

use std::f64::consts::SQRT_2;

use crate::config::{Config, Velocity};
use crate::model::{Arm, JointVector, TaskSpace};

/// The noise of the sensor that labels are made from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SensorNoiseLevel {
    /// In rad/s, of measured velocities.
    Velocity(f64),
    /// In rad, of the positions from which velocities are estimated.
    Position(f64),
}

/// A wrong command delay makes labels jump, and so does noise. But the delay shakes the arm itself.
///
/// A real change of velocity also shows in the positions, and noise does not. With
/// `r = (v_k + v_(k−1)) / 2 − Δq / dt`, noise of deviation σ gives `E[r Δ²v] = −σ² / 2` whatever the
/// encoders' steps, and `E[(Δ²v)²] = 6 σ²`.
///
/// Noise on positions is white, which no motion is: it gives `E[(Δ⁴q)²] = 70 σ²`, which is 3.5 times
/// `E[(Δ³q)²]`. A torque that is white gives twice.
#[derive(Debug, Clone, Default)]
pub struct NoiseMonitor {
    pub is_estimated: bool,
    /// The deviation of a label that the learner assumes.
    pub assumed: f64,
    /// What a unit of the noise puts into the label of one tick.
    gain: f64,
    window: f64,
    /// The last value of the signal and of each of its differences, and the last positions.
    differences: [JointVector; 5],
    positions: JointVector,
    since_gap: usize,
    /// Running means over all joints: σ², and the power that it is compared with.
    variance: f64,
    power: f64,
    samples: f64,
}

impl NoiseMonitor {
    /// The means are over at most this many ticks, and count from a tenth of that.
    const MEMORY: f64 = 400.0;

    pub fn new(config: &Config, arm: &Arm) -> Self {
        let is_estimated = config.control.velocity == Velocity::Estimated;
        let lever = if matches!(arm.task.space, TaskSpace::Joints) { 1.0 } else { arm.length() };
        let per_tick = match is_estimated {
            true => 3.0 * config.control.estimator_bandwidth().powi(2),
            false => SQRT_2 * config.timing.rate,
        };
        let zeros = JointVector::zeros(arm.joints.len());
        Self {
            is_estimated,
            assumed: config.prior.noise_std,
            gain: lever * per_tick,
            window: config.learning.window as f64,
            differences: [zeros; 5],
            positions: zeros,
            ..Self::default()
        }
    }

    /// Takes in the measured coordinates, `dt` s after the last ones.
    pub fn observe(&mut self, measured: &[f64], dt: f64, is_gap: bool) {
        let (q, v) = JointVector::split(measured);
        let travel = q - std::mem::replace(&mut self.positions, q);
        let mut newest = if self.is_estimated { q } else { v };
        for difference in &mut self.differences {
            newest = newest - std::mem::replace(difference, newest);
        }
        self.since_gap = if is_gap { 0 } else { self.since_gap + 1 };
        if self.since_gap < self.differences.len() {
            return;
        }

        let [_, first, second, third, fourth] = &self.differences;
        let (variance, power) = if self.is_estimated {
            (fourth.dot(fourth) / 70.0, third.dot(third) / 20.0)
        } else {
            let mismatch = v - *first * 0.5 - travel * (1.0 / dt);
            (-2.0 * mismatch.dot(second), second.dot(second) / 6.0)
        };
        self.samples = (self.samples + 1.0).min(Self::MEMORY);
        self.variance += (variance / q.len() as f64 - self.variance) / self.samples;
        self.power += (power / q.len() as f64 - self.power) / self.samples;
    }

    /// Whether it has seen enough ticks to judge.
    pub fn is_ready(&self) -> bool {
        self.samples > Self::MEMORY / 10.0
    }

    /// The noise, if it is what makes the signal rough, and if it spreads a label by more than
    /// `tolerated`, which is in the unit of f.
    pub fn above(&self, tolerated: f64) -> Option<SensorNoiseLevel> {
        let least_share = if self.is_estimated { 0.8 } else { 0.3 };
        let dominates = self.variance > least_share * self.power && self.is_ready();
        let level =
            if self.is_estimated { SensorNoiseLevel::Position } else { SensorNoiseLevel::Velocity };
        (dominates && self.label_deviation() > tolerated).then(|| level(self.variance.sqrt()))
    }

    /// The noise, if it puts far more into the labels than the learner assumes.
    pub fn beyond_assumed(&self) -> Option<SensorNoiseLevel> {
        self.above(3.0 * self.assumed)
    }

    /// About how far the noise spreads a label, in the unit of f.
    pub fn label_deviation(&self) -> f64 {
        self.gain * self.variance.max(0.0).sqrt() / self.window
    }
}

/// What the noise is, and what to do about it.
impl std::fmt::Display for SensorNoiseLevel {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Velocity(noise) => write!(
                out,
                "its velocities have a noise of about {noise:.1e} rad/s; set control.velocity: \
                 estimated, or for a stationary kernel raise learning.window and learning.noise_std"
            ),
            Self::Position(noise) => write!(
                out,
                "its positions have a noise of about {noise:.1e} rad; lower control.observer, or \
                 raise learning.window and learning.noise_std"
            ),
        }
    }
}
