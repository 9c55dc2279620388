//! How an arm's posture changes with its tool's position, the drift of spare joints included.
//!
//! Spare joints settle where G(q), the part of their way to rest that leaves the tool alone, is
//! zero. A move dy of the tool keeps that so if
//!
//! ```text
//! B dq = J⁺ dy          B = J⁺ J − ∂G/∂q
//! ```
//!
//! B is the identity at the rest posture, and for an arm without spare joints.

use mas_gp_core::model::{Arm, JointVector};
use nalgebra::DMatrix;

/// The step of the finite differences, in rad.
const PROBE: f64 = 1e-6;

pub struct ToolRates {
    /// The joints' motion for 1 m along x, y and z. It is not finite at a singularity.
    pub rates: [JointVector; 3],
    /// The determinant of B. Where it reaches zero, the spare joints slide off to another posture.
    pub firmness: f64,
}

impl ToolRates {
    pub fn at(arm: &Arm, q: JointVector) -> Self {
        let (count, posture) = (q.len(), arm.at(&q));
        let jacobian = arm.jacobian(&posture);
        let inverse = jacobian.exact();
        let mut rates = [0, 1, 2].map(|axis| inverse.to_joints(&JointVector::unit(3, axis)));
        if !arm.task.has_spare_joints() {
            return Self { rates, firmness: 1.0 };
        }
        let pull = |q: JointVector| {
            arm.joint_acceleration(&arm.at(&q), &JointVector::zeros(count), &[0.0; 3])
                * arm.task.bandwidth.powi(-2)
        };
        let (here, mut matrix) = (pull(q), DMatrix::zeros(count, count));
        for (joint, mut column) in matrix.column_iter_mut().enumerate() {
            let unit = JointVector::unit(count, joint);
            let moved = inverse.to_joints(&arm.task.velocity(&posture, &unit));
            column.copy_from_slice(&(moved - (pull(q + unit * PROBE) - here) * PROBE.recip()));
        }
        let factors = matrix.lu();
        for rate in &mut rates {
            let solved = factors.solve(&DMatrix::from_column_slice(count, 1, rate));
            *rate = JointVector::from_fn(count, |k| solved.as_ref().map_or(f64::NAN, |it| it[k]));
        }
        Self { rates, firmness: factors.determinant() }
    }
}
