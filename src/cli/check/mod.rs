//! `mas_gp check`.

mod arm_printout;
mod arms;
mod assumptions;
mod in_force;
mod overview;
mod printout;
mod trial;
mod unknown_dynamics;

use mas_gp_core::learning::AgentBounds;
use mas_gp_core::safety::TIMEOUT_CONTROLLER;
use mas_gp_core::support::{Error, Result};
use serde::Serialize;

use self::arms::ArmFindings;
use self::trial::TrialRun;
use super::ScenarioArgs;
use super::warnings::{SlipFinding, build_or_explain, later_fault};
use crate::design::Experiment;
use crate::design::certificate::round_up;
use crate::design::graph::name_agents;
use crate::design::position_bound::Terms;
use crate::design::scenario::Settings;
use crate::design::trajectory::speed_bounds;
use crate::lab::record::dataset::check_models;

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
    check_models(&experiment, 0..experiment.graph.len())?;
    let learning = &experiment.settings().learning;
    // Scripts can rely on the JSON's numbers wherever there is a domain to compute them for.
    let has_bounds = learning.strategy.has_gp() || args.json && !learning.domain.is_empty();
    let findings = Findings::of(&experiment, has_bounds)?;
    if args.json {
        findings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        super::print(serde_json::to_string(&findings).map_err(Error::run)?)
    } else {
        super::print(printout::write(&experiment, &findings))
    }
}

/// The certificate in full, and the arms. Lists are by agent. What needs certified gains is `None`
/// without them, and what needs a GP is `None` without one and without `learning.domain`.
#[derive(Serialize)]
struct Findings {
    position_bound: Option<f64>,
    /// Why there is no position bound.
    no_position_bound: Option<String>,
    position_bound_risk: Option<f64>,
    position_bound_terms: Option<Terms>,
    position_bound_settling: Option<f64>,
    /// How many s were simulated. The next three are of that trial.
    trial_duration: f64,
    position_bound_from: Option<f64>,
    position_bound_spans: Vec<[f64; 2]>,
    position_bound_voided: Vec<String>,
    delay_margin: f64,
    certified: bool,
    smallest_gain: f64,
    q_epsilon: f64,
    min_eig_qz: f64,
    fallback_p: bool,
    loop_stable: bool,
    xi: Option<f64>,
    chi: Option<f64>,
    beta: Option<f64>,
    /// The largest γ of any agent.
    gamma: Option<f64>,
    leader_bound: f64,
    tracking_bound: Option<f64>,
    probability: Option<f64>,
    peak_bound: Option<f64>,
    /// Why there is no peak bound.
    no_peak_bound: Option<String>,
    eta_floor: Option<Vec<f64>>,
    eta_ceiling: Option<Vec<f64>>,
    epsilon: Option<Vec<f64>>,
    min_interval: Option<Vec<Option<f64>>>,
    /// The scenario's keys, with every default.
    settings: Settings,
    arms: Vec<ArmFindings>,
    /// The first `broken_assumptions` entries are broken assumptions; other warnings follow.
    warnings: Vec<String>,
    /// Those of the warnings that are probable slips of unit or layout.
    slips: Vec<SlipFinding>,
    #[serde(skip)]
    broken_assumptions: usize,
    #[serde(skip)]
    lacks_stop: bool,
    #[serde(skip)]
    trial: TrialRun,
}

impl Findings {
    /// Without `has_bounds`, all that rests on the GP's error bound is left out.
    fn of(experiment: &Experiment, has_bounds: bool) -> Result<Self> {
        let (certificate, problem) = (&experiment.certificate, experiment.problem());
        let mut warnings = certificate.warnings(has_bounds);
        warnings.extend(assumptions::broken(experiment, has_bounds));
        let trial = TrialRun::run(experiment, has_bounds)?;
        warnings.extend_from_slice(&trial.findings);
        let broken_assumptions = if has_bounds { warnings.len() } else { 0 };
        let slips = experiment.slips.iter().map(|it| SlipFinding::new(it, &experiment.scenario));
        let slips = Vec::from_iter(slips);
        warnings.extend(slips.iter().map(|slip| slip.message.clone()));
        let missing_stop = missing_stop_method(experiment);
        warnings.extend(experiment.path_warnings.iter().chain(&missing_stop).cloned());

        let guarantee = certificate.guarantee();
        let peak_bound = match has_bounds {
            true => certificate.peak_bound(&problem).map_err(|reason| reason.to_string()),
            false => Err("there is no GP, and so no bound on its error".to_owned()),
        };
        let each = |figure: fn(&AgentBounds) -> f64| {
            has_bounds.then(|| Vec::from_iter(certificate.agents().iter().map(figure)))
        };
        let min_interval = has_bounds.then(|| {
            let speeds = speed_bounds(problem.settings, &experiment.leader, &experiment.formations);
            let speeds = speeds.into_iter().enumerate();
            speeds.map(|(agent, speed)| certificate.min_interval(&problem, agent, speed)).collect()
        });
        let bound = experiment.position_bound();
        Ok(Self {
            position_bound: bound.ok().map(|it| it.distance),
            no_position_bound: bound.err().map(ToString::to_string),
            position_bound_risk: bound.ok().map(|it| it.risk),
            position_bound_terms: bound.ok().map(|it| it.terms),
            position_bound_settling: bound.ok().map(|it| it.settling_time),
            trial_duration: trial.summary.duration,
            position_bound_from: trial.bound_from(),
            position_bound_spans: trial.summary.position_bound_spans.clone(),
            position_bound_voided: trial.bound_voided(),
            delay_margin: experiment.delay_margin(),
            certified: guarantee.is_some(),
            smallest_gain: round_up(certificate.smallest_gain()),
            q_epsilon: certificate.q_epsilon(),
            min_eig_qz: certificate.min_eig_qz(),
            fallback_p: certificate.uses_fallback(),
            loop_stable: certificate.is_loop_stable(),
            xi: guarantee.map(|guarantee| guarantee.xi),
            chi: guarantee.map(|guarantee| guarantee.chi),
            beta: has_bounds.then(|| certificate.agent(0).bound.beta),
            gamma: each(|agent| agent.bound.gamma).map(|all| all.into_iter().fold(0.0, f64::max)),
            leader_bound: problem.leader_bound,
            tracking_bound: guarantee.filter(|_| has_bounds).map(|it| it.tracking_bound),
            probability: has_bounds.then(|| certificate.probability()),
            no_peak_bound: peak_bound.clone().err(),
            peak_bound: peak_bound.ok(),
            eta_floor: each(|agent| agent.floor),
            eta_ceiling: each(|agent| agent.ceiling),
            epsilon: each(|agent| agent.epsilon),
            min_interval,
            settings: experiment.settings().clone(),
            arms: arms::survey(experiment)?,
            warnings,
            slips,
            broken_assumptions,
            lacks_stop: missing_stop.is_some(),
            trial,
        })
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
