//! The limits on an arm's torque and on its motion.

use crate::config::{Config, SafetySettings};
use crate::model::{Arm, JointVector};
use crate::safety::StoppingDistance;
use crate::wire::StopCause;

/// The last stage of every command: what leaves it is finite, and within magnitude and rate.
#[derive(Debug, Clone)]
pub struct TorqueLimiter {
    max_torque: Vec<f64>,
    max_rate: f64,
    last: Vec<f64>,
    /// Whether `last` is acting, so that the rate limit applies.
    started: bool,
}

impl TorqueLimiter {
    pub fn new(config: &Config) -> Self {
        let max_rate = config.model.arm().map_or(f64::INFINITY, |arm| arm.max_torque_rate);
        Self::within(config.model.max_command(), max_rate)
    }

    pub fn of_arm(arm: &Arm) -> Self {
        Self::within(arm.each(|joint| joint.max_torque).to_vec(), arm.max_torque_rate)
    }

    fn within(max_torque: Vec<f64>, max_rate: f64) -> Self {
        Self { last: vec![0.0; max_torque.len()], max_torque, max_rate, started: false }
    }

    /// Limits a command that follows the last one by `dt` s, and says whether that changed it. An
    /// entry that is not finite repeats the last one.
    pub fn limit(&mut self, command: &mut [f64], dt: f64) -> bool {
        let rate_applies = self.started && self.max_rate.is_finite();
        let max_step = if rate_applies { self.max_rate * dt.max(0.0) } else { f64::INFINITY };
        let mut saturated = false;
        for ((torque, last), &max) in command.iter_mut().zip(&mut self.last).zip(&self.max_torque) {
            if torque.is_finite() {
                *last = torque.clamp(*last - max_step, *last + max_step).clamp(-max, max);
            }
            saturated |= *torque != *last;
            *torque = *last;
        }
        self.started = true;
        saturated
    }

    /// Continues from a torque that someone else commanded.
    pub fn resume_from(&mut self, acting: &[f64]) {
        for ((last, &torque), &max) in self.last.iter_mut().zip(acting).zip(&self.max_torque) {
            *last = if torque.is_finite() { torque.clamp(-max, max) } else { 0.0 };
        }
        self.started = true;
    }
}

/// Decides when an arm must be stopped, early enough for [`Hold`](super::hold::Hold) to do it.
#[derive(Debug, Clone)]
pub struct MotionLimits {
    safety: SafetySettings,
}

impl MotionLimits {
    /// The share of the damped zone around a singularity in which no arm may move on.
    const SINGULAR_CORE: f64 = 0.2;

    pub fn new(safety: &SafetySettings) -> Self {
        Self { safety: safety.clone() }
    }

    /// Why an arm at `[q, q̇]` must stop, if it must. Joint-space control has no singularity, and is
    /// how a parked arm gets out of one, so that counts only while the arm `follows_task`.
    pub fn violated(
        &self,
        arm: &Arm,
        coordinates: &[f64],
        follows_task: bool,
    ) -> Option<StopCause> {
        let (q, dq) = JointVector::split(coordinates);
        if !coordinates.iter().all(|value| value.is_finite()) {
            Some(StopCause::NotFinite)
        } else if follows_task && self.enters_singularity(arm, q, dq) {
            Some(StopCause::Singularity)
        } else if arm.joints.iter().zip(&*dq).any(|(joint, v)| v.abs() > joint.max_speed) {
            Some(StopCause::JointSpeed)
        } else if self.overruns(arm, q, dq) {
            Some(StopCause::JointPosition)
        } else {
            None
        }
    }

    /// An arm may pass through the damped zone, unless it reaches the singularity itself before
    /// another command can act.
    fn enters_singularity(&self, arm: &Arm, q: JointVector, dq: JointVector) -> bool {
        const INSTANT: f64 = 1e-6;
        let (angle, margin) = (arm.singularity_angle(&q), arm.task.singularity_margin);
        let approach = || (angle - arm.singularity_angle(&(q + dq * INSTANT))) / INSTANT;
        angle < Self::SINGULAR_CORE * margin
            || angle < margin && angle < approach() * self.safety.max_command_delay
    }

    fn overruns(&self, arm: &Arm, q: JointVector, dq: JointVector) -> bool {
        if arm.joints.iter().all(|joint| joint.range.is_none()) {
            return false;
        }
        let stopping = StoppingDistance::at(&self.safety, arm, &arm.at(&q));
        arm.joints.iter().enumerate().any(|(i, joint)| {
            let [low, high] = joint.range_within(self.safety.joint_margin);
            !(low..=high).contains(&(q[i] + stopping.of(i, dq[i].abs()).copysign(dq[i])))
        })
    }
}
