//! Inverse dynamics (RNEA), the mass matrix (CRBA) and forward dynamics.

use nalgebra::{Rotation3, Vector3};

use super::kinematics::BodyMotion;
use super::{Inertia, Posture, Twist};
use crate::model::{JointMatrix, JointVector, PerJoint};

/// A force in N, and a moment in N·m about some point.
#[derive(Debug, Clone, Copy, Default)]
struct Wrench {
    force: Vector3<f64>,
    moment: Vector3<f64>,
}

impl Wrench {
    /// The Newton-Euler equations: what gives a body this motion, about its origin.
    #[inline]
    fn moving(inertia: &Inertia, motion: &BodyMotion) -> Self {
        let Inertia { mass, first_moment, rotational } = inertia;
        let (Twist { linear, angular }, omega) = (motion.acceleration, motion.angular_velocity);
        let centripetal = omega.cross(&omega.cross(first_moment));
        Self {
            force: linear * *mass + angular.cross(first_moment) + centripetal,
            moment: rotational * angular
                + omega.cross(&(rotational * omega))
                + first_moment.cross(&linear),
        }
    }

    fn rotated(&self, rotation: &Rotation3<f64>) -> Self {
        Self { force: rotation * self.force, moment: rotation * self.moment }
    }

    /// About a point from which its own lies `offset` away.
    fn shifted(&self, offset: Vector3<f64>) -> Self {
        Self { force: self.force, moment: self.moment + offset.cross(&self.force) }
    }
}

impl Posture<'_> {
    /// The torque that gives the joints this acceleration: the recursive Newton-Euler algorithm.
    pub fn rnea(&self, dq: &[f64], ddq: &[f64]) -> JointVector {
        let (bodies, frames) = (&self.model.bodies, &self.frames);
        // A base that accelerates upwards stands in for gravity.
        let motions = self.motions(dq, ddq, -self.model.gravity);
        let mut wrenches = PerJoint::<Wrench>::new();
        for (joint, motion) in motions.enumerate() {
            let (body, frame) = (&bodies[joint], &frames[joint]);
            let local = Wrench::moving(&body.inertia, &motion.in_axes_of(&frame.rotation));
            wrenches.push(local.rotated(&frame.rotation));
        }

        let mut torque = JointVector::zeros(bodies.len());
        let (mut carried, mut about) = (Wrench::default(), Vector3::zeros());
        for joint in (0..bodies.len()).rev() {
            carried = carried.shifted(about - frames[joint].origin);
            about = frames[joint].origin;
            carried.force += wrenches[joint].force;
            carried.moment += wrenches[joint].moment;
            torque[joint] =
                self.joint_load(joint, joint, &carried) + bodies[joint].rotor_inertia * ddq[joint];
        }
        torque
    }

    /// n: the Coriolis, centrifugal and gravity torques.
    pub fn bias(&self, dq: &[f64]) -> JointVector {
        self.rnea(dq, &JointVector::zeros(dq.len()))
    }

    /// `M + diag(rotor)`: the composite rigid-body algorithm.
    pub fn mass(&self) -> JointMatrix {
        let (bodies, frames) = (&self.model.bodies, &self.frames);
        let mut mass = JointMatrix::zeros(bodies.len());
        let (mut composite, mut about) = (Inertia::default(), Vector3::zeros());
        for (column, (body, frame)) in bodies.iter().zip(frames).enumerate().rev() {
            composite = composite.shifted(about - frame.origin);
            about = frame.origin;
            composite += body.inertia.rotated(&frame.rotation);

            // What a unit acceleration of this joint takes, from rest.
            let (axis, first_moment) = (frame.axis, composite.first_moment);
            let wrench = match body.is_prismatic {
                true => Wrench { force: axis * composite.mass, moment: first_moment.cross(&axis) },
                false => {
                    Wrench { force: axis.cross(&first_moment), moment: composite.rotational * axis }
                }
            };
            for row in 0..=column {
                let entry = self.joint_load(row, column, &wrench);
                (mass[(row, column)], mass[(column, row)]) = (entry, entry);
            }
            mass[(column, column)] += body.rotor_inertia;
        }
        mass
    }

    /// The joints' acceleration under this torque.
    pub fn forward_dynamics(&self, dq: &[f64], torque: &[f64]) -> JointVector {
        self.mass().cholesky().solve(JointVector::of(torque) - self.bias(dq))
    }

    /// The torque at `joint` that supplies a wrench about the origin of `body`.
    fn joint_load(&self, joint: usize, body: usize, wrench: &Wrench) -> f64 {
        let frame = &self.frames[joint];
        match self.model.bodies[joint].is_prismatic {
            true => frame.axis.dot(&wrench.force),
            false => {
                frame.axis.dot(&wrench.shifted(self.frames[body].origin - frame.origin).moment)
            }
        }
    }
}
