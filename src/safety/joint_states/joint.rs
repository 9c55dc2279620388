//! The newest measurement of one joint.

use std::f64::consts::TAU;

use crate::model::ArmJoint;
use crate::safety::JointMessage;
use crate::wire::Stamp;

/// No joint's angle, speed or torque comes near this.
const LARGEST_PLAUSIBLE: f64 = 1e6;

#[derive(Debug, Clone)]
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
    pub velocity: Option<f64>,
    pub effort: Option<f64>,
    pub update: JointUpdate,
}

/// What messages have brought for a joint since it was last used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JointUpdate {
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
            stamp: None,
            interval: 0.0,
            position: 0.0,
            velocity: None,
            effort: None,
            update: JointUpdate::Nothing,
        }
    }

    /// Takes this joint's part of a message, if it has one. `now` replaces a zero stamp, and a
    /// stamp up to `slack` s before the last one counts as a repeat, not as a jump.
    pub fn receive(&mut self, message: &JointMessage, now: Stamp, slack: f64) {
        let Some(index) = message.names.iter().position(|name| *name == self.name) else { return };
        let entry = |list: &[f64]| list.get(index).copied().filter(|x| x.abs() < LARGEST_PLAUSIBLE);
        let Some(position) = entry(message.position) else {
            return self.fail(JointUpdate::NoPosition);
        };
        let stamp = if message.is_stamped() { message.stamp } else { now };
        let step = self.stamp.map(|last| stamp.since(last));
        if message.is_stamped() && step.is_some_and(|step| (-slack..=0.0).contains(&step)) {
            return self.fail(JointUpdate::SameStamp);
        }

        let (interval, near) = match step {
            Some(step) if step >= 0.0 => (step, self.position),
            // A driver that wraps at ±π may report a joint a whole turn outside its range.
            _ => (0.0, self.range.map_or(position, |range| within(range, position))),
        };
        let turns = ((near - position) / TAU).round();
        self.position = if self.is_revolute { position + TAU * turns } else { position };
        (self.velocity, self.effort) = (entry(message.velocity), entry(message.effort));
        (self.stamp, self.interval, self.update) = (Some(stamp), interval, JointUpdate::Fresh);
    }

    fn fail(&mut self, cause: JointUpdate) {
        if self.update != JointUpdate::Fresh {
            self.update = cause;
        }
    }
}

/// An angle that lies in or near the range, since it may span more than a turn; else its middle.
fn within([low, high]: [f64; 2], angle: f64) -> f64 {
    let slack = if high - low > TAU { 0.5 } else { 0.0 };
    if (low - slack..=high + slack).contains(&angle) { angle } else { low.midpoint(high) }
}
