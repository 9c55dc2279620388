//! A model's prediction at one motion, with an inertia that is safe to control with.

use super::features::Features;
use super::{PhysicalKernel, TorqueModel};
use crate::model::{Inertia, JointMatrix, JointVector, Motion, Posture, RigidBodyModel};

/// Per joint, in N·m and its square.
#[derive(Debug, Clone, Copy, Default)]
pub struct TorquePrediction {
    pub mean: JointVector,
    pub variance: JointVector,
}

pub struct TorquePredictor {
    features: Features,
    /// The arm's geometry, with the learned differences as its inertias.
    difference: RigidBodyModel,
}

impl TorquePredictor {
    /// In no direction does the learned inertia fall below this share of the URDF's.
    const LEAST_INERTIA: f64 = 0.2;

    pub fn new(kernel: &PhysicalKernel) -> Self {
        Self { features: Features::zeros(kernel.layout), difference: kernel.nominal.clone() }
    }

    /// `Φ θ` as it is.
    pub fn mean(
        &mut self,
        kernel: &PhysicalKernel,
        model: &TorqueModel,
        at: &Motion,
    ) -> JointVector {
        kernel.evaluate(at, &mut self.features);
        self.features.times(model.mean.as_slice())
    }

    /// d̂, and the mass matrix `M + s ΔM` that the URDF and d̂ together stand for.
    ///
    /// Nothing makes the weights those of a real body, least of all after a few samples, and a
    /// controller with a negative inertia pushes the wrong way. So s, which is normally 1, is lowered
    /// until that matrix is positive definite with a margin, and d̂ changes with it.
    pub fn predict(
        &mut self,
        kernel: &PhysicalKernel,
        model: &TorqueModel,
        at: &Motion,
    ) -> (TorquePrediction, JointMatrix) {
        let mean = self.mean(kernel, model, at);
        self.set_inertias(kernel, model.mean.as_slice());
        let posture = kernel.nominal.at(&at.position);
        let nominal = posture.mass();
        let learned = Posture { model: &self.difference, ..posture }.mass();
        let share = usable_share(&nominal, &learned);
        let prediction = TorquePrediction {
            mean: mean - learned.times(at.acceleration) * (1.0 - share),
            variance: self.features.variances(&model.covariance),
        };
        (prediction, nominal.plus(share, &learned))
    }

    fn set_inertias(&mut self, kernel: &PhysicalKernel, weights: &[f64]) {
        let (layout, difference) = (kernel.layout, &mut self.difference);
        for (index, body) in difference.bodies.iter_mut().enumerate() {
            body.inertia = layout.inertia(weights, index);
            body.rotor_inertia = weights[layout.joint(index).start];
        }
        let payload = kernel.unit_payload.parameters().map(|it| it * weights[layout.payload()]);
        difference.bodies[difference.tool_body].inertia += Inertia::of_parameters(payload);
    }
}

/// The largest s up to 1 that keeps the margin, by bisection: those that do form an interval.
fn usable_share(nominal: &JointMatrix, learned: &JointMatrix) -> f64 {
    let keeps_margin = |share: f64| {
        let scaled = share / (1.0 - TorquePredictor::LEAST_INERTIA);
        nominal.plus(scaled, learned).cholesky().is_positive_definite()
    };
    if keeps_margin(1.0) {
        return 1.0;
    }
    (1..=10).fold(0.0, |share, halvings| {
        let larger = share + 0.5_f64.powi(halvings);
        if keeps_margin(larger) { larger } else { share }
    })
}
