//! The commands that an agent has sent lately.

use crate::config::Config;
use crate::wire::Stamp;

/// A ring buffer of commands. Each acts from its stamp plus the delay until the next one does.
#[derive(Debug, Clone)]
pub struct TorqueHistory {
    stamps: Vec<Stamp>,
    torques: Vec<f64>,
    inputs: usize,
    sent: usize,
}

impl TorqueHistory {
    /// The longest command delay that can be measured, in s.
    pub const LONGEST_DELAY: f64 = 0.045;

    /// A tick is a gap if it is longer than this many s and than three periods.
    pub const GAP: f64 = 0.03;

    /// Long enough for any delay and tick that the scenario may meet.
    pub fn for_config(config: &Config) -> Self {
        let memory = config.command_delay.max(Self::LONGEST_DELAY) + Self::GAP;
        // Twice what is needed, as jitter can bring ticks closer together than a period.
        Self::new(config.model.inputs(), 2 * (config.timing.whole_ticks(memory) as usize + 4))
    }

    fn new(inputs: usize, capacity: usize) -> Self {
        Self {
            stamps: vec![Stamp::default(); capacity],
            torques: vec![0.0; capacity * inputs],
            inputs,
            sent: 0,
        }
    }

    pub fn push(&mut self, stamp: Stamp, torque: &[f64]) {
        let slot = self.sent % self.stamps.len();
        self.stamps[slot] = stamp;
        self.torques[slot * self.inputs..][..self.inputs].copy_from_slice(torque);
        self.sent += 1;
    }

    /// Adds the same to every command.
    pub fn shift(&mut self, step: &[f64]) {
        self.torques.iter_mut().zip(step.iter().cycle()).for_each(|(torque, step)| *torque += step);
    }

    /// Call this when something else commands the arm.
    pub fn clear(&mut self) {
        self.sent = 0;
    }

    /// The mean torque that acted over the `span` seconds up to `now`. Returns false if part of
    /// that time is not covered by commands that are known.
    pub fn mean_acting(&self, now: Stamp, span: f64, delay: f64, mean: &mut [f64]) -> bool {
        // Stamps are whole nanoseconds, and the delay need not be.
        const SLACK: f64 = 2e-9;
        mean.fill(0.0);
        let mut covered = 0.0;
        for slot in (0..self.sent).rev().take(self.stamps.len()).map(|n| n % self.stamps.len()) {
            let began_ago = (now.since(self.stamps[slot]) - delay).clamp(0.0, span);
            for (mean, torque) in mean.iter_mut().zip(&self.torques[slot * self.inputs..]) {
                *mean += torque * (began_ago - covered) / span;
            }
            covered = began_ago;
            if covered >= span - SLACK {
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn blends_the_commands_that_shared_a_tick() {
        let mut history = TorqueHistory::new(1, 4);
        for tick in 0..6 {
            history.push(Stamp::of_tick(tick, 200.0), &[10.0 * tick as f64]);
        }
        let mean = |delay| {
            let mut mean = [0.0];
            history
                .mean_acting(Stamp::of_tick(6, 200.0), 0.005, delay, &mut mean)
                .then_some(mean[0])
        };
        assert_abs_diff_eq!(mean(0.0).unwrap(), 50.0, epsilon = 1e-9);
        assert_abs_diff_eq!(mean(0.001).unwrap(), 48.0, epsilon = 1e-9);
        assert_abs_diff_eq!(mean(0.015).unwrap(), 20.0, epsilon = 1e-9);
        assert_eq!(mean(0.016), None, "that command has left the ring");
    }
}
