//! The joints' motion from their positions alone, a little after the fact.

use std::collections::VecDeque;

use crate::model::{JointVector, Motion};

#[derive(Debug, Clone, Copy)]
struct TimedReading {
    /// In s since the last gap.
    time: f64,
    position: JointVector,
    /// The mean since the reading before.
    torque: JointVector,
}

/// The motion at one reading, and the torque around it.
pub struct Instant {
    pub time: f64,
    /// How long before the newest reading that was, in s.
    pub lag: f64,
    /// The time that it stands for, in s.
    pub length: f64,
    pub motion: Motion,
    pub torque: JointVector,
}

/// Central differences over readings that need not be evenly spaced.
///
/// The acceleration is the bare second difference. It is very noisy, but it enters a label
/// linearly, so the window smooths it without bias. The velocity enters through friction, which is
/// far from linear, so it is the slope of a line fitted to the readings on both sides.
#[derive(Debug, Clone)]
pub struct CentralDifferences {
    readings: VecDeque<TimedReading>,
    /// How many readings on each side the line is fitted to.
    half_width: usize,
}

impl CentralDifferences {
    /// The line's reach to each side, in s.
    const REACH: f64 = 0.02;

    /// `period` is the usual time between readings, in s.
    pub fn new(period: f64) -> Self {
        let half_width = ((Self::REACH / period).round() as usize).clamp(1, 200);
        Self { readings: VecDeque::with_capacity(2 * half_width + 1), half_width }
    }

    pub fn clear(&mut self) {
        self.readings.clear();
    }

    /// Takes positions `dt` s after the last, and the mean torque in between. Returns the instant
    /// that lies `half_width` readings back.
    pub fn push(&mut self, dt: f64, position: JointVector, torque: JointVector) -> Option<Instant> {
        let (readings, middle) = (&mut self.readings, self.half_width);
        if readings.len() > 2 * middle {
            readings.pop_front();
        }
        let time = readings.back().map_or(0.0, |last| last.time + dt);
        readings.push_back(TimedReading { time, position, torque });
        if readings.len() <= 2 * middle {
            return None;
        }

        let (before, now, after) =
            (&readings[middle - 1], &readings[middle], &readings[middle + 1]);
        let (early, late) = (now.time - before.time, after.time - now.time);
        let length = early.midpoint(late);
        let change = (after.position - now.position) * late.recip()
            - (now.position - before.position) * early.recip();
        let motion = Motion {
            position: now.position,
            velocity: slope(readings, now),
            acceleration: change * length.recip(),
        };
        let torque = (now.torque * early + after.torque * late) * (0.5 / length);
        Some(Instant { time: now.time, lag: time - now.time, length, motion, torque })
    }
}

/// By least squares. Differences from `origin` keep the sums small.
fn slope(readings: &VecDeque<TimedReading>, origin: &TimedReading) -> JointVector {
    let mean = readings.iter().map(|it| it.time - origin.time).sum::<f64>() / readings.len() as f64;
    let (mut sum, mut spread) = (JointVector::zeros(origin.position.len()), 0.0);
    for reading in readings {
        let lever = reading.time - origin.time - mean;
        sum += (reading.position - origin.position) * lever;
        spread += lever * lever;
    }
    sum * spread.recip()
}
