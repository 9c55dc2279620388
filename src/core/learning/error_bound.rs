//! The uniform bound on a prediction's error.

use crate::config::LearningSettings;
use crate::model::JointVector;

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
/// It assumes that f is drawn from the prior. For an f far larger or rougher than that, it is
/// false.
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

    /// For a GP with D weights, `‖θ − θ̂‖²` in its own deviations is χ²-distributed, and stays below
    /// `β = D + 2 √(D ln(1/δ)) + 2 ln(1/δ)`. That bounds each output's error at all states at once.
    pub fn for_weights(count: usize, risk: f64) -> Self {
        let (count, surety) = (count as f64, -risk.ln());
        Self {
            beta: count + 2.0 * (count * surety).sqrt() + 2.0 * surety,
            gamma: 0.0,
            outputs: 1.0,
        }
    }

    /// η at a state where the fused deviation is σ̂.
    pub fn eta(&self, deviation: f64) -> f64 {
        self.outputs.sqrt() * (self.beta.sqrt() * deviation + self.gamma)
    }

    /// The σ̂ at which it is this η.
    pub fn deviation(&self, eta: f64) -> f64 {
        (eta / self.outputs.sqrt() - self.gamma) / self.beta.sqrt()
    }
}

/// The range of an agent's error bound η, and its shares of the tracking bound: all that the
/// guarantee needs to know of its compensator. The bounds have the unit of f.
#[derive(Debug, Clone, PartialEq)]
pub struct AgentBounds {
    pub bound: ErrorBound,
    /// The base weight ω*_ii of its own prediction.
    pub own_weight: f64,
    /// The base weights ω*_ij, in the order of its peers.
    pub peer_weights: Vec<f64>,
    /// η̲: the largest η at a sample just stored, reached when no agent had data there before.
    pub floor: f64,
    /// What the triggers take for η̲: itself, or less for the physical kernel.
    pub trigger_floor: f64,
    /// η̄: η without any data.
    pub ceiling: f64,
    /// ε: how far η may rise above the floor before the agent has to store.
    pub epsilon: f64,
    /// `ι = (1 − b_i) F_l`: the leader's top derivative, which only pinned agents can cancel.
    pub iota: f64,
    /// L̂: the Lipschitz constant of the fused deviation σ̂.
    pub deviation_slope: f64,
    /// The η that the trigger maintains.
    pub eta_limit: f64,
    /// The time that a label spans, and the least between two if they do not come in every tick, in s.
    pub label_window: f64,
    pub label_period: Option<f64>,
    /// The least noise on a label of each joint's torque, in N·m. `None` if the labels are of f.
    pub torque_noise: Option<JointVector>,
}

impl AgentBounds {
    /// `ι + η̲ + ε`: bounds the agent's disturbance while it tracks well and stores no sample.
    pub fn disturbance(&self) -> f64 {
        self.iota + self.floor + self.epsilon
    }

    /// The same, as the triggers take it.
    pub fn trigger_level(&self) -> f64 {
        self.iota + self.trigger_floor + self.epsilon
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::config::{Fusion, KernelKind};
    use crate::learning::gp::tests::{KINDS, built_in, draw_from_prior};
    use crate::learning::{Fuser, GaussianProcess, Hyperparameters};

    /// Draws functions with two outputs from the prior, and lets two agents learn each from this
    /// many noisy `samples`. Each item is the largest `‖f − f̂‖ / η` over the domain: of the first
    /// agent alone, of the agents' product, and of their mixture.
    fn worst_ratios(
        kind: KernelKind,
        prior: &Hyperparameters,
        learning: &LearningSettings,
        samples: [usize; 2],
    ) -> impl Iterator<Item = [f64; 3]> {
        let (kernel, [low, high]) = (built_in(kind), learning.domain[0]);
        let slope = kernel.slope() * prior.signal_std / prior.lengthscales[0];
        let bound = ErrorBound::new(learning, 2, slope);
        let inputs: Vec<_> =
            (0..=100).map(|step| vec![low + (high - low) * f64::from(step) / 100.0]).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(6);

        std::iter::repeat_with(move || {
            let f = [(); 2].map(|()| draw_from_prior(kernel.as_ref(), prior, &inputs, &mut rng));
            let mut agents = samples.map(|samples| {
                let mut gp = GaussianProcess::new(kernel.clone(), prior, 2, samples, 1);
                for _ in 0..samples {
                    let at = rng.random_range(0..inputs.len());
                    let mut noise = || prior.noise_std * rng.sample::<f64, _>(StandardNormal);
                    gp.add(&inputs[at], &[f[0][at] + noise(), f[1][at] + noise()]);
                }
                gp
            });
            [(Fusion::Poe, 1), (Fusion::Poe, 2), (Fusion::Moe, 2)].map(|(fusion, experts)| {
                let ratio = |at: usize| {
                    let mut fuser = Fuser::new(fusion, 2);
                    let (mut mean, mut variance) = ([0.0; 2], [0.0]);
                    for gp in &mut agents[..experts] {
                        gp.predict(&inputs[at], &mut mean, &mut variance);
                        fuser.add(1.0, &mean, variance[0]);
                    }
                    let eta = bound.eta(fuser.finish(&mut mean));
                    (f[0][at] - mean[0]).hypot(f[1][at] - mean[1]) / eta
                };
                (0..inputs.len()).map(ratio).map(f64::abs).max_by(f64::total_cmp).unwrap()
            })
        })
    }

    /// For each of the three cases, the share of functions within `limit` times the bound.
    fn coverage(ratios: &[[f64; 3]], limit: f64) -> [f64; 3] {
        let within = |case: usize| ratios.iter().filter(|each| each[case] <= limit).count();
        [0, 1, 2].map(|case| within(case) as f64 / ratios.len() as f64)
    }

    /// A coarse grid and a high risk make β small, so that the errors come near the bound.
    fn coarse(range: [f64; 2], grid: f64, lipschitz: f64) -> LearningSettings {
        LearningSettings { domain: vec![range], grid, risk: 0.05, lipschitz, ..Default::default() }
    }

    #[test]
    fn it_holds_with_its_probability_after_few_samples() {
        let prior = Hyperparameters { signal_std: 2.0, lengthscales: vec![0.2], noise_std: 0.1 };
        let learning = coarse([0.0, 1.0], 0.005, 0.0);
        let ratios: Vec<_> = worst_ratios(KINDS[0], &prior, &learning, [4, 8]).take(200).collect();
        let (whole, quarter) = (coverage(&ratios, 1.0), coverage(&ratios, 0.25));
        assert!(whole.iter().all(|&share| share >= 0.95), "{whole:?}");
        assert!(quarter.iter().all(|&share| share < 0.95), "a quarter of the bound would do");
    }

    #[test]
    fn it_holds_with_its_probability_for_every_kernel() {
        let prior = Hyperparameters { signal_std: 2.0, lengthscales: vec![0.4], noise_std: 0.05 };
        let learning = coarse([-1.0, 1.0], 1e-3, 20.0);
        for kind in KINDS {
            let ratios: Vec<_> = worst_ratios(kind, &prior, &learning, [5, 30]).take(100).collect();
            let (whole, fifth) = (coverage(&ratios, 1.0), coverage(&ratios, 0.2));
            assert!(whole.iter().all(|&share| share >= 0.95), "{kind:?}: {whole:?}");
            assert!(fifth.iter().all(|&share| share < 0.95), "a fifth of the bound would do");
        }
    }
}
