//! `mas_gp check`.

mod assumptions;
mod printout;

use serde::Serialize;

use super::{ScenarioArgs, build};
use crate::agent::Experiment;
use crate::control::round_up;
use crate::learning::AgentBounds;
use crate::model::name_agents;
use crate::support::{Error, Result};
use crate::trajectory::speed_bounds;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Print one JSON object in place of the page
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let experiment = build(&args.scenario.load()?)?;
    let findings = Findings::of(&experiment)?;
    if args.json {
        findings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        super::print(serde_json::to_string(&findings).map_err(Error::run)?)
    } else {
        super::print(printout::write(&experiment, &findings))
    }
}

/// The certificate in full. Lists are by agent; what needs certified gains is `None` without them.
#[derive(Serialize)]
struct Findings {
    certified: bool,
    smallest_gain: f64,
    q_epsilon: f64,
    min_eig_qz: f64,
    fallback_p: bool,
    loop_stable: bool,
    xi: Option<f64>,
    chi: Option<f64>,
    beta: f64,
    /// The largest γ of any agent.
    gamma: f64,
    leader_bound: f64,
    tracking_bound: Option<f64>,
    probability: f64,
    peak_bound: Option<f64>,
    /// Why there is no peak bound.
    no_peak_bound: Option<String>,
    eta_floor: Vec<f64>,
    eta_ceiling: Vec<f64>,
    epsilon: Vec<f64>,
    min_interval: Vec<Option<f64>>,
    /// The first `broken_assumptions` entries are broken assumptions; other warnings follow.
    warnings: Vec<String>,
    #[serde(skip)]
    broken_assumptions: usize,
}

impl Findings {
    fn of(experiment: &Experiment) -> Result<Self> {
        let (certificate, problem) = (&experiment.certificate, experiment.problem());
        let mut warnings = certificate.warnings().to_vec();
        warnings.extend(assumptions::broken(experiment)?);
        let broken_assumptions = warnings.len();
        let others = experiment.warnings.iter().filter(|w| !certificate.warnings().contains(w));
        warnings.extend(others.cloned().chain(missing_stop_method(experiment)));

        let guarantee = certificate.guarantee();
        let peak_bound = certificate.peak_bound(&problem);
        let each = |figure: fn(&AgentBounds) -> f64| certificate.agents().iter().map(figure);
        let speeds = speed_bounds(problem.settings, &experiment.leader, &experiment.formations);
        Ok(Self {
            certified: guarantee.is_some(),
            smallest_gain: round_up(certificate.smallest_gain()),
            q_epsilon: certificate.q_epsilon(),
            min_eig_qz: certificate.min_eig_qz(),
            fallback_p: certificate.uses_fallback(),
            loop_stable: certificate.is_loop_stable(),
            xi: guarantee.map(|guarantee| guarantee.xi),
            chi: guarantee.map(|guarantee| guarantee.chi),
            beta: certificate.agent(0).bound.beta,
            gamma: each(|agent| agent.bound.gamma).fold(0.0, f64::max),
            leader_bound: problem.leader_bound,
            tracking_bound: guarantee.map(|guarantee| guarantee.tracking_bound),
            probability: certificate.probability(),
            no_peak_bound: peak_bound.as_ref().err().map(ToString::to_string),
            peak_bound: peak_bound.ok(),
            eta_floor: each(|agent| agent.floor).collect(),
            eta_ceiling: each(|agent| agent.ceiling).collect(),
            epsilon: each(|agent| agent.epsilon).collect(),
            min_interval: (speeds.into_iter().enumerate())
                .map(|(agent, speed)| certificate.min_interval(&problem, agent, speed))
                .collect(),
            warnings,
            broken_assumptions,
        })
    }
}

fn missing_stop_method(experiment: &Experiment) -> Option<String> {
    let settings = experiment.settings();
    let is_unsecured = |&index: &usize| {
        let (shared, own) = (&settings.safety, settings.agent(index));
        experiment.models[index].arm().is_some()
            && own.stop_service.as_ref().or(shared.stop_service.as_ref()).is_none()
            && own.stop_command.as_ref().or(shared.stop_command.as_ref()).is_none()
    };
    let unsecured: Vec<usize> = (0..experiment.graph.len()).filter(is_unsecured).collect();
    (!unsecured.is_empty()).then(|| {
        format!(
            "no safety.stop_service or safety.stop_command is named for {}: on hardware, the arm \
             will go limp at Ctrl-C or when its joint states go stale",
            name_agents(&unsecured)
        )
    })
}
