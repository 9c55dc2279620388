//! Decides whether to run the agents of a tick in parallel.

use std::time::{Duration, Instant};

/// Times the ticks on one core and on all, and keeps to the faster way.
///
/// Using all cores costs synchronisation in every tick. It pays for many agents or large data sets,
/// but not while other programs use the cores, and that can change during a run. The choice never
/// changes a number.
#[derive(Debug)]
pub struct Parallelism {
    is_on: bool,
    window_began: Instant,
    window_ticks: u32,
    /// Windows left before the other way is tried; none while it is being tried.
    windows_left: u32,
    /// What a tick took in the last window of the chosen way.
    tick_to_beat: Duration,
}

impl Parallelism {
    const WINDOW: Duration = Duration::from_millis(10);
    const WINDOWS_BETWEEN_TRIALS: u32 = 12;

    pub fn new() -> Self {
        Self {
            is_on: false,
            window_began: Instant::now(),
            window_ticks: 0,
            windows_left: 1,
            tick_to_beat: Duration::MAX,
        }
    }

    /// Whether to run the tick that begins now in parallel.
    pub fn next_tick(&mut self) -> bool {
        let elapsed = self.window_began.elapsed();
        if elapsed >= Self::WINDOW && self.window_ticks > 0 {
            self.end_window(elapsed / self.window_ticks);
            (self.window_began, self.window_ticks) = (Instant::now(), 0);
        }
        self.window_ticks += 1;
        self.is_on
    }

    fn end_window(&mut self, tick: Duration) {
        if self.windows_left == 0 {
            self.is_on ^= tick > self.tick_to_beat;
            self.windows_left = Self::WINDOWS_BETWEEN_TRIALS;
        } else {
            self.tick_to_beat = tick;
            self.windows_left -= 1;
            self.is_on ^= self.windows_left == 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_to_the_faster_way_and_follows_a_change() {
        let mut parallelism = Parallelism::new();
        let mut parallel_windows = |alone: u64, parallel: u64| {
            let window = |_: &u32| {
                let is_on = parallelism.is_on;
                parallelism.end_window(Duration::from_micros(if is_on { parallel } else { alone }));
                is_on
            };
            (0..100).filter(window).count()
        };
        assert!(parallel_windows(100, 60) > 85);
        assert!(parallel_windows(100, 900) < 20);
    }
}
