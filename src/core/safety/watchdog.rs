//! Measures silence, and time on the steady clock.

/// Expires when it is not fed for a timeout. All times are in s.
///
/// It counts only time during which its node was running. After a stall, of the node or of the
/// whole machine, the one long step counts as a short one.
#[derive(Debug, Clone, Copy)]
pub struct Watchdog {
    timeout: f64,
    pub silence: f64,
}

impl Watchdog {
    /// A timeout takes more than this many steps.
    const MIN_STEPS: f64 = 4.0;

    pub fn new(timeout: f64) -> Self {
        Self { timeout, silence: 0.0 }
    }

    pub fn advance(&mut self, step: f64) {
        self.silence += step.clamp(0.0, self.timeout / Self::MIN_STEPS);
    }

    pub fn feed(&mut self) {
        self.silence = self.silence.min(0.0);
    }

    /// Lets this much more time pass before the silence starts to count.
    pub fn extend(&mut self, time: f64) {
        self.silence = self.silence.min(-time);
    }

    pub fn has_expired(&self) -> bool {
        // The slack keeps rounding from deciding a timeout of a whole number of ticks.
        self.silence > self.timeout + 1e-9
    }
}

/// The s since the node started. Unlike the plant's time, they pass while a simulator is paused.
#[derive(Debug, Clone, Copy, Default)]
pub struct SteadyClock {
    pub now: f64,
    /// When the last joint state was read.
    pub last_reading: f64,
}
