//! Notices changes that are too small or too slow to surprise, such as friction that falls as a
//! joint warms up.

use super::{JointLabeller, Residual};
use crate::model::JointVector;

/// Keeps a running mean of each joint's standardized miss. Noise averages out of it, and a change
/// does not.
#[derive(Debug, Clone, Copy)]
pub struct DriftMonitor {
    bias: JointVector,
}

impl DriftMonitor {
    /// In s.
    const MEMORY: f64 = 1.0;
    const LIMIT: f64 = 0.5;

    pub fn new(joints: usize) -> Self {
        Self { bias: JointVector::zeros(joints) }
    }

    /// Returns true if the model has drifted off, and then starts anew.
    pub fn observe(&mut self, residual: &Residual) -> bool {
        self.bias += (residual.standardized() - self.bias) * (JointLabeller::PERIOD / Self::MEMORY);
        let has_drifted = self.bias.amax() > Self::LIMIT;
        if has_drifted {
            self.bias.fill(0.0);
        }
        has_drifted
    }
}
