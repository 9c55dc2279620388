//! Reads a recorded [`LearningStatus`], whose lists and numbers may be anything.

use crate::learning::Gaussian;
use crate::model::MAX_JOINTS;
use crate::wire::{LearningStatus, is_plausible};

impl LearningStatus {
    /// Whether its lists split into a friction curve for each joint.
    pub fn has_whole_curves(&self) -> bool {
        let (joints, points) = (self.noise.len(), self.speeds.len());
        joints <= MAX_JOINTS
            && points.is_multiple_of(joints)
            && self.friction.len() == points
            && self.friction_deviation.len() == points
    }

    /// The payload's mass in kg, unless its numbers are impossible.
    pub fn payload(&self) -> Option<Gaussian> {
        gaussian(self.payload_mass, self.payload_deviation)
    }

    /// A joint's friction at each speed, unless it has no curve or a number in it is impossible.
    pub fn friction_curve(&self, joint: usize) -> Option<Vec<(f64, Gaussian)>> {
        if joint >= self.noise.len() || !self.has_whole_curves() {
            return None;
        }
        let count = self.speeds.len() / self.noise.len();
        let points = joint * count..(joint + 1) * count;
        let speeds = &self.speeds[points.clone()];
        if count == 0 || !is_plausible(speeds, count) || !speeds.is_sorted() {
            return None;
        }
        let torque = |k: usize| gaussian(self.friction[k], self.friction_deviation[k]);
        points.map(|k| Some((self.speeds[k], torque(k)?))).collect()
    }
}

fn gaussian(mean: f64, deviation: f64) -> Option<Gaussian> {
    let is_possible = is_plausible(&[mean, deviation], 2) && deviation >= 0.0;
    is_possible.then_some(Gaussian { mean, deviation })
}
