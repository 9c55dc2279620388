//! `mas_gp ablation`.

use mas_gp_core::support::Result;
use serde_json::json;

use super::single_runs::SingleRun;
use super::warnings;
use crate::design::Experiment;
use crate::design::scenario::{Scenario, Velocity};
use crate::lab::simulation::monte_carlo;

#[derive(clap::Args)]
pub struct Args {
    /// YAML files, or names of built-in scenarios. A part that one does not use gets no row
    #[arg(value_name = "SCENARIO", default_values = ["manipulators_tuned", "manipulators_friction"])]
    scenarios: Vec<String>,
    /// Override a key in each, as in --set learning.noise_std=0.05 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    json: bool,
}

/// An extension of the paper's method, with the overrides that turn it off.
struct Part {
    name: &'static str,
    removal: &'static [&'static str],
}

const PARTS: [Part; 4] = [
    Part { name: "the relay", removal: &["control.relay=false"] },
    Part { name: "looking ahead", removal: &["control.look_ahead=false"] },
    Part {
        name: "the scenario's prior",
        removal: &["learning.signal_std=1", "learning.lengthscale=0.5", "learning.epsilon=null"],
    },
    Part { name: "the observer", removal: &["control.observer=0"] },
];
const LEARNING: Part = Part { name: "the GP", removal: &["learning.strategy=none"] };

pub fn run(args: Args) -> Result<()> {
    let load = |name: &String| {
        let scenario = Scenario::load(name, &args.overrides)?;
        let experiment = warnings::build_or_explain(&scenario)?;
        warnings::show_slips(&experiment.slips, &scenario);
        let cases = match scenario.settings().learning.is_physical() {
            true => physical_variants(&experiment)?,
            false => variants(&scenario)?,
        };
        Ok((cases, experiment.models[0].arm().is_some()))
    };
    let (cases, has_arms): (Vec<_>, Vec<_>) =
        args.scenarios.iter().map(load).collect::<Result<_>>()?;
    let counts: Vec<usize> = cases.iter().map(Vec::len).collect();
    let runs = SingleRun::run_all(cases.concat(), |scenario, bar| {
        monte_carlo::run(scenario, &|ticks| bar.inc(ticks))
    });
    let mut runs = runs?.into_iter();
    let groups = (args.scenarios.iter().zip(counts))
        .map(|(name, count)| (name, runs.by_ref().take(count).collect::<Vec<_>>()));
    if args.json {
        super::print(serde_json::Value::from_iter(groups.map(|(name, rows)| (name, json!(rows)))))
    } else {
        let tables =
            groups.zip(has_arms).map(|((name, rows), has_arms)| table(name, &rows, has_arms));
        super::print(Vec::from_iter(tables).join("\n\n"))
    }
}

/// The paper's method, then the scenario's parts added one by one, then the scenario with each part
/// removed in turn.
fn variants(scenario: &Scenario) -> Result<Vec<(String, Scenario)>> {
    // Written out, so that an observer that is off by default equals one that is turned off.
    let observer = format!("control.observer={}", scenario.settings().control.observer());
    let scenario = &scenario.with(&[observer])?;
    let without = |parts: &[&Part]| {
        let removals = parts.iter().flat_map(|part| part.removal).map(|&text| text.to_owned());
        scenario.with(&removals.collect::<Vec<_>>())
    };
    let mut used = Vec::new();
    for part in &PARTS {
        if without(&[part])?.settings() != scenario.settings() {
            used.push(part);
        }
    }

    let mut cases = vec![("the paper's method".to_owned(), without(&used)?)];
    for (index, part) in used.iter().enumerate() {
        cases.push((format!("+ {}", part.name), without(&used[index + 1..])?));
    }
    for part in used.into_iter().chain([&LEARNING]) {
        let variant = without(&[part])?;
        if cases.iter().all(|(_, earlier)| earlier.settings() != variant.settings()) {
            cases.push((format!("all but {}", part.name), variant));
        }
    }
    Ok(cases)
}

/// From the URDF alone up to the scenario, then the scenario without peers, and with the true model.
fn physical_variants(experiment: &Experiment) -> Result<Vec<(String, Scenario)>> {
    const NO_LEARNING: &str = "learning.strategy=none";
    let (settings, graph) = (experiment.settings(), &experiment.graph);
    let observer = match settings.control.velocity {
        Velocity::Estimated => "+ the estimator",
        Velocity::Measured => "+ the observer",
    };
    let has_peers = (0..graph.len()).any(|agent| !graph.peers(agent).is_empty());
    let rows: [(&str, &[&str], bool); 5] = [
        ("the URDF alone", &[NO_LEARNING, "control.observer=0"], true),
        (observer, &[NO_LEARNING], settings.control.observer() > 0.0),
        ("+ the physical kernel", &[], true),
        ("without peers", &["learning.cooperate=false"], has_peers && settings.learning.cooperate),
        ("the true model in its place", &["learning.strategy=exact"], true),
    ];
    let variant = |(name, overrides, _): (&str, &[&str], bool)| {
        let overrides = Vec::from_iter(overrides.iter().map(|&text| text.to_owned()));
        Ok((name.to_owned(), experiment.scenario.with(&overrides)?))
    };
    rows.into_iter().filter(|&(.., applies)| applies).map(variant).collect()
}

fn table(scenario: &str, runs: &[SingleRun], has_arms: bool) -> String {
    let first = if has_arms { 0 } else { 1 };
    let headings = ["tool (mm)", "steady error", "samples in all"];
    SingleRun::table(scenario, runs, &headings[first..], |run| {
        let tool = SingleRun::cell(run.position_error, 1e3);
        let samples = run.samples.iter().sum::<u64>().to_string();
        [tool, SingleRun::cell(run.steady_error, 1.0), samples][first..].to_vec()
    })
}
