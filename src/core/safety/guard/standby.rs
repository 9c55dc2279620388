//! What a guard does while its effort controller is not active, and what it may say of its hold.

use super::{Phase, StopState};
use crate::safety::controller_monitor::ControllerStatus;
use crate::safety::{ControllerMonitor, Guard, JointStates};
use crate::wire::GuardCause;

/// What the guard last heard of its controller.
#[derive(Debug, Clone, Default)]
pub struct EffortController {
    pub status: ControllerStatus,
    pub answers: u64,
    pub cause: String,
    is_replaced: bool,
    /// Whether it holds the arm by itself when the commands stop.
    pub has_timeout: bool,
    /// The status under which the guard has logged that it holds the arm.
    announced: Option<ControllerStatus>,
}

impl EffortController {
    /// A dry run sends nothing, so it acts as if its controller were active.
    pub fn new(is_dry_run: bool) -> Self {
        let status = if is_dry_run { ControllerStatus::Active } else { ControllerStatus::Unknown };
        Self { status, ..Self::default() }
    }
}

impl Guard {
    pub fn receive_controller(&mut self, monitor: &ControllerMonitor) {
        let status = monitor.status();
        self.controller.is_replaced = monitor.is_replaced();
        self.controller.has_timeout = monitor.has_timeout();
        self.controller.answers = monitor.answers;
        if self.is_dry_run || std::mem::replace(&mut self.controller.status, status) == status {
            return;
        }
        let old_cause = std::mem::replace(&mut self.controller.cause, monitor.to_string());
        let is_standby = matches!(self.phase, Phase::Standby { .. });
        if is_standby && status.is_down() && old_cause != self.controller.cause {
            self.stand_by();
        }
    }

    /// Takes in a timeout controller's report, which it sends while it follows no commands.
    pub fn receive_timeout(&mut self, torque: &[f64]) {
        if !self.controller.status.is_down() {
            self.holder.reported = self.arm().torque_in(torque);
        }
    }

    /// Whether the controller should be told of the arm, which lets it give a torque of its own.
    pub fn may_arm_timeout(&self) -> bool {
        self.controller.has_timeout && self.stop.is_found
    }

    /// After a silence the arm is a timeout controller's, and stays so until the guard knows from which
    /// torque to go on.
    pub(super) fn awaits_timeout(&self) -> bool {
        self.controller.has_timeout && self.holder.reported.is_none()
    }

    /// Waits for the controller. Meanwhile another controller or the brakes must hold the arm.
    pub(super) fn stand_by(&mut self) {
        let text = format!("waits for its controller: {}", self.controller.cause);
        match self.controller.status {
            ControllerStatus::Mismatched => self.outbox.warn(text),
            _ => self.outbox.info(text),
        }
        self.enter_standby(matches!(self.phase, Phase::Standby { must_secure: true }));
    }

    /// The controller was deactivated while it held the arm. Unless another controller has taken
    /// the joints, the arm falls.
    pub(super) fn lose_controller(&mut self) {
        // The stop itself may be what deactivated it.
        let is_expected = self.stop.is_under_way();
        let is_falling = !is_expected && !self.controller.is_replaced;
        if !is_expected {
            let reaction = match self.stop.state {
                _ if !is_falling => "another controller has its joints",
                StopState::NotConfigured => "nothing can secure it",
                _ => "securing it",
            };
            self.outbox.warn(format!("lost the arm: {}; {reaction}", self.controller.cause));
        }
        self.enter_standby(is_falling);
    }

    fn enter_standby(&mut self, must_secure: bool) {
        self.holder.acting = None;
        self.enter(Phase::Standby { must_secure }, GuardCause::ControllerDown);
    }

    /// Answers each joint state with the torque that would hold the arm where it is now. An inactive
    /// controller throws that away, but so gets a torque within a tick of its activation, which the
    /// guard's poll notices only later.
    pub(super) fn prime_controller(&mut self, joints: &JointStates) {
        if self.controller.status != ControllerStatus::Inactive || joints.is_stale() {
            self.holder.sent = None;
        } else if joints.fresh().is_some() {
            self.send_holding_torque(joints, true);
            // This torque does not act yet, so it is no measure of the arm's load.
            self.holder.acting = None;
        }
    }

    /// Users release the brakes when they read "holds the arm", so that is logged only once the
    /// controller manager has confirmed it.
    pub(super) fn announce_hold(&mut self, joints: &JointStates) {
        let is_sound = !joints.is_stale() && self.trip.is_none();
        let is_holding = matches!(self.phase, Phase::Holding { .. }) && is_sound;
        let basis = Some(self.controller.status).filter(|status| is_holding && status.is_running());
        if std::mem::replace(&mut self.controller.announced, basis) == basis
            || self.stop.is_under_way()
        {
            return;
        }
        let reason = self.state();
        match basis {
            None => {}
            Some(_) if self.is_dry_run => self.outbox.info(format!("would hold the arm: {reason}")),
            Some(ControllerStatus::Active) => self.outbox.info(format!("holds the arm: {reason}")),
            Some(_) => self.outbox.warn(format!(
                "sends a holding torque, as {reason}. Make sure that the driver applies it before \
                 you release the brakes"
            )),
        }
    }
}
