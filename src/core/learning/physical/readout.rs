//! What a model says in an engineer's terms: friction curves, and the payload.

use super::features::{FRICTION, dot};
use super::{PhysicalKernel, TorqueModel};
use crate::wire::LearningStatus;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gaussian {
    pub mean: f64,
    pub deviation: f64,
}

impl PhysicalKernel {
    /// On each side of rest.
    const CURVE_POINTS: i32 = 16;
    /// A curve reaches at least this speed, in rad/s.
    const SHORTEST_CURVE: f64 = 0.1;

    /// The torque that friction takes at this speed: half the difference between the two directions.
    /// What both directions share cannot be told from a wrong mass, and is left out.
    pub fn friction(&self, model: &TorqueModel, joint: usize, speed: f64) -> Gaussian {
        let (forth, back) = (self.friction_at(joint, speed), self.friction_at(joint, -speed));
        let odd: [f64; FRICTION] = std::array::from_fn(|k| (forth[k] - back[k]) / 2.0);
        let weights = self.layout.friction(joint);
        let spread = |k| dot(&odd, &model.covariance.column(k).as_slice()[weights.clone()]);
        let variance: f64 = weights.clone().zip(odd).map(|(k, entry)| entry * spread(k)).sum();
        let mean = dot(&odd, &model.mean.as_slice()[weights]);
        Gaussian { mean, deviation: variance.max(0.0).sqrt() }
    }

    /// The mass at the tool beyond what the URDF has, in kg.
    pub fn payload(&self, model: &TorqueModel) -> Gaussian {
        let weight = self.layout.payload();
        let deviation = model.covariance[(weight, weight)].max(0.0).sqrt();
        Gaussian { mean: model.mean[weight], deviation }
    }

    /// Fills in the payload, the noise and the friction curves.
    pub fn describe(&self, model: &TorqueModel, status: &mut LearningStatus) {
        let payload = self.payload(model);
        (status.payload_mass, status.payload_deviation) = (payload.mean, payload.deviation);
        model.noise[..].clone_into(&mut status.noise);
        let LearningStatus { speeds, friction, friction_deviation, .. } = status;
        [&mut *speeds, friction, friction_deviation].into_iter().for_each(Vec::clear);
        for joint in 0..self.layout.joints {
            let top = model.top_speed[joint].max(Self::SHORTEST_CURVE * self.scales[joint]);
            for point in -Self::CURVE_POINTS..=Self::CURVE_POINTS {
                // The points crowd near rest, where the curve is steep.
                let share = f64::from(point) / f64::from(Self::CURVE_POINTS);
                let speed = top * share * share.abs();
                let Gaussian { mean, deviation } = self.friction(model, joint, speed);
                speeds.push(speed);
                friction.push(mean);
                friction_deviation.push(deviation);
            }
        }
    }
}
