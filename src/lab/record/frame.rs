//! One tick of a whole run.

use mas_gp_core::model::entry_after;
use mas_gp_core::support::norm;
use mas_gp_core::wire::{
    AgentState, GroundTruth, LeaderState, LearningStatus, Mode, Stamp, TriggerEvent,
};

/// One tick of a whole run, as the simulator makes it and as a bag is read back.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Frame {
    /// Its stamp and time are the frame's. Its state is empty if no recent one was recorded.
    pub leader: LeaderState,
    /// By index; `agent == 0` marks one that is missing. Real arms have stamps of their own.
    pub agents: Vec<AgentState>,
    pub events: Vec<TriggerEvent>,
    pub learning: Vec<LearningStatus>,
    pub truth: Option<GroundTruth>,
}

/// How far one agent is from its reference.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AgentError {
    /// ‖ϑ_i‖, over the whole state.
    pub state: f64,
    /// The norm of the first p entries of ϑ_i, which are the error of the outputs.
    pub position: f64,
}

impl Frame {
    /// Takes what one agent knows of its place, which is all that its error needs: itself, at index
    /// 0, and its copy of the leader. It reuses the frame's memory.
    pub fn see_place_of(&mut self, agent: &AgentState) {
        self.leader.stamp = agent.leader_stamp;
        self.leader.state.clone_from(&agent.leader_state);
        self.leader.acceleration.clone_from(&agent.leader_acceleration);
        self.agents.resize_with(1, AgentState::default);
        let seen = &mut self.agents[0];
        seen.stamp = agent.stamp;
        seen.agent = agent.agent;
        seen.mode = agent.mode;
        seen.state.clone_from(&agent.state);
        seen.offset.clone_from(&agent.offset);
        seen.coordinates.clone_from(&agent.coordinates);
    }

    /// In s since the leader started.
    pub fn time(&self) -> f64 {
        self.leader.time
    }

    /// The run's time at a stamp near this frame's.
    pub fn time_at(&self, stamp: Stamp) -> f64 {
        self.leader.time + stamp.since(self.leader.stamp)
    }

    /// The agents that are not missing, with their indices.
    pub fn present(&self) -> impl Iterator<Item = (usize, &AgentState)> {
        self.agents.iter().enumerate().filter(|(_, agent)| agent.agent != 0)
    }

    /// An agent's state: the true one where the plant gave it, else the measured one.
    pub fn state(&self, index: usize) -> &[f64] {
        self.truth_of(index, |truth| &truth.states).unwrap_or(&self.agents[index].state)
    }

    pub fn has_true_state(&self, index: usize) -> bool {
        self.truth_of(index, |truth| &truth.states).is_some()
    }

    /// The true f at an agent's state.
    pub fn unknown(&self, index: usize) -> Option<&[f64]> {
        self.truth_of(index, |truth| &truth.unknown)
    }

    fn truth_of(&self, index: usize, field: fn(&GroundTruth) -> &Vec<f64>) -> Option<&[f64]> {
        let truth = self.truth.as_ref().filter(|truth| truth.stamp == self.agents[index].stamp)?;
        let values = field(truth);
        let width = values.len() / self.agents.len();
        (width > 0).then(|| &values[index * width..][..width])
    }

    /// An agent's reference `x_l + s_i`, at the agent's own stamp. Empty without a leader.
    pub fn reference(&self, index: usize) -> impl Iterator<Item = f64> {
        let agent = &self.agents[index];
        let lead = agent.stamp.since(self.leader.stamp);
        let LeaderState { state, acceleration, .. } = &self.leader;
        (0..state.len())
            .zip(&agent.offset)
            .map(move |(entry, offset)| entry_after(state, acceleration, lead, entry) + offset)
    }

    /// An agent's tracking error `ϑ_i = x_i − s_i − x_l`: its state minus its formation offset and
    /// the leader's state, each of n p entries.
    ///
    /// `None` if the agent or the leader is missing, or while a real arm is disarmed, probing or
    /// blending. An arm that was stopped or cut off does count, so that the fault shows in the
    /// error.
    pub fn error(&self, index: usize) -> Option<AgentError> {
        let agent = &self.agents[index];
        let dimension = self.leader.state.len();
        let fits = self.state(index).len() == dimension && agent.offset.len() == dimension;
        if agent.agent == 0 || is_exempt_from_tracking(agent.mode) || dimension == 0 || !fits {
            return None;
        }
        let outputs = self.leader.acceleration.len();
        let (mut state, mut position) = (0.0, 0.0);
        for (entry, (x, reference)) in
            self.state(index).iter().zip(self.reference(index)).enumerate()
        {
            state += (x - reference) * (x - reference);
            if entry < outputs {
                position = state;
            }
        }
        Some(AgentError { state: f64::sqrt(state), position: f64::sqrt(position) })
    }

