//! The coordinator node: decides who stores a sample, for the centralized strategies.

use mas_gp_core::learning::Coordinator;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{AgentState, Stamp, StoreOrder, topics};

use super::run::COORDINATOR;
use super::{LONGEST_SPIN, Node, Publisher, Qos, Setup, Subscription};

struct CoordinatorNode {
    coordinator: Coordinator,
    inboxes: Vec<Subscription<AgentState>>,
    /// Each agent's newest state. A silent agent has the default, whose mode is not tracking.
    states: Vec<AgentState>,
    orders: Publisher<StoreOrder>,
}

pub async fn run(setup: &Setup) -> Result<()> {
    let settings = setup.settings();
    if !settings.learning.strategy.is_centralized() {
        let cause = "only centralized and centralized_optimal have a coordinator";
        return Err(Error::key("learning.strategy", cause));
    }
    let mut node = Node::new(COORDINATOR, "/", setup)?;
    node.announce(setup, COORDINATOR).await?;
    let qos = if setup.is_lockstep() { Qos::Lossless } else { Qos::Newest };
    let mut coordinator = CoordinatorNode {
        coordinator: setup.experiment.certificate.coordinator(settings),
        inboxes: (0..settings.graph.agents)
            .map(|index| node.subscribe(&settings.topics(index).state, qos))
            .collect::<Result<_>>()?,
        states: vec![AgentState::default(); settings.graph.agents],
        orders: node.publisher(topics::ORDERS, Qos::Lossless)?,
    };
    node.join(setup, COORDINATOR).await?;
    let exchanges = settings.timing().exchanges();
    let rounds = settings.whole_ticks(settings.network.timeout).div_ceil(exchanges.ticks);
    let outcome = if setup.is_lockstep() {
        coordinator.in_lockstep(&mut node, exchanges.ticks).await
    } else {
        coordinator.live(&mut node, rounds).await
    };
    node.leave(outcome).await.map(drop)
}

impl CoordinatorNode {
    /// The agents send their states every `interval` ticks.
    async fn in_lockstep(&mut self, node: &mut Node, interval: u64) -> Result<()> {
        for tick in (0..).step_by(interval as usize) {
            for (inbox, state) in self.inboxes.iter_mut().zip(&mut self.states) {
                let Some(next) = node.next(inbox, |state| state.tick == tick).await else {
                    return Ok(());
                };
                *state = next;
            }
            self.decide(self.states[0].stamp, tick)?;
            node.advance(tick + interval);
        }
        Ok(())
    }

    /// Decides once a round: when every agent has sent a state, or one sends a second. An agent
    /// that is silent for `timeout` rounds is left out.
    async fn live(&mut self, node: &mut Node, timeout: u64) -> Result<()> {
        let mut round = 0;
        let mut last_heard: Vec<Option<u64>> = vec![None; self.states.len()];
        while !node.is_over() {
            node.spin(LONGEST_SPIN).await;
            for index in 0..self.states.len() {
                let is_valid = |state: &AgentState| {
                    let values = [state.eta, state.eta_if_stored, state.consensus_error];
                    state.agent as usize == index + 1
                        && values.iter().all(|value| value.is_finite() && *value >= 0.0)
                };
                let Some(state) = self.inboxes[index].drain().filter(is_valid).last() else {
                    continue;
                };
                let (stamp, is_second) = (state.stamp, last_heard[index] == Some(round));
                (self.states[index], last_heard[index]) = (state, Some(round));

                for (state, heard) in self.states.iter_mut().zip(&mut last_heard) {
                    if heard.take_if(|heard| round - *heard > timeout).is_some() {
                        *state = AgentState::default();
                    }
                }
                if is_second || last_heard.iter().flatten().all(|&heard| heard == round) {
                    self.decide(stamp, round)?;
                    round += 1;
                }
            }
        }
        Ok(())
    }

    fn decide(&mut self, stamp: Stamp, tick: u64) -> Result<()> {
        self.orders.send(self.coordinator.decide(stamp, tick, &self.states))
    }
}
