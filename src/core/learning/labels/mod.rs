//! Labels: measurements of f, made from the motion and the torque that caused it.

mod labeller;
mod monitors;
mod noise;
mod torque_history;

use self::labeller::Labeller;
pub use self::labeller::{Label, LabelledTick};
pub use self::monitors::BoundMonitor;
use self::monitors::JumpMonitor;
pub use self::noise::{NoiseMonitor, SensorNoiseLevel};
pub use self::torque_history::TorqueHistory;
use crate::config::{Config, Velocity};
use crate::model::{Model, OperatingPoint};

/// A state, and f there.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    pub input: Vec<f64>,
    pub label: Vec<f64>,
}

/// The stationary kernels' labels. It gives none across a gap, while the torque is unknown, or while
/// they jump.
pub struct LabelSource {
    labeller: Labeller,
    pub jumps: JumpMonitor,
    /// `None` for a chain, and where the noise can do no harm.
    noise: Option<NoiseMonitor>,
    /// The deviation of a label that makes labels jump.
    jumping_noise: f64,
    /// Set while positions are too noisy to learn from.
    excess_noise: Option<SensorNoiseLevel>,
    noise_behind_jumps: Option<SensorNoiseLevel>,
}

impl LabelSource {
    /// Labels with this many times the assumed noise make a GP swing wildly between its samples.
    const EXCESS_NOISE: f64 = 10.0;

    pub fn new(config: &Config) -> Self {
        let (model, learning) = (&config.model, &config.learning);
        // Noise on measured velocities can spoil the probe too. That on positions spoils only labels.
        let minds_noise =
            learning.strategy.has_gp() || config.control.velocity == Velocity::Measured;
        Self {
            labeller: Labeller::new(model, learning.window),
            jumps: JumpMonitor::new(config, model),
            noise: match model.arm() {
                Some(arm) if minds_noise => Some(NoiseMonitor::new(config, arm)),
                _ => None,
            },
            // Noise of a fifth of the jump limit passes that limit now and then.
            jumping_noise: config.safety.max_label_jump / learning.window as f64 / 5.0,
            excess_noise: None,
            noise_behind_jumps: None,
        }
    }

    /// Records the tick of `dt` s that ended `at` this point. `tick` is `None` if it gives no label.
    /// Returns true if learning has just been paused.
    pub fn observe(
        &mut self,
        model: &mut Model,
        tick: Option<LabelledTick>,
        at: &OperatingPoint,
        dt: f64,
        is_gap: bool,
    ) -> bool {
        if let Some(noise) = &mut self.noise {
            noise.observe(&at.measured, dt, is_gap);
        }
        match (self.judge_positions(), tick) {
            (true, Some(tick)) => self.labeller.record(model, tick, at, dt),
            _ => self.labeller.interrupt(),
        }
        let has_paused = self.jumps.observe(self.labeller.window(), dt);
        // An arm that runs away hides the noise, so the blame lasts as long as the pause.
        if !self.jumps.is_paused() {
            self.noise_behind_jumps = None;
        } else if let Some(noise) = self.noise.as_ref().and_then(|it| it.above(self.jumping_noise))
        {
            self.noise_behind_jumps = Some(noise);
        }
        has_paused
    }

    /// Whether the positions are good enough for labels, if those are made from them. If they are
    /// not, the arm tracks on without learning, which the state estimator lets it do.
    fn judge_positions(&mut self) -> bool {
        let Some(noise) = self.noise.as_ref().filter(|noise| noise.is_estimated) else {
            return true;
        };
        let limit = Self::EXCESS_NOISE * noise.assumed;
        let lasting = self.excess_noise.filter(|_| noise.label_deviation() > limit / 2.0);
        self.excess_noise = noise.above(limit).or(lasting);
        noise.is_ready() && self.excess_noise.is_none()
    }

    /// The sensors' noise, if that is why there are no labels to learn from.
    pub fn noise_behind_pause(&self) -> Option<SensorNoiseLevel> {
        self.excess_noise.or(self.noise_behind_jumps)
    }

    /// The sensors' noise, if it puts far more into the labels than the learner assumes.
    pub fn noise_beyond_assumed(&self) -> Option<SensorNoiseLevel> {
        self.noise.as_ref()?.beyond_assumed()
    }

    /// The label of the window that ends now.
    pub fn label(&self) -> Option<Label<'_>> {
        if self.jumps.is_paused() { None } else { self.labeller.window() }
    }

    /// The label of the last tick alone, and the prediction that was in use over it.
    pub fn last_tick(&self) -> Option<(&[f64], &[f64])> {
        if self.jumps.is_paused() { None } else { self.labeller.last_tick() }
    }
}
