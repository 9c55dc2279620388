//! What a guard does with an arm that does not obey.

use super::{Guard, Phase, StopState};
use crate::model::JointVector;
use crate::safety::JointStates;
use crate::safety::controller_monitor::ControllerStatus;
use crate::safety::fault::{Fallback, Fault, Symptom};
use crate::safety::motion_monitor::Activity;
use crate::wire::{GuardCause, Mode};

/// A fault that the guard has reacted to.
#[derive(Debug, Clone)]
pub struct Trip {
    pub explanation: String,
    fallback: Fallback,
    /// With [`Fallback::Weight`], unless no position was ever seen to be true.
    weight: Option<JointVector>,
    /// The joint that showed the fault, and where it was read when the arm went limp.
    joint: usize,
    limp_at: Option<f64>,
}

impl Trip {
    pub fn allows_hold(&self) -> bool {
        matches!(self.fallback, Fallback::Hold | Fallback::ZeroThenHold)
    }
}

/// A stall that waits for the controller manager's next answer.
#[derive(Debug, Clone, Copy)]
pub struct PendingStall {
    fault: Fault,
    /// The manager's answers before it, and the plant's time since, in s.
    answers: u64,
    waited: f64,
}

impl Guard {
    /// How long a stall waits for the manager, in s.
    const LONGEST_WAIT: f64 = 0.04;
    /// How long an arm that may merely have been pushed falls before the hold catches it, in s.
    const LONGEST_FALL: f64 = 0.2;

    /// A reading that has moved this many rad is not frozen.
    const ALIVE: f64 = 0.01;

    /// Checks the arm against `torque`, which is the mean since the reading before.
    pub(super) fn supervise(&mut self, joints: &JointStates, torque: Option<JointVector>) {
        // An arm on its brakes obeys no torque.
        if self.stop.is_closing() {
            return;
        }
        let activity = match (self.phase, self.agent.mode) {
            (Phase::Watching(_), Mode::Blending | Mode::Tracking) => Activity::Moving,
            (Phase::Watching(_), Mode::Probing) => Activity::Probing,
            (Phase::Watching(_) | Phase::Recalling(_) | Phase::Holding { .. }, _) => Activity::Held,
            _ => {
                self.pending_stall = None;
                self.watch_limp_arm(joints);
                return self.monitor.restart();
            }
        };
        let reading = joints.fresh().filter(|_| !self.is_dry_run);
        let fault = joints
            .fault()
            .or_else(|| self.monitor.observe(&self.holder.arm, reading?, torque, activity));
        if let Some(fault) = self.confirm(fault, reading.and_then(|reading| reading.dt)) {
            self.react_to(fault);
        } else if let Some(warning) = self.monitor.gravity.take_warning() {
            self.outbox.warn(warning);
        }
        if self.trip.is_some() {
            self.secure();
        }
    }

    /// An arm also stops dead when another controller takes it, which is no fault. So a stall counts
    /// only once the manager has said again that the effort controller is active, or is late to.
    fn confirm(&mut self, fault: Option<Fault>, dt: Option<f64>) -> Option<Fault> {
        let (status, answers) = (self.controller.status, self.controller.answers);
        match fault {
            Some(fault) if fault.symptom != Symptom::Stall => return Some(fault),
            Some(fault) if self.pending_stall.is_none() => {
                self.pending_stall = Some(PendingStall { fault, answers, waited: 0.0 });
                self.outbox.actions.ask_manager = true;
            }
            _ => self.pending_stall.iter_mut().for_each(|it| it.waited += dt.unwrap_or(0.0)),
        }
        let stall = self.pending_stall.take_if(|stall| {
            let is_answered = status != ControllerStatus::Active || stall.answers != answers;
            is_answered || stall.waited >= Self::LONGEST_WAIT
        });
        stall.filter(|_| !status.is_down()).map(|stall| stall.fault)
    }

    fn react_to(&mut self, fault: Fault) {
        let can_secure = self.stop.state != StopState::NotConfigured && !self.stop.has_failed;
        let has_fallen = self.trip.as_ref().is_some_and(|it| it.fallback == Fallback::ZeroThenHold);
        let fallback = match fault.fallback() {
            Fallback::ZeroThenHold if !can_secure || has_fallen => Fallback::Hold,
            fallback => fallback,
        };
        if self.trip.is_some() && fallback == Fallback::Hold {
            return;
        }

        let arm = &self.holder.arm;
        let cause = self.monitor.gravity.as_cause_of(fault).unwrap_or(fault.likely_cause());
        let explanation = format!("{}; likely cause: {cause}", fault.observation(&arm.joints));
        let reaction = match (self.stop.state, fallback) {
            _ if self.is_dry_run => "",
            (StopState::NotConfigured, Fallback::Hold) => ". Still holding it",
            (StopState::NotConfigured, _) => "",
            _ => ". Securing it",
        };
        self.outbox.warn(format!("{}: {explanation}{reaction}", GuardCause::Fault));
        let weight = self.monitor.weight(arm).filter(|_| fallback == Fallback::Weight);
        self.trip = Some(Trip { explanation, fallback, weight, joint: fault.joint, limp_at: None });
        if fallback != Fallback::Hold {
            self.enter(Phase::OpenLoop { since: self.clock.now }, GuardCause::Fault);
        }
    }

    /// A position that seemed false may have come from a joint that stuck, or from a driver's hiccup.
    /// If it follows the limp arm, the hold can use it.
    fn watch_limp_arm(&mut self, joints: &JointStates) {
        let is_limp = matches!(self.phase, Phase::Released { is_secured: false, .. });
        let trip = self.trip.as_mut().filter(|trip| is_limp && trip.fallback == Fallback::Weight);
        let Some((trip, reading)) = trip.zip(joints.fresh()) else { return };
        let (joint, position) =
            (&self.holder.arm.joints[trip.joint], reading.coordinates[trip.joint]);
        if (position - *trip.limp_at.get_or_insert(position)).abs() > Self::ALIVE * joint.scale() {
            trip.fallback = Fallback::Hold;
            self.outbox
                .warn(format!("`{}` moves again, so the hold tries to catch the arm", joint.name));
        }
    }

    /// It has sent the fallback for `elapsed` s.
    pub(super) fn continue_open_loop(&mut self, joints: &JointStates, elapsed: f64) {
        let can_hold = self.trip.as_ref().is_some_and(Trip::allows_hold) && !joints.is_stale();
        let longest = if can_hold { Self::LONGEST_FALL } else { Self::LONGEST_WITHOUT_FEEDBACK };
        if self.stop.is_closing() || self.stop.state == StopState::Running && elapsed <= longest {
            return;
        }
        if can_hold {
            self.outbox.warn("the arm is not secured, so the hold tries to catch it");
            self.hold(GuardCause::Fault);
        } else {
            self.go_limp();
        }
    }

    pub(super) fn send_fallback(&mut self, joints: &JointStates) {
        let torque = match self.trip.as_ref().and_then(|trip| trip.weight) {
            Some(weight) => self.holder.limited(weight, joints.tick_length()),
            None => self.arm().each(|_| 0.0),
        };
        self.send(joints.latest().map_or(self.stamp, |reading| reading.stamp), torque);
    }

    /// Someone has asked for the arm again.
    pub(super) fn clear_trip(&mut self) {
        self.stop.has_failed = false;
        if self.trip.take().is_some() {
            self.monitor.restart();
        }
    }
}
