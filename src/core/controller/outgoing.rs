//! What an agent gives out after a tick: its command, its messages and its notices.

use super::notice::explain_stop;
use super::{AgentMode, Controller, Notice};
use crate::learning::TorqueModel;
use crate::support::{Error, ErrorKind};
use crate::wire::{
    AgentState, JointPredictions, LearningStatus, Predictions, Stamp, StopCause, TriggerEvent,
};

impl Controller {
    /// The last tick's command, finite and within the limits, if the agent commands its plant.
    pub fn command(&self) -> Option<&[f64]> {
        (self.tick_length.has_ticked && self.status.is_commanding).then_some(&self.now.command)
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
        let Self { now, status, tracker, adaptation, .. } = self;
        (message.stamp, message.tick, message.time) = (now.stamp, now.tick, now.time);
        message.coordinates.clone_from(&now.measured);
        message.state.clone_from(&now.state);
        message.command.clone_from(&now.command);

        (message.mode, message.stop_cause) = status.mode.on_wire();
        (message.commanding, message.command_delay) = (status.is_commanding, status.command_delay);
        (message.agent, message.malformed) = (self.number, self.malformed);
        message.warnings = self.warnings | self.unsent_warnings;

        self.neighbourhood.leader.write_relay(message);
        message.offset.clone_from(&tracker.offset);
        message.acceleration.clone_from(&tracker.acceleration);
        message.consensus_error = tracker.consensus_error;

        let (estimate, counts) =
            (&adaptation.estimate, adaptation.learner.counts().unwrap_or_default());
        message.estimate.clone_from(&estimate.mean);
        (message.eta, message.eta_if_stored) = (estimate.eta, estimate.eta_if_stored);
        (message.samples, message.kept) = (counts.stored, counts.kept);
        message.disturbance.clone_from(&adaptation.observer.disturbance);
        message.label_violations = adaptation.bound_monitor.share;
    }

    /// As [`write_state`](Self::write_state), into a new message.
    pub fn state(&self) -> AgentState {
        let mut message = AgentState::default();
        self.write_state(&mut message);
        message
    }

    /// Fills in the last tick's predictions for the peers. Returns false if it never sends any.
    pub fn write_predictions(&self, message: &mut Predictions) -> bool {
        self.adaptation.learner.write_predictions(message)
    }

    /// The same for the physical kernel.
    pub fn write_joint_predictions(&self, message: &mut JointPredictions) -> bool {
        self.adaptation.learner.write_joint_predictions(message)
    }

    /// Fills in what the physical kernel has learned. Returns false unless that is due.
    pub fn write_learning_status(&self, message: &mut LearningStatus) -> bool {
        self.adaptation.learner.write_status(message)
    }

    /// The physical kernel's model. Its weights change in ticks that have an event or a status.
    pub fn torque_model(&self) -> Option<&TorqueModel> {
        self.adaptation.learner.torque_model()
    }

    /// The sample that the last tick stored.
    pub fn event(&self) -> Option<&TriggerEvent> {
        self.adaptation.learner.event()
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
        let AgentMode::Stopped(cause) = self.status.mode else { return None };
        let (agent, time) = (self.number as usize, self.now.time);
        let kind =
            if cause == StopCause::NotFinite { ErrorKind::Diverged } else { ErrorKind::Stopped };
        let cause = explain_stop(cause, self.noise);
        let text = format!("agent {agent} was stopped at t = {time:.3} s: {cause}");
        Some(Error::agent(kind, agent, time, text))
    }
}
