//! How a guard gives its arm up: to the brakes, another controller or its own controller's timeout, or
//! else by letting it go limp.

use super::{Guard, Phase};
use crate::safety::controller_monitor::ControllerStatus;
use crate::support::{Error, Result};
use crate::wire::GuardCause;

/// What secures the arm: a deactivation of its controller, a service or a command.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub state: StopState,
    /// Whether its last call failed. It stays set during a retry.
    pub has_failed: bool,
    /// Until it is found, a new guard sends no torque.
    pub is_found: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum StopState {
    /// In Gazebo, in a dry run, or with nothing but a timeout controller.
    NotConfigured,
    /// It may be called from this time on.
    Ready {
        from: f64,
    },
    Running,
    /// It has succeeded, but brakes take time to close. The torque goes on until then.
    Closing {
        until: f64,
    },
}

impl Stop {
    pub fn new(is_configured: bool) -> Self {
        let state =
            if is_configured { StopState::Ready { from: 0.0 } } else { StopState::NotConfigured };
        Self { state, has_failed: false, is_found: !is_configured }
    }

    pub fn is_closing(&self) -> bool {
        matches!(self.state, StopState::Closing { .. })
    }

    pub fn is_under_way(&self) -> bool {
        self.state == StopState::Running || self.is_closing()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct GuardShutdown {
    since: f64,
    /// Whether Ctrl-C was pressed a second time.
    is_repeated: bool,
    /// For how many s of the plant's time the arm has been held since.
    pub braked: f64,
}

impl Guard {
    /// One Ctrl-C can arrive twice within this many s: from the terminal, and from a wrapper.
    pub const ECHO: f64 = 1.0;
    /// The time between calls of a stop that fails, in s.
    const RETRY: f64 = 1.0;
    /// How long brakes may take to close after the stop has answered, in s.
    const CLOSING: f64 = 0.5;
    /// For how long the zero torque is repeated, so that it arrives before the process ends.
    const ZEROS: f64 = 0.2;
    /// An arm that is not at rest this long after Ctrl-C is handed over as it is.
    const BRAKING: f64 = 2.0;
    /// Time enough to hear of a controller that was activated just before Ctrl-C.
    const LAST_POLL: f64 = 0.3;

    /// Says that every stop that is named could now be called.
    pub fn stop_found(&mut self) {
        self.stop.is_found = true;
    }

    /// Asks it to bring the arm to rest, hand it over and finish. If the hand-over fails it goes on
    /// holding, until it is asked again.
    pub fn shut_down(&mut self) {
        let since = self.clock.now;
        // A stop that failed before Ctrl-C gets another try, and the user a warning of their own.
        self.stop.has_failed &= self.shutdown.is_some() || !self.holds();
        let shutdown =
            self.shutdown.get_or_insert(GuardShutdown { since, is_repeated: false, braked: 0.0 });
        shutdown.is_repeated |= self.clock.now - shutdown.since > Self::ECHO;
    }

    /// Reports the end of the call that `Actions::secure` started.
    pub fn stop_ended(&mut self, outcome: Result<(), String>) {
        let Err(cause) = outcome else {
            self.stop.state = StopState::Closing { until: self.clock.now + Self::CLOSING };
            self.stop.has_failed = false;
            return;
        };
        self.stop.state = StopState::Ready { from: self.clock.now + Self::RETRY };
        if !std::mem::replace(&mut self.stop.has_failed, true) {
            let waits = self.holds() && self.shutdown.is_some() && !self.can_rely_on_timeout();
            let hint =
                if waits { "; still holding it. Support it, then press Ctrl-C again" } else { "" };
            self.outbox.warn(format!("could not secure the arm: {cause}{hint}"));
        }
    }

    /// Ends the torque once the brakes have had their time, or at once if none acts any more.
    pub(super) fn continue_closing(&mut self) {
        let StopState::Closing { until } = self.stop.state else { return };
        if let Phase::Standby { must_secure } = &mut self.phase {
            *must_secure = false;
            self.outbox.info("the arm is secured");
        } else if self.clock.now >= until || matches!(self.phase, Phase::Released { .. }) {
            self.outbox.info("the arm is secured, and no torque is left");
            self.release(true, GuardCause::Secured);
        } else {
            return;
        }
        self.stop.state = StopState::Ready { from: 0.0 };
    }

    fn holds(&self) -> bool {
        matches!(self.phase, Phase::Holding { .. })
    }

    pub(super) fn continue_shutdown(&mut self) {
        let Some(GuardShutdown { since, is_repeated, braked }) = self.shutdown else { return };
        let (now, stop) = (self.clock.now, self.stop);
        let is_paused = now - self.clock.last_reading > Self::RETRY;
        match self.phase {
            Phase::Watching(_) | Phase::Recalling(_) if is_paused => self.hold(self.why_it_holds()),
            Phase::Holding { .. }
                if self.holder.hold.at_rest() || braked > Self::BRAKING || is_paused =>
            {
                let has_no_stop = stop.state == StopState::NotConfigured;
                if (has_no_stop || stop.has_failed) && self.can_rely_on_timeout() {
                    self.leave_to_timeout(true);
                } else if has_no_stop && self.controller.has_timeout {
                    self.leave_to_timeout(false);
                } else if has_no_stop {
                    self.release(false, GuardCause::RunEnded);
                } else if is_repeated && stop.has_failed {
                    self.go_limp();
                } else {
                    self.secure();
                }
            }
            // A simulator that has ended sends no report.
            Phase::Listening { .. }
                if is_paused && self.awaits_timeout() && self.holder.acting.is_some() =>
            {
                self.leave_to_timeout(false);
            }
            Phase::NoFeedback { .. } if self.controller.has_timeout && !stop.is_under_way() => {
                self.leave_to_timeout(self.can_rely_on_timeout() && self.holder.reported.is_some());
            }
            Phase::Standby { .. } if !stop.is_under_way() && now - since > Self::LAST_POLL => {
                if self.controller.has_timeout {
                    self.fall_silent(false, GuardCause::ControllerDown);
                } else {
                    self.release(false, GuardCause::ControllerDown);
                }
            }
            _ => {}
        }
    }

    /// Its hold is the guard's, so it is no use on an arm that does not obey.
    fn can_rely_on_timeout(&self) -> bool {
        let is_active = self.controller.status == ControllerStatus::Active;
        self.controller.has_timeout && is_active && self.trip.is_none()
    }

    fn leave_to_timeout(&mut self, is_sure: bool) {
        if is_sure {
            self.stop.has_failed = false;
            self.outbox.info("the arm is secured: its controller holds it, under power");
            self.fall_silent(true, GuardCause::Secured);
        } else {
            self.outbox
                .warn("leaves the arm to its controller, but cannot confirm that it is held");
            self.fall_silent(false, GuardCause::RunEnded);
        }
    }

    pub(super) fn secure(&mut self) {
        if matches!(self.stop.state, StopState::Ready { from } if self.clock.now >= from) {
            (self.stop.state, self.outbox.actions.secure) = (StopState::Running, true);
        }
    }

    pub(super) fn go_limp(&mut self) {
        let is_carried = self.arm().is_gravity_compensated();
        let cause = if is_carried { GuardCause::Floating } else { GuardCause::Limp };
        if !self.is_dry_run {
            self.outbox.warn(cause.to_string());
        }
        self.release(false, cause);
    }

    fn release(&mut self, is_secured: bool, cause: GuardCause) {
        self.fall_silent(is_secured, cause);
        self.send(self.stamp, self.arm().each(|_| 0.0));
    }

    fn fall_silent(&mut self, is_secured: bool, cause: GuardCause) {
        let zeros_until = self.clock.now + Self::ZEROS;
        self.enter(Phase::Released { is_secured, zeros_until }, cause);
        self.holder.acting = None;
    }

    /// How it ended, once it has shut down.
    pub fn outcome(&self) -> Option<Result<()>> {
        let has_finished = match self.phase {
            Phase::Listening { .. } => self.holder.acting.is_none(),
            Phase::Released { zeros_until, .. } => {
                !self.stop.is_under_way() && self.clock.now >= zeros_until
            }
            _ => false,
        };
        let failure = || Error::run(format!("arm {} could not be secured", self.agent.number));
        (has_finished && self.shutdown.is_some())
            .then(|| if self.stop.has_failed { Err(failure()) } else { Ok(()) })
    }
}
