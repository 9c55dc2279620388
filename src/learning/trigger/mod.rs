//! When to store a sample: each agent's own rule, and the coordinator's.

mod selection;
mod store_rule;

use self::selection::{Candidate, cheapest_cover};
pub use self::store_rule::StoreRule;
use super::AgentBounds;
use crate::scenario::{Settings, Strategy};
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
    pub fn new(settings: &Settings, agents: Vec<AgentBounds>, xi: Option<f64>) -> Self {
        let costs = (settings.learning.strategy == Strategy::CentralizedOptimal)
            .then(|| (0..agents.len()).map(|i| settings.agent(i).cost.unwrap_or(1.0)).collect());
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

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::control::Example;

    /// The coordinator's order when each agent's η lies this far above its floor.
    fn order(example: &Example, rises: [f64; 6], edit: impl Fn(&mut [AgentState])) -> Vec<u32> {
        let certificate = example.certify().unwrap();
        let mut states: Vec<AgentState> = (certificate.agents().iter().zip(rises))
            .map(|(bounds, rise)| AgentState {
                mode: Mode::Tracking,
                eta: bounds.floor + rise,
                eta_if_stored: 0.7 * bounds.floor,
                ..AgentState::default()
            })
            .collect();
        edit(&mut states);
        let mut coordinator = certificate.coordinator(&example.settings);
        coordinator.decide(Stamp::default(), 0, &states).agents.clone()
    }

    #[test]
    fn the_distributed_rule_is_the_papers() {
        let certificate = Example::arms(|_| {}).certify().unwrap();
        let (xi, chi, bound) = (3.546258_f64, 4.732051_f64, 17.46844_f64);
        let least = 0.254662 + 0.25 + 5e-7;
        for (strict, count) in [(false, 6.0), (true, 1.0)] {
            let trigger = certificate.trigger(1, strict);
            assert!(
                !trigger.evaluate(0.2546, 1.0).fires() && trigger.evaluate(0.2547, 1.0).fires()
            );
            let squared =
                (25.0 - bound.powi(2) / (chi.powi(2) * count)) / xi.powi(2) + least * least;
            assert_relative_eq!(
                trigger.evaluate(1.0, 5.0).threshold,
                squared.sqrt(),
                epsilon = 1e-5
            );
        }
    }

    #[test]
    fn without_a_guarantee_the_consensus_error_does_not_count() {
        let example = Example::arms(|settings| {
            (settings.control.gain, settings.control.allow_uncertified) = (1.0, true);
        });
        let trigger = example.certify().unwrap().trigger(0, false);
        assert_eq!(trigger.evaluate(1.0, 1e9), trigger.evaluate(1.0, 0.0));
        assert_eq!(order(&example, [0.1; 6], |states| states[0].consensus_error = 1e9).len(), 6);
    }

    #[test]
    fn at_an_event_all_above_their_floor_store() {
        let example = Example::arms(|_| {});
        let rises = [0.05, -0.01, 0.1, -0.01, 0.001, -0.01];
        assert_eq!(order(&example, rises, |_| {}), [1, 3, 5]);
        assert_eq!(order(&example, [0.01, -0.05, 0.0, 0.0, 0.0, 0.0], |_| {}), [0; 0]);
        assert_eq!(order(&example, rises, |states| states[1].consensus_error = 9.0), [0; 0]);
    }

    #[test]
    fn agents_that_hold_or_send_nan_are_left_out() {
        let order = order(&Example::arms(|_| {}), [0.001; 6], |states| {
            states[0].mode = Mode::Holding;
            states[1].eta = f64::NAN;
        });
        assert_eq!(order, [3, 4, 5, 6]);
    }

    #[test]
    fn the_optimal_selection_uses_the_costs() {
        let optimal = |cost_of_third: f64| {
            Example::arms(|settings| {
                settings.learning.strategy = Strategy::CentralizedOptimal;
                settings.agents.0.entry(3).or_default().cost = Some(cost_of_third);
            })
        };
        let rises = [0.0, 0.01, 0.02, 0.0, 0.0, 0.0];
        assert_eq!(order(&optimal(1.0), rises, |_| {}), [3]);
        assert_eq!(order(&optimal(5.0), rises, |_| {}), [2]);
        let no_sample_helps = |states: &mut [AgentState]| {
            states.iter_mut().for_each(|state| state.eta_if_stored = state.eta);
        };
        assert_eq!(order(&optimal(1.0), rises, no_sample_helps), [2, 3]);
    }
}
