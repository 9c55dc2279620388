//! Fuses the predictions of an agent and its peers.

use crate::config::Fusion;

/// Keeps the precision 1/σ² finite. An expert with this variance outweighs all others anyway.
const MIN_VARIANCE: f64 = 1e-200;

/// Fuses means μ_j (p entries) and deviations σ_j, in the unit of f, with base weights ω*_j ≥ 0:
///
/// ```text
/// product of experts   f̂ = Σ ω* σ⁻² μ / Σ ω* σ⁻²    σ̂² = Σ ω* / Σ ω* σ⁻²
/// mixture of experts   f̂ = Σ ω* μ / Σ ω*            σ̂  = Σ ω* σ / Σ ω*
/// ```
///
/// The sums run over the experts that were added, so a missing one is simply left out. With none,
/// the mean is zero and the deviation infinite.
#[derive(Debug, Clone)]
pub struct Fuser {
    rule: Fusion,
    mean: Vec<f64>,
    /// Σ ω*
    base_weights: f64,
    /// The denominator of f̂.
    mean_weights: f64,
    /// Σ ω* σ
    deviations: f64,
}

impl Fuser {
    pub fn new(rule: Fusion, outputs: usize) -> Self {
        Self {
            rule,
            mean: vec![0.0; outputs],
            base_weights: 0.0,
            mean_weights: 0.0,
            deviations: 0.0,
        }
    }

    pub fn clear(&mut self) {
        self.mean.fill(0.0);
        (self.base_weights, self.mean_weights, self.deviations) = (0.0, 0.0, 0.0);
    }

    pub fn add(&mut self, weight: f64, mean: &[f64], variance: f64) {
        let variance = variance.max(MIN_VARIANCE);
        let mean_weight = match self.rule {
            Fusion::Poe => weight / variance,
            Fusion::Moe => weight,
        };
        if mean_weight == 0.0 {
            return;
        }
        self.base_weights += weight;
        self.mean_weights += mean_weight;
        self.deviations += weight * variance.sqrt();
        // A running mean, since the sum of precisions times means could overflow.
        let share = mean_weight / self.mean_weights;
        for (fused, expert) in self.mean.iter_mut().zip(mean) {
            *fused = (1.0 - share) * *fused + share * expert;
        }
    }

    /// Writes f̂, and returns σ̂.
    pub fn finish(&self, mean: &mut [f64]) -> f64 {
        mean.copy_from_slice(&self.mean);
        match self.rule {
            _ if self.base_weights == 0.0 => f64::INFINITY,
            Fusion::Poe => (self.base_weights / self.mean_weights).sqrt(),
            Fusion::Moe => self.deviations / self.base_weights,
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn fuse(rule: Fusion, experts: &[(f64, f64, f64)]) -> (f64, f64) {
        let mut fuser = Fuser::new(rule, 1);
        fuser.add(5.0, &[-7.0], 0.3);
        fuser.clear();
        for &(weight, mean, variance) in experts {
            fuser.add(weight, &[mean], variance);
        }
        let mut mean = [f64::NAN];
        let deviation = fuser.finish(&mut mean);
        (mean[0], deviation)
    }

    #[test]
    fn a_product_weighs_by_precision() {
        let (mean, deviation) = fuse(Fusion::Poe, &[(1.0, 2.0, 0.25), (3.0, 10.0, 1.0)]);
        assert_relative_eq!(mean, (4.0 * 2.0 + 3.0 * 10.0) / 7.0, epsilon = 1e-14);
        assert_relative_eq!(deviation, (4.0_f64 / 7.0).sqrt());
    }

    #[test]
    fn a_mixture_weighs_by_base_weight() {
        let (mean, deviation) = fuse(Fusion::Moe, &[(1.0, 2.0, 0.25), (3.0, 10.0, 1.0)]);
        assert_relative_eq!(mean, 8.0);
        assert_relative_eq!(deviation, 0.875);
    }

    #[test]
    fn certain_experts_share_a_product() {
        let experts = [(1.0, 1e200, 0.0), (1.0, 5.0, 1.0), (1.0, 3e200, -1e-18)];
        let (mean, deviation) = fuse(Fusion::Poe, &experts);
        assert_relative_eq!(mean, 2e200);
        assert!(deviation < 1e-50);
    }

    #[test]
    fn an_expert_without_weight_does_not_count() {
        for rule in [Fusion::Poe, Fusion::Moe] {
            assert_eq!(fuse(rule, &[(0.0, 9.0, 0.0), (2.0, 3.0, 0.25)]), (3.0, 0.5));
            assert_eq!(fuse(rule, &[(0.0, 9.0, 0.0)]), (0.0, f64::INFINITY));
        }
    }
}
