//! Where the bodies and the tool are, and how they move.

use nalgebra::{IsometryMatrix3, Rotation3, UnitVector3, Vector3, matrix};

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
    /// Forward kinematics. Inlined, a posture is built where it is used: a copy would take as long.
    #[inline(always)]
    pub fn at(&self, q: &[f64]) -> Posture<'_> {
        let mut posture = Posture { model: self, q: JointVector::of(q), frames: PerJoint::new() };
        self.place_bodies(q, &mut posture.frames);
        posture
    }

    fn place_bodies(&self, q: &[f64], frames: &mut PerJoint<BodyFrame>) {
        let mut frame = BodyFrame::default();
        for (body, &position) in self.bodies.iter().zip(q) {
            frame.origin += frame.rotation * body.placement.translation.vector;
            frame.rotation *= body.placement.rotation;
            frame.axis = frame.rotation * *body.axis;
            if body.is_prismatic {
                frame.origin += frame.axis * position;
            } else {
                frame.rotation = turned(frame.rotation, &body.axis, position);
            }
            frames.push(frame);
        }
    }
}

/// Turns a frame about an axis of its own. Most joints turn about x, y or z, which mixes two columns.
#[inline(always)]
fn turned(rotation: Rotation3<f64>, axis: &UnitVector3<f64>, angle: f64) -> Rotation3<f64> {
    let column = |k| rotation.matrix().column(k).into_owned();
    let (x, y, z) = (column(0), column(1), column(2));
    let (sin, cos) = angle.sin_cos();
    let [x, y, z] = match axis.data.0 {
        [[sense, 0.0, 0.0]] => [x, y * cos + z * (sense * sin), z * cos - y * (sense * sin)],
        [[0.0, sense, 0.0]] => [x * cos - z * (sense * sin), y, z * cos + x * (sense * sin)],
        [[0.0, 0.0, sense]] => [x * cos + y * (sense * sin), y * cos - x * (sense * sin), z],
        _ => return rotation * Rotation3::from_axis_angle(axis, angle),
    };
    Rotation3::from_matrix_unchecked(matrix![x.x, y.x, z.x; x.y, y.y, z.y; x.z, y.z, z.z])
}

impl Posture<'_> {
    #[inline]
    pub fn tool_position(&self) -> Vector3<f64> {
        let carrier = &self.frames[self.model.tool_body];
        carrier.origin + carrier.rotation * self.model.tool_placement.translation.vector
    }

    pub fn tool_rotation(&self) -> Rotation3<f64> {
        self.frames[self.model.tool_body].rotation * self.model.tool_placement.rotation
    }

    /// The tool's Jacobian J, by columns: its twist for a unit speed of each joint.
    #[inline]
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
    #[inline]
    pub(super) fn motions(
        &self,
        dq: &[f64],
        ddq: &[f64],
        base: Vector3<f64>,
    ) -> impl Iterator<Item = BodyMotion> {
        let (mut motion, mut previous) = (BodyMotion::default(), Vector3::zeros());
        motion.acceleration.linear = base;
        let joints = self.frames.iter().zip(&self.model.bodies).zip(dq.iter().zip(ddq));
        joints.map(
            #[inline(always)]
            move |((frame, body), (&speed, &acceleration))| {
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
            },
        )
    }
}

impl BodyFrame {
    pub fn pose(&self) -> IsometryMatrix3<f64> {
        IsometryMatrix3::from_parts(self.origin.into(), self.rotation)
    }
}

impl BodyMotion {
    /// The acceleration of the body's point that lies `offset` from its origin.
    #[inline]
    pub fn acceleration_at(&self, offset: Vector3<f64>) -> Vector3<f64> {
        let (Twist { linear, angular }, omega) = (self.acceleration, self.angular_velocity);
        linear + angular.cross(&offset) + omega.cross(&omega.cross(&offset))
    }

    /// In the axes of a frame with this rotation.
    #[inline]
    pub fn in_axes_of(&self, rotation: &Rotation3<f64>) -> Self {
        let local = |vector| rotation.inverse_transform_vector(vector);
        let Twist { linear, angular } = &self.acceleration;
        Self {
            angular_velocity: local(&self.angular_velocity),
            acceleration: Twist { linear: local(linear), angular: local(angular) },
        }
    }
}
