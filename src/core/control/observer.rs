//! The observer on what the Gaussian process leaves unexplained.

use nalgebra::DVectorView;

/// Estimates `d = f − f̂`: a wrong prior, a changed payload, an arm unlike its peers.
///
/// ```text
/// d̂ += ω dt (label − f̂ − d̂)
/// ```
///
/// `ω` is the bandwidth in rad/s, and `label` is f as measured over the last tick. That label
/// subtracts the torque that acted, not the one that was wanted, so saturation causes no windup.
/// With a wrong command delay the observer is unstable, which the check on the labels catches.
///
/// Velocity noise of deviation σ puts about `ω σ` into `d̂`. While `‖d̂‖` stays within the GP's own
/// bound η there is little else to find, so `ω` falls to half. Past η it is restored at once.
#[derive(Debug, Clone)]
pub struct Observer {
    bandwidth: f64,
    /// 1 when `‖d̂‖` has just passed η, and decaying to 0 while it stays below.
    boost: f64,
    /// d̂, in the unit of f.
    pub disturbance: Vec<f64>,
}

impl Observer {
    /// The time constant of `boost`, in s: longer than a joint takes between two reversals.
    const MEMORY: f64 = 4.0;

    pub fn new(bandwidth: f64, outputs: usize) -> Self {
        Self { bandwidth, boost: 1.0, disturbance: vec![0.0; outputs] }
    }

    /// `ω dt`. Past one, the update would overshoot.
    pub fn gain(bandwidth: f64, dt: f64) -> f64 {
        (bandwidth * dt).min(1.0)
    }

    pub fn update(&mut self, label: &[f64], estimate: &[f64], eta: f64, dt: f64) {
        let is_explained = DVectorView::from(&self.disturbance[..]).norm() < eta;
        self.boost = if is_explained { self.boost / (1.0 + dt / Self::MEMORY) } else { 1.0 };
        let gain = Self::gain(self.bandwidth * self.boost.midpoint(1.0), dt);
        for ((disturbance, label), estimate) in self.disturbance.iter_mut().zip(label).zip(estimate)
        {
            *disturbance += gain * (label - estimate - *disturbance);
        }
    }

    /// Call this when a new sample moves `f̂` from `before` to `after`. `d̂` already covered that
    /// step, so it is subtracted from `d̂`, and the command does not jump.
    pub fn bumpless_transfer(&mut self, before: &[f64], after: &[f64]) {
        if self.bandwidth > 0.0 {
            for ((disturbance, before), after) in self.disturbance.iter_mut().zip(before).zip(after)
            {
                *disturbance -= after - before;
            }
        }
    }
}
