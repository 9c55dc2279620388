//! How an agent takes its arm and gives it up.

use super::{Agent, Notice, Refusal};
use crate::wire::{Mode, StopCause};

impl Agent {
    /// Why [`enable`](Self::enable) would fail now.
    pub fn refusal(&self) -> Option<Refusal> {
        let supervisor = self.supervisor.as_ref().filter(|_| !self.is_armed())?;
        if !self.has_ticked {
            return Some(Refusal::NoJointStates);
        }
        match self.tracker.tip_reference(&self.state, &self.heard) {
            Some(reference) if self.heard.leader.is_live() => {
                supervisor.refusal(&self.state, &reference)
            }
            _ => Some(Refusal::NoLeader),
        }
    }

    /// Takes over a resting arm on which `acting_torque` acts, and starts it on its way into the
    /// formation. An agent that is already armed carries on.
    pub fn enable(&mut self, acting_torque: &[f64]) -> Result<(), Refusal> {
        if let Some(refusal) = self.refusal() {
            return Err(refusal);
        }
        let is_armed = self.is_armed();
        if let Some(supervisor) = self.supervisor.as_mut().filter(|_| !is_armed) {
            if !self.state.commanding {
                self.limiter.resume_from(acting_torque);
            }
            supervisor.enable(&mut self.state, acting_torque);
            self.state.disturbance.fill(0.0);
            self.labels.jumps.reset();
        }
        Ok(())
    }

    fn is_armed(&self) -> bool {
        !matches!(self.state.mode, Mode::Disarmed | Mode::Stopped)
    }

    /// Brings the arm to rest, and then leaves it to its guard.
    pub fn disable(&mut self) {
        if let Some(supervisor) =
            self.supervisor.as_mut().filter(|_| self.state.mode != Mode::Stopped)
        {
            supervisor.hold_in(Mode::Disarmed, &mut self.state);
        }
    }

    /// As [`disable`](Self::disable), for a cause. The first cause stands.
    pub fn stop(&mut self, cause: StopCause) {
        if self.state.mode == Mode::Stopped {
            return;
        }
        if let Some(supervisor) = &mut self.supervisor {
            supervisor.hold_in(Mode::Stopped, &mut self.state);
        }
        (self.state.mode, self.state.stop_cause) = (Mode::Stopped, cause);
        self.notices.push(Notice::Stopped(cause));
    }

    /// Stops commanding at once, without bringing the arm to rest.
    pub fn release(&mut self) {
        self.disable();
        self.state.commanding = false;
        self.labels.history.clear();
    }
}
