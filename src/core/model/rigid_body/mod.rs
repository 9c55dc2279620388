//! The rigid-body model of a serial arm. It knows joints alone, and never allocates.
//!
//! ```text
//! τ = (M(q) + diag(rotor)) q̈ + n(q, q̇)
//! ```
//!
//! For a revolute joint q is in rad and τ in N·m; for a prismatic one they are in m and N. Vectors
//! are in the world's axes unless they say otherwise. The algorithms are those of Featherstone,
//! "Rigid Body Dynamics Algorithms" (2008), with classical in place of spatial accelerations.

mod dynamics;
mod inertia;
mod kinematics;
mod regressor;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use nalgebra::{IsometryMatrix3, UnitVector3, Vector3};

pub use self::inertia::Inertia;
pub use self::kinematics::{Posture, Twist};
use super::{JointVector, MAX_JOINTS};

/// A joint, and all that moves with it up to the next one. Its frame is the joint's child link's.
#[derive(Debug, Clone)]
pub struct Body {
    /// Its frame at q = 0, in the frame of the body before it, or for the first in the world.
    pub placement: IsometryMatrix3<f64>,
    /// In its own frame.
    pub axis: UnitVector3<f64>,
    pub is_prismatic: bool,
    /// In its own frame.
    pub inertia: Inertia,
    /// The motor's inertia as seen at the joint, in kg·m², or in kg for a prismatic joint.
    pub rotor_inertia: f64,
}

/// An arm's bodies, its tool and its gravity.
#[derive(Debug, Clone)]
pub struct RigidBodyModel {
    /// From the base outwards: 1 to `MAX_JOINTS`.
    pub bodies: Vec<Body>,
    /// The index of the body that carries the tool.
    pub tool_body: usize,
    /// The tool's frame in that body's.
    pub tool_placement: IsometryMatrix3<f64>,
    /// In m/s². Zero for the model of an arm whose driver compensates gravity.
    pub gravity: Vector3<f64>,
}

impl RigidBodyModel {
    /// Zero, and then postures that spread evenly over all angles, for what must hold in each.
    pub fn spread_postures(&self, count: usize) -> impl Iterator<Item = JointVector> {
        const PRIMES: [f64; MAX_JOINTS] = [2., 3., 5., 7., 11., 13., 17., 19., 23., 29., 31., 37.];
        (0..count).map(|sample| {
            let each = self.bodies.iter().zip(PRIMES);
            let angle = |prime: f64| TAU * (sample as f64 * prime.sqrt()).fract();
            each.map(|(body, prime)| if body.is_prismatic { 0.0 } else { angle(prime) }).collect()
        })
    }

    /// The same arm with a point mass, in kg, at its tool.
    pub fn with_payload(&self, mass: f64) -> Self {
        let mut loaded = self.clone();
        let payload = Inertia { mass, ..Inertia::default() };
        loaded.bodies[self.tool_body].inertia += payload.transformed(&self.tool_placement);
        loaded
    }
}
