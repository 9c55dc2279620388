//! An arm link by link, as its URDF has it. The model merges the links that no driven joint parts.

use std::sync::Arc;

use nalgebra::{Isometry3, Vector3};

#[derive(Debug, Default)]
pub struct Description {
    /// The URDF. Arms from one file share it.
    pub text: Arc<str>,
    pub robot_name: String,
    pub root_link: String,
    pub tool_link: String,
    /// Every link but the root. Each comes after its parent.
    pub links: Vec<Link>,
    /// The indices of those whose joints get a torque, from the base outwards.
    pub driven: Vec<usize>,
}

/// A link, and the joint that carries it.
#[derive(Debug)]
pub struct Link {
    pub name: String,
    pub parent: String,
    pub joint: String,
    pub kind: JointKind,
    pub origin: Isometry3<f64>,
    pub axis: Vector3<f64>,
    /// Where the joint stands unless it is driven, in rad or m.
    pub position: f64,
    pub carries_tool: bool,
    /// The joint's `<limit>`, in N·m and rad/s.
    pub effort: Option<f64>,
    pub speed: Option<f64>,
    /// Its `<dynamics>`: the damping in N·m·s/rad, and the friction in N·m.
    pub dynamics: [f64; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JointKind {
    Fixed,
    Revolute,
    Continuous,
    Prismatic,
}

/// A link's pose in its parent's frame.
pub struct LinkPose<'a> {
    pub parent: &'a str,
    pub link: &'a str,
    pub pose: Isometry3<f64>,
    /// Whether its joint gets a torque.
    pub is_driven: bool,
}

impl Link {
    /// Its pose in its parent's frame, with its joint at this position.
    pub fn pose(&self, position: f64) -> Isometry3<f64> {
        let motion = match self.kind {
            JointKind::Fixed => Isometry3::identity(),
            JointKind::Prismatic => (self.axis * position).into(),
            JointKind::Revolute | JointKind::Continuous => {
                Isometry3::rotation(self.axis * position)
            }
        };
        self.origin * motion
    }
}

impl Description {
    pub fn driven_links(&self) -> impl Iterator<Item = &Link> {
        self.driven.iter().map(|&index| &self.links[index])
    }

    /// Each driven joint's damping and friction.
    pub fn joint_dynamics(&self) -> impl Iterator<Item = [f64; 2]> {
        self.driven_links().map(|link| link.dynamics)
    }

    /// The links whose joints could move, but get no torque.
    pub fn held_links(&self) -> impl Iterator<Item = &Link> {
        let is_held = |(index, link): &(usize, &Link)| {
            link.kind != JointKind::Fixed && !self.driven.contains(index)
        };
        self.links.iter().enumerate().filter(is_held).map(|(_, link)| link)
    }

    /// Their joints, each with its position.
    pub fn held_joints(&self) -> impl Iterator<Item = (&str, f64)> {
        self.held_links().map(|link| (link.joint.as_str(), link.position))
    }

    /// Every link but the root, with the driven joints at these positions.
    pub fn link_poses(&self, q: &[f64]) -> impl Iterator<Item = LinkPose<'_>> {
        self.links.iter().enumerate().map(move |(index, link)| {
            let driven = self.driven.iter().position(|&driven| driven == index);
            let pose = link.pose(driven.map_or(link.position, |joint| q[joint]));
            LinkPose { parent: &link.parent, link: &link.name, pose, is_driven: driven.is_some() }
        })
    }
}
