//! What an agent gives out after a tick: its command, its messages and its notices.

use super::{AgentMode, Controller};
use crate::compensator::{Findings, PeerMessages};
use crate::learning::TorqueModel;
use crate::notice::{Notice, explain_stop};
use crate::support::{Error, ErrorKind};
use crate::wire::{AgentState, LearningStatus, Stamp, StopCause, TriggerEvent};

/// What a controller did in a tick.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has no command, and something else must hold the arm: it is not enabled, or it has brought
    /// the arm to rest.
    Idle,
    /// It holds the arm: to measure the command delay, until the leader is heard, or to come to rest.
    Holding,
    /// It moves the arm onto its reference.
    Blending,
    /// It keeps the arm in formation.
    Tracking,
    /// A limit was passed, and it brings the arm to rest.
    Stopping(StopCause),
}

impl Controller {
    pub(super) fn status(&self) -> Status {
        match self.state.mode {
            _ if !self.state.is_commanding => Status::Idle,
            AgentMode::Disarmed | AgentMode::Probing | AgentMode::Holding => Status::Holding,
            AgentMode::Blending(_) => Status::Blending,
            AgentMode::Tracking => Status::Tracking,
            AgentMode::Stopped(cause) => Status::Stopping(cause),
        }
    }

    /// The last tick's command, finite and within the limits, if the agent commands its plant.
    pub fn command(&self) -> Option<&[f64]> {
        (self.tick_length.has_ticked && self.state.is_commanding).then_some(&self.now.command)
    }

    /// Whether the last tick's state and predictions are to be sent.
    pub fn is_exchanging(&self) -> bool {
        self.is_exchanging
    }

    /// The last tick's number, its stamp, and the bits of `wire::warning` that it raised.
    pub fn last_tick(&self) -> (u64, Stamp, u32) {
        (self.now.tick, self.now.stamp, self.warnings)
    }

    /// Fills in every field of the message. It reuses the message's lists, to avoid allocating.
    pub fn write_state(&self, message: &mut AgentState) {
        let Self { now, state, tracker, .. } = self;
        (message.stamp, message.tick, message.time) = (now.stamp, now.tick, now.time);
        message.coordinates.clone_from(&now.measured);
        message.state.clone_from(&now.state);
        message.command.clone_from(&now.command);

        (message.mode, message.stop_cause) = state.mode.on_wire();
        (message.commanding, message.command_delay) = (state.is_commanding, state.command_delay);
        (message.agent, message.malformed) = (self.number, self.malformed);
        message.warnings = self.warnings | self.unsent_warnings;

        self.neighbourhood.leader.write_relay(message);
        message.offset.clone_from(&tracker.offset);
        message.acceleration.clone_from(&tracker.acceleration);
        message.consensus_error = tracker.consensus_error;

        let Findings { estimate, disturbance, dataset, labels, .. } = self.compensator.findings();
        message.estimate.clone_from(&estimate.mean);
        (message.eta, message.eta_if_stored) = (estimate.eta, estimate.eta_if_stored);
        (message.samples, message.kept) = (dataset.stored, dataset.kept);
        disturbance.clone_into(&mut message.disturbance);
        message.label_violations = labels.violations;
    }

    /// As [`write_state`](Self::write_state), into a new message.
    pub fn state(&self) -> AgentState {
        let mut message = AgentState::default();
        self.write_state(&mut message);
        message
    }

    /// Fills in the last tick's predictions for the peers.
    pub fn write_predictions(&self, messages: &mut PeerMessages) {
        self.compensator.write_predictions(messages);
    }

    /// Describes what it has learned. Returns false unless that is due.
    pub fn write_learning_status(&self, message: &mut LearningStatus) -> bool {
        self.compensator.write_status(message)
    }

    /// What it has learned, unless its samples say it all.
    pub fn torque_model(&self) -> Option<&TorqueModel> {
        self.compensator.findings().model
    }

    /// The sample that the last tick stored.
    pub fn event(&self) -> Option<&TriggerEvent> {
        self.compensator.findings().event
    }

    pub fn take_notice(&mut self) -> Option<Notice> {
        self.notices.pop()
    }

    /// Each neighbour's index, and the age of its newest message in s.
    pub fn neighbour_ages(&self) -> impl Iterator<Item = (usize, Option<f64>)> {
        self.neighbourhood.ages()
    }

    /// The error with which a simulated run ends, once this agent has stopped.
    pub fn failure(&self) -> Option<Error> {
        let AgentMode::Stopped(cause) = self.state.mode else { return None };
        let (agent, time) = (self.number as usize, self.now.time);
        let kind =
            if cause == StopCause::NotFinite { ErrorKind::Diverged } else { ErrorKind::Stopped };
        let cause = explain_stop(cause, self.noise);
        let text = format!("agent {agent} was stopped at t = {time:.3} s: {cause}");
        Some(Error::agent(kind, agent, time, text))
    }
}
