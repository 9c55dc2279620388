//! What has been learned: a Gaussian over the weights.

use nalgebra::{DMatrix, DVector};

use super::JointLabel;
use super::features::{MAX_WEIGHTS, add_scaled};
use crate::learning::simd::vectorized;
use crate::model::{JointVector, MAX_JOINTS};

#[derive(Debug, Clone, PartialEq)]
pub struct TorqueModel {
    /// Of the weights θ, in SI units.
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
    /// The standard deviation of a label of each joint, in N·m, while its friction is steady.
    pub noise: JointVector,
    /// The highest speed of each joint in any sample, in rad/s.
    pub top_speed: JointVector,
    /// How many it was learned from, over all runs.
    pub samples: u64,
}

/// How a label differs from a model's prediction. All are per joint, in N·m or its square.
#[derive(Debug, Clone, Copy, Default)]
pub struct Residual {
    /// The label less the prediction.
    pub miss: JointVector,
    /// Of the prediction.
    pub variance: JointVector,
    /// σ_o, the label's standard deviation.
    pub noise: JointVector,
}

impl Residual {
    /// A sample is due when a joint's deviation exceeds this many σ_o.
    pub const TRIGGER_LEVEL: f64 = 0.5;

    /// The largest deviation of a joint, in its σ_o.
    pub fn uncertainty(&self) -> f64 {
        self.variance.zip_map(&self.noise, |variance, noise| variance.sqrt() / noise).amax()
    }

    /// Each miss, in the standard deviations that the model expects of it.
    pub fn standardized(&self) -> JointVector {
        let spread = self.variance.zip_map(&self.noise, |variance, noise| variance + noise * noise);
        self.miss.zip_map(&spread, |miss, spread| miss / spread.sqrt())
    }
}

impl TorqueModel {
    /// Unlike `clone_from`, it does not allocate. Both must be of one kernel.
    pub fn copy_from(&mut self, other: &Self) {
        self.mean.copy_from(&other.mean);
        self.covariance.copy_from(&other.covariance);
        (self.noise, self.top_speed, self.samples) = (other.noise, other.top_speed, other.samples);
    }

    pub fn compare(&self, label: &JointLabel) -> Residual {
        Residual {
            miss: label.torque - label.features.times(self.mean.as_slice()),
            variance: label.features.variances(&self.covariance),
            noise: self.noise_of(label),
        }
    }

    fn noise_of(&self, label: &JointLabel) -> JointVector {
        self.noise.zip_map(&label.friction_noise, f64::hypot)
    }

    /// Conditions on a label, one joint after another. With that joint's row φ of Φ:
    ///
    /// ```text
    /// s = φ P φᵀ + σ_o²          θ += P φᵀ (d − φ θ) / s          P −= P φᵀ φ P / s
    /// ```
    ///
    /// P is large, so the changes of all joints are made in one pass at the end.
    pub fn store(&mut self, label: &JointLabel) {
        let (features, noise, count) = (&label.features, self.noise_of(label), self.mean.len());
        let columns = self.covariance.as_mut_slice();
        let gains = &mut [[0.0; MAX_WEIGHTS]; MAX_JOINTS][..noise.len()];
        for joint in 0..noise.len() {
            let (earlier, later) = gains.split_at_mut(joint);
            let (row, gain) = (features.row(joint), &mut later[0][..count]);
            vectorized!(_simd => for weight in features.layout.support(joint).into_iter().flatten() {
                add_scaled(gain, row[weight], &columns[weight * count..][..count]);
            });
            earlier.iter().for_each(|it| add_scaled(gain, -features.row_times(joint, it), it));
            let spread = (features.row_times(joint, gain).max(0.0) + noise[joint].powi(2)).sqrt();
            // Dividing both factors by √s keeps P symmetric to the last bit.
            gain.iter_mut().for_each(|entry| *entry /= spread);
            let miss = label.torque[joint] - features.row_times(joint, self.mean.as_slice());
            add_scaled(self.mean.as_mut_slice(), miss / spread, gain);
        }
        vectorized!(_simd => for (weight, column) in columns.chunks_mut(count).enumerate() {
            for gain in &*gains {
                add_scaled(column, -gain[weight], gain);
            }
        });
        self.top_speed = self.top_speed.zip_map(&label.top_speed, f64::max);
        self.samples = self.samples.saturating_add(1);
    }
}
