//! How an agent takes its arm and gives it up.

use super::{AgentMode, Controller};
use crate::model::Measurement;
use crate::notice::Notice;
use crate::safety::{Armable, Refusal};
use crate::wire::{Mode, StopCause};

impl Armable for Controller {
    fn mode(&self) -> Mode {
        self.state.mode.on_wire().0
    }

    fn refusal(&self) -> Option<Refusal> {
        let modes = self.modes.as_ref()?;
        if self.state.mode.is_armed() {
            return None;
        }
        if !self.tick_length.has_ticked {
            return Some(Refusal::NoJointStates);
        }
        let leader = &self.neighbourhood.leader;
        match self.tracker.reference(leader) {
            Some(reference) if leader.is_live() => modes.refusal(&self.now, &reference),
            _ => Some(Refusal::NoLeader),
        }
    }

    fn enable(&mut self, acting_torque: &[f64]) -> Result<(), Refusal> {
        if let Some(refusal) = self.refusal() {
            return Err(refusal);
        }
        if let Some(modes) = &mut self.modes
            && !self.state.mode.is_armed()
        {
            if !self.state.is_commanding {
                self.limiter.resume_from(acting_torque);
            }
            modes.enable(&mut self.state, &self.now, acting_torque);
        }
        Ok(())
    }

    fn disable(&mut self) {
        let is_stopped = self.mode() == Mode::Stopped;
        if let Some(modes) = &mut self.modes
            && !is_stopped
        {
            modes.begin_hold(&self.state.mode, &self.now);
            self.state.mode = AgentMode::Disarmed;
        }
    }

    fn stop(&mut self, cause: StopCause) {
        if self.mode() != Mode::Stopped {
            self.disable();
            self.state.mode = AgentMode::Stopped(cause);
            self.notices.push(Notice::Stopped(cause, self.noise));
        }
    }

    fn release(&mut self) {
        self.disable();
        self.state.is_commanding = false;
        self.acting.commands.clear();
    }

    fn doubt(&mut self) {
        self.is_doubtful = true;
    }

    fn perceive(&mut self, measurement: &Measurement) {
        self.observe(measurement);
        self.predict();
        self.assess();
    }

    fn respond(&mut self) -> Option<&[f64]> {
        self.act();
        self.command()
    }

    fn is_commanding(&self) -> bool {
        self.state.is_commanding
    }
}
