//! The arm's own weight in a recorded effort. A driver that compensates gravity leaves it out of
//! the commands, and so does the model; but the effort that it reports may have it.

use mas_gp_core::learning::PhysicalKernel;
use mas_gp_core::model::{Arm, GRAVITY, JointVector, RigidBodyModel};

use super::training::WindowMeans;

pub struct ArmWeight(RigidBodyModel);

impl ArmWeight {
    pub fn of(arm: &Arm) -> Self {
        Self(RigidBodyModel { gravity: GRAVITY, ..arm.dynamics.clone() })
    }

    /// The torque that holds the URDF's links still, in N·m.
    pub fn torque(&self, position: &[f64]) -> JointVector {
        self.0.at(position).bias(&JointVector::zeros(position.len()))
    }

    /// The multiple of that torque that best explains what the URDF leaves of the effort. `None`
    /// if gravity hardly loads the joints.
    pub fn share_in<'a>(
        &self,
        kernel: &PhysicalKernel,
        windows: impl Iterator<Item = &'a WindowMeans>,
    ) -> Option<f64> {
        let relative =
            |torque: JointVector| torque.zip_map(&kernel.least_noise, |it, unit| it / unit);
        let (mut product, mut square, mut count) = (0.0, 0.0, 0.0);
        for window in windows {
            let weight = relative(self.torque(&window.position));
            product += weight.dot(&relative(window.effort - window.nominal));
            square += weight.dot(&weight);
            count += 1.0;
        }
        (square > count).then(|| product / square)
    }
}
