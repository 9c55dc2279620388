//! Fits the GP's hyperparameters to recorded samples.

mod held_out;
mod likelihood;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use mas_gp_core::learning::{
    ErrorBound, GaussianProcess, Hyperparameters, Kernel, Sample, kernel_of,
};
use mas_gp_core::support::{Result, rounded};

pub use self::held_out::Scores;
pub use self::likelihood::MAX_ITERATIONS;
use crate::design::scenario::{LearningSettings, Scenario};

/// An agent with fewer samples is left out of the fit.
const MIN_SAMPLES: usize = 20;
/// The limit on a sample's values: far above any f, yet a sum of squares cannot overflow.
const LARGEST_VALUE: f64 = 1e20;
/// The samples determine no more significant digits.
const DIGITS: usize = 3;

/// One set of hyperparameters for all agents, and how it compares with the scenario's.
pub struct Fit {
    pub hyperparameters: Hyperparameters,
    pub epsilon: f64,
    pub fitted_samples: usize,
    pub held_out_samples: usize,
    pub before: Scores,
    pub after: Scores,
    pub warnings: Vec<String>,
}

impl Fit {
    /// Fits to a set of samples per agent, starting from the agents' present `priors`.
    /// `on_iteration` is for showing progress.
    pub fn new(
        learning: &LearningSettings,
        priors: &[Hyperparameters],
        sets: &[Vec<Sample>],
        on_iteration: impl Fn() + Send + 'static,
    ) -> Result<Self, String> {
        check(sets)?;
        let kernel = &kernel_of(learning);
        let splits: Vec<_> = (sets.iter().zip(priors))
            .filter(|(samples, _)| samples.len() >= MIN_SAMPLES)
            .map(|(samples, own)| (held_out::Split::of(samples), own))
            .collect();
        let training: Vec<_> = splits.iter().map(|(split, _)| &split.training[..]).collect();

        let start = Hyperparameters { noise_std: learning.noise_std, ..splits[0].1.clone() };
        let found =
            likelihood::maximise(kernel, &training, &start, &learning.domain, on_iteration)?;
        let hyperparameters = Hyperparameters {
            signal_std: rounded(found.signal_std, DIGITS),
            lengthscales: found.lengthscales.iter().map(|&it| rounded(it, DIGITS)).collect(),
            noise_std: rounded(found.noise_std, DIGITS).max(learning.noise_std),
        };

        let before = Scores::of(kernel, splits.iter().map(|(split, own)| (split, *own)));
        let after = Scores::of(kernel, splits.iter().map(|(split, _)| (split, &hyperparameters)));
        Ok(Self {
            epsilon: margin(learning, training[0][0].label.len(), hyperparameters.noise_std),
            fitted_samples: training.iter().map(|samples| samples.len()).sum(),
            held_out_samples: splits.iter().map(|(split, _)| split.held_out.len()).sum(),
            warnings: after.warnings(&before),
            hyperparameters,
            before,
            after,
        })
    }

    /// The scenario with this fit in place of its own hyperparameters, the agents' overrides too.
    /// An agent's own σ_o or ε stays if it is the larger.
    pub fn applied_to(&self, scenario: &Scenario) -> Result<Scenario> {
        let Hyperparameters { signal_std, lengthscales, noise_std } = &self.hyperparameters;
        let mut overrides = vec![
            format!("learning.signal_std={signal_std:?}"),
            format!("learning.lengthscale={lengthscales:?}"),
            format!("learning.noise_std={noise_std:?}"),
            format!("learning.epsilon={:?}", self.epsilon),
        ];
        for (number, own) in &scenario.settings().agents.0 {
            let own = &own.overrides;
            let replaced = [
                ("signal_std", own.signal_std.is_some()),
                ("lengthscale", own.lengthscale.is_some()),
                ("noise_std", own.noise_std.is_some_and(|own| own < *noise_std)),
                ("epsilon", own.epsilon.is_some_and(|own| own < self.epsilon)),
            ];
            let keys = replaced.into_iter().filter(|&(_, is_replaced)| is_replaced);
            overrides.extend(keys.map(|(key, _)| format!("agents.{number}.{key}=null")));
        }
        scenario.with(&overrides)
    }
}

fn check(sets: &[Vec<Sample>]) -> Result<(), String> {
    let most = sets.iter().map(Vec::len).max().unwrap_or(0);
    if most < MIN_SAMPLES {
        return Err(format!(
            "a fit needs at least {MIN_SAMPLES} samples of one agent, and the most here are \
             {most}; record a longer run, with a strategy that stores samples"
        ));
    }
    let mut values = sets.iter().flatten().flat_map(|each| each.input.iter().chain(&each.label));
    match values.find(|value| !(-LARGEST_VALUE..=LARGEST_VALUE).contains(*value)) {
        Some(value) => Err(format!("a sample holds {value:e}; the limit is ±{LARGEST_VALUE:e}")),
        None => Ok(()),
    }
}

/// The trigger's margin, `ε = √(pβ) σ_o`, or the scenario's if that is larger.
///
/// The default margin is next to nothing when σ_f ≫ σ_o, so an agent stores a sample whenever its
/// deviation passes σ_o, however little that sample can add. With this one it waits for about
/// 2 σ_o, and each sample at least halves the deviation.
fn margin(learning: &LearningSettings, outputs: usize, noise_std: f64) -> f64 {
    let bound = ErrorBound::new(learning, outputs, 0.0);
    let epsilon = rounded(bound.eta(noise_std) - bound.eta(0.0), DIGITS);
    epsilon.max(learning.epsilon.unwrap_or(0.0))
}

/// A GP that holds all these samples, of which there is at least one.
fn conditioned(
    kernel: &Arc<dyn Kernel>,
    hyperparameters: &Hyperparameters,
    samples: &[&Sample],
) -> GaussianProcess {
    // Below half its budget, a GP skips the bookkeeping for forgetting samples.
    let (outputs, budget) = (samples[0].label.len(), 2 * samples.len());
    let mut gp = GaussianProcess::new(Arc::clone(kernel), hyperparameters, outputs, budget, 1);
    for sample in samples {
        gp.add(&sample.input, &sample.label);
    }
    gp
}

/// At most this many of the items, evenly spread.
fn subsampled<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|index| items[index * items.len() / count]).collect()
}
