//! When to store a sample: each agent's own rule, and the coordinator's.

mod selection;
mod store_rule;

use self::selection::{Candidate, cheapest_cover};
pub use self::store_rule::StoreRule;
use super::AgentBounds;
use crate::support::norm;
use crate::wire::{AgentState, Mode, Stamp, StoreOrder};

/// A trigger fires when its measure exceeds its threshold. Both have the unit of f.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct TriggerCondition {
    pub measure: f64,
    pub threshold: f64,
}

impl TriggerCondition {
    pub fn fires(&self) -> bool {
        self.measure > self.threshold
    }
}

/// Agent i stores when
///
/// ```text
/// η_i + ι_i > √(max(‖z_i‖² − ϑ̄² / (χ² N), 0) / ξ² + (η̲_i + ι_i + ε_i)²)
/// ```
///
/// Far from consensus, the feedback outweighs a larger prediction error, so the threshold rises
/// with ‖z_i‖. The strict rule, which is the one that the paper's proof covers, does not divide by
/// N. Without a guarantee there is no ξ, and the term in z is dropped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DistributedTrigger {
    iota: f64,
    /// η̲ + ι + ε
    least_threshold: f64,
    /// The ‖z_i‖ up to which the threshold is at its least.
    dead_zone: f64,
    xi: f64,
}

impl DistributedTrigger {
    pub fn new(bounds: &AgentBounds, dead_zone: f64, xi: f64) -> Self {
        Self { iota: bounds.iota, least_threshold: bounds.trigger_level(), dead_zone, xi }
    }

    /// `consensus_error` is ‖z_i‖.
    pub fn evaluate(&self, eta: f64, consensus_error: f64) -> TriggerCondition {
        let excess = (consensus_error.powi(2) - self.dead_zone.powi(2)).max(0.0);
        let threshold = (excess / self.xi.powi(2) + self.least_threshold.powi(2)).sqrt();
        TriggerCondition { measure: eta + self.iota, threshold }
    }
}

/// The centralized trigger. An event occurs when
///
/// ```text
/// ‖ι + η‖ > max(‖z‖ / ξ, ‖ι + η̲ + ε‖)
/// ```
///
/// where the last term is the paper's `ϑ̄ / (χ ξ)`. Then every agent above its floor stores; or,
/// with the optimal selection, the cheapest set after which `‖ι + η + ε‖ ≤ ‖ι + η̲ + ε‖`, if there
/// is one. All norms run over the agents that are tracking. Without a guarantee there is no ξ, and
/// the term in z is dropped.
#[derive(Debug, Clone)]
pub struct Coordinator {
    agents: Vec<AgentBounds>,
    xi: Option<f64>,
    /// What a sample costs each agent, if the selection is the optimal one.
    costs: Option<Vec<f64>>,
    order: StoreOrder,
}

impl Coordinator {
    pub fn new(agents: Vec<AgentBounds>, xi: Option<f64>, costs: Option<Vec<f64>>) -> Self {
        Self { agents, xi, costs, order: StoreOrder::default() }
    }

    /// Decides who stores, from one tick's states. They are given by the agents' index.
    pub fn decide(&mut self, stamp: Stamp, tick: u64, states: &[AgentState]) -> &StoreOrder {
        let tracking = || {
            let all = self.agents.iter().zip(states).enumerate();
            all.filter(|(_, (_, state))| is_usable(state))
                .map(|(i, (bounds, state))| (i, bounds, state))
        };
        let allowed = norm(tracking().map(|(_, bounds, _)| bounds.trigger_level()));
        let consensus_error = norm(tracking().map(|(_, _, state)| state.consensus_error));
        let condition = TriggerCondition {
            measure: norm(tracking().map(|(_, bounds, state)| bounds.iota + state.eta)),
            threshold: self.xi.map_or(allowed, |xi| allowed.max(consensus_error / xi)),
        };

        let mut agents = std::mem::take(&mut self.order.agents);
        agents.clear();
        if condition.fires() {
            let cheapest = self.costs.as_ref().and_then(|costs| {
                let load =
                    |bounds: &AgentBounds, eta: f64| (bounds.iota + eta + bounds.epsilon).powi(2);
                let total: f64 = tracking().map(|(_, bounds, state)| load(bounds, state.eta)).sum();
                let candidates = tracking().map(|(agent, bounds, state)| Candidate {
                    agent,
                    cost: costs[agent],
                    gain: load(bounds, state.eta) - load(bounds, state.eta_if_stored),
                });
                cheapest_cover(candidates.collect(), total - allowed.powi(2))
            });
            let number = |index: usize| index as u32 + 1;
            match cheapest {
                Some(chosen) => agents.extend(chosen.into_iter().map(number)),
                None => agents.extend(
                    tracking()
                        .filter(|(_, bounds, state)| state.eta > bounds.trigger_floor)
                        .map(|(i, ..)| number(i)),
                ),
            }
        }
        let TriggerCondition { measure, threshold } = condition;
        self.order = StoreOrder { stamp, tick, measure, threshold, agents };
        &self.order
    }
}

/// Whether the agent is tracking, and what it sent can be used.
fn is_usable(state: &AgentState) -> bool {
    let numbers = [state.eta, state.eta_if_stored, state.consensus_error];
    state.mode == Mode::Tracking && numbers.iter().all(|&number| (0.0..1e100).contains(&number))
}
