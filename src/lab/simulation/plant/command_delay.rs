//! Commands on their way to a simulated plant.

use std::collections::VecDeque;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::design::random_stream;
use crate::design::scenario::Settings;

/// Delays each command by the true delay plus jitter, and keeps their order. Times are in ticks.
pub struct DelayLine {
    delay: f64,
    jitter: f64,
    random: ChaCha8Rng,
    arrivals: VecDeque<f64>,
    /// The commands, end to end.
    values: VecDeque<f64>,
}

impl DelayLine {
    pub fn new(settings: &Settings, agent_index: usize, inputs: usize) -> Self {
        let plant = &settings.plant;
        let delay = plant.true_command_delay.unwrap_or(plant.command_delay) * settings.rate;
        let jitter = plant.command_jitter * settings.rate;
        let in_flight = (delay + jitter).min(1000.0) as usize + 2;
        Self {
            // Rounding keeps 0.035 s at 200 Hz from being a hair more than seven ticks.
            delay: (delay * 1e9).round() / 1e9,
            jitter,
            random: random_stream(settings.seed, agent_index, b"jitter"),
            arrivals: VecDeque::with_capacity(in_flight),
            values: VecDeque::with_capacity(in_flight * inputs),
        }
    }

    pub fn send(&mut self, now: f64, command: &[f64]) {
        let delay = self.delay + self.jitter * self.random.random_range(-1.0..=1.0);
        let earliest = self.arrivals.back().map_or(now, |&previous| previous.max(now));
        self.arrivals.push_back((now + delay).max(earliest));
        self.values.extend(command);
    }

    /// When the oldest command arrives, if that is before `end`.
    pub fn arrival_before(&self, end: f64) -> Option<f64> {
        self.arrivals.front().copied().filter(|&arrival| arrival < end)
    }

    /// Takes the oldest command out.
    pub fn deliver(&mut self, input: &mut [f64]) {
        self.arrivals.pop_front();
        let values = self.values.drain(..input.len());
        input.iter_mut().zip(values).for_each(|(input, value)| *input = value);
    }
}