    /// ‖ϑ‖, all agents stacked. NaN if no agent has an [`error`](Self::error).
    pub fn tracking_error(&self) -> f64 {
        (0..self.agents.len())
            .filter_map(|index| self.error(index))
            .map(|error| error.state * error.state)
            .reduce(|sum, square| sum + square)
            .map_or(f64::NAN, f64::sqrt)
    }

    /// `‖f − f̂_i‖` over the p outputs, in m/s² for an arm. `None` without the true f.
    pub fn prediction_error(&self, index: usize) -> Option<f64> {
        let estimate = &self.agents[index].estimate;
        let unknown = self.unknown(index).filter(|unknown| unknown.len() == estimate.len())?;
        Some(norm(unknown.iter().zip(estimate).map(|(f, mean)| f - mean)))
    }
}

/// The newest word of the leader that reached this agent. Its state is empty if none did.
pub(super) fn relayed_leader(agent: &AgentState) -> LeaderState {
    LeaderState {
        stamp: agent.leader_stamp,
        tick: agent.tick,
        time: agent.leader_time,
        phase: agent.leader_phase,
        phase_rate: agent.leader_phase_rate,
        state: agent.leader_state.clone(),
        acceleration: agent.leader_acceleration.clone(),
    }
}

/// Whether an agent in this mode is not expected to follow its reference.
pub(super) fn is_exempt_from_tracking(mode: Mode) -> bool {
    matches!(mode, Mode::Disarmed | Mode::Probing | Mode::Blending)
}

#[cfg(test)]
pub(super) mod tests {
    use approx::assert_relative_eq;

    use super::*;

    /// At 100 Hz, a leader at `x = t²` and second-order agents that are `errors` ahead of it.
    pub fn frame(tick: u64, errors: &[f64]) -> Frame {
        let (stamp, time) = (Stamp::of_tick(tick, 100.0), tick as f64 / 100.0);
        let agent = |(number, error): (u32, &f64)| AgentState {
            stamp,
            agent: number,
            tick,
            time,
            mode: Mode::Tracking,
            state: vec![time * time + 1.0 + error, 2.0 * time],
            offset: vec![1.0, 0.0],
            acceleration: vec![2.0],
            ..AgentState::default()
        };
        let (state, acceleration) = (vec![time * time, 2.0 * time], vec![2.0]);
        Frame {
            leader: LeaderState { stamp, tick, time, state, acceleration, ..Default::default() },
            agents: (1..).zip(errors).map(agent).collect(),
            ..Frame::default()
        }
    }

    /// Two agents with the errors 3 and 4. The second stores a sample if `stores`.
    pub fn frame_of_two(tick: u64, stores: bool) -> Frame {
        let frame = frame(tick, &[3.0, 4.0]);
        let event = TriggerEvent { stamp: frame.leader.stamp, agent: 2, ..Default::default() };
        Frame { events: Vec::from_iter(stores.then_some(event)), ..frame }
    }

    #[test]
    fn errors_are_stacked() {
        assert_relative_eq!(frame(50, &[3.0, 4.0]).tracking_error(), 5.0);
    }

    #[test]
    fn the_leader_is_moved_to_the_agents_time() {
        let mut late = frame(50, &[0.0]);
        late.agents = frame(53, &[0.0]).agents;
        assert!(late.tracking_error() < 1e-14);
    }

    #[test]
    fn an_agent_finds_its_error_from_its_own_copy_of_the_leader() {
        let (leader, mut agent) = (frame(50, &[]).leader, frame(53, &[3.0]).agents.remove(0));
        let mut seen = Frame::default();
        seen.see_place_of(&agent);
        assert_eq!(seen.error(0), None);
        (agent.leader_stamp, agent.leader_state) = (leader.stamp, leader.state);
        agent.leader_acceleration = leader.acceleration;
        seen.see_place_of(&agent);
        assert_relative_eq!(seen.tracking_error(), 3.0, epsilon = 1e-12);
    }

    #[test]
    fn the_truth_counts_only_at_its_own_stamp() {
        let mut frame = frame(0, &[3.0]);
        frame.truth = Some(GroundTruth { states: vec![1.0, 0.5], ..GroundTruth::default() });
        assert_eq!(frame.error(0), Some(AgentError { state: 0.5, position: 0.0 }));
        frame.truth.as_mut().unwrap().stamp = Stamp::from_nanos(1);
        assert_eq!(frame.tracking_error(), 3.0);
    }

    #[test]
    fn a_disarmed_arm_has_no_error_and_a_stopped_one_has() {
        let mut frame = frame(0, &[3.0, 4.0]);
        frame.agents[0].mode = Mode::Disarmed;
        frame.agents[1].mode = Mode::Stopped;
        assert_eq!(frame.tracking_error(), 4.0);
        frame.agents[1].agent = 0;
        assert!(frame.tracking_error().is_nan());
    }
}
