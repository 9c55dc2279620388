//! A task's Jacobian: its pseudo-inverse, and how near it is to a singularity.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Vector3, Vector6};

use super::TaskSpace;
use crate::model::joint_space::{Cholesky, SymmetricMatrix};
use crate::model::{Arm, JointVector, MAX_JOINTS, Posture};

/// J, whose rows are the outputs and then the orientation, if that is held.
pub struct TaskJacobian<'a> {
    arm: &'a Arm,
    /// How many entries of a column count. None do in joint space, where J only selects joints.
    rows: usize,
    columns: [Vector6<f64>; MAX_JOINTS],
}

/// `J⁺ = W Jᵀ (J W Jᵀ + λ² I)⁻¹`, which moves the joints as little as it can. W is a diagonal of each
/// joint's scale squared, and zero for a joint outside the task.
pub struct PseudoInverse<'a> {
    jacobian: &'a TaskJacobian<'a>,
    factor: Cholesky<6>,
}

impl Arm {
    #[inline]
    pub fn jacobian(&self, posture: &Posture) -> TaskJacobian<'_> {
        let rows = if let TaskSpace::Joints = self.task.space { 0 } else { self.task.row_count() };
        let mut columns = [Vector6::zeros(); MAX_JOINTS];
        for (column, twist) in columns.iter_mut().zip(posture.jacobian()) {
            *column = self.task.tool_rows(twist);
        }
        TaskJacobian { arm: self, rows, columns }
    }

    /// How far the arm is from a posture in which it cannot follow its task, in rad.
    ///
    /// In a plane, that is the elbow's angle from stretched or folded. For a tool it is J's
    /// smallest singular value, scaled so that it about equals that angle, or a wrist's angle from
    /// straight. Joint space has no singularity.
    pub fn singularity_angle(&self, q: &[f64]) -> f64 {
        match &self.task.space {
            TaskSpace::Plane(planar) => planar.singularity_angle(self.planar_angles(q)),
            TaskSpace::Joints => f64::INFINITY,
            TaskSpace::Tool(tool) => {
                2.0 * self.jacobian(&self.at(q)).exact().least_gain() / tool.lever
            }
        }
    }
}

impl TaskJacobian<'_> {
    /// With λ = 0. What it gives is not finite at a singularity.
    #[inline]
    pub fn exact(&self) -> PseudoInverse<'_> {
        self.inverse(0.0)
    }

    /// λ grows from 0 at the singularity margin to about J's smallest singular value at the margin,
    /// so the result is continuous and stays bounded.
    pub fn damped(&self) -> PseudoInverse<'_> {
        let (exact, task) = (self.exact(), &self.arm.task);
        let margin = task.singularity_margin.clamp(1e-6, FRAC_PI_2);
        let at_margin_squared = match &task.space {
            TaskSpace::Plane(planar) => {
                let [upper, fore] = planar.lengths();
                let size: f64 = task.joints.iter().map(|&k| self.columns[k].norm_squared()).sum();
                (upper * fore * margin.sin()).powi(2) / size
            }
            TaskSpace::Joints => return exact,
            TaskSpace::Tool(tool) => (margin * tool.lever / 2.0).powi(2),
        };
        let shortfall = at_margin_squared - exact.least_gain().powi(2);
        if shortfall > 0.0 { self.inverse(shortfall) } else { exact }
    }

    pub(super) fn inverse(&self, damping_squared: f64) -> PseudoInverse<'_> {
        let mut gram = SymmetricMatrix::zeros(self.rows);
        for &k in &self.arm.task.joints {
            let (column, weight) = (&self.columns[k].as_slice()[..self.rows], self.weight(k));
            for (i, entry) in column.iter().enumerate() {
                for (j, other) in column[..=i].iter().enumerate() {
                    gram[(i, j)] += weight * entry * other;
                }
            }
        }
        for i in 0..self.rows {
            gram[(i, i)] += damping_squared;
        }
        PseudoInverse { jacobian: self, factor: gram.cholesky() }
    }

    fn weight(&self, joint: usize) -> f64 {
        self.arm.joints[joint].scale().powi(2)
    }
}

impl PseudoInverse<'_> {
    /// The joints' share of a velocity or an added acceleration of the outputs, which leaves the
    /// orientation as it is.
    #[inline]
    pub fn to_joints(&self, output: &[f64]) -> JointVector {
        self.solve(self.jacobian.arm.task.stack(output, Vector3::zeros()))
    }

    #[inline]
    pub(super) fn solve(&self, rows: JointVector) -> JointVector {
        let (jacobian, solved) = (self.jacobian, self.factor.solve(rows));
        let mut joints = JointVector::zeros(jacobian.arm.joints.len());
        for (output, &k) in jacobian.arm.task.joints.iter().enumerate() {
            joints[k] = match jacobian.rows {
                0 => rows[output],
                _ => jacobian.weight(k) * solved.dot(jacobian.columns[k].as_slice()),
            };
        }
        joints
    }

    /// `1 / ‖J⁺‖` in the Frobenius norm: a smooth lower bound on J's smallest singular value, which
    /// it meets as that goes to zero.
    fn least_gain(&self) -> f64 {
        let sum: f64 = self.factor.inverse_diagonal().iter().sum();
        if sum.is_finite() { sum.sqrt().recip() } else { 0.0 }
    }
}
