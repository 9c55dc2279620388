//! How a model is made less certain, in the ways in which arms change.

use super::features::odd_part;
use super::{PhysicalKernel, TorqueModel};

impl PhysicalKernel {
    /// The share of its prior variance that each weight gets back.
    const DOUBT: f64 = 0.02;
    /// The standard deviation of a factor on each joint's whole friction curve.
    const FRICTION_FACTOR: f64 = 1.0;

    /// Adds `amount` times this to the covariance: a little to every weight, their whole prior to
    /// the payload and the body that carries it, and a change of scale to each friction curve.
    pub(super) fn add_doubt(&self, model: &mut TorqueModel, amount: f64) {
        let (layout, covariance) = (self.layout, &mut model.covariance);
        for (weight, deviation) in self.deviations.iter().enumerate() {
            let is_carried =
                weight == layout.payload() || layout.body(self.nominal.tool_body).contains(&weight);
            let share = Self::DOUBT + f64::from(is_carried);
            covariance[(weight, weight)] += amount * share * deviation.powi(2);
        }
        for weights in (0..layout.joints).map(|joint| layout.friction(joint)) {
            let scale = Self::FRICTION_FACTOR * amount.sqrt();
            let curve = odd_part(&model.mean.as_slice()[weights.clone()]).map(|it| it * scale);
            for (row, first) in weights.clone().zip(curve) {
                for (column, second) in weights.clone().zip(curve) {
                    covariance[(row, column)] += first * second;
                }
            }
        }
    }
}
