//! Takes a model out of use while it does worse than none.

use super::{JointLabel, Residual};
use crate::wire::ModelChange;

/// Sums the logarithm of how much more of each label the model leaves than no model does. The model
/// is set aside when the sum reaches its limit, and reinstated when it is back at zero. It goes on
/// learning meanwhile.
#[derive(Debug, Clone, Copy, Default)]
pub struct SetAsideRule {
    evidence: f64,
    pub is_set_aside: bool,
}

impl SetAsideRule {
    /// So a model that is far off goes after five labels, and no single label decides.
    const LIMIT: f64 = 10.0;
    const MOST_PER_LABEL: f64 = 2.0;
    /// A model that is about as good as none stays in use.
    const ALLOWANCE: f64 = 0.2;

    pub fn observe(&mut self, label: &JointLabel, residual: &Residual) -> ModelChange {
        // What is within the labels' noise says nothing about either.
        let squared = |left: &[f64]| {
            left.iter()
                .zip(&*residual.noise)
                .map(|(it, noise)| 1.0 + (it / noise).powi(2))
                .sum::<f64>()
        };
        let worse = (squared(&residual.miss) / squared(&label.torque)).ln() - Self::ALLOWANCE;
        let step = worse.clamp(-Self::MOST_PER_LABEL, Self::MOST_PER_LABEL);
        self.evidence = (self.evidence + step).clamp(0.0, Self::LIMIT);
        let (limit, change) = match self.is_set_aside {
            false => (Self::LIMIT, ModelChange::SetAside),
            true => (0.0, ModelChange::Reinstated),
        };
        if self.evidence != limit {
            return ModelChange::NoChange;
        }
        self.is_set_aside = !self.is_set_aside;
        change
    }
}
