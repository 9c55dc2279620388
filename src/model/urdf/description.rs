//! An arm's full URDF, for visualisation and for Gazebo.

use std::sync::Arc;

use nalgebra::Isometry3;

use super::{Tree, tree};

#[derive(Debug)]
pub struct Description {
    pub(super) tree: Arc<Tree>,
    /// Indices of the tree's branches.
    pub(super) driven: [usize; 2],
    pub(super) tool: usize,
    /// Each branch's joint position, in rad or m, with the driven joints at zero.
    pub(super) positions: Vec<f64>,
}

/// A link's pose in its parent's frame.
pub struct LinkPose<'a> {
    pub parent: &'a str,
    pub link: &'a str,
    pub pose: Isometry3<f64>,
    /// Whether its joint is the shoulder or the elbow.
    pub is_driven: bool,
}

impl Description {
    pub fn text(&self) -> &str {
        &self.tree.text
    }

    pub fn root_link(&self) -> &str {
        &self.tree.root
    }

    pub fn tool_link(&self) -> &str {
        &self.tree.branches[self.tool].link.name
    }

    /// The movable joints that are not driven, each with its position in rad or m.
    pub fn held_joints(&self) -> impl Iterator<Item = (&str, f64)> {
        let joints = self.tree.branches.iter().map(|branch| &branch.joint).enumerate();
        joints
            .filter(|(index, joint)| tree::has_position(joint) && !self.driven.contains(index))
            .map(|(index, joint)| (joint.name.as_str(), self.positions[index]))
    }

    /// Every link but the root, with the driven joints at these angles.
    pub fn link_poses(&self, angles: [f64; 2]) -> impl Iterator<Item = LinkPose<'_>> {
        self.tree.branches.iter().enumerate().map(move |(index, branch)| {
            let joint = &branch.joint;
            let driven = self.driven.iter().position(|&driven| driven == index);
            let position = driven.map_or(self.positions[index], |joint| angles[joint]);
            LinkPose {
                parent: &joint.parent.link,
                link: &joint.child.link,
                pose: tree::pose(&joint.origin) * tree::motion(joint, position),
                is_driven: driven.is_some(),
            }
        })
    }
}
