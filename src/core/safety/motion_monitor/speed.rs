//! Whether a joint is running away.

use crate::model::ArmJoint;
use crate::safety::fault::Symptom;

/// Watches a joint's speed, and how much of it the joint has lately gained without a torque to
/// explain that. Friction and impacts only take speed away, so they do not count.
///
/// Speeds are in rad/s, accelerations in rad/s², and times in s.
#[derive(Debug, Clone, Default)]
pub struct SpeedCheck {
    limit: f64,
    scale: f64,
    /// The lasting part of the unexplained acceleration, as of a payload.
    load: f64,
    /// Over the window: the mean velocity, and the integral of the rest of that acceleration.
    mean_velocity: f64,
    unexplained_gain: f64,
}

/// One joint at one reading.
#[derive(Debug, Clone, Copy)]
pub struct JointMotion {
    /// Its velocity, from the positions and from the driver.
    pub estimated: f64,
    pub reported: f64,
    /// Its acceleration, and the part of it since the last reading that the torque does not explain.
    pub acceleration: f64,
    pub unexplained: f64,
}

impl SpeedCheck {
    /// Time constants.
    const WINDOW: f64 = 0.1;
    const LOAD_TIME: f64 = 0.5;
    /// A joint above its limit is left to the hold, unless it has gained this share of the limit
    /// without explanation, or is at this many times the limit.
    const GAIN_AT_LIMIT: f64 = 0.25;
    const OVERSPEED: f64 = 2.0;
    /// Nor is it left to the hold if such a load drags it on, as behind a weak motor: the hold finds
    /// a load too slowly.
    const HEAVY: f64 = 40.0;
    /// For this long it goes on gaining speed before a new torque acts.
    const REACTION: f64 = 0.02;
    /// An unexplained gain that is a runaway, whatever the limit.
    const RUNAWAY: f64 = 4.0;

    pub fn new(joint: &ArmJoint) -> Self {
        Self { limit: joint.max_speed, scale: joint.scale(), ..Self::default() }
    }

    pub fn begin(&mut self, velocity: f64) {
        (self.load, self.mean_velocity, self.unexplained_gain) = (0.0, velocity, 0.0);
    }

    pub fn observe(&mut self, motion: JointMotion, dt: f64) -> Option<Symptom> {
        let JointMotion { estimated, reported, unexplained, acceleration } = motion;
        let share = dt / Self::WINDOW;
        self.load += (unexplained - self.load) * dt / Self::LOAD_TIME;
        self.unexplained_gain += (unexplained - self.load) * dt - self.unexplained_gain * share;
        self.mean_velocity += (estimated - self.mean_velocity) * share;

        let (speed, direction) = (estimated.abs(), estimated.signum());
        // An encoder's glitch or a late stamp upsets the estimate alone.
        if reported * direction < speed / 2.0 {
            return None;
        }
        let gain = (speed - self.mean_velocity * direction).min(speed);
        let gain = gain.min(self.unexplained_gain * direction);
        let soon = speed + (acceleration * direction).max(0.0) * Self::REACTION;
        let is_dragged = self.load * direction > Self::HEAVY * self.scale;
        let is_driven =
            soon > self.limit && (gain > Self::GAIN_AT_LIMIT * self.limit || is_dragged);
        if gain > Self::RUNAWAY * self.scale {
            Some(Symptom::Runaway(gain))
        } else {
            (is_driven || speed > Self::OVERSPEED * self.limit).then_some(Symptom::Overspeed(speed))
        }
    }
}
