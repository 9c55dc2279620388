//! How a guard gives its arm up: to the brakes or another controller, or else by letting it go
//! limp.

use super::{Guard, Phase};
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
    /// Only in Gazebo and in a dry run.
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
            let waits = self.holds() && self.shutdown.is_some();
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
                if stop.state == StopState::NotConfigured {
                    self.release(false, GuardCause::RunEnded);
                } else if is_repeated && stop.has_failed {
                    self.go_limp();
                } else {
                    self.secure();
                }
            }
            Phase::Standby { .. } if !stop.is_under_way() && now - since > Self::LAST_POLL => {
                self.release(false, GuardCause::ControllerDown);
            }
            _ => {}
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
        self.enter(
            Phase::Released { is_secured, zeros_until: self.clock.now + Self::ZEROS },
            cause,
        );
        self.send(self.stamp, self.arm().each(|_| 0.0));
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
