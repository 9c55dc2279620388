//! How a guard gives its arm up: to the brakes or another controller, or else to gravity.

use super::{Guard, Phase};
use crate::safety::LogEntry;
use crate::support::{Error, Result};

/// The stop service or command.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stop {
    NotConfigured,
    Ready,
    Running,
    Failed { retry_at: f64 },
}

#[derive(Debug, Clone, Copy)]
pub struct GuardShutdown {
    since: f64,
    is_repeated: bool,
    /// The plant's time for which the arm has been held since.
    pub braked: f64,
}

impl Guard {
    const RETRY: f64 = 1.0;
    /// For how long the zero torque is repeated, so that it arrives before the process ends.
    const ZEROS: f64 = 0.2;
    /// An arm that is not at rest this long after Ctrl-C is handed over as it is.
    const BRAKING: f64 = 2.0;
    /// Time enough to hear of a controller that was activated just before Ctrl-C.
    const LAST_POLL: f64 = 0.3;

    /// Asks it to bring the arm to rest, hand it over and finish. If the hand-over fails it goes on
    /// holding, until it is asked again.
    pub fn shut_down(&mut self) {
        let since = self.steady;
        let leaving =
            self.leaving.get_or_insert(GuardShutdown { since, is_repeated: false, braked: 0.0 });
        // One Ctrl-C may arrive twice, from the terminal and from the launcher.
        leaving.is_repeated |= self.steady - leaving.since > Self::RETRY;
    }

    /// Reports the end of what [`Actions::secure`] started.
    pub fn stop_ended(&mut self, outcome: Result<(), String>) {
        let Err(cause) = outcome else {
            (self.stop, self.has_failed) = (Stop::Ready, false);
            if let Phase::Standby { must_secure } = &mut self.phase {
                *must_secure = false;
                return self.log_entries.push(LogEntry::Info("the arm is secured".into()));
            }
            self.log_entries
                .push(LogEntry::Info("the arm is secured, and no torque is left".into()));
            return self.zero_torque(Phase::Secured, "the arm is secured");
        };
        self.stop = Stop::Failed { retry_at: self.steady + Self::RETRY };
        if !std::mem::replace(&mut self.has_failed, true) {
            let sequel = match (&self.phase, self.leaving) {
                (Phase::Holding, Some(_)) => {
                    "; still holding it. Support it, then press Ctrl-C again"
                }
                _ => "",
            };
            self.warn(format!("could not secure the arm: {cause}{sequel}"));
        }
    }

    pub(super) fn continue_shutdown(&mut self, leaving: GuardShutdown) {
        let is_paused = self.steady - self.last_reading > Self::RETRY;
        match self.phase {
            Phase::Watching | Phase::Recalling if is_paused => self.hold(self.why_it_holds()),
            Phase::Holding
                if self.hold.at_rest() || leaving.braked > Self::BRAKING || is_paused =>
            {
                let gives_up = self.has_failed && leaving.is_repeated;
                if self.stop == Stop::NotConfigured || gives_up {
                    self.go_limp();
                } else {
                    self.secure();
                }
            }
            Phase::Standby { .. }
                if self.stop != Stop::Running && self.steady - leaving.since > Self::LAST_POLL =>
            {
                self.zero_torque(Phase::Limp, "its controller is not active");
            }
            _ => {}
        }
    }

    pub(super) fn secure(&mut self) {
        let is_due = match self.stop {
            Stop::Ready => true,
            Stop::Failed { retry_at } => self.steady >= retry_at,
            Stop::NotConfigured | Stop::Running => false,
        };
        if is_due {
            (self.stop, self.actions.secure) = (Stop::Running, true);
        }
    }

    pub(super) fn go_limp(&mut self) {
        if !(self.is_dry_run || self.is_simulated && self.leaving.is_some()) {
            self.warn(match self.stop {
                Stop::NotConfigured => {
                    "the arm is limp: name a safety.stop_service or stop_command".into()
                }
                _ => "the arm is not secured, and is limp".into(),
            });
        }
        self.zero_torque(Phase::Limp, "the arm is limp");
    }

    fn zero_torque(&mut self, phase: Phase, reason: &'static str) {
        self.enter(phase, reason);
        self.send([0.0; 2]);
        self.zeros_until = self.steady + Self::ZEROS;
    }

    /// How it ended, once it has finished leaving.
    pub fn outcome(&self) -> Option<Result<()>> {
        let has_finished = match self.phase {
            Phase::Listening { .. } => self.acting.is_none(),
            Phase::Limp | Phase::Secured => {
                self.stop != Stop::Running && self.steady >= self.zeros_until
            }
            _ => false,
        };
        let failure = || Error::run(format!("arm {} could not be secured", self.status.agent));
        (has_finished && self.leaving.is_some())
            .then(|| if self.has_failed { Err(failure()) } else { Ok(()) })
    }
}
