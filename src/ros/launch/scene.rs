//! Where the arms are and how large, so that cameras and markers fit them.

use mas_gp_core::model::{Arm, Model};
use nalgebra::Vector3;

/// What the sizes that suit an arm of 2 m are multiplied by.
pub fn drawing_scale(arm: &Arm) -> f64 {
    // A single joint may have no length at all.
    arm.length().max(0.1) / 2.0
}

/// The box around all that the arms can reach.
pub struct Scene {
    /// In the world, in m.
    pub centre: Vector3<f64>,
    /// From the centre to a corner, in m.
    pub radius: f64,
}

impl Scene {
    /// `None` for chains of integrators.
    pub fn around(models: &[Model]) -> Option<Self> {
        let boxes = models.iter().filter_map(Model::arm).map(|arm| {
            let first_joint = arm.dynamics.bodies[0].placement.translation.vector;
            let reach = 2.0 * drawing_scale(arm);
            (first_joint.add_scalar(-reach), first_joint.add_scalar(reach))
        });
        let (low, high) = boxes.reduce(|all, one| (all.0.inf(&one.0), all.1.sup(&one.1)))?;
        Some(Self { centre: (low + high) / 2.0, radius: (high - low).norm() / 2.0 })
    }
}
