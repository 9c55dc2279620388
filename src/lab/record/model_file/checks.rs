//! Refuses a model that no run could have learned, since its weights become torques.

use mas_gp_core::learning::TorqueModel;
use nalgebra::DMatrix;

use super::StoredModel;

/// The largest mean or deviation of a weight, in deviations of its prior. That is 50 times a
/// joint's effort limit for its friction, and 200 times a link's mass.
const MAX_DEVIATIONS: f64 = 1e3;
/// How far below zero rounding may take an eigenvalue of the covariance, in prior variances.
const ROUNDING: f64 = 1e-9;
/// The factor by which a label's noise may differ from the prior's.
const NOISE_RANGE: f64 = 1e4;
/// In rad/s or m/s.
const MAX_SPEED: f64 = 1e4;
/// Thousands of years of labels, and far from overflowing.
const MAX_SAMPLES: u64 = 1 << 48;

pub fn sizes(stored: &StoredModel, joints: usize, weights: usize) -> Result<(), String> {
    let check = |name: &str, length: usize, needed: usize| match length == needed {
        true => Ok(()),
        false => Err(format!("{name} has {length} entries, and this arm needs {needed}")),
    };
    check("noise", stored.noise.len(), joints)?;
    check("top_speed", stored.top_speed.len(), joints)?;
    check("mean", stored.mean.len(), weights)?;
    check("covariance", stored.covariance.len(), weights)?;
    let mut rows = stored.covariance.iter().enumerate();
    rows.try_for_each(|(k, row)| check(&format!("covariance[{k}]"), row.len(), k + 1))
}

pub fn values(model: &TorqueModel, prior: &TorqueModel) -> Result<(), String> {
    if model.samples > MAX_SAMPLES {
        return Err(format!("samples is {}, which no run reaches", model.samples));
    }
    for (k, usual) in prior.noise.iter().enumerate() {
        within(format!("noise[{k}]"), model.noise[k], [usual / NOISE_RANGE, usual * NOISE_RANGE])?;
        within(format!("top_speed[{k}]"), model.top_speed[k], [0.0, MAX_SPEED])?;
    }
    let scales = prior.covariance.diagonal().map(|variance| variance.sqrt().max(f64::EPSILON));
    for (k, scale) in scales.iter().enumerate() {
        let largest = MAX_DEVIATIONS * scale;
        within(format!("mean[{k}]"), model.mean[k], [-largest, largest])?;
        let variances = [-ROUNDING * scale * scale, largest * largest];
        within(format!("covariance[{k}][{k}]"), model.covariance[(k, k)], variances)?;
    }
    let scaled = DMatrix::from_fn(scales.len(), scales.len(), |row, column| {
        let margin = if row == column { ROUNDING } else { 0.0 };
        model.covariance[(row, column)] / (scales[row] * scales[column]) + margin
    });
    match scaled.iter().all(|entry| entry.is_finite()) && scaled.cholesky().is_some() {
        true => Ok(()),
        false => Err("its covariance is not positive semi-definite".to_owned()),
    }
}

fn within(name: String, value: f64, [low, high]: [f64; 2]) -> Result<(), String> {
    match value.is_finite() && (low..=high).contains(&value) {
        true => Ok(()),
        false => Err(format!("{name} is {value:?}, which is impossible for this arm")),
    }
}
