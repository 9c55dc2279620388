//! `mas_gp montecarlo`.

use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result, digits};
use serde_json::json;

use super::terminal::{TextTable, bullets};
use super::unfinished::{Job, UnfinishedFolder};
use super::{ScenarioArgs, progress, run_folder, warnings};
use crate::design::files::text;
use crate::design::scenario::{KernelKind, Scenario};
use crate::design::urdf::with_sized_keys;
use crate::lab::report;
use crate::lab::simulation::monte_carlo::{self, Statistics};
use crate::lab::simulation::{Quartiles, StrategyRuns};

/// The strategies that the paper compares.
pub const PAPERS_STRATEGIES: [&str; 5] =
    ["centralized", "distributed", "periodic", "offline", "exact"];
/// Those for the physical kernel, which cannot draw offline samples.
const PHYSICAL_STRATEGIES: [&str; 5] = ["centralized", "distributed", "periodic", "exact", "none"];
pub const MAX_RUNS: i64 = 100_000;
/// The limit on failures listed per strategy; the CSV file has them all.
const MAX_FAILURES_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Runs per strategy. Run k has the scenario's seed plus k, and a random start unless --set
    /// gives plant.start, or the scenario has neither plant.start_box nor learning.domain
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=MAX_RUNS))]
    runs: u32,
    /// The strategies to compare [default: the one that --set gives; with the physical kernel the
    /// scenario's and centralized,distributed,periodic,exact,none; the scenario's if it has no
    /// learning.domain; or else the paper's: centralized,distributed,periodic,offline,exact]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    strategies: Vec<String>,
    /// Write runs.csv and the report to this new folder. The same command goes on there if it was
    /// interrupted [default: a folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let is_set = |key: &str| {
        let mut keys = args.scenario.overrides.iter().filter_map(|set| set.split_once('='));
        keys.any(|(set, _)| set.trim() == key)
    };
    let mut scenario = args.scenario.load()?;
    let learning = &scenario.settings().learning;
    let (own, kernel) = (learning.strategy.to_string(), learning.kernel);
    // Without a domain no stationary GP can run, and random starts need a box of their own.
    let has_domain = !learning.domain.is_empty();
    if !is_set("plant.start") && (has_domain || scenario.settings().plant.start_box.is_some()) {
        scenario = scenario.with(&["plant.start=random".to_owned()])?;
    }
    let strategies = if !args.strategies.is_empty() {
        args.strategies.clone()
    } else if is_set("learning.strategy") {
        vec![own]
    } else if kernel == KernelKind::Physical {
        PHYSICAL_STRATEGIES.map(String::from).into_iter().chain([own]).collect()
    } else if has_domain {
        PAPERS_STRATEGIES.map(String::from).to_vec()
    } else {
        vec![own]
    };
    let variants = with_strategies(&scenario, &strategies)?;
    let experiment = warnings::build_or_explain(&variants[0]).inspect(warnings::show)?;
    let scenario = with_sized_keys(&scenario, &experiment.models);

    let names =
        Vec::from_iter(variants.iter().map(|it| it.settings().learning.strategy.to_string()));
    let job = Job::new("montecarlo", &[&scenario])
        .with("--runs", args.runs)
        .with("--strategies", names.join(","));
    let work = UnfinishedFolder::open(args.out.as_deref(), scenario.name(), &job)?;
    let study = MonteCarloStudy::run(&scenario, &variants, args.runs as usize, &work, &work.path)?;
    let folder = work.finish()?;
    if args.json {
        let failures = study.failures();
        failures.iter().for_each(|failure| tracing::warn!("{failure}"));
        let folder = folder.display().to_string();
        super::print(json!({ "strategies": study.to_json(), "folder": folder }))
    } else {
        let title = format!("{}, {} runs per strategy", scenario.name(), args.runs);
        let files = format!("{}  (open report.html; runs.csv has every run)", folder.display());
        super::print(format!("{}\n\nFiles: {files}", study.to_text(&title, Lead::Tool)))
    }
}

/// One variant of the scenario per strategy, without duplicates.
pub fn with_strategies(scenario: &Scenario, names: &[impl AsRef<str>]) -> Result<Vec<Scenario>> {
    let mut variants: Vec<Scenario> = Vec::new();
    for name in names {
        let assignment = format!("learning.strategy={}", json!(name.as_ref().trim()));
        let variant =
            scenario.with(&[assignment]).map_err(|error| match error.place().key.as_deref() {
                Some("learning.strategy") => Error::usage("--strategies", error.cause()),
                _ => error,
            })?;
        if variants.iter().all(|earlier| earlier.settings() != variant.settings()) {
            variants.push(variant);
        }
    }
    Ok(variants)
}

/// Which error of arms comes first in a table.
#[derive(Clone, Copy, PartialEq)]
pub enum Lead {
    Tool,
    /// The paper's figure.
    SteadyError,
}

