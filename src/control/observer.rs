//! The observer on what the Gaussian process leaves unexplained.

use nalgebra::DVectorView;

/// Estimates `d = f − f̂`: a wrong prior, a changed payload, an arm unlike its peers.
///
/// ```text
/// d̂ += ω dt (label − f̂ − d̂)
/// ```
///
/// `ω` is the bandwidth in rad/s, and `label` is f as measured over the last tick. That label
/// subtracts the torque that acted, not the one that was wanted, so saturation winds nothing up.
/// With a wrong command delay the observer is unstable, which the check on the labels catches.
///
/// Velocity noise of deviation σ puts about `ω σ` into `d̂`. While `‖d̂‖` stays within the GP's own
/// bound η there is little else to find, so `ω` eases to half; past η it is whole again at once.
#[derive(Debug, Clone, Copy)]
pub struct Observer {
    bandwidth: f64,
    /// 1 when the GP has just been wrong, fading to 0.
    doubt: f64,
}

impl Observer {
    /// How long doubt takes to fade, in s: longer than a joint takes between two reversals.
    const MEMORY: f64 = 4.0;

    pub fn new(bandwidth: f64) -> Self {
        Self { bandwidth, doubt: 1.0 }
    }

    pub fn update(
        &mut self,
        disturbance: &mut [f64],
        label: &[f64],
        estimate: &[f64],
        eta: f64,
        dt: f64,
    ) {
        let is_explained = DVectorView::from(&*disturbance).norm() < eta;
        self.doubt = if is_explained { self.doubt / (1.0 + dt / Self::MEMORY) } else { 1.0 };
        // Past a gain of one the update would overshoot.
        let gain = (self.bandwidth * self.doubt.midpoint(1.0) * dt).min(1.0);
        for ((disturbance, label), estimate) in disturbance.iter_mut().zip(label).zip(estimate) {
            *disturbance += gain * (label - estimate - *disturbance);
        }
    }

    /// A new sample moved `f̂` from `before` to `after`. What it explains, `d̂` had covered already,
    /// so `d̂` gives that up, and the command makes no jump.
    pub fn hand_over(&self, disturbance: &mut [f64], before: &[f64], after: &[f64]) {
        if self.bandwidth > 0.0 {
            for ((disturbance, before), after) in disturbance.iter_mut().zip(before).zip(after) {
                *disturbance -= after - before;
            }
        }
    }
}
