//! Two running checks on measured labels: whether they make sense, and whether the bound holds.

use super::labeller::Label;
use crate::agent::{Experiment, Notice, Notices};

/// Watches for labels that jump.
///
/// f is smooth, so its labels change slowly. Paired with the wrong torque they echo the agent's
/// own commands instead, and learning from them feeds the echo until the arm runs away. A jump
/// pauses the learning, which opens that loop; jumps that keep coming stop the arm.
#[derive(Debug, Clone)]
pub struct JumpMonitor {
    /// A window of w ticks spreads a jump over w labels, so each may move by a w-th of the limit.
    limit_per_label: f64,
    previous: Option<Vec<f64>>,
    has_previous: bool,
    pause_left: f64,
    /// Seconds of pause, fading with `MEMORY`.
    strain: f64,
    window_time: f64,
}

impl JumpMonitor {
    /// How long labels must be calm before learning resumes, beyond a window's length, in s.
    const PAUSE: f64 = 0.05;
    const MEMORY: f64 = 2.0;
    const STRAIN_TO_STOP: f64 = 0.4;

    pub fn new(experiment: &Experiment, index: usize) -> Self {
        let settings = experiment.settings();
        let model = &experiment.models[index];
        let window = settings.learning.window as f64;
        Self {
            limit_per_label: settings.safety.max_label_jump / window,
            // The limit is in m/s², which means nothing to a chain.
            previous: model.arm().map(|_| vec![0.0; model.outputs()]),
            has_previous: false,
            pause_left: 0.0,
            strain: 0.0,
            window_time: window * settings.period(),
        }
    }

    pub fn observe(&mut self, label: Option<Label>, dt: f64, notices: &mut Notices) {
        let Some(previous) = &mut self.previous else { return };
        let had_previous = std::mem::replace(&mut self.has_previous, label.is_some());
        let Some(label) = label else { return };

        self.strain *= (-dt / Self::MEMORY).exp();
        self.pause_left -= dt;
        if had_previous && distance(label.value, previous) > self.limit_per_label {
            if self.strain < Self::PAUSE / 10.0 {
                notices.push(Notice::LearningPaused);
            }
            self.pause_left = Self::PAUSE + self.window_time;
        }
        if self.pause_left > 0.0 {
            self.strain += dt;
        }
        previous.copy_from_slice(label.value);
    }

    pub fn is_paused(&self) -> bool {
        self.pause_left > 0.0
    }

    pub fn is_hopeless(&self) -> bool {
        self.strain > Self::STRAIN_TO_STOP + self.window_time
    }

    pub fn reset(&mut self) {
        (self.pause_left, self.strain) = (0.0, 0.0);
    }
}

/// Watches how often `‖label − f̂‖ > η + 3 √p σ_o`, which the error bound says is next to never.
#[derive(Debug, Clone)]
pub struct BoundMonitor {
    noise_allowance: f64,
    share: f64,
    is_violated: bool,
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

    pub fn observe(&mut self, label: Label, dt: f64, notices: &mut Notices) {
        let is_outside = distance(label.value, label.estimate) > label.eta + self.noise_allowance;
        self.share += (dt / Self::MEMORY).min(1.0) * (f64::from(is_outside) - self.share);
        if !self.is_violated && self.share > Self::SHARE_TO_WARN {
            self.is_violated = true;
            notices.push(Notice::BoundViolated);
        }
        self.is_violated &= self.share > Self::SHARE_TO_CLEAR;
    }

    pub fn share(&self) -> f64 {
        self.share
    }

    pub fn is_violated(&self) -> bool {
        self.is_violated
    }
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum::<f64>().sqrt()
}
