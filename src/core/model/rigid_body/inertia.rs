//! The mass distribution of a rigid body.

use std::ops::AddAssign;

use nalgebra::{IsometryMatrix3, Matrix3, Rotation3, Vector3, matrix};

/// About the origin of some frame, and in its axes. In this form the inertias of bodies add up.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Inertia {
    /// In kg.
    pub mass: f64,
    /// The mass times the centre of mass, in kg·m.
    pub first_moment: Vector3<f64>,
    /// In kg·m².
    pub rotational: Matrix3<f64>,
}

impl Inertia {
    /// In the frame in which its own has this pose.
    pub fn transformed(&self, pose: &IsometryMatrix3<f64>) -> Self {
        self.rotated(&pose.rotation).shifted(pose.translation.vector)
    }

    #[inline]
    pub fn rotated(&self, rotation: &Rotation3<f64>) -> Self {
        Self {
            mass: self.mass,
            first_moment: rotation * self.first_moment,
            rotational: rotation * self.rotational * rotation.transpose(),
        }
    }

    /// About a point from which its origin lies `offset` away: the parallel axis theorem.
    #[inline]
    pub(super) fn shifted(&self, offset: Vector3<f64>) -> Self {
        let mean_moment = self.first_moment + offset * (self.mass / 2.0);
        let products = mean_moment * offset.transpose() + offset * mean_moment.transpose();
        Self {
            mass: self.mass,
            first_moment: self.first_moment + offset * self.mass,
            rotational: self.rotational + Matrix3::from_diagonal_element(products.trace())
                - products,
        }
    }

    /// `[m, m cx, m cy, m cz, Ixx, Ixy, Iyy, Ixz, Iyz, Izz]`, in which the torque is linear.
    pub fn parameters(&self) -> [f64; 10] {
        let (h, i) = (self.first_moment, self.rotational);
        [self.mass, h.x, h.y, h.z, i.m11, i.m12, i.m22, i.m13, i.m23, i.m33]
    }

    /// The inverse of [`parameters`](Self::parameters).
    pub fn of_parameters([mass, x, y, z, xx, xy, yy, xz, yz, zz]: [f64; 10]) -> Self {
        let rotational = matrix![xx, xy, xz; xy, yy, yz; xz, yz, zz];
        Self { mass, first_moment: Vector3::new(x, y, z), rotational }
    }
}

impl AddAssign for Inertia {
    fn add_assign(&mut self, other: Self) {
        self.mass += other.mass;
        self.first_moment += other.first_moment;
        self.rotational += other.rotational;
    }
}
