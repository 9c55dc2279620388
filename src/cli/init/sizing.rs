//! Guesses what a URDF does not say, from the arm's size and weight.

use super::driver::Driver;
use crate::model::{Arm, ArmJoint, GRAVITY, JointVector};

/// A motor is taken to give this multiple of what its joint must carry with the arm stretched out.
const STRENGTH: f64 = 2.5;
/// Wrists are built stronger than their own load asks: to this share of the largest joint's.
const WRIST_SHARE: f64 = 1.0 / 6.0;
/// A geared joint's rotor inertia per torque, in kg·m² per N·m. A Panda's is 0.005 to 0.017. The
/// guess is low, since the loop tolerates a joint five times as heavy as its model, but only one a
/// third as heavy.
const ROTOR_PER_TORQUE: f64 = 0.004;
/// The same for a slide, in kg per N.
const ROTOR_PER_FORCE: f64 = 0.01;
/// A joint that may turn faster than this, in rad/s, is taken to be geared less, in proportion.
const GEARED_SPEED: f64 = 3.0;
/// From this speed limit up, in rad/s, the URDF says nothing of the gearing.
const PLACEHOLDER_SPEED: f64 = 100.0;
/// Coulomb friction as a share of a geared joint's torque. A Panda's is 0.003 to 0.035.
const FRICTION_SHARE: f64 = 0.01;
/// The payload, as a share of the mass that moves.
const PAYLOAD_SHARE: f64 = 0.03;

/// Vectors have an entry per driven joint, in the units of the scenario's keys.
pub struct Sizing {
    pub max_torque: JointVector,
    pub rotor_inertia: JointVector,
    /// What is missing from the URDF's `<dynamics>`.
    pub coulomb: JointVector,
    pub viscous: JointVector,
    pub payload: f64,
    /// The arm's length in m, and at least 0.1.
    pub length: f64,
}

impl Sizing {
    pub fn of(arm: &Arm, driver: Option<&Driver>) -> Self {
        let count = arm.joints.len();
        // The URDF's effort alone is no measure, since many give a large placeholder.
        let max_torque = (loads(arm) * STRENGTH).zip_map(&arm.each(|it| it.effort), f64::min);
        let gearing = arm.each(|joint| match joint.max_speed {
            speed if speed < PLACEHOLDER_SPEED => (GEARED_SPEED / speed).min(1.0),
            _ => 1.0,
        });
        let per_torque =
            arm.each(|joint| if joint.is_prismatic { ROTOR_PER_FORCE } else { ROTOR_PER_TORQUE });
        let rotor_inertia = match driver.and_then(|driver| driver.rotor_inertia) {
            Some(known) => JointVector::of(known),
            None => JointVector::from_fn(count, |k| per_torque[k] * gearing[k] * max_torque[k]),
        };
        let share = FRICTION_SHARE * driver.map_or(1.0, |driver| driver.friction_left);
        let friction = max_torque.zip_map(&gearing, |torque, gear| share * gear.sqrt() * torque);
        let given = Vec::from_iter(arm.description.joint_dynamics());
        let missing =
            |part: usize| JointVector::from_fn(count, |k| (friction[k] - given[k][part]).max(0.0));
        let mass: f64 = arm.dynamics.bodies.iter().map(|body| body.inertia.mass).sum();
        Self {
            max_torque,
            rotor_inertia,
            // At 1 rad/s, the viscous part equals the Coulomb part.
            viscous: missing(0),
            coulomb: missing(1),
            payload: PAYLOAD_SHARE * mass,
            length: arm.length().max(0.1),
        }
    }
}

/// The most that each joint would have to carry under gravity from any side, in N·m or N.
fn loads(arm: &Arm) -> JointVector {
    let (bodies, g) = (&arm.dynamics.bodies, GRAVITY.norm());
    let mut loads = JointVector::zeros(bodies.len());
    let (mut mass, mut moment, mut largest) = (0.0, 0.0, [0.0_f64; 2]);
    for (k, (body, joint)) in bodies.iter().zip(&arm.joints).enumerate().rev() {
        let inertia = &body.inertia;
        mass += inertia.mass;
        // A balanced body still takes torque to turn, so its radius of gyration counts as a lever.
        let gyration = (inertia.mass * inertia.rotational.trace() / 2.0).max(0.0).sqrt();
        moment += inertia.first_moment.norm().max(gyration);
        loads[k] = g * if joint.is_prismatic { mass } else { moment };
        let kind = usize::from(joint.is_prismatic);
        largest[kind] = largest[kind].max(loads[k]);
        let slide = joint.range.filter(|_| joint.is_prismatic);
        let travel = slide.map_or(0.0, |[lower, upper]| lower.abs().max(upper.abs()));
        moment += mass * (body.placement.translation.vector.norm() + travel);
    }
    let least =
        |joint: &ArmJoint| (WRIST_SHARE * largest[usize::from(joint.is_prismatic)]).max(1e-3);
    loads.zip_map(&arm.each(least), f64::max)
}
