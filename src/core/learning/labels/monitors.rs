//! Two running checks on measured labels: whether they make sense, and whether the bound holds.

use crate::config::Config;
use crate::learning::Label;
use crate::model::Model;
use crate::support::norm;

/// Detects labels that jump.
///
/// f is smooth, so true labels change slowly. If the command delay is wrong, labels are made with
/// the wrong torque and contain the agent's own commands. Learning from them closes an unstable
/// loop. A jump pauses the learning, which opens that loop, and repeated jumps stop the arm.
#[derive(Debug, Clone, Default)]
pub struct JumpMonitor {
    /// A window of w ticks spreads a jump over w labels, so each may move by a w-th of the limit.
    limit_per_label: f64,
    previous: Option<Vec<f64>>,
    has_previous: bool,
    pause_left: f64,
    /// In s. It decays with the time constant `MEMORY`.
    time_paused: f64,
    window_time: f64,
}

impl JumpMonitor {
    /// How long labels must be calm before learning resumes, beyond a window's length, in s.
    const PAUSE: f64 = 0.05;
    const MEMORY: f64 = 2.0;
    const PAUSED_TO_STOP: f64 = 0.4;

    pub fn new(config: &Config, model: &Model) -> Self {
        let window = config.learning.window as f64;
        Self {
            limit_per_label: config.safety.max_label_jump / window,
            // The limit is in m/s² or rad/s², so it does not apply to a chain.
            previous: model.arm().map(|_| vec![0.0; model.outputs()]),
            window_time: window * config.timing.period(),
            ..Self::default()
        }
    }

    /// Returns true at the first jump after a calm time.
    pub fn observe(&mut self, label: Option<Label>, dt: f64) -> bool {
        let Some(previous) = &mut self.previous else { return false };
        let had_previous = std::mem::replace(&mut self.has_previous, label.is_some());
        let Some(label) = label else { return false };

        self.time_paused *= (-dt / Self::MEMORY).exp();
        self.pause_left -= dt;
        let has_jumped = had_previous && distance(label.value, previous) > self.limit_per_label;
        let is_first = has_jumped && self.time_paused < Self::PAUSE / 10.0;
        if has_jumped {
            self.pause_left = Self::PAUSE + self.window_time;
        }
        if self.pause_left > 0.0 {
            self.time_paused += dt;
        }
        previous.copy_from_slice(label.value);
        is_first
    }

    pub fn is_paused(&self) -> bool {
        self.pause_left > 0.0
    }

    pub fn must_stop(&self) -> bool {
        self.time_paused > Self::PAUSED_TO_STOP + self.window_time
    }

    pub fn reset(&mut self) {
        (self.pause_left, self.time_paused) = (0.0, 0.0);
    }
}

/// Measures how often `‖label − f̂‖ > η + 3 √p σ_o`, which the error bound says is very rare.
#[derive(Debug, Clone)]
pub struct BoundMonitor {
    noise_allowance: f64,
    pub share: f64,
    pub is_violated: bool,
}

impl BoundMonitor {
    /// The share is a mean over about this many s.
    const MEMORY: f64 = 1.0;
    const SHARE_TO_WARN: f64 = 0.25;
    const SHARE_TO_CLEAR: f64 = 0.02;

    pub fn new(noise_std: f64, outputs: usize) -> Self {
        let noise_allowance = 3.0 * (outputs as f64).sqrt() * noise_std;
        Self { noise_allowance, share: 0.0, is_violated: false }
    }

    /// Returns true at the moment when the bound starts to count as violated.
    pub fn observe(&mut self, label: Label, dt: f64) -> bool {
        let is_outside = distance(label.value, label.estimate) > label.eta + self.noise_allowance;
        self.share += (dt / Self::MEMORY).min(1.0) * (f64::from(is_outside) - self.share);
        let begins = !self.is_violated && self.share > Self::SHARE_TO_WARN;
        self.is_violated = (self.is_violated || begins) && self.share > Self::SHARE_TO_CLEAR;
        begins
    }
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    norm(first.iter().zip(second).map(|(first, second)| first - second))
}
