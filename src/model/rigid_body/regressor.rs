//! The torque as a linear function of the bodies' inertial parameters.

use nalgebra::DMatrix;

use super::dynamics::Wrench;
use super::{Inertia, Posture};

impl Posture<'_> {
    /// Writes Y of `τ = Y(q, q̇, q̈) π`, which has a row per joint and ten columns per body. π stacks
    /// each body's [`Inertia::parameters`]. The rotors are not part of it.
    pub fn regressor(&self, dq: &[f64], ddq: &[f64], regressor: &mut DMatrix<f64>) {
        regressor.fill(0.0);
        self.regressor_entries(dq, ddq, |joint, column, value| regressor[(joint, column)] = value);
    }

    /// Gives the row, the column and the value of each entry of Y that need not be zero.
    pub fn regressor_entries(
        &self,
        dq: &[f64],
        ddq: &[f64],
        mut entry: impl FnMut(usize, usize, f64),
    ) {
        let motions = self.motions(dq, ddq, -self.model.gravity);
        for (body, (frame, motion)) in self.frames.iter().zip(motions).enumerate() {
            let motion = motion.in_axes_of(&frame.rotation);
            for parameter in 0..10 {
                let unit =
                    Inertia::of_parameters(std::array::from_fn(|k| f64::from(k == parameter)));
                let wrench = Wrench::moving(&unit, &motion).rotated(&frame.rotation);
                for joint in 0..=body {
                    entry(joint, 10 * body + parameter, self.joint_load(joint, body, &wrench));
                }
            }
        }
    }
}
