//! One agent's error bound, its floor and ceiling, and its trigger's margin.

use mas_gp_core::learning::{
    AgentBounds, ErrorBound, Fuser, Hyperparameters, JointLabeller, PhysicalKernel, Residual,
    physical_bound,
};
use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result};

use super::Problem;
use crate::design::graph::name_agents;
use crate::design::scenario::Fusion;

pub fn agent_bounds(problem: &Problem, agent: usize) -> Result<AgentBounds> {
    let Problem { settings, graph, hyperparameters, .. } = *problem;
    let (learning, own) = (&settings.learning, &hyperparameters[agent]);
    let (own_weight, peer_weights) = base_weights(problem, agent)?;
    let iota = if graph.is_pinned(agent) { 0.0 } else { problem.leader_bound };
    if let Some(Model::Arm(arm)) = problem.models.get(agent)
        && learning.is_physical()
    {
        let (bound, [floor, ceiling]) = physical_bound(arm, learning.risk);
        let trigger_floor = Residual::TRIGGER_LEVEL * floor;
        return Ok(AgentBounds {
            bound,
            own_weight,
            peer_weights,
            floor,
            trigger_floor,
            ceiling,
            epsilon: 0.0,
            iota,
            deviation_slope: 0.0,
            // It has a label only now and then, so η can rise by a fifth more.
            eta_limit: 1.2 * trigger_floor,
            label_window: JointLabeller::WINDOW,
            label_period: Some(JointLabeller::PERIOD),
            torque_noise: Some(PhysicalKernel::new(arm).least_noise),
        });
    }
    let peers = graph.peers(agent).iter().map(|&peer| &hyperparameters[peer]);
    let experts: Vec<(f64, &Hyperparameters)> = std::iter::once((own_weight, own))
        .chain(peer_weights.iter().copied().zip(peers).filter(|&(weight, _)| weight > 0.0))
        .collect();

    // L_σ of one GP, along its shortest length scale.
    let slope = |prior: &Hyperparameters| {
        let shortest = prior.lengthscales.iter().copied().fold(f64::INFINITY, f64::min);
        problem.kernel.slope() * prior.signal_std / shortest
    };
    let steepest = experts.iter().map(|(_, prior)| slope(prior)).fold(0.0, f64::max);
    let bound = ErrorBound::new(learning, problem.outputs, steepest);
    let total: f64 = experts.iter().map(|(weight, _)| weight).sum();
    let deviation_slope = (experts.iter())
        .map(|(weight, prior)| match learning.fusion {
            Fusion::Poe => (total / weight).sqrt() * slope(prior),
            Fusion::Moe => weight / total * slope(prior),
        })
        .sum();

    let eta_with_peers_at_prior = |own_variance: f64| {
        let mut fuser = Fuser::new(learning.fusion, 0);
        fuser.add(own_weight, &[], own_variance);
        for (weight, prior) in &experts[1..] {
            fuser.add(*weight, &[], prior.signal_std.powi(2));
        }
        bound.eta(fuser.finish(&mut []))
    };
    let after_one_sample = 1.0 / (own.signal_std.powi(-2) + own.noise_std.powi(-2));
    // σ_o − (σ_f⁻² + σ_o⁻²)^(−1/2), in a form that does not cancel.
    let default_epsilon =
        -own.noise_std * (-0.5 * (own.noise_std / own.signal_std).powi(2).ln_1p()).exp_m1();

    let epsilon = settings.for_agent(agent).learning.epsilon.unwrap_or(default_epsilon);
    let floor = eta_with_peers_at_prior(after_one_sample);
    Ok(AgentBounds {
        bound,
        own_weight,
        peer_weights,
        floor,
        trigger_floor: floor,
        ceiling: eta_with_peers_at_prior(own.signal_std.powi(2)),
        epsilon,
        iota,
        deviation_slope,
        eta_limit: floor + epsilon,
        label_window: learning.window as f64 / settings.rate,
        label_period: None,
        torque_noise: None,
    })
}

/// The agent's own weight, and those of its peers.
fn base_weights(problem: &Problem, agent: usize) -> Result<(f64, Vec<f64>)> {
    const WEIGHTS: std::ops::RangeInclusive<f64> = 1e-12..=1e12;
    let (number, peers) = (agent + 1, problem.graph.peers(agent));
    let named = &problem.settings.agent(agent).weights;
    for (&expert, &weight) in named {
        let is_peer = peers.iter().any(|peer| peer + 1 == expert);
        let cause = if expert != number && !is_peer {
            let named = if peers.is_empty() { "no agent".into() } else { name_agents(peers) };
            format!(
                "agent {expert} is no peer of agent {number}, which has edges both ways with {named}"
            )
        } else if WEIGHTS.contains(&weight) || (is_peer && weight == 0.0) {
            continue;
        } else {
            format!("a weight must lie between 1e-12 and 1e12, not {weight:?}; a peer's may be 0")
        };
        return Err(Error::key(format!("agents.{number}.weights.{expert}"), cause));
    }
    let weight_of = |index: usize| named.get(&(index + 1)).copied().unwrap_or(1.0);
    Ok((weight_of(agent), peers.iter().copied().map(weight_of).collect()))
}
