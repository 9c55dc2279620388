//! The newest measurement of one joint.

use std::f64::consts::TAU;

use super::freeze_check::FreezeCheck;
use super::position_check::{PositionCheck, PositionVerdict};
use super::velocity_check::VelocityCheck;
use crate::model::ArmJoint;
use crate::safety::JointMessage;
use crate::safety::fault::Symptom;
use crate::wire::Stamp;

/// No joint's angle, speed or torque comes near this.
const LARGEST_PLAUSIBLE: f64 = 1e6;

#[derive(Debug, Clone, Default)]
pub struct Joint {
    pub name: String,
    /// Whether it turns, and within which limits.
    is_revolute: bool,
    range: Option<[f64; 2]>,
    /// On the driver's clock.
    pub stamp: Option<Stamp>,
    /// Between its last two stamps, in s.
    pub interval: f64,
    /// Unwrapped.
    pub position: f64,
    /// `None` if the driver gives none, or a wrong one.
    pub velocity: Option<f64>,
    pub lacks_velocity: bool,
    pub effort: Option<f64>,
    pub update: JointUpdate,
    scale: f64,
    positions: PositionCheck,
    pub velocities: VelocityCheck,
    pub freeze: FreezeCheck,
}

/// A joint's part of one message.
#[derive(Debug, Clone, Copy)]
pub struct JointEntry {
    stamp: Stamp,
    /// Unwrapped.
    position: f64,
    velocity: Option<f64>,
    effort: Option<f64>,
    /// Since the joint's last entry, in s.
    step: Option<f64>,
    pub verdict: PositionVerdict,
}

/// What messages have brought for a joint since it was last used.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum JointUpdate {
    #[default]
    Nothing,
    NoPosition,
    SameStamp,
    Fresh,
}

impl Joint {
    pub fn new(joint: &ArmJoint) -> Self {
        Self {
            name: joint.name.clone(),
            is_revolute: !joint.is_prismatic,
            range: joint.range,
            scale: joint.scale(),
            ..Self::default()
        }
    }

    /// Reads and judges this joint's part of a message, if it has a new one. `now` replaces a zero
    /// stamp, and a stamp up to `slack` s before the last one counts as a repeat, not as a jump.
    pub fn read(&mut self, message: &JointMessage, now: Stamp, slack: f64) -> Option<JointEntry> {
        let index = message.names.iter().position(|name| *name == self.name)?;
        let entry = |list: &[f64]| list.get(index).copied().filter(|x| x.abs() < LARGEST_PLAUSIBLE);
        let Some(position) = entry(message.position) else {
            return self.fail(JointUpdate::NoPosition);
        };
        let stamp = if message.is_stamped() { message.stamp } else { now };
        let step = self.stamp.map(|last| stamp.since(last));
        if message.is_stamped() && step.is_some_and(|step| (-slack..=0.0).contains(&step)) {
            return self.fail(JointUpdate::SameStamp);
        }

        let near = match step {
            Some(step) if step >= 0.0 => self.position,
            // A driver that wraps at ±π may report a joint a whole turn outside its range.
            _ => self.range.map_or(position, |range| within(range, position)),
        };
        let turns = ((near - position) / TAU).round();
        let position = if self.is_revolute { position + TAU * turns } else { position };
        let (velocity, effort) = (entry(message.velocity), entry(message.effort));
        let reported = self.velocities.mean_with(velocity.map(|speed| speed / self.scale));
        let moved = (position - self.position) / self.scale;
        let verdict = step
            .map_or(PositionVerdict::Plausible, |step| self.positions.judge(step, moved, reported));
        Some(JointEntry { stamp, position, velocity, effort, step, verdict })
    }

    /// Makes an entry the newest measurement, and says what it shows to be wrong.
    pub fn accept(&mut self, entry: JointEntry) -> Option<Symptom> {
        let moved = entry.position - std::mem::replace(&mut self.position, entry.position);
        if entry.verdict != PositionVerdict::Plausible || entry.velocity.is_none() {
            self.velocities.restart();
        }
        let (step, scale) = (entry.step.unwrap_or(0.0), self.scale);
        self.velocity = entry.velocity.filter(|speed| {
            self.velocities.admit(step, moved / scale, speed / scale, &self.positions)
        });
        let trusted = entry.velocity.filter(|_| !self.velocities.is_wrong).unwrap_or(0.0);
        let is_frozen = self.freeze.observe(step.max(0.0), moved / scale, trusted / scale);
        // No position backs the very first velocity, and a hold would take its target from it.
        self.velocity.take_if(|_| entry.step.is_none());
        (self.lacks_velocity, self.effort) = (entry.velocity.is_none(), entry.effort);
        (self.stamp, self.interval) = (Some(entry.stamp), step.max(0.0));
        self.update = JointUpdate::Fresh;
        match entry.verdict {
            PositionVerdict::Jumped => Some(Symptom::Jump(moved.abs())),
            PositionVerdict::AfterManyOutliers => Some(Symptom::Outliers),
            _ => is_frozen.then_some(Symptom::FrozenPosition),
        }
    }

    fn fail(&mut self, cause: JointUpdate) -> Option<JointEntry> {
        if self.update != JointUpdate::Fresh {
            self.update = cause;
        }
        None
    }
}

/// An angle that lies in or near the range, since it may span more than a turn; else its middle.
fn within([low, high]: [f64; 2], angle: f64) -> f64 {
    let slack = if high - low > TAU { 0.5 } else { 0.0 };
    if (low - slack..=high + slack).contains(&angle) { angle } else { low.midpoint(high) }
}
