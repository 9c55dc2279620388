//! The torque as a linear function of the bodies' inertial parameters.

use nalgebra::{DMatrix, Vector3};

use super::kinematics::BodyMotion;
use super::{Posture, Twist};

impl Posture<'_> {
    /// Writes Y of `τ = Y(q, q̇, q̈) π`, which has a row per joint and ten columns per body. π stacks
    /// each body's [`parameters`](super::Inertia::parameters). The rotors are not part of it.
    pub fn regressor(&self, dq: &[f64], ddq: &[f64], regressor: &mut DMatrix<f64>) {
        regressor.fill(0.0);
        self.regressor_blocks(dq, ddq, |joint, body, block| {
            regressor.fixed_view_mut::<1, 10>(joint, 10 * body).copy_from_slice(&block);
        });
    }

    /// Gives each joint, each body that it carries, and their ten entries of Y. The others are zero.
    pub fn regressor_blocks(
        &self,
        dq: &[f64],
        ddq: &[f64],
        mut block: impl FnMut(usize, usize, [f64; 10]),
    ) {
        let motions = self.motions(dq, ddq, -self.model.gravity);
        for (body, motion) in motions.enumerate() {
            let frame = &self.frames[body];
            let (motion, to_body) = (motion.in_axes_of(&frame.rotation), frame.rotation.inverse());
            for (joint, at) in self.frames[..=body].iter().enumerate() {
                let axis = to_body * at.axis;
                let unit = match self.model.bodies[joint].is_prismatic {
                    true => Twist { linear: axis, angular: Vector3::zeros() },
                    false => {
                        let lever = to_body * (frame.origin - at.origin);
                        Twist { linear: axis.cross(&lever), angular: axis }
                    }
                };
                block(joint, body, power_per_parameter(&unit, &motion));
            }
        }
    }
}

/// A joint's torque is the power of the Newton-Euler wrench along the twist that a unit speed of that
/// joint gives the body. This is that power, sorted by parameter.
#[inline]
fn power_per_parameter(unit: &Twist, motion: &BodyMotion) -> [f64; 10] {
    let (Twist { linear, angular }, omega) = (motion.acceleration, motion.angular_velocity);
    let h = unit.linear.cross(&angular)
        + omega.cross(&omega.cross(&unit.linear))
        + linear.cross(&unit.angular);
    let i = unit.angular * angular.transpose() + unit.angular.cross(&omega) * omega.transpose();
    let (xy, xz, yz) = (i.m12 + i.m21, i.m13 + i.m31, i.m23 + i.m32);
    [unit.linear.dot(&linear), h.x, h.y, h.z, i.m11, xy, i.m22, xz, yz, i.m33]
}
