//! The findings as one JSON object.

use mas_gp_core::learning::AgentBounds;
use serde_json::{Value, json};

use super::ScenarioFindings;
use crate::design::Experiment;
use crate::design::certificate::round_up;

/// What needs certified gains is null without them, and so is what needs a GP.
pub fn write(experiment: &Experiment, findings: &ScenarioFindings) -> Value {
    let (certificate, bound) = (&experiment.certificate, experiment.position_bound());
    let (guarantee, gp, trial) = (certificate.guarantee, findings.gp.as_ref(), &findings.trial);
    let each = |figure: fn(&AgentBounds) -> f64| {
        gp.map(|_| Vec::from_iter(certificate.agents.iter().map(figure)))
    };
    let peak_bound = match gp {
        Some(gp) => gp.peak_bound.clone().map_err(|reason| reason.to_string()),
        None => Err("there is no GP, and so no bound on its error".to_owned()),
    };
    json!({
        "position_bound": bound.ok().map(|it| it.distance),
        "no_position_bound": bound.err().map(ToString::to_string),
        "position_bound_risk": bound.ok().map(|it| it.risk),
        "position_bound_terms": bound.ok().map(|it| it.terms),
        "position_bound_settling": bound.ok().map(|it| it.settling_time),
        "trial_duration": trial.summary.duration,
        "position_bound_from": trial.bound_from(),
        "position_bound_spans": trial.summary.position_bound_spans,
        "position_bound_voided": trial.bound_voided(),
        "delay_margin": experiment.delay_margin(),
        "certified": guarantee.is_some(),
        "smallest_gain": round_up(certificate.lyapunov.smallest_gain()),
        "q_epsilon": certificate.lyapunov.q_epsilon(),
        "min_eig_qz": certificate.min_eig_qz,
        "fallback_p": certificate.lyapunov.uses_fallback,
        "loop_stable": certificate.is_loop_stable,
        "xi": guarantee.map(|it| it.xi),
        "chi": guarantee.map(|it| it.chi),
        "beta": gp.map(|_| certificate.agent(0).bound.beta),
        "gamma": gp.map(|gp| gp.gamma),
        "leader_bound": experiment.leader.bound,
        "tracking_bound": gp.and(guarantee).map(|it| it.tracking_bound),
        "probability": gp.map(|_| certificate.probability),
        "peak_bound": peak_bound.as_ref().ok(),
        "no_peak_bound": peak_bound.as_ref().err(),
        "eta_floor": each(|agent| agent.floor),
        "eta_ceiling": each(|agent| agent.ceiling),
        "epsilon": each(|agent| agent.epsilon),
        "min_interval": gp.map(|gp| &gp.min_intervals),
        "settings": experiment.settings(),
        "arms": findings.arms,
        "warnings": findings.warnings,
        "slips": findings.slips,
    })
}
