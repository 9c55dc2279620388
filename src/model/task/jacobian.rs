//! A task's Jacobian: its pseudo-inverse, and how near it is to a singularity.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Vector3;

use super::TaskSpace;
use crate::model::joint_space::Cholesky;
use crate::model::{Arm, JointMatrix, JointVector, PerJoint, Posture};

/// J, whose rows are the outputs and then the orientation, if that is held.
pub struct TaskJacobian<'a> {
    arm: &'a Arm,
    columns: PerJoint<JointVector>,
    /// W, a diagonal: each joint's scale squared, or zero for one outside the task.
    weights: JointVector,
    /// `J W Jᵀ`.
    gram: JointMatrix,
}

/// `J⁺ = W Jᵀ (J W Jᵀ + λ² I)⁻¹`, which moves the joints as little as it can.
pub struct PseudoInverse<'a> {
    arm: &'a Arm,
    columns: PerJoint<JointVector>,
    weights: JointVector,
    factor: Cholesky,
}

impl Arm {
    pub fn jacobian(&self, posture: &Posture) -> TaskJacobian<'_> {
        let count = self.joints.len();
        let unit = |joint| JointVector::unit(count, joint);
        let columns = posture.jacobian().enumerate();
        let columns: PerJoint<_> =
            columns.map(|(k, twist)| self.task.rows(&unit(k), || twist)).collect();
        let (mut weights, mut gram) =
            (JointVector::zeros(count), JointMatrix::zeros(columns[0].len()));
        for &joint in &self.task.joints {
            weights[joint] = self.joints[joint].scale().powi(2);
            for (i, first) in columns[joint].iter().enumerate() {
                for (j, second) in columns[joint].iter().enumerate() {
                    gram[(i, j)] += weights[joint] * first * second;
                }
            }
        }
        TaskJacobian { arm: self, columns, weights, gram }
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
            TaskSpace::Tool(tool) => 2.0 * self.jacobian(&self.at(q)).least_gain() / tool.lever,
        }
    }
}

impl<'a> TaskJacobian<'a> {
    /// `J v`.
    pub(super) fn times(&self, joints: &[f64]) -> JointVector {
        let zero = JointVector::zeros(self.columns[0].len());
        self.columns.iter().zip(joints).fold(zero, |sum, (column, &value)| sum + *column * value)
    }

    /// With λ = 0. What it gives is not finite at a singularity.
    pub fn exact(self) -> PseudoInverse<'a> {
        self.inverse(0.0)
    }

    /// λ grows from 0 at the singularity margin to about J's smallest singular value at the margin,
    /// so the result is continuous and stays bounded.
    pub fn damped(self) -> PseudoInverse<'a> {
        let margin = self.arm.task.singularity_margin.clamp(1e-6, FRAC_PI_2);
        let at_margin = match &self.arm.task.space {
            TaskSpace::Plane(planar) => {
                let [upper, fore] = planar.lengths();
                upper * fore * margin.sin() / self.gram.trace().sqrt()
            }
            TaskSpace::Joints => return self.exact(),
            TaskSpace::Tool(tool) => margin * tool.lever / 2.0,
        };
        let shortfall = at_margin.powi(2) - self.least_gain().powi(2);
        self.inverse(shortfall.max(0.0))
    }

    pub(super) fn inverse(mut self, damping_squared: f64) -> PseudoInverse<'a> {
        (0..self.columns[0].len()).for_each(|k| self.gram[(k, k)] += damping_squared);
        let Self { arm, columns, weights, gram } = self;
        PseudoInverse { arm, columns, weights, factor: gram.cholesky() }
    }

    /// `1 / ‖J⁺‖` in the Frobenius norm: a smooth lower bound on the smallest singular value, which
    /// it meets as that goes to zero.
    fn least_gain(&self) -> f64 {
        let sum: f64 = self.gram.clone().cholesky().inverse_diagonal().iter().sum();
        if sum.is_finite() { sum.sqrt().recip() } else { 0.0 }
    }
}

impl PseudoInverse<'_> {
    /// The joints' share of a velocity or an added acceleration of the outputs, which leaves the
    /// orientation as it is.
    pub fn to_joints(&self, output: &[f64]) -> JointVector {
        self.solve(self.arm.task.stack(output, Vector3::zeros()))
    }

    pub(super) fn solve(&self, rows: JointVector) -> JointVector {
        let solved = self.factor.solve(rows);
        JointVector::from_fn(self.weights.len(), |k| self.weights[k] * self.columns[k].dot(&solved))
    }
}
