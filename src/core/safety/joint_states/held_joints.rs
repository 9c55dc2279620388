//! The joints that carry the tool but get no torque, and that the model takes to stand still.

use crate::model::{Arm, JointKind, wrap_angle};
use crate::safety::JointMessage;
use crate::safety::pose::describe_held_joint;

#[derive(Debug, Clone)]
pub struct HeldJoints(Vec<HeldJoint>);

#[derive(Debug, Clone)]
struct HeldJoint {
    name: String,
    is_prismatic: bool,
    assumed: f64,
    /// `None` until a message names it. A driver need not.
    reported: Option<f64>,
}

impl HeldJoints {
    pub fn of(arm: &Arm) -> Self {
        let joints = arm.description.held_links().filter(|link| link.carries_tool);
        let joints = joints.map(|link| HeldJoint {
            name: link.joint.clone(),
            is_prismatic: link.kind == JointKind::Prismatic,
            assumed: link.position,
            reported: None,
        });
        Self(joints.collect())
    }

    pub fn receive(&mut self, message: &JointMessage) {
        for joint in &mut self.0 {
            let mut entries = message.names.iter().zip(message.position);
            let entry =
                entries.find(|(name, position)| **name == joint.name && position.is_finite());
            joint.reported = entry.map(|(_, position)| *position).or(joint.reported);
        }
    }

    /// Names one that stands elsewhere than the scenario says.
    pub fn conflict(&self) -> Option<String> {
        self.0.iter().find_map(|HeldJoint { name, is_prismatic, assumed, reported }| {
            let position = (*reported)?;
            let (error, tolerance, unit) = match is_prismatic {
                true => (position - assumed, 0.02, "m"),
                false => (wrap_angle(position - assumed), 0.1, "rad"),
            };
            (error.abs() > tolerance).then(|| describe_held_joint(name, position, *assumed, unit))
        })
    }
}
