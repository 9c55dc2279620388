//! The uniform bound on a prediction's error.

use crate::scenario::LearningSettings;

/// `‖f(x) − f̂(x)‖ ≤ η(x)` for all x in the domain at once, with probability 1 − δ:
///
/// ```text
/// β = 2 Σ_k log(√d range_k / (2τ) + 1) − 2 log(δ / p)
/// γ = (√β L_σ + L) τ
/// η = √p (√β σ̂ + γ)
/// ```
///
/// for d inputs, p outputs, grid constant τ and the domain's widths `range_k`. `L_σ` is the
/// Lipschitz constant of the deviation σ̂, and L bounds those of f and of the mean. γ and η have
/// the unit of f.
///
/// It assumes that f is drawn from the prior. For an f far larger or rougher than that, it is false.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ErrorBound {
    pub beta: f64,
    pub gamma: f64,
    outputs: f64,
}

impl ErrorBound {
    pub fn new(learning: &LearningSettings, outputs: usize, deviation_slope: f64) -> Self {
        let (inputs, outputs) = (learning.domain.len() as f64, outputs as f64);
        let cells = |[low, high]: &[f64; 2]| inputs.sqrt() * (high - low) / (2.0 * learning.grid);
        let log_grid_size: f64 = learning.domain.iter().map(|range| cells(range).ln_1p()).sum();
        let beta = 2.0 * log_grid_size - 2.0 * (learning.risk / outputs).ln();
        let gamma = (beta.sqrt() * deviation_slope + learning.lipschitz) * learning.grid;
        Self { beta, gamma, outputs }
    }

    /// η at a state where the fused deviation is σ̂.
    pub fn eta(&self, deviation: f64) -> f64 {
        self.outputs.sqrt() * (self.beta.sqrt() * deviation + self.gamma)
    }
}

/// The range of an agent's error bound η, and its shares of the tracking bound. All but the
/// weights and the slope have the unit of f.
#[derive(Debug, Clone, PartialEq)]
pub struct AgentBounds {
    pub bound: ErrorBound,
    /// The base weight ω*_ii of its own prediction.
    pub own_weight: f64,
    /// The base weights ω*_ij, in the order of its peers.
    pub peer_weights: Vec<f64>,
    /// η̲: the most that η can be at a sample just stored, which is when no one had data there.
    pub floor: f64,
    /// η̄: η without any data.
    pub ceiling: f64,
    /// ε: how far η may rise above the floor before the agent has to store.
    pub epsilon: f64,
    /// `ι = (1 − b_i) F_l`: the leader's top derivative, which only pinned agents can cancel.
    pub iota: f64,
    /// L̂: the Lipschitz constant of the fused deviation σ̂.
    pub deviation_slope: f64,
}

impl AgentBounds {
    /// `ι + η̲ + ε`: the most that disturbs the agent while it tracks well and does not store.
    pub fn disturbance(&self) -> f64 {
        self.iota + self.floor + self.epsilon
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::learning::fusion::Fuser;
    use crate::learning::gp::{GaussianProcess, Hyperparameters, kernel_of};
    use crate::scenario::Fusion;

    const POINTS: usize = 101;
    const OUTPUTS: usize = 2;
    const DRAWS: usize = 200;

    /// For functions drawn from the prior, and learned by two agents from noisy labels: the largest
    /// `‖f − f̂‖ / η` of each.
    fn worst_ratios(learning: &LearningSettings) -> Vec<f64> {
        let prior = Hyperparameters { signal_std: 2.0, lengthscales: vec![0.2], noise_std: 0.1 };
        let kernel = kernel_of(learning);
        let bound = ErrorBound::new(learning, OUTPUTS, kernel.slope() * 2.0 / 0.2);
        let x = |point: usize| point as f64 / (POINTS - 1) as f64;
        let covariance = DMatrix::from_fn(POINTS, POINTS, |i, j| {
            4.0 * kernel.correlation(((x(i) - x(j)) / 0.2).powi(2)) + 1e-9 * f64::from(i == j)
        });
        let root = covariance.cholesky().unwrap().unpack();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut fuser = Fuser::new(learning.fusion, OUTPUTS);

        let worst_ratio = |_| {
            let f = &root * DMatrix::from_fn(POINTS, OUTPUTS, |_, _| rng.sample(StandardNormal));
            let mut agents = [4, 8].map(|samples| {
                let mut gp = GaussianProcess::new(kernel.clone(), &prior, OUTPUTS, samples, 1);
                for _ in 0..samples {
                    let at = rng.random_range(0..POINTS);
                    let label = f.row(at).map(|f| f + 0.1 * rng.sample::<f64, _>(StandardNormal));
                    gp.add(&[x(at)], label.as_slice());
                }
                gp
            });
            let ratio = |at: usize| {
                let (mut mean, mut variance) = ([0.0; OUTPUTS], [0.0]);
                fuser.clear();
                for gp in &mut agents {
                    gp.predict(&[x(at)], &mut mean, &mut variance);
                    fuser.add(1.0, &mean, variance[0]);
                }
                let eta = bound.eta(fuser.finish(&mut mean));
                (f[(at, 0)] - mean[0]).hypot(f[(at, 1)] - mean[1]) / eta
            };
            (0..POINTS).map(ratio).fold(0.0, f64::max)
        };
        (0..DRAWS).map(worst_ratio).collect()
    }

    #[test]
    fn it_covers_functions_from_the_prior_with_its_probability() {
        for fusion in [Fusion::Poe, Fusion::Moe] {
            // A coarse grid and a high risk keep the bound near enough to the errors to be tested.
            let ratios = worst_ratios(&LearningSettings {
                fusion,
                domain: vec![[0.0, 1.0]],
                grid: 0.005,
                risk: 0.05,
                lipschitz: 0.0,
                ..LearningSettings::default()
            });
            let share_within = |limit: f64| {
                ratios.iter().filter(|&&ratio| ratio <= limit).count() as f64 / DRAWS as f64
            };
            assert!(share_within(1.0) >= 0.95, "{fusion:?}: {}", share_within(1.0));
            assert!(share_within(0.25) < 0.95, "{fusion:?}: a quarter of the bound would do");
        }
    }
}
