//! Single runs of several scenarios, side by side.

use serde::Serialize;

use super::progress;
use super::terminal::bullets;
use crate::scenario::Scenario;
use crate::simulation::monte_carlo::run_each;
use crate::support::{Result, digits};

/// A run's figures, or why it has none.
#[derive(Debug, Clone, Serialize)]
pub struct SingleRun {
    pub name: String,
    pub steady_error: Option<f64>,
    /// By agent; of a failed run, up to its end.
    pub samples: Vec<u64>,
    pub failure: Option<String>,
}

impl SingleRun {
    /// Runs the named scenarios on all cores, with a progress bar.
    pub fn run_all(cases: Vec<(String, Scenario)>) -> Result<Vec<Self>> {
        let (names, scenarios): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        let bar = progress(scenarios.iter().map(|scenario| scenario.settings().ticks()).sum());
        let runs = run_each(&scenarios, &|ticks| bar.inc(ticks))?;
        let runs = names.into_iter().zip(runs).map(|(name, run)| Self {
            name,
            steady_error: run.failure.is_none().then_some(run.summary.steady_error),
            samples: run.summary.samples,
            failure: run.failure,
        });
        Ok(runs.collect())
    }

    pub fn error_text(&self) -> String {
        self.steady_error.map_or("failed".to_owned(), |error| digits(error, 3))
    }

    /// The causes of the failures, to follow a table.
    pub fn footnotes(runs: &[Self]) -> String {
        let causes: Vec<String> = (runs.iter())
            .filter_map(|run| Some(format!("{}: {}", run.name, run.failure.as_ref()?)))
            .collect();
        bullets("", &causes).unwrap_or_default()
    }
}
