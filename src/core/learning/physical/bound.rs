//! From the unknown torque d to the paper's f, and the bound η on its error.
//!
//! ```text
//! f = −J M⁻¹ d          η = √β Σ_j ‖J M⁻¹ e_j‖ σ_j
//! ```
//!
//! With D weights, `|d_j − d̂_j| ≤ √β σ_j` holds at all motions at once, so the bound needs no domain.

use super::PhysicalKernel;
use super::predictor::TorquePredictor;
use crate::learning::ErrorBound;
use crate::model::{Arm, Cholesky, JointVector, Motion, Posture};

/// `J M⁻¹` at one posture.
pub struct OutputMap<'a> {
    arm: &'a Arm,
    posture: Posture<'a>,
    mass: Cholesky,
}

impl<'a> OutputMap<'a> {
    pub fn new(arm: &'a Arm, position: &[f64]) -> Self {
        let posture = arm.at(position);
        Self { arm, mass: posture.mass().cholesky(), posture }
    }

    /// f for this d.
    pub fn unknown(&self, torque: JointVector) -> JointVector {
        -self.arm.task.velocity(&self.posture, &self.mass.solve(torque))
    }

    /// The most that ‖f‖ changes if each joint's d changes by no more than this.
    pub fn largest_effect(&self, torques: &[f64]) -> f64 {
        let effect = |joint| self.unknown(JointVector::unit(torques.len(), joint)).norm();
        JointVector::from_fn(torques.len(), effect).dot(torques)
    }
}

/// The bound, and its largest values over the arm's postures: just after a sample, when no joint's
/// deviation exceeds its least σ_o; and at rest without data.
pub fn physical_bound(arm: &Arm, risk: f64) -> (ErrorBound, [f64; 2]) {
    const POSTURES: usize = 100;
    let kernel = PhysicalKernel::new(arm);
    let (bound, prior) = (ErrorBound::for_weights(kernel.weights(), risk), kernel.prior());
    let (mut predictor, zeros) =
        (TorquePredictor::new(&kernel), JointVector::zeros(arm.joints.len()));
    let mut largest = [0.0_f64; 2];
    for position in arm.dynamics.spread_postures(POSTURES) {
        let at_rest = Motion { position, velocity: zeros, acceleration: zeros };
        let without_data = predictor.predict(&kernel, &prior, &at_rest).0.variance.map(f64::sqrt);
        let map = OutputMap::new(arm, &position);
        for (largest, deviations) in largest.iter_mut().zip([kernel.least_noise, without_data]) {
            *largest = largest.max(bound.eta(map.largest_effect(&deviations)));
        }
    }
    (bound, largest)
}
