//! How well hyperparameters predict samples that the fit never saw.

use std::f64::consts::TAU;
use std::sync::Arc;

use mas_gp_core::learning::{Hyperparameters, Kernel, Sample};
use rayon::prelude::*;
use serde::Serialize;

use super::{conditioned, subsampled};

const SEGMENTS: usize = 20;
const HELD_OUT_EVERY: usize = 5;
/// The most samples in either part of a split. More are subsampled evenly.
const MAX_SAMPLES: usize = 2000;
/// A well-calibrated GP has 95% of the labels within two deviations.
const MIN_COVERAGE: f64 = 0.8;

/// An agent's samples, in two parts.
pub struct Split<'a> {
    pub training: Vec<&'a Sample>,
    pub held_out: Vec<&'a Sample>,
}

impl<'a> Split<'a> {
    /// Holds out whole segments of the run. A single sample would be too easy to predict from those
    /// just before and after it.
    pub fn of(samples: &'a [Sample]) -> Self {
        let (mut training, mut held_out) = (Vec::new(), Vec::new());
        for (index, sample) in samples.iter().enumerate() {
            let segment = 1 + index * SEGMENTS / samples.len();
            let is_held_out = segment.is_multiple_of(HELD_OUT_EVERY);
            if is_held_out { &mut held_out } else { &mut training }.push(sample);
        }
        Self {
            training: subsampled(&training, MAX_SAMPLES),
            held_out: subsampled(&held_out, MAX_SAMPLES),
        }
    }

    /// For each held-out label: its error, and the variance `σ² + σ_o²` that the GP expects of it.
    fn errors(&self, kernel: &Arc<dyn Kernel>, using: &Hyperparameters) -> Vec<(f64, f64)> {
        let mut gp = conditioned(kernel, using, &self.training);
        let mut errors = Vec::new();
        for Sample { input, label } in &self.held_out {
            let (mut means, mut variance) = (vec![0.0; label.len()], [0.0]);
            gp.predict(input, &mut means, &mut variance);
            let expected = variance[0] + using.noise_std.powi(2);
            errors.extend(label.iter().zip(means).map(|(label, mean)| (label - mean, expected)));
        }
        errors
    }
}

/// Over all held-out labels, each output counted by itself.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Scores {
    /// In the units of f.
    pub rms_error: f64,
    /// The share within two predicted deviations.
    pub coverage: f64,
    /// The mean log predictive density. It rewards both small errors and calibrated variances.
    pub log_density: f64,
}

impl Scores {
    pub fn of<'a>(
        kernel: &Arc<dyn Kernel>,
        agents: impl Iterator<Item = (&'a Split<'a>, &'a Hyperparameters)>,
    ) -> Self {
        let errors: Vec<_> = (agents.collect::<Vec<_>>().into_par_iter())
            .flat_map_iter(|(split, hyperparameters)| split.errors(kernel, hyperparameters))
            .collect();
        let mean = |score: fn(f64, f64) -> f64| {
            let sum: f64 = errors.iter().map(|&(error, variance)| score(error, variance)).sum();
            sum / errors.len() as f64
        };
        Self {
            rms_error: mean(|error, _| error * error).sqrt(),
            coverage: mean(|error, variance| f64::from(error * error <= 4.0 * variance)),
            log_density: mean(|error, variance| {
                -0.5 * (error * error / variance + (TAU * variance).ln())
            }),
        }
    }

    /// Reasons not to trust a fit that has these scores.
    pub fn warnings(&self, before: &Self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.log_density < before.log_density - 0.1 {
            warnings.push(
                "the scenario's own hyperparameters predict the held-out samples better than the \
                 fitted ones; keep them, or fit to a longer run"
                    .to_owned(),
            );
        }
        if self.coverage < MIN_COVERAGE {
            warnings.push(format!(
                "only {:.0}% of the held-out labels lie within two deviations, where 95% should, \
                 so the error bound may not hold; if f is rough (friction) try \
                 --set learning.kernel=matern52, and if it changed during the run, fit to a run \
                 in which it does not",
                100.0 * self.coverage
            ));
        }
        warnings
    }
}
