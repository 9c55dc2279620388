//! `mas_gp reproduce`: the paper's experiments, with our figures beside the published ones.

use std::path::PathBuf;

use mas_gp_core::support::{Error, Result};
use serde::Serialize;
use serde_json::json;

use super::montecarlo::{Lead, MAX_RUNS, MonteCarloStudy, PAPERS_STRATEGIES, with_strategies};
use super::single_runs::SingleRun;
use super::terminal::TextTable;
use super::unfinished::{Job, UnfinishedFolder};
use super::{build, simulate};
use crate::design::files::text;
use crate::design::scenario::{Scenario, Strategy};

#[derive(clap::Args)]
pub struct Args {
    /// Random starts per strategy. The paper has 100
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..=MAX_RUNS))]
    runs: u32,
    /// Override a key in every run, as in --set seed=1 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Write the tables and the reports to this new folder. The same command goes on there if it
    /// was interrupted [default: a folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
}

/// What the paper reports of one experiment.
#[derive(Serialize)]
struct PublishedResults {
    #[serde(skip)]
    scenario: &'static str,
    /// Samples by agent.
    centralized: &'static [u64],
    distributed: &'static [u64],
    /// The mean and deviation of the distributed trigger's samples over 100 random starts.
    random_starts: &'static [[u64; 2]],
    /// The range of the axis in the paper's box plot of the steady error.
    steady_error: [f64; 2],
}

const EXPERIMENTS: [PublishedResults; 2] = [
    PublishedResults {
        scenario: "toy",
        centralized: &[131, 130, 122, 120],
        distributed: &[154, 150, 132, 131],
        random_starts: &[],
        steady_error: [0.035, 0.075],
    },
    PublishedResults {
        scenario: "manipulators",
        centralized: &[250, 238, 273, 263, 277, 260],
        distributed: &[274, 258, 303, 288, 303, 286],
        random_starts: &[[268, 7], [277, 10], [290, 13], [294, 12], [298, 8], [295, 7]],
        steady_error: [0.07, 0.119],
    },
];

/// The overrides that match the theory's assumptions: ideal labels and no network delay.
const PAPERS_CONDITIONS: [&str; 2] = ["learning.labels=ideal", "network.delay=0"];
const STRATEGIES: [&str; 8] = [
    "centralized",
    "distributed",
    "distributed_strict",
    "centralized_optimal",
    "periodic",
    "offline",
    "exact",
    "none",
];
/// The paper's noise level σ_o = 0.01 does not reproduce its sample counts; this one comes closer.
const OTHER_NOISE_STD: f64 = 0.05;

pub fn run(args: Args) -> Result<()> {
    let load = |name, conditions: &[&str]| {
        let scenario = Scenario::load(name, &Vec::from_iter(conditions.iter().map(|&c| c.into())))?;
        build(&scenario.with(&args.overrides)?)
    };
    let [toy, arms] = EXPERIMENTS.each_ref().map(|paper| load(paper.scenario, &PAPERS_CONDITIONS));
    let experiments = [toy?, arms?, load("convoy", &[])?];
    // The overrides are the same for all three, and only they can have slips.
    super::warnings::show_slips(&experiments[1].slips, &experiments[1].scenario);
    let job = Job::new("reproduce", &experiments.each_ref().map(|it| &it.scenario));
    let work =
        UnfinishedFolder::open(args.out.as_deref(), "paper", &job.with("--runs", args.runs))?;
    let run_all = |cases| SingleRun::run_all(cases, |scenario, bar| work.run(scenario, bar));

    let (mut sections, mut figures) = (Vec::new(), serde_json::Map::new());
    for (published, experiment) in EXPERIMENTS.iter().zip(&experiments) {
        let single_runs = run_all(single_run_cases(&experiment.scenario)?)?;
        let study = random_starts(&experiment.scenario, args.runs as usize, &work)?;
        sections.push(published.beside_single_runs(&single_runs));
        sections.push(published.beside_study(&study, args.runs));
        figures.insert(
            published.scenario.into(),
            json!({ "published": published, "runs": single_runs, "random_starts": study.to_json() }),
        );
    }
    let convoy = run_all(convoy_cases(&experiments[2].scenario)?)?;
    sections.push(table("convoy", &convoy, |_| &[]));
    figures.insert("convoy".into(), json!({ "runs": convoy }));
    figures.insert("folder".into(), json!(work.path.display().to_string()));

    let (text, figures) = (sections.join("\n\n"), serde_json::Value::from(figures));
    for (name, content) in [("figures.txt", &text), ("figures.json", &figures.to_string())] {
        let file = work.path.join(name);
        text::replace(&file, &format!("{content}\n"))
            .map_err(|error| Error::run(format!("{}: {error}", file.display())))?;
    }
    for experiment in &experiments {
        let folder = work.path.join(experiment.scenario.name());
        simulate::simulate(experiment, Some(&folder))?;
    }
    let folder = work.finish()?;
    if args.json {
        super::print(figures)
    } else {
        super::print(format!("{text}\n\nFiles: {}  (open */report.html)", folder.display()))
    }
}

