//! The search for the largest marginal likelihood.

use std::sync::Arc;

use argmin::core::observers::{Observe, ObserverMode};
use argmin::core::{CostFunction, Executor, KV, State};
use argmin::solver::neldermead::NelderMead;
use mas_gp_core::learning::{Hyperparameters, Kernel, SMALLEST_NOISE_RATIO, Sample};
use rayon::prelude::*;

use super::{conditioned, subsampled};

pub const MAX_ITERATIONS: u64 = 1000;
/// The search ends when the simplex's log likelihoods, per label, differ by about this much.
const TOLERANCE: f64 = 1e-4;

// A likelihood costs O(M³) for a set of M samples, so large data are subsampled evenly.
const MAX_SETS: usize = 8;
const MAX_SAMPLES_PER_SET: usize = 600;
const MAX_SAMPLES: usize = 2000;

/// Maximises `Σ_i log p(y_i | X_i)` over σ_f, ℓ and σ_o: each set is an agent's, with its own GP.
///
/// The search is Nelder-Mead over the logarithms. It finds a local maximum, so it begins at the
/// best of `start` and a grid of guesses. σ_o stays at or above that of `start`, and an input that
/// never varies keeps its length scale.
pub fn maximise(
    kernel: &Arc<dyn Kernel>,
    sets: &[&[&Sample]],
    start: &Hyperparameters,
    domain: &[[f64; 2]],
    on_iteration: impl Fn() + Send + 'static,
) -> Result<Hyperparameters, String> {
    let sets = subsampled(sets, MAX_SETS);
    let most = MAX_SAMPLES_PER_SET.min(MAX_SAMPLES / sets.len());
    let sets: Vec<_> = sets.iter().map(|samples| subsampled(samples, most)).collect();
    let scales = DataScales::of(&sets, start);
    let likelihood = Likelihood { kernel, limits: scales.limits(start, domain), sets };

    let first = (scales.initial_guesses(start).iter().chain([start]))
        .map(|guess| likelihood.within_limits(&logarithms(guess)))
        .map(|point| (likelihood.cost_at(&point), point))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("the start is among the guesses")
        .1;
    let mut simplex = vec![first.clone(); first.len() + 1];
    (0..first.len()).for_each(|axis| simplex[axis][axis] += 0.7);

    let best = NelderMead::new(simplex)
        .with_sd_tolerance(TOLERANCE)
        .and_then(|solver| {
            Executor::new(&likelihood, solver)
                .configure(|state| state.max_iters(MAX_ITERATIONS))
                .add_observer(IterationObserver(on_iteration), ObserverMode::Always)
                .run()
        })
        .map_err(|error| format!("the search failed: {error}"))?
        .state;
    match best.get_best_param().filter(|_| best.get_best_cost() < f64::MAX) {
        Some(point) => Ok(hyperparameters(&likelihood.within_limits(point))),
        None => Err("no hyperparameters give these samples a finite likelihood".into()),
    }
}

/// `[ln σ_f, ln σ_o, ln ℓ_1, ..]`
fn logarithms(of: &Hyperparameters) -> Vec<f64> {
    [of.signal_std, of.noise_std].iter().chain(&of.lengthscales).map(|value| value.ln()).collect()
}

fn hyperparameters(logarithms: &[f64]) -> Hyperparameters {
    let signal_std = logarithms[0].exp();
    Hyperparameters {
        signal_std,
        noise_std: logarithms[1].exp().max(10.0 * SMALLEST_NOISE_RATIO * signal_std),
        lengthscales: logarithms[2..].iter().map(|value| value.exp()).collect(),
    }
}

struct DataScales {
    /// The labels' root mean square, and at least σ_o.
    label: f64,
    /// The range of each input.
    spreads: Vec<f64>,
}

impl DataScales {
    fn of(sets: &[Vec<&Sample>], start: &Hyperparameters) -> Self {
        let samples = || sets.iter().flatten();
        let labels = || samples().flat_map(|sample| &sample.label);
        let mean_square = labels().map(|y| y * y).sum::<f64>() / labels().count() as f64;
        let spread = |input: usize| {
            let values = || samples().map(|sample| sample.input[input]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        Self {
            label: mean_square.sqrt().max(start.noise_std),
            spreads: (0..start.lengthscales.len()).map(spread).collect(),
        }
    }

    /// The bounds on each logarithm. The upper ones keep the GP from being overconfident far from
    /// its samples.
    fn limits(&self, start: &Hyperparameters, domain: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let inputs = self.spreads.iter().zip(domain).zip(&start.lengthscales);
        let lengthscales = inputs.map(|((&spread, [low, high]), &given)| {
            let width = spread.max(high - low);
            if spread > 1e-9 * width { [1e-3 * spread, 10.0 * width] } else { [given; 2] }
        });
        [[1e-2 * self.label, 10.0 * self.label], [start.noise_std, 2.0 * self.label]]
            .into_iter()
            .chain(lengthscales)
            .map(|limits| limits.map(f64::ln))
            .collect()
    }

    /// A grid of length scales, from short to long, and of noise levels.
    fn initial_guesses(&self, start: &Hyperparameters) -> Vec<Hyperparameters> {
        let guess = |octave: i32, noise_std| Hyperparameters {
            signal_std: self.label,
            lengthscales: self.spreads.iter().map(|spread| spread * 2f64.powi(octave)).collect(),
            noise_std,
        };
        let noises = [start.noise_std, 0.01 * self.label, 0.1 * self.label];
        (-5..=2).flat_map(|octave| noises.map(|noise| guess(octave, noise))).collect()
    }
}

struct Likelihood<'a> {
    kernel: &'a Arc<dyn Kernel>,
    sets: Vec<Vec<&'a Sample>>,
    limits: Vec<[f64; 2]>,
}

impl Likelihood<'_> {
    fn within_limits(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.limits).map(|(x, &[low, high])| x.clamp(low, high)).collect()
    }

    /// The negative log likelihood per label. Past the limits it rises, so the search turns back.
    fn cost_at(&self, point: &[f64]) -> f64 {
        let inside = self.within_limits(point);
        let excess: f64 = point.iter().zip(&inside).map(|(x, inside)| (x - inside).powi(2)).sum();
        let hyperparameters = hyperparameters(&inside);
        // Summed in order, so that the result does not depend on the number of threads.
        let each: Vec<f64> = (self.sets.par_iter())
            .map(|samples| conditioned(self.kernel, &hyperparameters, samples).log_likelihood())
            .collect();
        let labels: usize = self.sets.iter().flatten().map(|sample| sample.label.len()).sum();
        // `min` also turns a NaN into the largest cost.
        (excess - each.iter().sum::<f64>() / labels as f64).min(f64::MAX)
    }
}

impl CostFunction for &Likelihood<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.cost_at(point))
    }
}

struct IterationObserver<F>(F);

impl<F: Fn(), I> Observe<I> for IterationObserver<F> {
    fn observe_iter(&mut self, _: &I, _: &KV) -> Result<(), argmin::core::Error> {
        self.0();
        Ok(())
    }
}
