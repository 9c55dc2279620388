//! What the theory guarantees for a scenario, and the constants that the triggers take from it.

mod agent_bounds;
#[cfg(test)]
pub mod examples;
mod loop_state;
mod lyapunov;
mod peak;
mod remedy;
mod sampled_loop;
mod search;
mod sparse;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod trigger_tests;

#[cfg(test)]
pub use self::examples::Example;
use mas_gp_core::learning::{
    AgentBounds, Coordinator, DistributedTrigger, Hyperparameters, Kernel,
};
use mas_gp_core::model::Model;
use mas_gp_core::support::{Error, Result, norm};

use self::agent_bounds::agent_bounds;
pub use self::loop_state::{Impulse, LoopState};
use self::lyapunov::Lyapunov;
pub use self::peak::NoPeakBound;
pub use self::sampled_loop::{DisturbanceEstimate, SampledLoop};
pub use self::search::round_up;
use crate::design::graph::Graph;
use crate::design::scenario::{Settings, Strategy};

/// All that the certificate depends on.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub settings: &'a Settings,
    pub graph: &'a Graph,
    /// By agent.
    pub hyperparameters: &'a [Hyperparameters],
    pub kernel: &'a dyn Kernel,
    /// By agent. Only the physical kernel needs them.
    pub models: &'a [Model],
    /// n, the number of integrators per output.
    pub order: usize,
    /// p, the number of outputs.
    pub outputs: usize,
    /// F_l, a bound on the leader's top derivative.
    pub leader_bound: f64,
}

/// The paper's theorem: with probability at least 1 − N² δ, the tracking error of all agents,
/// stacked, ends up within `ϑ̄ = ξ χ ‖ι + η̲ + ε‖`.
///
/// It assumes continuous time, no delay, no saturation, states inside the domain, and an f that is
/// drawn from the prior.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Guarantee {
    /// ξ, the gain from the disturbance's norm to the ultimate bound on the consensus errors ‖z‖.
    pub xi: f64,
    /// χ, the gain from ‖z‖ to the norm of the tracking error.
    pub chi: f64,
    /// ϑ̄. Like the state, it mixes the outputs' unit with those of their derivatives.
    pub tracking_bound: f64,
}

#[derive(Debug, Clone)]
pub struct Certificate {
    pub agents: Vec<AgentBounds>,
    pub lyapunov: Lyapunov,
    /// λmin(Q_z), which is positive if the gains are certified.
    pub min_eig_qz: f64,
    /// `None` for gains that are not certified.
    pub guarantee: Option<Guarantee>,
    /// 1 − N² δ, or 0 where that is negative.
    pub probability: f64,
    /// Whether the loop is stable at the scenario's rate and delays. It can be false only for
    /// uncertified gains, since [`Certificate::new`] refuses the other cases.
    pub is_loop_stable: bool,
    outputs: usize,
    gain_warnings: Vec<String>,
    risk_warning: Option<String>,
}

impl Certificate {
    /// Refuses gains that are not certified, unless the scenario allows them, and a rate or delay
    /// at which the loop is unstable.
    pub fn new(problem: &Problem) -> Result<Self> {
        let Problem { settings, graph, order, outputs, .. } = *problem;
        let (gain, risk) = (settings.control.gain, settings.learning.risk);
        let (dimension, found) = (order * outputs, settings.learning.domain.len());
        if found != dimension && (found > 0 || settings.learning.has_stationary_gp()) {
            let cause = format!(
                "needs a [low, high] for each of the {dimension} state variables, but has {found}"
            );
            return Err(Error::key("learning.domain", cause));
        }
        let agents = (0..graph.len())
            .map(|agent| agent_bounds(problem, agent))
            .collect::<Result<Vec<_>>>()?;
        let disturbance = norm(agents.iter().map(AgentBounds::disturbance));
        if !disturbance.is_finite() {
            return Err(Error::key(
                "learning",
                "the error bound overflows; is one of domain, grid, signal_std, lengthscale and \
                 noise_std far from the scale of the plant?",
            ));
        }

        let lyapunov = Lyapunov::new(graph, &settings.control, order)?;
        let sampled_loop = SampledLoop::new(graph, settings);
        let min_eig_qz = lyapunov.min_eig_qz(gain);
        let mut gain_warnings = Vec::new();
        let guarantee = if min_eig_qz > 0.0 {
            let (xi, chi) = (lyapunov.xi(min_eig_qz), lyapunov.chi());
            Some(Guarantee { xi, chi, tracking_bound: xi * chi * disturbance })
        } else if settings.control.allow_uncertified {
            gain_warnings.push(format!(
                "control.gain = {gain} is not certified (the smallest gain that certifies is {}): \
                 the paper's tracking bound does not exist, and the triggers drop their term in z",
                round_up(lyapunov.smallest_gain())
            ));
            None
        } else {
            return Err(remedy::for_low_gain(sampled_loop, lyapunov.smallest_gain(), min_eig_qz));
        };

        let is_loop_stable = sampled_loop.is_stable();
        if !is_loop_stable {
            if guarantee.is_some() || sampled_loop.idealized().is_stable() {
                return Err(remedy::for_instability(sampled_loop, lyapunov.smallest_gain()));
            }
            gain_warnings.push(
                "with these gains the loop is unstable at any rate: expect a run to diverge".into(),
            );
        }

        let squared_count = (graph.len() as f64).powi(2);
        let probability = (1.0 - squared_count * risk).max(0.0);
        let risk_warning = (probability == 0.0).then(|| {
            format!(
                "learning.risk: δ = {risk} is not below 1/N² = 1/{squared_count}, so the \
                 probability 1 − N²δ with which the bounds hold is void"
            )
        });
        Ok(Self {
            agents,
            lyapunov,
            min_eig_qz,
            guarantee,
            probability,
            is_loop_stable,
            outputs,
            gain_warnings,
            risk_warning,
        })
    }

