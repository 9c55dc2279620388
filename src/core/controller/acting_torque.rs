//! The torque that acted between two measurements.

use crate::config::{Config, TorqueSource};
use crate::learning::TorqueHistory;
use crate::model::Measurement;

/// It is the plant's reported effort where that can be trusted, and else the commands, delayed.
pub struct ActingTorque {
    pub commands: TorqueHistory,
    trusts_effort: bool,
    period: f64,
    mean: Vec<f64>,
}

impl ActingTorque {
    pub fn new(config: &Config, is_simulated: bool) -> Self {
        Self {
            commands: TorqueHistory::for_config(config),
            trusts_effort: match config.learning.torque_source {
                TorqueSource::Auto => is_simulated,
                TorqueSource::Effort => true,
                TorqueSource::Commands => false,
            },
            period: config.timing.period(),
            mean: vec![0.0; config.model.inputs()],
        }
    }

    pub fn is_gap(&self, dt: f64) -> bool {
        dt <= 0.0 || dt > TorqueHistory::GAP.max(3.0 * self.period)
    }

    /// Its mean over the `dt` s up to a measurement, if commands act `delay` s late.
    pub fn mean(&mut self, measurement: &Measurement, dt: f64, delay: f64) -> Option<&[f64]> {
        let is_usable = |effort: &[f64]| {
            effort.len() == self.mean.len() && effort.iter().all(|torque| torque.is_finite())
        };
        let is_known = match measurement.effort {
            Some(effort) if self.trusts_effort && is_usable(effort) => {
                self.mean.copy_from_slice(effort);
                // A reported effort covers one period only, so it is no use after a missed tick.
                dt < 1.5 * self.period
            }
            _ => self.commands.mean_acting(measurement.stamp, dt, delay, &mut self.mean),
        };
        is_known.then_some(&self.mean)
    }
}