/// Every strategy, then the paper's two triggers with the other σ_o.
fn single_run_cases(scenario: &Scenario) -> Result<Vec<(String, Scenario)>> {
    let noisier = scenario.with(&[format!("learning.noise_std={OTHER_NOISE_STD}")])?;
    let renamed = STRATEGIES[..2].iter().map(|name| format!("{name}, σ_o = {OTHER_NOISE_STD}"));
    let names = STRATEGIES.into_iter().map(String::from).chain(renamed);
    let variants =
        [with_strategies(scenario, &STRATEGIES)?, with_strategies(&noisier, &STRATEGIES[..2])?];
    Ok(names.zip(variants.concat()).collect())
}

fn random_starts(
    scenario: &Scenario,
    runs: usize,
    work: &UnfinishedFolder,
) -> Result<MonteCarloStudy> {
    let scenario = scenario.with(&["plant.start=random".to_owned()])?;
    let folder = work.path.join(format!("{}-montecarlo", scenario.name()));
    let variants = with_strategies(&scenario, &PAPERS_STRATEGIES)?;
    MonteCarloStudy::run(&scenario, &variants, runs, work, &folder)
}

fn convoy_cases(convoy: &Scenario) -> Result<Vec<(String, Scenario)>> {
    let alone = convoy.with(&["learning.cooperate=false".to_owned()])?;
    Ok(vec![("with cooperation".into(), convoy.clone()), ("without".into(), alone)])
}

impl PublishedResults {
    fn beside_single_runs(&self, runs: &[SingleRun]) -> String {
        let published = |strategy| match strategy {
            Strategy::Centralized => self.centralized,
            Strategy::Distributed => self.distributed,
            _ => &[],
        };
        let [low, high] = self.steady_error;
        let title = format!("{} (published steady error: within {low} to {high})", self.scenario);
        table(&title, runs, published)
    }

    fn beside_study(&self, study: &MonteCarloStudy, runs: u32) -> String {
        let text =
            study.to_text(&format!("{}, {runs} random starts", self.scenario), Lead::SteadyError);
        let distributed = study.0.iter().find(|(name, _)| name == "distributed");
        let Some((_, ours)) = distributed.filter(|_| !self.random_starts.is_empty()) else {
            return text;
        };
        let ours =
            ours.samples_per_agent.iter().map(|s| format!("{:.0}±{:.0}", s.mean, s.deviation));
        let theirs = self.random_starts.iter().map(|[mean, spread]| format!("{mean}±{spread}"));
        let mut table = TextTable::default();
        table.row(["ours".to_owned()].into_iter().chain(ours));
        table.row(["published".to_owned()].into_iter().chain(theirs));
        text + &table.titled("\n\nThe distributed trigger's samples by agent, over those starts")
    }
}

fn table(
    title: &str,
    runs: &[SingleRun],
    published: impl Fn(Strategy) -> &'static [u64],
) -> String {
    let has_published = runs.iter().any(|run| !published(run.strategy).is_empty());
    let headings =
        ["steady error", "samples", if has_published { "published samples" } else { "" }];
    SingleRun::table(title, runs, &headings, |run| {
        vec![
            SingleRun::cell(run.steady_error, 1.0),
            counts(&run.samples),
            counts(published(run.strategy)),
        ]
    })
}

fn counts(samples: &[u64]) -> String {
    match samples {
        [] => String::new(),
        [first, rest @ ..] if rest.iter().all(|count| count == first) => format!("{first} each"),
        _ => samples.iter().map(u64::to_string).collect::<Vec<_>>().join(" "),
    }
}
