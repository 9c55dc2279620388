//! Where the bodies and the tool are, and how they move.

use nalgebra::{IsometryMatrix3, Rotation3, Vector3};

use super::RigidBodyModel;
use crate::model::{JointVector, PerJoint};

/// An arm at one q. It holds the bodies' frames, which all terms of the dynamics share.
pub struct Posture<'a> {
    pub model: &'a RigidBodyModel,
    pub q: JointVector,
    pub frames: PerJoint<BodyFrame>,
}

/// A body's frame in the world, with its joint's axis.
#[derive(Debug, Clone, Copy, Default)]
pub struct BodyFrame {
    pub rotation: Rotation3<f64>,
    pub origin: Vector3<f64>,
    pub axis: Vector3<f64>,
}

/// The velocity of a frame's origin and the frame's angular velocity; or the rates of these.
#[derive(Debug, Clone, Copy, Default)]
pub struct Twist {
    pub linear: Vector3<f64>,
    pub angular: Vector3<f64>,
}

/// What of a body's motion takes a force.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct BodyMotion {
    pub angular_velocity: Vector3<f64>,
    pub acceleration: Twist,
}

impl RigidBodyModel {
    /// Forward kinematics.
    pub fn at(&self, q: &[f64]) -> Posture<'_> {
        let mut posture = Posture { model: self, q: JointVector::of(q), frames: PerJoint::new() };
        let mut frame = BodyFrame::default();
        for (body, &position) in self.bodies.iter().zip(q) {
            frame.origin += frame.rotation * body.placement.translation.vector;
            frame.rotation *= body.placement.rotation;
            frame.axis = frame.rotation * *body.axis;
            if body.is_prismatic {
                frame.origin += frame.axis * position;
            } else {
                frame.rotation *= Rotation3::from_axis_angle(&body.axis, position);
            }
            posture.frames.push(frame);
        }
        posture
    }
}

impl Posture<'_> {
    pub fn tool_position(&self) -> Vector3<f64> {
        let carrier = &self.frames[self.model.tool_body];
        carrier.origin + carrier.rotation * self.model.tool_placement.translation.vector
    }

    pub fn tool_rotation(&self) -> Rotation3<f64> {
        self.frames[self.model.tool_body].rotation * self.model.tool_placement.rotation
    }

    /// The tool's Jacobian J, by columns: its twist for a unit speed of each joint.
    pub fn jacobian(&self) -> impl Iterator<Item = Twist> {
        let tool = self.tool_position();
        let joints = self.frames.iter().zip(&self.model.bodies).enumerate();
        joints.map(move |(joint, (&BodyFrame { origin, axis, .. }, body))| {
            match body.is_prismatic {
                _ if joint > self.model.tool_body => Twist::default(),
                true => Twist { linear: axis, angular: Vector3::zeros() },
                false => Twist { linear: axis.cross(&(tool - origin)), angular: axis },
            }
        })
    }

    /// `J q̇`.
    pub fn tool_velocity(&self, dq: &[f64]) -> Twist {
        self.jacobian().zip(dq).fold(Twist::default(), |sum, (column, &speed)| Twist {
            linear: sum.linear + column.linear * speed,
            angular: sum.angular + column.angular * speed,
        })
    }

    /// `J q̈ + J̇ q̇`.
    pub fn tool_acceleration(&self, dq: &[f64], ddq: &[f64]) -> Twist {
        let carrier = self.model.tool_body;
        let motion = self.motions(dq, ddq, Vector3::zeros()).nth(carrier).unwrap_or_default();
        let linear = motion.acceleration_at(self.tool_position() - self.frames[carrier].origin);
        Twist { linear, ..motion.acceleration }
    }

    /// Each body's motion, on a base that accelerates by `base`: the outward pass of RNEA.
    pub(super) fn motions(
        &self,
        dq: &[f64],
        ddq: &[f64],
        base: Vector3<f64>,
    ) -> impl Iterator<Item = BodyMotion> {
        let (mut motion, mut previous) = (BodyMotion::default(), Vector3::zeros());
        motion.acceleration.linear = base;
        let joints = self.frames.iter().zip(&self.model.bodies).zip(dq.iter().zip(ddq));
        joints.map(move |((frame, body), (&speed, &acceleration))| {
            motion.acceleration.linear = motion.acceleration_at(frame.origin - previous);
            previous = frame.origin;
            let (velocity, own) = (frame.axis * speed, frame.axis * acceleration);
            let turning = motion.angular_velocity.cross(&velocity);
            if body.is_prismatic {
                motion.acceleration.linear += own + turning * 2.0;
            } else {
                motion.acceleration.angular += own + turning;
                motion.angular_velocity += velocity;
            }
            motion
        })
    }
}

impl BodyFrame {
    pub fn pose(&self) -> IsometryMatrix3<f64> {
        IsometryMatrix3::from_parts(self.origin.into(), self.rotation)
    }
}

impl BodyMotion {
    /// The acceleration of the body's point that lies `offset` from its origin.
    pub fn acceleration_at(&self, offset: Vector3<f64>) -> Vector3<f64> {
        let (Twist { linear, angular }, omega) = (self.acceleration, self.angular_velocity);
        linear + angular.cross(&offset) + omega.cross(&omega.cross(&offset))
    }

    /// In the axes of a frame with this rotation.
    pub fn in_axes_of(&self, rotation: &Rotation3<f64>) -> Self {
        let local = |vector| rotation.inverse_transform_vector(vector);
        let Twist { linear, angular } = &self.acceleration;
        Self {
            angular_velocity: local(&self.angular_velocity),
            acceleration: Twist { linear: local(linear), angular: local(angular) },
        }
    }
}
