//! Up to which tick the recorder has all of a simulated run.

use mas_gp_core::wire::Stamp;

use crate::lab::record::RunMessage;

/// Each topic arrives in order, so its newest stamp tells how far it is complete.
pub struct Completeness {
    leader: Option<Stamp>,
    truth: Option<Stamp>,
    agents: Vec<AgentProgress>,
}

/// Trigger events are irregular, so the sample count in an agent's state shows if one is missing.
#[derive(Clone, Default)]
struct AgentProgress {
    /// The newest state's stamp and sample count.
    state: Option<(Stamp, u64)>,
    /// The sample count that the events so far account for.
    reported_samples: u64,
    /// No event up to this stamp is missing.
    complete_until: Option<Stamp>,
}

impl Completeness {
    pub fn new(agents: usize) -> Self {
        Self { leader: None, truth: None, agents: vec![AgentProgress::default(); agents] }
    }

    pub fn note(&mut self, message: &RunMessage) {
        match message {
            RunMessage::Leader(leader) => self.leader = Some(leader.stamp),
            RunMessage::Truth(truth) => self.truth = Some(truth.stamp),
            RunMessage::Agent(state) => self.update(state.agent, |progress| {
                // The samples at an agent's first tick may be preloaded, and have no events.
                if progress.state.replace((state.stamp, state.samples)).is_none() {
                    progress.reported_samples = progress.reported_samples.max(state.samples);
                }
            }),
            RunMessage::Event(event) => self.update(event.agent, |progress| {
                progress.reported_samples = progress.reported_samples.max(event.samples);
                progress.complete_until = progress.complete_until.max(Some(event.stamp));
            }),
            RunMessage::Learning(_) => {}
        }
    }

    fn update(&mut self, agent: u32, change: impl FnOnce(&mut AgentProgress)) {
        let Some(progress) = self.agents.get_mut((agent as usize).wrapping_sub(1)) else { return };
        change(progress);
        let accounted_for = progress.state.filter(|&(_, count)| count <= progress.reported_samples);
        progress.complete_until = progress.complete_until.max(accounted_for.map(|state| state.0));
    }

    /// The last tick that is complete, in a run whose tick 0 is stamped `start`.
    pub fn last_tick(&self, start: Stamp, rate: f64) -> Option<u64> {
        let of_agent = |progress: &AgentProgress| {
            progress.complete_until.min(progress.state.map(|(stamp, _)| stamp))
        };
        let oldest = self.agents.iter().map(of_agent).chain([self.leader, self.truth]).min();
        oldest.flatten().map(|stamp| (stamp.since(start) * rate).round() as u64)
    }
}

#[cfg(test)]
mod tests {
    use mas_gp_core::wire::{AgentState, GroundTruth, LeaderState, TriggerEvent};

    use super::*;

    #[test]
    fn a_tick_is_complete_once_its_event_has_arrived() {
        let mut completeness = Completeness::new(1);
        let mut note = |message| {
            completeness.note(&message);
            completeness.last_tick(Stamp::default(), 100.0).map_or(0, |tick| tick + 1)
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
