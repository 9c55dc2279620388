//! A planar arm with two revolute joints.
//!
//! With joint angles q (rad, as in the URDF), commanded torques u (N·m) and the tip's position p
//! (m, in the formation's plane):
//!
//! ```text
//! M(q) q̈ + n(q, q̇) = u          p̈ = J q̈ + J̇ q̇          so  g = J M⁻¹,  h = J̇ q̇ − J M⁻¹ n
//! ```
//!
//! The links are rigid and the joints free of friction: whatever else acts belongs to f. g loses
//! rank where the arm is stretched or folded.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use nalgebra::{Isometry3, Matrix2, UnitComplex, Vector2, Vector3, matrix, vector};

use super::plane::Plane;
use super::urdf::Description;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct JointLimits {
    /// `[lower, upper]`, in rad.
    pub position: Option<[f64; 2]>,
    /// In rad/s.
    pub velocity: Option<f64>,
    /// In N·m.
    pub effort: f64,
}

/// The rigid body between one driven joint and the next. Its vectors are in the plane's axes, with
/// both joints at zero.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// 1 if a positive joint angle turns it counter-clockwise, else −1.
    pub sense: f64,
    /// From its joint to the elbow or the tip, in m.
    pub span: Vector2<f64>,
    /// In kg.
    pub mass: f64,
    /// The first moment of mass: the mass times the vector from joint to centre of mass, in kg·m.
    pub moment: Vector2<f64>,
    /// About its joint, in kg·m².
    pub inertia: f64,
}

#[derive(Debug, Clone)]
pub struct Arm {
    pub links: [Link; 2],
    /// The shoulder's position in the plane, in m.
    pub base: Vector2<f64>,
    /// The part of gravity that lies in the plane, in m/s².
    pub gravity: Vector2<f64>,
    pub gravity_compensated: bool,
    /// 1 or −1: the sign of [`Arm::bend`] that `plant.elbow` selects.
    pub elbow_side: f64,
    /// In rad from stretched or folded.
    pub singularity_margin: f64,
    pub limits: [JointLimits; 2],
    pub plane: Plane,
    /// Where the shoulder, the elbow and the tip lie along the plane's normal, in m.
    pub heights: [f64; 3],
    /// The pose of the URDF's root link in the world.
    pub base_pose: Isometry3<f64>,
    pub joint_names: [String; 2],
    pub description: Arc<Description>,
}

/// An arm at one q. It caches the rotated link vectors, which all terms of the dynamics share.
pub struct Posture<'a> {
    pub arm: &'a Arm,
    spans: [Vector2<f64>; 2],
    moments: [Vector2<f64>; 2],
    /// S in `ω = S q̇`, where ω holds the links' angular velocities in the plane, in rad/s.
    turns: Matrix2<f64>,
}

impl Arm {
    pub fn at(&self, q: Vector2<f64>) -> Posture<'_> {
        let [upper, fore] = &self.links;
        let turns = matrix![upper.sense, 0.0; upper.sense, fore.sense];
        let angles = turns * q;
        let [first, second] = [angles.x, angles.y].map(UnitComplex::new);
        Posture {
            arm: self,
            spans: [first * upper.span, second * fore.span],
            moments: [first * upper.moment, second * fore.moment],
            turns,
        }
    }

    /// Splits coordinates into q and q̇.
    pub fn split(coordinates: &[f64]) -> (Vector2<f64>, Vector2<f64>) {
        (vector![coordinates[0], coordinates[1]], vector![coordinates[2], coordinates[3]])
    }

    pub fn elbow(&self, q: Vector2<f64>) -> Vector2<f64> {
        self.base + self.at(q).spans[0]
    }

    pub fn tip(&self, q: Vector2<f64>) -> Vector2<f64> {
        self.at(q).tip()
    }

    /// The joint-space inertia matrix M, in kg·m².
    pub fn mass(&self, q: Vector2<f64>) -> Matrix2<f64> {
        self.at(q).mass()
    }

    /// n: the Coriolis, centrifugal and gravity torques, in N·m. Omits gravity if it is
    /// compensated.
    pub fn bias(&self, q: Vector2<f64>, dq: Vector2<f64>) -> Vector2<f64> {
        self.at(q).bias(dq)
    }

    /// The world position of a point in the tip's plane.
    pub fn to_world(&self, point: Vector2<f64>) -> Vector3<f64> {
        self.plane.lift(point, self.heights[2])
    }

    /// A point of the world, projected onto the plane.
    #[expect(clippy::wrong_self_convention, reason = "the inverse of `to_world`")]
    pub fn from_world(&self, point: Vector3<f64>) -> Vector2<f64> {
        self.plane.project(point)
    }

    /// The shoulder, the elbow and the tip, in the world.
    pub fn skeleton(&self, q: Vector2<f64>) -> [Vector3<f64>; 3] {
        let [upper, fore] = self.at(q).spans;
        let points = [self.base, self.base + upper, self.base + upper + fore];
        [0, 1, 2].map(|k| self.plane.lift(points[k], self.heights[k]))
    }

    /// Equal for arms that can share samples of f: those with the same base, gravity and links in
    /// the plane. The offset along the normal and the URDF's wording do not enter.
    pub fn fingerprint(&self) -> String {
        let mut numbers = vec![self.base.x, self.base.y, self.gravity.x, self.gravity.y];
        for Link { span, mass, moment, inertia, .. } in self.links {
            let along = span.normalize();
            numbers.extend([span.norm(), mass, along.dot(&moment), along.perp(&moment), inertia]);
        }
        let rounded: Vec<_> =
            numbers.iter().map(|number| ((number * 1e6).round() as i64).to_string()).collect();
        super::fingerprint("arm", &rounded.join(" "))
    }
}

