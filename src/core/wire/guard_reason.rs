//! A guard's state in words, for logs, diagnostics and [`GuardStatus`].

use std::fmt::{self, Display, Write};

use super::{GuardCause, GuardState, GuardStatus};

impl Display for GuardCause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Starting => {
                "it waits for joint states, and for a controller to take its commands"
            }
            Self::EmergencyStop => "the emergency stop is pressed",
            Self::Shutdown => "it is shutting down",
            Self::Fault => "the arm does not obey",
            Self::StopNotFound => "it has yet to find the stop that would secure the arm",
            Self::Stalled => "it was stalled",
            Self::AgentDisarmed => "its agent is disarmed",
            Self::AgentCommands => "its agent commands the arm",
            Self::AgentSilent => "its agent fell silent",
            Self::TakenBack => "it was asked to take the arm back",
            Self::Backup => "it stands in for a lost guard",
            Self::ControllerDown => "its controller is not active",
            Self::ControllerActive => "its controller is active",
            Self::JointStatesStale => "the joint states are stale",
            Self::JointStatesBack => "the joint states are back",
            Self::Secured => "the arm is secured",
            Self::RunEnded => "the run has ended",
            Self::Limp => "the arm is limp",
            Self::Floating => "the arm is not secured, and floats unless its driver has stopped it",
        })
    }
}

/// Why the guard is in its mode.
impl Display for GuardState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cause, detail, .. } = self;
        match cause {
            GuardCause::Fault => write!(out, "{cause}: {detail}"),
            GuardCause::ControllerDown if !detail.is_empty() => out.write_str(detail),
            _ if self.is_unconfirmed => write!(out, "{cause}; {UNCONFIRMED}: {detail}"),
            _ => cause.fmt(out),
        }
    }
}

const UNCONFIRMED: &str = "the hold is unconfirmed";

impl GuardState {
    /// Why its hold cannot be relied on, if it cannot.
    pub fn caveat(&self) -> Option<String> {
        self.is_unconfirmed.then(|| format!("{UNCONFIRMED}: {}", self.detail))
    }

    /// Fills in every field of the message. It reuses the message's memory.
    pub fn write_status(&self, status: &mut GuardStatus) {
        status.stamp = self.stamp;
        status.agent = self.agent;
        status.mode = self.mode;
        status.takeovers = self.takeovers;
        status.command.clone_from(&self.command);
        status.reason.clear();
        write!(status.reason, "{self}").expect("a string takes any text");
    }
}
