//! Single runs of several scenarios, side by side.

use indicatif::ProgressBar;
use mas_gp_core::support::{Result, digits};
use serde::Serialize;

use super::progress;
use super::terminal::{TextTable, bullets};
use crate::design::scenario::{Scenario, Strategy};
use crate::lab::simulation::MonteCarloRun;
use crate::lab::simulation::monte_carlo::run_each;

/// A run's figures, or why it has none.
#[derive(Debug, Clone, Serialize)]
pub struct SingleRun {
    pub name: String,
    #[serde(skip)]
    pub strategy: Strategy,
    pub steady_error: Option<f64>,
    pub position_error: Option<f64>,
    pub joint_error: Option<f64>,
    /// By agent; of a failed run, up to its end.
    pub samples: Vec<u64>,
    pub failure: Option<String>,
}

impl SingleRun {
    /// Runs the named scenarios on all cores, with a progress bar.
    pub fn run_all(
        cases: Vec<(String, Scenario)>,
        run: impl Fn(&Scenario, &ProgressBar) -> Result<MonteCarloRun> + Sync,
    ) -> Result<Vec<Self>> {
        let (names, scenarios): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
        let bar = progress(scenarios.iter().map(|scenario| scenario.settings().ticks()).sum());
        let runs = run_each(&scenarios, &|scenario| run(scenario, &bar))?;
        let runs =
            names.into_iter().zip(&scenarios).zip(runs).map(|((name, scenario), run)| Self {
                name,
                strategy: scenario.settings().learning.strategy,
                steady_error: run.failure.is_none().then_some(run.summary.steady_error),
                position_error: run.failure.is_none().then_some(run.summary.position_error),
                joint_error: run.summary.joint_error.filter(|_| run.failure.is_none()),
                samples: run.summary.samples,
                failure: run.failure,
            });
        Ok(runs.collect())
    }

    /// One of its errors in a table, times `scale`.
    pub fn cell(error: Option<f64>, scale: f64) -> String {
        error.map_or("failed".to_owned(), |error| digits(scale * error, 3))
    }

    /// A row per run with its name and `cells`, then why any of them failed.
    pub fn table(
        title: &str,
        runs: &[Self],
        headings: &[&str],
        cells: impl Fn(&Self) -> Vec<String>,
    ) -> String {
        let (mut table, mut failures) = (TextTable::default(), Vec::new());
        table.row([""].iter().chain(headings));
        for run in runs {
            table.row([run.name.clone()].into_iter().chain(cells(run)));
            failures.extend(run.failure.as_ref().map(|cause| format!("{}: {cause}", run.name)));
        }
        table.titled(title) + &bullets("", &failures).unwrap_or_default()
    }
}
