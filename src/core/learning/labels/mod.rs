//! Labels: measurements of f, made from the motion and the torque that caused it.

mod labeller;
mod monitors;
mod noise;
mod torque_history;

use self::labeller::Labeller;
pub use self::labeller::{Label, LabelledTick};
pub use self::monitors::BoundMonitor;
use self::monitors::JumpMonitor;
use self::noise::NoiseMonitor;
pub use self::noise::SensorNoiseLevel;
pub use self::torque_history::TorqueHistory;
use crate::config::{Config, TorqueSource, Velocity};
use crate::model::{Measurement, Model, OperatingPoint};

/// A state, and f there.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    pub input: Vec<f64>,
    pub label: Vec<f64>,
}

/// Pairs each tick's motion with the torque that was acting. It gives no label across a gap, while
/// that torque is unknown, or while labels jump.
pub struct LabelSource {
    labeller: Labeller,
    pub jumps: JumpMonitor,
    pub history: TorqueHistory,
    trusts_effort: bool,
    period: f64,
    /// The mean over the last tick, if `knows_torque`.
    torque: Vec<f64>,
    knows_torque: bool,
    /// `None` for a chain, and where the noise can do no harm.
    noise: Option<NoiseMonitor>,
    /// The deviation of a label that the learner assumes, and one that makes labels jump.
    noise_std: f64,
    jumping_noise: f64,
    /// Set while positions are too noisy to learn from.
    excess_noise: Option<SensorNoiseLevel>,
    noise_behind_jumps: Option<SensorNoiseLevel>,
}

impl LabelSource {
    /// A tick is a gap if it is longer than this many s and than three periods.
    const GAP: f64 = 0.03;
    /// Labels with this many times the assumed noise make a GP swing wildly between its samples.
    const EXCESS_NOISE: f64 = 10.0;

    pub fn new(config: &Config, is_simulated: bool) -> Self {
        let model = &config.model;
        // Noise on measured velocities can spoil the probe too. That on positions spoils only labels.
        let minds_noise =
            config.learning.has_stationary_gp() || config.control.velocity == Velocity::Measured;
        // Noise of a fifth of the jump limit passes that limit now and then.
        let jumping_noise = config.safety.max_label_jump / config.learning.window as f64 / 5.0;
        Self {
            labeller: Labeller::new(model, config.learning.window),
            jumps: JumpMonitor::new(config, model),
            history: TorqueHistory::for_config(config),
            trusts_effort: match config.learning.torque_source {
                TorqueSource::Auto => is_simulated,
                TorqueSource::Effort => true,
                TorqueSource::Commands => false,
            },
            period: config.timing.period(),
            torque: vec![0.0; model.inputs()],
            knows_torque: false,
            noise: model.arm().filter(|_| minds_noise).map(|arm| NoiseMonitor::new(config, arm)),
            noise_std: config.prior.noise_std,
            jumping_noise,
            excess_noise: None,
            noise_behind_jumps: None,
        }
    }

    /// Finds the torque that acted over the `dt` s up to a measurement. `delay` is the command
    /// delay in s, if the agent commanded the plant.
    pub fn find_torque(&mut self, measurement: &Measurement, dt: f64, delay: Option<f64>) {
        let is_usable = |effort: &&[f64]| {
            effort.len() == self.torque.len() && effort.iter().all(|torque| torque.is_finite())
        };
        let effort = measurement.effort.filter(is_usable).filter(|_| self.trusts_effort);
        self.knows_torque = match (delay.filter(|_| !self.is_gap(dt)), effort) {
            (None, _) => false,
            (Some(_), Some(effort)) => {
                self.torque.copy_from_slice(effort);
                // A reported effort covers one period only, so it is no use after a missed tick.
                dt < 1.5 * self.period
            }
            (Some(delay), None) => {
                self.history.mean_acting(measurement.stamp, dt, delay, &mut self.torque)
            }
        };
    }

    /// What [`find_torque`](Self::find_torque) found.
    pub fn torque(&self) -> Option<&[f64]> {
        self.knows_torque.then_some(&self.torque)
    }

    /// Records the tick of `dt` s that ended `at` this point. `tick` is `None` if no label is wanted.
    /// Returns true if learning has just been paused.
    pub fn observe(
        &mut self,
        model: &mut Model,
        tick: Option<LabelledTick>,
        at: &OperatingPoint,
        dt: f64,
    ) -> bool {
        let step = Some(dt).filter(|&dt| !self.is_gap(dt));
        self.noise.iter_mut().for_each(|noise| noise.observe(&at.measured, step));
        let is_usable = self.judge_positions() && self.knows_torque;
        match tick.filter(|_| is_usable) {
            Some(tick) => self.labeller.record(model, tick, at, &self.torque, dt),
            None => self.labeller.interrupt(),
        }
        let has_paused = self.jumps.observe(self.labeller.window(), dt);
        // An arm that runs away hides the noise, so the blame lasts as long as the pause.
        let noise = self.noise.as_ref().and_then(|noise| noise.above(self.jumping_noise));
        self.noise_behind_jumps =
            noise.or(self.noise_behind_jumps).filter(|_| self.jumps.is_paused());
        has_paused
    }

    /// Whether the positions are good enough for labels, if those are made from them. If they are
    /// not, the arm tracks on without learning, which the state estimator lets it do.
    fn judge_positions(&mut self) -> bool {
        let Some(noise) = self.noise.as_ref().filter(|noise| noise.is_estimated) else {
            return true;
        };
        let limit = Self::EXCESS_NOISE * self.noise_std;
        let lasting = self.excess_noise.filter(|_| noise.label_deviation() > limit / 2.0);
        self.excess_noise = noise.above(limit).or(lasting);
        noise.is_ready() && self.excess_noise.is_none()
    }

    fn is_gap(&self, dt: f64) -> bool {
        dt <= 0.0 || dt > Self::GAP.max(3.0 * self.period)
    }

    /// The sensors' noise, if that is why there are no labels to learn from.
    pub fn noise_behind_pause(&self) -> Option<SensorNoiseLevel> {
        self.excess_noise.or(self.noise_behind_jumps)
    }

    /// The sensors' noise, if it puts far more into the labels than the learner assumes.
    pub fn noise_beyond_assumed(&self) -> Option<SensorNoiseLevel> {
        self.noise.as_ref()?.above(3.0 * self.noise_std)
    }

    /// The label of the window that ends now.
    pub fn label(&self) -> Option<Label<'_>> {
        self.labeller.window().filter(|_| !self.jumps.is_paused())
    }

    /// The label of the last tick alone, and the prediction that was in use over it.
    pub fn last_tick(&self) -> Option<(&[f64], &[f64])> {
        self.labeller.last_tick().filter(|_| !self.jumps.is_paused())
    }
}
