//! Guesses how an arm differs from its URDF, so that a simulation has something to learn.

use mas_gp_core::model::{Arm, JointVector};

use super::driver::Driver;
use crate::design::urdf::{gearing, strength};

/// Coulomb friction as a share of a geared joint's torque. A Panda's is 0.003 to 0.035.
const FRICTION_SHARE: f64 = 0.01;
/// The share of the friction that a driver's compensation is taken to leave.
const FRICTION_LEFT: f64 = 0.25;
/// The payload, as a share of the mass that moves.
const PAYLOAD_SHARE: f64 = 0.03;
/// The step of a 14-bit encoder, in rad, and the noise on a velocity from it, in rad/s.
const SENSOR_NOISE: [f64; 2] = [0.00038, 0.07];

/// Vectors have an entry per driven joint, in the units of the scenario's keys.
pub struct GuessedTruth {
    /// What is missing from the URDF's `<dynamics>`.
    pub coulomb: JointVector,
    pub viscous: JointVector,
    pub payload: f64,
    pub sensor_noise: [f64; 2],
}

impl GuessedTruth {
    pub fn of(arm: &Arm, driver: Option<&Driver>) -> Self {
        let share = FRICTION_SHARE * if driver.is_some() { FRICTION_LEFT } else { 1.0 };
        let friction =
            strength(arm).zip_map(&gearing(arm), |torque, gear| share * gear.sqrt() * torque);
        let given = Vec::from_iter(arm.description.joint_dynamics());
        let missing = |part: usize| {
            JointVector::from_fn(given.len(), |k| (friction[k] - given[k][part]).max(0.0))
        };
        let mass: f64 = arm.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
        let noise = driver.and_then(|driver| driver.sensor_noise).unwrap_or(SENSOR_NOISE);
        // A slide's encoder resolves far less than 0.38 mm.
        let fineness = if arm.joints.iter().any(|joint| joint.is_prismatic) { 0.05 } else { 1.0 };
        Self {
            // At 1 rad/s, the viscous part equals the Coulomb part.
            viscous: missing(0),
            coulomb: missing(1),
            payload: PAYLOAD_SHARE * mass,
            sensor_noise: noise.map(|it| it * fineness),
        }
    }
}
