//! Guesses how an arm differs from its URDF, so that a simulation has something to learn.

use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::rounded;

use super::driver::Driver;
use super::template::list;
use crate::design::urdf::{gearing, strength};

/// Coulomb friction as a share of a geared joint's torque. A Panda's is 0.003 to 0.035.
const FRICTION_SHARE: f64 = 0.01;
/// The share of the friction that a driver's compensation is taken to leave.
const FRICTION_LEFT: f64 = 0.25;
/// The payload, as a share of the mass that moves.
const PAYLOAD_SHARE: f64 = 0.03;
/// The step of a 14-bit encoder, in rad, and the noise on a velocity from it, in rad/s.
const SENSOR_NOISE: [f64; 2] = [0.00038, 0.07];

/// The lines of `plant` with those guesses.
pub fn write(arm: &Arm, driver: Option<&Driver>) -> String {
    let share = FRICTION_SHARE * if driver.is_some() { FRICTION_LEFT } else { 1.0 };
    let friction =
        strength(arm).zip_map(&gearing(arm), |torque, gear| share * gear.sqrt() * torque);
    // What is missing from the URDF's `<dynamics>`. At 1 rad/s, the two parts are equal.
    let given = Vec::from_iter(arm.description.joint_dynamics());
    let [viscous, coulomb] = [0, 1].map(|part| {
        list(&JointVector::from_fn(given.len(), |k| (friction[k] - given[k][part]).max(0.0)), 2)
    });
    let mass: f64 = arm.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
    let payload = rounded(PAYLOAD_SHARE * mass, 2);
    let noise = driver.and_then(|driver| driver.sensor_noise).unwrap_or(SENSOR_NOISE);
    // A slide's encoder resolves far less than 0.38 mm.
    let fineness = if arm.joints.iter().any(|joint| joint.is_prismatic) { 0.05 } else { 1.0 };
    let [step, velocity] = noise.map(|it| rounded(it * fineness, 2));
    let note = if driver.is_some() { ", that the robot's compensation leaves" } else { "" };
    format!(
        "
  # Simulation only: guesses at how the arm differs from its URDF
  friction: # in N·m, N·m·s/rad and rad/s{note}
    coulomb: {coulomb}
    viscous: {viscous}
    smoothing: 0.05
  payload: {{ mass: {payload} }} # kg at the tool
  sensor_noise: {{ step: {step}, velocity: {velocity} }} # rad, rad/s
"
    )
}
