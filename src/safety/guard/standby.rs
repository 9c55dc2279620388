//! What a guard does while its effort controller is not active, and what it may say of its hold.

use super::hand_over::Stop;
use super::{Guard, Phase, reason};
use crate::safety::LogEntry;
use crate::safety::controller_monitor::{ControllerMonitor, ControllerStatus};
use crate::safety::joint_states::JointStates;

/// What the guard last heard of its controller.
#[derive(Debug, Clone)]
pub struct Controller {
    pub status: ControllerStatus,
    pub cause: String,
    pub is_replaced: bool,
    /// The status under which it has said that it holds the arm.
    announced: Option<ControllerStatus>,
}

impl Controller {
    pub fn new(status: ControllerStatus) -> Self {
        Self { status, cause: String::new(), is_replaced: false, announced: None }
    }
}

impl Guard {
    pub fn receive_controller(&mut self, watch: &ControllerMonitor) {
        let status = watch.status();
        self.controller.is_replaced = watch.is_replaced();
        if self.is_dry_run || std::mem::replace(&mut self.controller.status, status) == status {
            return;
        }
        let cause = watch.to_string();
        let is_news = self.controller.cause != cause;
        self.controller.cause = cause;
        if is_news && status.is_down() && matches!(self.phase, Phase::Standby { .. }) {
            self.stand_by();
        }
        self.explain();
    }

    /// Waits for the controller. The arm is somebody else's, or on its brakes.
    pub(super) fn stand_by(&mut self) {
        let text = format!("waits for its controller: {}", self.controller.cause);
        let is_fault = self.controller.status == ControllerStatus::Mismatched;
        self.log_entries.push(if is_fault {
            LogEntry::Warning(text)
        } else {
            LogEntry::Info(text)
        });
        self.enter_standby(matches!(self.phase, Phase::Standby { must_secure: true }));
    }

    /// The controller went down under a torque. Unless another has taken the joints, the arm falls.
    pub(super) fn lose_controller(&mut self) {
        // The stop command itself may be what deactivated it.
        let is_expected = self.stop == Stop::Running;
        let is_falling = !is_expected && !self.controller.is_replaced;
        if !is_expected {
            let sequel = match self.stop {
                _ if !is_falling => "another controller has its joints",
                Stop::NotConfigured => {
                    "no safety.stop_service or stop_command is named to secure it"
                }
                _ => "securing it",
            };
            self.warn(format!("lost the arm: {}; {sequel}", self.controller.cause));
        }
        self.enter_standby(is_falling);
    }

    fn enter_standby(&mut self, must_secure: bool) {
        self.acting = None;
        self.enter(Phase::Standby { must_secure }, "");
    }

    /// Sends the torque that would hold the arm where it is now. A controller applies none until
    /// its first command, and the manager tells of its activation only when it is next asked.
    pub(super) fn prime_controller(&mut self, joints: &JointStates) {
        if self.controller.status != ControllerStatus::Inactive || joints.is_stale() {
            self.status.command.clear();
        } else if joints.fresh().is_some() {
            self.must_begin = true;
            self.command(joints, false);
            // It does not act, so it says nothing of the arm's load.
            self.acting = None;
        }
    }

    /// Users release the brakes on this line, so it comes only once the manager has confirmed it.
    pub(super) fn announce_hold(&mut self, joints: &JointStates) {
        let is_holding = matches!(self.phase, Phase::Holding) && !joints.is_stale();
        let basis = Some(self.controller.status).filter(|status| is_holding && status.is_running());
        if std::mem::replace(&mut self.controller.announced, basis) == basis {
            return;
        }
        let reason = &self.status.reason;
        self.log_entries.extend(basis.map(|status| match status {
            _ if self.is_dry_run => LogEntry::Info(format!("would hold the arm: {reason}")),
            ControllerStatus::Active => LogEntry::Info(format!("holds the arm: {reason}")),
            _ => LogEntry::Warning(format!(
                "sends a holding torque, as {reason}. Make sure that the driver applies it before \
                 you release the brakes"
            )),
        }));
    }

    /// Fills in the status's reason.
    pub(super) fn explain(&mut self) {
        let Controller { status, cause, .. } = &self.controller;
        self.status.reason = match self.phase {
            Phase::Standby { .. } => cause.clone(),
            Phase::Holding | Phase::Watching if *status == ControllerStatus::Unconfirmed => {
                [self.reason, reason::UNCONFIRMED, cause].concat()
            }
            _ => self.reason.into(),
        };
    }
}
