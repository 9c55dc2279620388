//! Many runs at once, one per core. Each depends on its scenario alone, so the numbers are the same
//! for any number of threads.

use mas_gp_core::support::Result;
use rayon::prelude::*;
use serde::Serialize;

use super::study::ErrorCurve;
use super::{MonteCarloRun, Quartiles, Simulation, StrategyRuns};
use crate::design::scenario::Scenario;

/// Is called with the number of ticks just done, or skipped by a run that failed.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// Calls [`run`], or has the result from before.
pub type Runner<'a> = &'a (dyn Fn(&Scenario) -> Result<MonteCarloRun> + Sync);

/// Runs each scenario once.
pub fn run_each(scenarios: &[Scenario], run: Runner) -> Result<Vec<MonteCarloRun>> {
    in_parallel(scenarios.len(), |index| run(&scenarios[index]))
}

/// Runs each scenario with the same `runs` seeds, counted up from its own, and names it by its
/// strategy.
pub fn compare(scenarios: &[Scenario], runs: usize, run: Runner) -> Result<Vec<StrategyRuns>> {
    let mut results = in_parallel(scenarios.len() * runs, |index| {
        let scenario = &scenarios[index / runs];
        let seed = scenario.settings().seed.wrapping_add((index % runs) as u64);
        run(&scenario.with(&[format!("seed={seed}")])?)
    })?
    .into_iter();
    let gather = |scenario: &Scenario| StrategyRuns {
        name: scenario.settings().learning.strategy.to_string(),
        runs: results.by_ref().take(runs).collect(),
    };
    Ok(scenarios.iter().map(gather).collect())
}

fn in_parallel(
    count: usize,
    run: impl Fn(usize) -> Result<MonteCarloRun> + Send + Sync,
) -> Result<Vec<MonteCarloRun>> {
    // Runs differ a hundredfold in cost, so each is a task of its own.
    (0..count).into_par_iter().with_max_len(1).map(run).collect()
}

/// A run that fails is a result; only bad input is an error.
pub fn run(scenario: &Scenario, progress: Progress) -> Result<MonteCarloRun> {
    let (settings, mut simulation) = (scenario.settings(), Simulation::new(scenario)?);
    let (mut curve, mut ticks_done) = (ErrorCurve::new(settings), 0);
    let outcome = simulation.run_with(|frame, simulation| {
        curve.add(frame, simulation.metrics.last_distance);
        progress(simulation.ticks() - ticks_done);
        ticks_done = simulation.ticks();
        Ok(())
    });
    progress(settings.ticks() - ticks_done);
    let failure = outcome.err().map(|error| error.to_string());
    Ok(MonteCarloRun { seed: settings.seed, summary: simulation.metrics.summary(), failure, curve })
}

/// One strategy's runs in figures. Those of errors and samples are over the runs that finished,
/// and are `None` or empty if none did.
#[derive(Debug, Clone, Serialize)]
pub struct Statistics {
    pub runs: usize,
    pub failed: usize,
    pub steady_error: Option<Quartiles>,
    pub position_error: Option<Quartiles>,
    pub joint_error: Option<Quartiles>,
    /// The scenario's, and in how many runs it held and was never voided or exceeded.
    pub position_bound: Option<f64>,
    pub position_bound_held: usize,
    /// Of all agents together.
    pub samples: Option<Quartiles>,
    pub samples_per_agent: Vec<Spread>,
    pub failures: Vec<Failure>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Spread {
    pub mean: f64,
    /// The sample standard deviation; 0 for a single run.
    pub deviation: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Failure {
    pub seed: u64,
    pub cause: String,
}

impl Statistics {
    pub fn of(runs: &[MonteCarloRun]) -> Self {
        let finished = || runs.iter().filter(|run| run.failure.is_none()).map(|run| &run.summary);
        let failures: Vec<Failure> = (runs.iter())
            .filter_map(|run| Some(Failure { seed: run.seed, cause: run.failure.clone()? }))
            .collect();
        let agents = finished().next().map_or(0, |summary| summary.samples.len());
        let spread = |agent: usize| {
            Spread::of(&Vec::from_iter(finished().map(|summary| summary.samples[agent] as f64)))
        };
        Self {
            runs: runs.len(),
            failed: failures.len(),
            steady_error: Quartiles::of(finished().map(|summary| summary.steady_error)),
            position_error: Quartiles::of(finished().map(|summary| summary.position_error)),
            joint_error: Quartiles::of(finished().filter_map(|summary| summary.joint_error)),
            position_bound: runs.first().and_then(|run| run.summary.position_bound),
            position_bound_held: finished()
                .filter(|it| it.position_bound.is_some() && it.position_bound_voided.is_empty())
                .count(),
            samples: Quartiles::of(finished().map(|run| run.samples.iter().sum::<u64>() as f64)),
            samples_per_agent: (0..agents).map(spread).collect(),
            failures,
        }
    }
}

impl Spread {
    fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { mean, deviation: (squares / (count - 1.0).max(1.0)).sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_is_that_of_a_sample() {
        assert_eq!(Spread::of(&[1.0, 3.0, 5.0]), Spread { mean: 3.0, deviation: 2.0 });
        assert_eq!(Spread::of(&[4.0]), Spread { mean: 4.0, deviation: 0.0 });
    }
}
