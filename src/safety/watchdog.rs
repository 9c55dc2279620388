//! How long something has not been heard.

/// Counts only time during which the listener was there to hear. A listener that was stalled itself,
/// alone or with its whole machine, sees one long step, which counts as a short one.
#[derive(Debug, Clone)]
pub struct Watchdog {
    timeout: f64,
    length: f64,
}

impl Watchdog {
    /// A timeout takes more than this many steps.
    const FEWEST_STEPS: f64 = 4.0;

    /// All times are in s.
    pub fn new(timeout: f64) -> Self {
        Self { timeout, length: 0.0 }
    }

    pub fn advance(&mut self, step: f64) {
        self.length += step.clamp(0.0, self.timeout / Self::FEWEST_STEPS);
    }

    pub fn feed(&mut self) {
        self.length = self.length.min(0.0);
    }

    /// Lets this much more time pass before the watchdog starts to count.
    pub fn extend(&mut self, time: f64) {
        self.length = self.length.min(-time);
    }

    pub fn length(&self) -> f64 {
        self.length
    }

    pub fn has_expired(&self) -> bool {
        // The slack keeps rounding from deciding a timeout of a whole number of ticks.
        self.length > self.timeout + 1e-9
    }
}
