//! Labels: measurements of f, made from the motion and the torque that caused it.

mod labeller;
mod monitors;
mod torque_history;

pub use self::labeller::Label;
use self::labeller::Labeller;
pub use self::monitors::BoundMonitor;
use self::monitors::JumpMonitor;
pub use self::torque_history::TorqueHistory;
use super::Estimate;
use crate::model::{Measurement, Model, OperatingPoint};
use crate::scenario::{Settings, TorqueSource};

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
    torque: Vec<f64>,
}

impl LabelSource {
    /// A tick is a gap if it is longer than this many s and than three periods.
    const GAP: f64 = 0.03;
    /// The longest command delay that can be measured, in s.
    pub const LONGEST_DELAY: f64 = 0.045;

    pub fn new(settings: &Settings, model: &Model, is_simulated: bool) -> Self {
        let memory = settings.plant.command_delay.max(Self::LONGEST_DELAY) + Self::GAP;
        // Twice what is needed, as jitter can bring ticks closer together than a period.
        let capacity = 2 * (settings.whole_ticks(memory) as usize + 4);
        Self {
            labeller: Labeller::new(model, settings.learning.window),
            jumps: JumpMonitor::new(settings, model),
            history: TorqueHistory::new(model.outputs(), capacity),
            trusts_effort: match settings.learning.torque_source {
                TorqueSource::Auto => is_simulated,
                TorqueSource::Effort => true,
                TorqueSource::Commands => false,
            },
            period: settings.period(),
            torque: vec![0.0; model.outputs()],
        }
    }

    /// Records the tick from `last` to `measurement`. `delay` is the command delay in s, if the
    /// agent commanded the plant and knows it. Returns true if learning has just been paused.
    pub fn observe(
        &mut self,
        model: &mut Model,
        (last, estimate): (&OperatingPoint, &Estimate),
        measurement: &Measurement,
        delay: Option<f64>,
    ) -> bool {
        let dt = measurement.stamp.since(last.stamp);
        let is_gap = dt <= 0.0 || dt > Self::GAP.max(3.0 * self.period);
        if !is_gap && delay.is_some_and(|delay| self.find_torque(measurement, dt, delay)) {
            let start = (&last.coordinates[..], estimate);
            self.labeller.record(model, start, measurement.coordinates, &self.torque, dt);
        } else {
            self.labeller.interrupt();
        }
        self.jumps.observe(self.labeller.window(), dt)
    }

    fn find_torque(&mut self, measurement: &Measurement, dt: f64, delay: f64) -> bool {
        let is_usable = |effort: &&[f64]| {
            effort.len() == self.torque.len() && effort.iter().all(|torque| torque.is_finite())
        };
        match measurement.effort.filter(is_usable).filter(|_| self.trusts_effort) {
            Some(effort) => {
                self.torque.copy_from_slice(effort);
                // A reported effort covers one period only, so it is no use after a missed tick.
                dt < 1.5 * self.period
            }
            None => self.history.mean_acting(measurement.stamp, dt, delay, &mut self.torque),
        }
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
