//! `mas_gp check`.

mod arm_printout;
mod arms;
mod assumptions;
mod in_force;
mod json;
mod overview;
mod printout;
mod trial;
mod unknown_dynamics;

use mas_gp_core::safety::TIMEOUT_CONTROLLER;
use mas_gp_core::support::Result;

use self::arms::ArmFindings;
use self::trial::TrialRun;
use super::ScenarioArgs;
use super::warnings::{SlipFinding, build_or_explain, later_fault};
use crate::design::Experiment;
use crate::design::certificate::NoPeakBound;
use crate::design::graph::name_agents;
use crate::design::trajectory::speed_bounds;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Print one JSON object in place of the page
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut experiment = build_or_explain(&args.scenario.load()?)?;
    experiment.path_warnings.extend(later_fault(&experiment)?);
    let learning = &experiment.settings().learning;
    // Scripts can rely on the JSON's numbers wherever there is a domain to compute them for.
    let has_bounds = learning.strategy.has_gp() || args.json && !learning.domain.is_empty();
    let findings = ScenarioFindings::of(&experiment, has_bounds)?;
    if args.json {
        findings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        super::print(json::write(&experiment, &findings))
    } else {
        super::print(printout::write(&experiment, &findings))
    }
}

/// What `check` finds beyond what the experiment has. Lists are by agent.
struct ScenarioFindings {
    /// `None` without a GP, unless the JSON is asked for and there is a `learning.domain`.
    gp: Option<GpFindings>,
    trial: TrialRun,
    arms: Vec<ArmFindings>,
    /// The first `broken_assumptions` entries are broken assumptions; other warnings follow.
    warnings: Vec<String>,
    broken_assumptions: usize,
    /// Those of the warnings that are probable slips of unit or layout.
    slips: Vec<SlipFinding>,
    lacks_stop: bool,
}

/// What rests on the GP's error bound.
struct GpFindings {
    /// The largest γ of any agent.
    gamma: f64,
    peak_bound: Result<f64, NoPeakBound>,
    min_intervals: Vec<Option<f64>>,
}

impl ScenarioFindings {
    /// Without `has_bounds`, all that rests on the GP's error bound is left out.
    fn of(experiment: &Experiment, has_bounds: bool) -> Result<Self> {
        let mut warnings = experiment.certificate.warnings(has_bounds);
        warnings.extend(assumptions::broken(experiment, has_bounds));
        let trial = TrialRun::run(experiment, has_bounds)?;
        warnings.extend_from_slice(&trial.findings);
        let broken_assumptions = if has_bounds { warnings.len() } else { 0 };
        let slips = experiment.slips.iter().map(|it| SlipFinding::new(it, &experiment.scenario));
        let slips = Vec::from_iter(slips);
        warnings.extend(slips.iter().map(|slip| slip.message.clone()));
        let missing_stop = missing_stop_method(experiment);
        warnings.extend(experiment.path_warnings.iter().chain(&missing_stop).cloned());

        Ok(Self {
            gp: has_bounds.then(|| GpFindings::of(experiment)),
            trial,
            arms: arms::survey(experiment)?,
            warnings,
            broken_assumptions,
            slips,
            lacks_stop: missing_stop.is_some(),
        })
    }
}

impl GpFindings {
    fn of(experiment: &Experiment) -> Self {
        let Experiment { certificate, graph, leader, formations, .. } = experiment;
        let settings = experiment.settings();
        let speeds = speed_bounds(settings, leader, formations);
        let min_interval = |(agent, speed)| certificate.min_interval(settings, graph, agent, speed);
        Self {
            gamma: certificate.agents.iter().map(|it| it.bound.gamma).fold(0.0, f64::max),
            peak_bound: certificate.peak_bound(settings, graph),
            min_intervals: speeds.into_iter().enumerate().map(min_interval).collect(),
        }
    }
}

fn missing_stop_method(experiment: &Experiment) -> Option<String> {
    let settings = experiment.settings();
    let is_unsecured =
        |&index: &usize| experiment.models[index].arm().is_some() && !settings.has_stop(index);
    let unsecured: Vec<usize> = (0..experiment.graph.len()).filter(is_unsecured).collect();
    (!unsecured.is_empty()).then(|| {
        format!(
            "no safety.stop_service, stop_command or stop_by_deactivation is named for {}: on \
             hardware, such an arm needs {TIMEOUT_CONTROLLER}, and nothing brakes it after a fault",
            name_agents(&unsecured)
        )
    })
}
