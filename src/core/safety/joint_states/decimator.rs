//! Which joint states get a tick.

use crate::wire::Stamp;

/// Thins a driver's samples to at most the agent's rate.
///
/// Ticks are due on a grid, and the sample nearest to each grid point gets one. Asking for a full
/// period since the last tick instead would skip every sample that jitter brings early, and halve
/// the rate of a driver that runs at just the agent's.
#[derive(Debug, Clone)]
pub struct Decimator {
    period: f64,
    last: Option<Stamp>,
    /// From the last sample to the next grid point, in s.
    until_due: f64,
    /// The mean time between samples, in s, and over how many.
    interval: f64,
    samples: u32,
}

impl Decimator {
    const MEAN_OVER: u32 = 50;
    /// An interval this many times the usual one is a gap, not jitter.
    const GAP: f64 = 1.9;

    pub fn new(period: f64) -> Self {
        Self { period, last: None, until_due: 0.0, interval: period, samples: 0 }
    }

    /// How many ticks fell due with this sample: more than one after a gap.
    pub fn admit(&mut self, stamp: Stamp) -> u64 {
        let Some(step) = self.last.replace(stamp).map(|last| stamp.since(last)) else {
            self.until_due = self.period;
            return 1;
        };
        self.samples = (self.samples + 1).min(Self::MEAN_OVER);
        let usual = step.min(Self::GAP * self.interval);
        self.interval += (usual - self.interval) / f64::from(self.samples);

        self.until_due -= step;
        if self.until_due > self.interval.min(self.period) / 2.0 {
            return 0;
        }
        let has_left_grid = self.until_due < -0.8 * self.period;
        self.until_due = self.period + if has_left_grid { 0.0 } else { self.until_due };
        let tick = self.tick_length();
        if step > Self::GAP * tick { (step / tick).round() as u64 } else { 1 }
    }

    /// Starts a new grid at the next sample.
    pub fn restart(&mut self) {
        self.last = None;
    }

    /// The mean time between ticks, in s.
    pub fn tick_length(&self) -> f64 {
        self.interval.max(self.period)
    }

    /// Whether enough samples have come to tell the driver's rate.
    pub fn is_settled(&self) -> bool {
        self.samples == Self::MEAN_OVER
    }
}
