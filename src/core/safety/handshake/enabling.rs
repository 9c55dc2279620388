//! When a real arm may be armed, and what disarms it.

use super::{Claiming, Idle};
use crate::safety::{Armable, Handshake, JointStates};
use crate::wire::{GuardCause, GuardMode, GuardState, Mode, StopCause};

/// The answer to a request to enable the arm: what is happening, or why not.
pub type EnableResult = Result<String, String>;

/// What decides, besides the guard and the agent, whether the arm may be enabled.
#[derive(Default)]
pub struct Interlocks {
    pub is_dry_run: bool,
    pub enables_itself: bool,
    pub is_emergency: bool,
    pub has_subscriber: bool,
    /// Another node that publishes on the command topic.
    pub foreign: Option<String>,
    /// What is wrong with a value of the scenario that would make the arm unsafe.
    pub dangerous_setting: Option<String>,
}

impl<A: Armable> Handshake<A> {
    /// Enables the arm once, as soon as that is possible, unless an agent has failed on it before.
    pub fn enable_itself(&mut self) {
        self.interlocks.enables_itself = true;
    }

    /// Keeps the arm from ever being enabled, for this reason.
    pub fn forbid(&mut self, dangerous_setting: Option<String>) {
        self.interlocks.dangerous_setting = dangerous_setting;
    }

    /// Starts to enable the arm. [`take_answer`](Self::take_answer) tells how that ends.
    pub fn enable(&mut self, joints: &JointStates) {
        self.interlocks.enables_itself = false;
        let was_handed_over = self.guard_mode() == Some(GuardMode::HandedOver);
        let arm = self.backup_guard.arm();
        let refusal = self.refusal(joints).or_else(|| {
            self.agent.refusal().filter(|_| !was_handed_over).map(|refusal| refusal.describe(arm))
        });
        match (refusal, &self.state) {
            (Some(refusal), _) => self.answer = Some(Err(refusal)),
            (None, Idle) if !self.interlocks.is_dry_run => {
                self.state = Claiming { since: self.clock.now, was_handed_over };
                self.outbox.actions.report = true;
            }
            (None, Claiming { .. }) => {}
            (None, _) => self.arm(None),
        }
    }

    fn refusal(&self, joints: &JointStates) -> Option<String> {
        let longest_tick = self.lease.guard_timeout / 3.0;
        Some(if self.shutdown.is_some() {
            "it is shutting down".into()
        } else if self.interlocks.is_emergency {
            "the emergency stop is pressed; publish false on /emergency_stop to release it".into()
        } else if joints.latest().is_none() || joints.is_stale() {
            format!("there are no joint states: {}", joints.missing_cause())
        } else if let Some(conflict) = joints.held.conflict() {
            conflict
        } else if self.interlocks.is_dry_run {
            return None;
        } else if let Some(setting) = &self.interlocks.dangerous_setting {
            setting.clone()
        } else if joints.tick_length() > longest_tick {
            format!("joint states come at under {:.0} Hz", 1.0 / longest_tick)
        } else if let Some(foreign) = &self.interlocks.foreign {
            format!("{foreign} also publishes commands for this arm")
        } else if let Some(guard) = &self.guard {
            match guard.mode {
                GuardMode::Waiting | GuardMode::NoController => {
                    format!("its guard does not hold the arm yet: {guard}")
                }
                _ if self.interlocks.has_subscriber => return None,
                _ => "no controller takes its commands yet".into(),
            }
        } else {
            "no guard holds this arm; start `mas_gp guard` for it".into()
        })
    }

    /// `caveat` is appended to the answer.
    pub(super) fn arm(&mut self, caveat: Option<String>) {
        let text = match self.agent.mode() {
            _ if self.interlocks.is_dry_run => "enabled for a dry run: no torque is sent",
            Mode::Disarmed | Mode::Stopped => "enabled: it measures its delay, then blends in",
            _ => "it was enabled already",
        };
        let outcome = self.agent.enable(&self.acting_or_zero());
        let answer = outcome.map(|()| match caveat {
            Some(caveat) => format!("{text}; {caveat}"),
            None => text.into(),
        });
        self.answer = Some(answer.map_err(|refusal| refusal.describe(self.backup_guard.arm())));
    }

    pub fn disable(&mut self) {
        self.interlocks.enables_itself = false;
        self.cancel_claim(String::new());
        self.agent.disable();
        self.answer = Some(Ok("disabled: the arm comes to rest, and its guard holds it".into()));
    }

    pub fn take_answer(&mut self) -> Option<EnableResult> {
        self.answer.take()
    }

    pub fn set_emergency_stop(&mut self, is_pressed: bool) {
        self.interlocks.is_emergency = is_pressed;
        if is_pressed {
            self.interlocks.enables_itself = false;
            self.cancel_claim(StopCause::EmergencyStop.to_string());
            self.agent.stop(StopCause::EmergencyStop);
        }
    }

    /// Says whether anything subscribes to this node's commands. DDS may connect the guard's
    /// publisher seconds before this one.
    pub fn set_subscriber(&mut self, is_found: bool) {
        self.interlocks.has_subscriber = is_found;
    }

    /// Names another node that publishes on the arm's command topic, if there is one.
    pub fn set_foreign_publisher(&mut self, foreign: Option<String>) {
        if let Some(name) = foreign
            .as_ref()
            .filter(|_| foreign != self.interlocks.foreign && !self.interlocks.is_dry_run)
        {
            self.outbox.warn(format!("{name} also publishes commands for this arm"));
            self.cancel_claim(StopCause::ForeignPublisher.to_string());
            if self.agent.is_commanding() {
                self.agent.stop(StopCause::ForeignPublisher);
            }
        }
        self.interlocks.foreign = foreign;
    }

    pub(super) fn is_ready(&self, joints: &JointStates) -> bool {
        let is_first = |guard: &GuardState| {
            let has_failed = guard.takeovers > 0 || guard.cause == GuardCause::Fault;
            guard.mode == GuardMode::Holding && !has_failed
        };
        (self.interlocks.is_dry_run || self.guard.as_ref().is_some_and(is_first))
            && joints.is_settled()
            && self.refusal(joints).is_none()
            && self.agent.refusal().is_none()
    }

    pub(super) fn cancel_claim(&mut self, why: String) {
        if matches!(self.state, Claiming { .. }) {
            self.answer = Some(Err(why));
            self.become_idle();
        }
    }
}
