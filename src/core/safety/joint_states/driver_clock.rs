//! Puts a driver's stamps on the node's clock, which the leader and the neighbours share.

use crate::safety::watchdog::Watchdog;
use crate::wire::Stamp;

/// Keeps a driver's stamps while they agree with the node's clock, and shifts them if not.
///
/// The shift is the smallest lag from stamp to arrival, so it keeps the driver's even spacing and
/// leaves out the jitter of delivery. An offset within the tolerance cannot be told from latency,
/// and stays. All in ns.
#[derive(Debug, Clone)]
pub struct DriverClock {
    tolerance: i64,
    offset: Option<i64>,
    /// The last stamp, as the driver gave it and as it was placed.
    last: Option<(Stamp, Stamp)>,
    /// A single message can be late by chance, so the smallest lag in a window counts.
    window: Watchdog,
    least_lag: i64,
    /// Whether a whole window has confirmed the offset. At the start it is often wrong for a
    /// moment, as when `/clock` is found later than the driver.
    pub is_settled: bool,
}

impl DriverClock {
    /// In s.
    const WINDOW: f64 = 1.0;
    /// A stamp a little in the future can be due to a late `/clock`. One this far is a jump.
    const LEAP: i64 = 1_000_000_000;
    /// The offset may grow by one part in this many, to follow a slow clock.
    const DRIFT: i64 = 2000;

    /// The tolerance is in s.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance: (tolerance * 1e9) as i64,
            offset: None,
            last: None,
            window: Watchdog::new(Self::WINDOW),
            least_lag: i64::MAX,
            is_settled: false,
        }
    }

    /// The stamp on the node's clock, and whether it jumped: then the last step is unknown.
    pub fn place(&mut self, stamp: Stamp, now: Stamp) -> (Stamp, bool) {
        let lag = now.nanos() - stamp.nanos();
        let step = self.last.map_or(-1, |(last, _)| stamp.nanos() - last.nanos());
        let has_leapt = lag < -Self::LEAP || lag < -self.tolerance && step > self.tolerance;
        let mut has_jumped = step < 0 || self.offset.is_none() && has_leapt;
        if has_jumped {
            self.adopt(lag);
        } else if let Some(offset) = self.offset {
            let agrees_again = lag.abs() <= self.tolerance / 2;
            self.offset = (!agrees_again).then_some(lag.min(offset + step / Self::DRIFT));
        }

        self.least_lag = self.least_lag.min(lag);
        self.window.advance(step as f64 / 1e9);
        if self.window.has_expired() {
            if self.least_lag.abs_diff(self.offset.unwrap_or(0)) > self.tolerance.unsigned_abs() {
                self.adopt(self.least_lag);
                has_jumped = true;
            } else {
                self.begin_window();
                self.is_settled = true;
            }
        }

        let placed = Stamp::from_nanos(stamp.nanos() + self.offset.unwrap_or(0));
        let last = self.last.replace((stamp, placed));
        (placed, last.is_some_and(|last| has_jumped || placed < last.1))
    }

    fn adopt(&mut self, lag: i64) {
        self.offset = (lag.abs() > self.tolerance).then_some(lag);
        self.is_settled = false;
        self.begin_window();
    }

    fn begin_window(&mut self) {
        self.window.feed();
        self.least_lag = i64::MAX;
    }

    /// How many s the driver's clock is behind the node's, if they disagree.
    pub fn offset(&self) -> Option<f64> {
        self.offset.map(|offset| offset as f64 / 1e9)
    }
}
