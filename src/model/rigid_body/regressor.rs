//! The torque as a linear function of the bodies' inertial parameters.

use nalgebra::{DMatrix, matrix, vector};

use super::dynamics::Wrench;
use super::{Inertia, Posture};

impl Posture<'_> {
    /// Writes Y of `τ = Y(q, q̇, q̈) π`, which has a row per joint and ten columns per body. π stacks
    /// each body's [`Inertia::parameters`]. The rotors are not part of it.
    pub fn regressor(&self, dq: &[f64], ddq: &[f64], regressor: &mut DMatrix<f64>) {
        regressor.fill(0.0);
        let motions = self.motions(dq, ddq, -self.model.gravity);
        for (body, (frame, motion)) in self.frames.iter().zip(motions).enumerate() {
            let motion = motion.in_axes_of(&frame.rotation);
            for parameter in 0..10 {
                let wrench = Wrench::moving(&unit_inertia(parameter), &motion);
                let wrench = wrench.rotated(&frame.rotation);
                for joint in 0..=body {
                    regressor[(joint, 10 * body + parameter)] =
                        self.joint_load(joint, body, &wrench);
                }
            }
        }
    }
}

/// The inertia in which this one of the [`Inertia::parameters`] is 1, and the others are 0.
fn unit_inertia(parameter: usize) -> Inertia {
    let [mass, x, y, z, xx, xy, yy, xz, yz, zz] =
        std::array::from_fn(|k| f64::from(k == parameter));
    Inertia {
        mass,
        first_moment: vector![x, y, z],
        rotational: matrix![xx, xy, xz; xy, yy, yz; xz, yz, zz],
    }
}