/// The name and statistics of each strategy in a finished study.
pub struct MonteCarloStudy(pub Vec<(String, Statistics)>);

impl MonteCarloStudy {
    /// Makes the runs that `work` does not have yet, with a progress bar, and writes the scenario,
    /// `runs.csv` and the report to `folder`.
    pub fn run(
        base: &Scenario,
        variants: &[Scenario],
        runs: usize,
        work: &UnfinishedFolder,
        folder: &Path,
    ) -> Result<Self> {
        let bar = progress(base.settings().ticks() * (runs * variants.len()) as u64)
            .with_message(base.name().to_owned());
        let results = monte_carlo::compare(variants, runs, &|scenario| work.run(scenario, &bar))?;
        drop(bar);
        run_folder::save_scenario(folder, base)?;
        let file = folder.join("runs.csv");
        write_csv(&file, base.settings().graph.agents, &results)
            .map_err(|error| Error::run(format!("{}: {error}", file.display())))?;
        report::write_monte_carlo(folder, base, &results)?;
        Ok(Self(results.into_iter().map(|each| (each.name, Statistics::of(&each.runs))).collect()))
    }

    pub fn to_json(&self) -> serde_json::Value {
        self.0.iter().map(|(name, statistics)| (name.clone(), json!(statistics))).collect()
    }

    pub fn to_text(&self, title: &str, lead: Lead) -> String {
        let spread = |quartiles: Option<Quartiles>, show: fn(f64) -> String| match quartiles {
            Some(q) => format!("{} ({} to {})", show(q.median), show(q.lower), show(q.upper)),
            None => "no run finished".to_owned(),
        };
        let median = |quartiles: Option<Quartiles>, show: fn(f64) -> String| {
            quartiles.map_or(String::new(), |q| show(q.median))
        };
        let (plain, milli) = (|error| digits(error, 3), |error| digits(1e3 * error, 3));
        let has_arms = self.0.iter().any(|(_, statistics)| statistics.joint_error.is_some());
        let mut table = TextTable::default();
        for (row, (name, it)) in self.0.iter().enumerate() {
            let samples = ("samples in all", spread(it.samples, |count| format!("{count:.0}")));
            let joint = ("joint (mrad)", median(it.joint_error, milli));
            let mut cells = vec![
                ("strategy", name.clone()),
                ("failed", format!("{} of {}", it.failed, it.runs)),
            ];
            if has_arms && lead == Lead::Tool {
                cells.push(("tool (mm): median (quartiles)", spread(it.position_error, milli)));
                cells.extend([joint, ("steady error", median(it.steady_error, plain)), samples]);
            } else {
                cells.push(("steady error: median (quartiles)", spread(it.steady_error, plain)));
                cells.push(samples);
                if has_arms {
                    cells.extend([("tool (mm)", median(it.position_error, milli)), joint]);
                }
            }
            if row == 0 {
                table.row(cells.iter().map(|(heading, _)| heading));
            }
            table.row(cells.iter().map(|(_, cell)| cell));
        }
        let failures = bullets("\n\nFailed runs, which the quartiles leave out", &self.failures());
        table.titled(title) + &failures.unwrap_or_default()
    }

    fn failures(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (name, Statistics { failures, .. }) in &self.0 {
            let shown = failures.iter().take(MAX_FAILURES_SHOWN);
            lines.extend(shown.map(|run| format!("{name}, seed {}: {}", run.seed, run.cause)));
            if failures.len() > MAX_FAILURES_SHOWN {
                let rest = failures.len() - MAX_FAILURES_SHOWN;
                lines.push(format!("{name}: {rest} more, in runs.csv"));
            }
        }
        lines
    }
}

/// A row per run. A failed run has its cause, and no steady errors.
fn write_csv(file: &Path, agents: usize, results: &[StrategyRuns]) -> csv::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let columns =
        "strategy seed failure duration steady_error position_error peak_error peak_torque samples";
    let per_agent = (1..=agents).map(|number| format!("samples_{number}"));
    writer.write_record(
        columns.split(' ').map(String::from).chain(per_agent).chain(["joint_error".to_owned()]),
    )?;
    for StrategyRuns { name, runs } in results {
        for run in runs {
            let summary = &run.summary;
            let steady = |error: f64| run.failure.is_none().then_some(error);
            writer.serialize((
                (name, run.seed, &run.failure, summary.duration),
                (steady(summary.steady_error), steady(summary.position_error)),
                (summary.peak_error, summary.peak_torque),
                (summary.samples.iter().sum::<u64>(), &summary.samples),
                summary.joint_error.and_then(steady),
            ))?;
        }
    }
    writer.flush()?;
    Ok(text::replace(file, &String::from_utf8_lossy(writer.get_ref()))?)
}