    pub fn agent(&self, index: usize) -> &AgentBounds {
        &self.agents[index]
    }

    /// An agent's own trigger. The strict one is the rule that the paper's proof covers.
    pub fn trigger(&self, agent: usize, strict: bool) -> DistributedTrigger {
        let xi = self.guarantee.map_or(1.0, |guarantee| guarantee.xi);
        DistributedTrigger::new(&self.agents[agent], self.dead_zone(strict), xi)
    }

    /// The `‖z_i‖` up to which a distributed trigger's term in z is zero.
    fn dead_zone(&self, strict: bool) -> f64 {
        let sharing_agents = if strict { 1.0 } else { self.agents.len() as f64 };
        self.guarantee.map_or(f64::INFINITY, |guarantee| {
            guarantee.tracking_bound / (guarantee.chi * sharing_agents.sqrt())
        })
    }

    /// The centralized trigger.
    pub fn coordinator(&self, settings: &Settings) -> Coordinator {
        let cost = |index| settings.agent(index).cost.unwrap_or(1.0);
        let costs = (settings.learning.strategy == Strategy::CentralizedOptimal)
            .then(|| (0..self.agents.len()).map(cost).collect());
        Coordinator::new(self.agents.clone(), self.guarantee.map(|it| it.xi), costs)
    }

    /// Without `has_bounds`, only those that do not concern the GP's error bound.
    pub fn warnings(&self, has_bounds: bool) -> Vec<String> {
        let mut warnings = self.gain_warnings.clone();
        if has_bounds {
            warnings.extend(self.risk_warning.clone());
        }
        warnings
    }

    /// The least time between two events of an agent, in s, which rules out Zeno behaviour:
    ///
    /// ```text
    /// Δ_i = ε_i / (√(p β) F_i L̂_i)
    /// F_i = F_ri + (1 + √2 c (l_ii + b_i) max λ) ϑ̄ + ι_i + η̄_i
    /// ```
    ///
    /// `F_i` bounds the speed of its state, and `reference_speed`, `F_ri`, that of its reference.
    /// An agent that has a label only now and then stores no more often than that.
    pub fn min_interval(
        &self,
        settings: &Settings,
        graph: &Graph,
        agent: usize,
        reference_speed: f64,
    ) -> Option<f64> {
        let (bounds, control) = (self.agent(agent), &settings.control);
        if bounds.label_period.is_some() {
            return bounds.label_period;
        }
        let largest_lambda = control.lambda.iter().copied().fold(0.0, f64::max);
        let feedback = 2_f64.sqrt() * control.gain * graph.degree(agent) * largest_lambda;
        let speed = reference_speed
            + (1.0 + feedback) * self.guarantee?.tracking_bound
            + bounds.iota
            + bounds.ceiling;
        let eta_slope = (self.outputs as f64 * bounds.bound.beta).sqrt() * bounds.deviation_slope;
        Some(bounds.epsilon / (eta_slope * speed))
    }
}
