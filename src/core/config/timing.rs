//! When an agent ticks, when it sends, and how old what it hears may be.

use super::NetworkSettings;
use crate::wire::{AgeLimit, ExchangeGrid};

#[derive(Debug, Clone, Copy)]
pub struct Timing {
    /// Ticks per second.
    pub rate: f64,
    pub network: NetworkSettings,
}

impl Timing {
    /// The length of a tick, in s.
    pub fn period(&self) -> f64 {
        1.0 / self.rate
    }

    /// A time span, rounded up to whole ticks.
    pub fn whole_ticks(&self, seconds: f64) -> u64 {
        // The slack keeps 0.015 s at 200 Hz from counting as a hair more than three ticks.
        (seconds * self.rate - 1e-9).ceil().max(0.0) as u64
    }

    pub fn exchanges(&self) -> ExchangeGrid {
        ExchangeGrid::new(self.rate, self.network.rate)
    }

    /// How many ticks a message takes from one agent to the next.
    pub fn delay_ticks(&self) -> u64 {
        self.whole_ticks(self.network.delay)
    }

    /// How old a message from another node may be. It takes at least one tick, and is in use until
    /// the next one arrives.
    pub fn age_limit(&self) -> AgeLimit {
        let NetworkSettings { timeout, clock_tolerance, .. } = self.network;
        let ticks = self.delay_ticks().max(1) + self.exchanges().ticks - 1;
        AgeLimit { delay: ticks as f64 * self.period(), timeout, clock_tolerance }
    }
}
