//! When a real arm may be armed, and what disarms it.

use super::{Armable, Handshake, HandshakeState};
use crate::safety::joint_states::JointStates;
use crate::wire::{GuardMode, GuardStatus, Mode, StopCause};

/// The answer to a request to enable the arm: what is happening, or why not.
pub type EnableResult = Result<String, String>;

impl Handshake {
    /// Has it enable the arm once, as soon as it can, unless an agent has failed on this arm before.
    pub fn enable_itself(&mut self) {
        self.enables_itself = true;
    }

    /// Starts to enable the arm. [`take_answer`](Self::take_answer) tells how that ends.
    pub fn enable(&mut self, agent: &mut impl Armable, joints: &JointStates) {
        self.enables_itself = false;
        let was_handed_over = self.guard_mode() == Some(GuardMode::HandedOver);
        let refusal = self.refusal(joints).or_else(|| {
            agent.refusal().filter(|_| !was_handed_over).map(|refusal| refusal.to_string())
        });
        match (refusal, &self.state) {
            (Some(refusal), _) => self.answer = Some(Err(refusal)),
            (None, HandshakeState::Idle) if !self.is_dry_run => {
                self.state = HandshakeState::Claiming { since: self.steady, was_handed_over };
                self.actions.report = true;
            }
            (None, HandshakeState::Claiming { .. }) => {}
            (None, _) => self.arm(agent, ""),
        }
    }

    fn refusal(&self, joints: &JointStates) -> Option<String> {
        let longest_tick = self.guard_timeout / 3.0;
        Some(if self.leaving_since.is_some() {
            "it is shutting down".into()
        } else if self.is_emergency {
            "the emergency stop is pressed; publish false on /emergency_stop to release it".into()
        } else if joints.latest().is_none() || joints.is_stale() {
            format!("there are no joint states: {}", joints.missing_cause())
        } else if self.is_dry_run {
            return None;
        } else if joints.tick_length() > longest_tick {
            format!("joint states come at under {:.0} Hz", 1.0 / longest_tick)
        } else if let Some(foreign) = &self.foreign {
            format!("{foreign} also publishes commands for this arm")
        } else if let Some(guard) = &self.guard {
            match guard.mode {
                GuardMode::Waiting | GuardMode::NoController => {
                    format!("its guard does not hold the arm yet: {}", guard.reason)
                }
                _ if self.has_controller => return None,
                _ => "no controller takes its commands yet".into(),
            }
        } else {
            "no guard holds this arm; start `mas_gp guard` for it".into()
        })
    }

    /// `caveat` ends the answer.
    pub(super) fn arm(&mut self, agent: &mut impl Armable, caveat: &str) {
        let text = match agent.mode() {
            _ if self.is_dry_run => "enabled for a dry run: no torque is sent",
            Mode::Disarmed | Mode::Stopped => "enabled: it measures its delay, then blends in",
            _ => "it was enabled already",
        };
        let outcome = agent.enable(&self.acting.unwrap_or_default());
        let answer = outcome.map(|()| format!("{text}{caveat}"));
        self.answer = Some(answer.map_err(|refusal| refusal.to_string()));
    }

    pub fn disable(&mut self, agent: &mut impl Armable) {
        self.enables_itself = false;
        self.cancel_claim(String::new());
        agent.disable();
        self.answer = Some(Ok("disabled: the arm comes to rest, and its guard holds it".into()));
    }

    pub fn take_answer(&mut self) -> Option<EnableResult> {
        self.answer.take()
    }

    pub fn set_emergency_stop(&mut self, agent: &mut impl Armable, is_pressed: bool) {
        self.is_emergency = is_pressed;
        if is_pressed {
            self.enables_itself = false;
            self.cancel_claim(StopCause::EmergencyStop.to_string());
            agent.stop(StopCause::EmergencyStop);
        }
    }

    /// Says whether anything subscribes to its commands. DDS may connect the guard's seconds earlier.
    pub fn set_controller(&mut self, is_found: bool) {
        self.has_controller = is_found;
    }

    /// Names another node that publishes on the arm's command topic, if there is one.
    pub fn set_foreign_publisher(&mut self, agent: &mut impl Armable, foreign: Option<String>) {
        if let Some(name) = foreign.as_ref().filter(|_| foreign != self.foreign && !self.is_dry_run)
        {
            self.warn(format!("{name} also publishes commands for this arm"));
            self.cancel_claim(StopCause::ForeignPublisher.to_string());
            if agent.is_commanding() {
                agent.stop(StopCause::ForeignPublisher);
            }
        }
        self.foreign = foreign;
    }

    pub(super) fn is_ready(&self, agent: &impl Armable, joints: &JointStates) -> bool {
        let is_first =
            |guard: &GuardStatus| guard.mode == GuardMode::Holding && guard.takeovers == 0;
        (self.is_dry_run || self.guard.as_ref().is_some_and(is_first))
            && joints.is_settled()
            && agent.refusal().is_none()
            && self.refusal(joints).is_none()
    }

    pub(super) fn cancel_claim(&mut self, why: String) {
        if matches!(self.state, HandshakeState::Claiming { .. }) {
            self.answer = Some(Err(why));
            self.become_idle();
        }
    }
}
