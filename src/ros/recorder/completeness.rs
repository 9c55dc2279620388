//! Up to which tick the recorder has all of a simulated run.

use crate::record::RunMessage;
use crate::wire::Stamp;

/// Each topic arrives in order, so its newest stamp tells how far it is complete.
pub struct Completeness {
    leader: Option<Stamp>,
    truth: Option<Stamp>,
    agents: Vec<Account>,
}

/// Events come only now and then: an agent's count of samples tells whether any is on its way.
#[derive(Clone, Default)]
struct Account {
    /// The newest state's stamp, and its count.
    state: Option<(Stamp, u64)>,
    /// The count that the events so far explain.
    explained: u64,
    /// No event up to this stamp is missing.
    settled: Option<Stamp>,
}

impl Completeness {
    pub fn new(agents: usize) -> Self {
        Self { leader: None, truth: None, agents: vec![Account::default(); agents] }
    }

    pub fn note(&mut self, piece: &RunMessage) {
        match piece {
            RunMessage::Leader(leader) => self.leader = Some(leader.stamp),
            RunMessage::Truth(truth) => self.truth = Some(truth.stamp),
            RunMessage::Agent(state) => self.update(state.agent, |account| {
                // What an agent has at its first tick, it may have been given.
                if account.state.replace((state.stamp, state.samples)).is_none() {
                    account.explained = account.explained.max(state.samples);
                }
            }),
            RunMessage::Event(event) => self.update(event.agent, |account| {
                account.explained = account.explained.max(event.samples);
                account.settled = account.settled.max(Some(event.stamp));
            }),
        }
    }

    fn update(&mut self, agent: u32, change: impl FnOnce(&mut Account)) {
        let Some(account) = self.agents.get_mut((agent as usize).wrapping_sub(1)) else { return };
        change(account);
        if let Some((stamp, _)) = account.state.filter(|&(_, count)| count <= account.explained) {
            account.settled = account.settled.max(Some(stamp));
        }
    }

    /// How many ticks are whole, in a run whose tick 0 is stamped `start`.
    pub fn ticks(&self, start: Stamp, rate: f64) -> u64 {
        let of_agent =
            |account: &Account| account.settled.min(account.state.map(|(stamp, _)| stamp));
        let oldest = self.agents.iter().map(of_agent).chain([self.leader, self.truth]).min();
        oldest.flatten().map_or(0, |stamp| (stamp.since(start) * rate + 1.0).round() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{AgentState, GroundTruth, LeaderState, TriggerEvent};

    #[test]
    fn a_tick_is_whole_once_its_event_has_come() {
        let mut completeness = Completeness::new(1);
        let mut note = |piece| {
            completeness.note(&piece);
            completeness.ticks(Stamp::default(), 100.0)
        };
        let stamp = |tick| Stamp::of_tick(tick, 100.0);
        let state = |tick, samples| {
            let state = AgentState { stamp: stamp(tick), agent: 1, samples, ..Default::default() };
            RunMessage::Agent(Box::new(state))
        };
        let leader = LeaderState { stamp: stamp(9), ..Default::default() };
        assert_eq!(note(RunMessage::Leader(leader)), 0);
        let truth = GroundTruth { stamp: stamp(9), ..Default::default() };
        assert_eq!(note(RunMessage::Truth(truth)), 0);
        assert_eq!(note(state(0, 350)), 1);
        assert_eq!(note(state(1, 350)), 2);
        assert_eq!(note(state(2, 351)), 2);
        assert_eq!(note(state(3, 351)), 2);
        let event = TriggerEvent { stamp: stamp(2), agent: 1, samples: 351, ..Default::default() };
        assert_eq!(note(RunMessage::Event(event)), 4);
    }
}