impl Posture<'_> {
    pub fn tip(&self) -> Vector2<f64> {
        self.arm.base + self.spans[0] + self.spans[1]
    }

    /// The tip's Jacobian `J = ∂p/∂q`, in m/rad.
    pub fn jacobian(&self) -> Matrix2<f64> {
        let [a, b] = self.spans;
        matrix![-a.y, -b.y; a.x, b.x] * self.turns
    }

    /// `J̇ q̇`, the tip's acceleration at q̈ = 0, in m/s².
    pub fn jacobian_rate_term(&self, dq: Vector2<f64>) -> Vector2<f64> {
        let rates = self.turns * dq;
        -self.spans[0] * rates.x.powi(2) - self.spans[1] * rates.y.powi(2)
    }

    pub fn mass(&self) -> Matrix2<f64> {
        let [upper, fore] = &self.arm.links;
        let about_shoulder = upper.inertia + fore.mass * upper.span.norm_squared();
        let coupling = self.spans[0].dot(&self.moments[1]);
        self.turns.tr_mul(&matrix![about_shoulder, coupling; coupling, fore.inertia]) * self.turns
    }

    pub fn bias(&self, dq: Vector2<f64>) -> Vector2<f64> {
        let rates = self.turns * dq;
        let [upper, fore] = self.moments;
        let mut torque = self.spans[0].perp(&fore) * vector![-rates.y.powi(2), rates.x.powi(2)];
        if !self.arm.gravity_compensated {
            let carried = upper + self.arm.links[1].mass * self.spans[0];
            torque -= vector![carried.perp(&self.arm.gravity), fore.perp(&self.arm.gravity)];
        }
        self.turns.tr_mul(&torque)
    }

    /// `p̈ = J M⁻¹ (u − n) + J̇ q̇`.
    pub fn tip_acceleration(&self, dq: Vector2<f64>, torque: Vector2<f64>) -> Vector2<f64> {
        self.jacobian() * solve(self.mass(), torque - self.bias(dq)) + self.jacobian_rate_term(dq)
    }

    /// The torque that gives the tip this acceleration, `g⁻¹ (p̈ − h)`.
    pub fn torque_for(&self, dq: Vector2<f64>, tip: Vector2<f64>) -> Vector2<f64> {
        self.mass() * self.joint_acceleration(dq, tip) + self.bias(dq)
    }

    /// The q̈ that gives the tip this acceleration. With `v = p̈ − J̇ q̇`, that is `J⁻¹ v` outside
    /// the singularity margin, and damped least squares, `Jᵀ (J Jᵀ + λ² I)⁻¹ v`, within it. λ grows
    /// from 0 at the margin to about J's smaller singular value at the margin, so the result is
    /// continuous and stays bounded.
    pub fn joint_acceleration(&self, dq: Vector2<f64>, tip: Vector2<f64>) -> Vector2<f64> {
        let (jacobian, v) = (self.jacobian(), tip - self.jacobian_rate_term(dq));
        let [l1, l2] = self.arm.lengths();
        let at_margin = l1 * l2 * self.arm.singularity_margin.clamp(1e-6, FRAC_PI_2).sin();
        let shortfall = at_margin.powi(2) - self.spans[0].perp(&self.spans[1]).powi(2);
        if shortfall <= 0.0 {
            return solve(jacobian, v);
        }
        let damping = Matrix2::identity() * shortfall / jacobian.norm_squared();
        jacobian.tr_mul(&solve(jacobian * jacobian.transpose() + damping, v))
    }
}

/// `A⁻¹ b`, which is not finite if A is singular.
pub fn solve(a: Matrix2<f64>, b: Vector2<f64>) -> Vector2<f64> {
    a.try_inverse().map_or(Vector2::repeat(f64::NAN), |inverse| inverse * b)
}
