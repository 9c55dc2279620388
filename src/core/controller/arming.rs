//! How an agent takes its arm and gives it up.

use super::{AgentMode, Controller, Notice};
use crate::model::Measurement;
use crate::safety::{Armable, Refusal};
use crate::wire::{Mode, StopCause};

impl Armable for Controller {
    fn mode(&self) -> Mode {
        self.status.mode.on_wire().0
    }

    fn refusal(&self) -> Option<Refusal> {
        let modes = self.modes.as_ref().filter(|_| !self.status.mode.is_armed())?;
        if !self.tick_length.has_ticked {
            return Some(Refusal::NoJointStates);
        }
        let leader = &self.neighbourhood.leader;
        match self.tracker.reference(leader).filter(|_| leader.is_live()) {
            Some(reference) => modes.refusal(&self.now, &reference),
            None => Some(Refusal::NoLeader),
        }
    }

    fn enable(&mut self, acting_torque: &[f64]) -> Result<(), Refusal> {
        self.refusal().map_or(Ok(()), Err)?;
        if let Some(modes) = self.modes.as_mut().filter(|_| !self.status.mode.is_armed()) {
            if !self.status.is_commanding {
                self.limiter.resume_from(acting_torque);
            }
            modes.enable(&mut self.status, &self.now, acting_torque);
            self.adaptation.observer.disturbance.fill(0.0);
            self.adaptation.labels.jumps.reset();
        }
        Ok(())
    }

    fn disable(&mut self) {
        let is_stopped = self.mode() == Mode::Stopped;
        if let Some(modes) = self.modes.as_mut().filter(|_| !is_stopped) {
            modes.begin_hold(&self.status.mode, &self.now);
            self.status.mode = AgentMode::Disarmed;
        }
    }

    fn stop(&mut self, cause: StopCause) {
        if self.mode() != Mode::Stopped {
            self.disable();
            self.status.mode = AgentMode::Stopped(cause);
            self.notices.push(Notice::Stopped(cause, self.noise));
        }
    }

    fn release(&mut self) {
        self.disable();
        self.status.is_commanding = false;
        self.adaptation.labels.history.clear();
    }

    fn doubt(&mut self) {
        self.adaptation.skips_label = true;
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
        self.status.is_commanding
    }
}
