//! An arm's full URDF, with its driven joints and its tool chosen.

use std::sync::Arc;

use nalgebra::Isometry3;
use urdf_rs::Joint;

use super::{Tree, configuration, tree};

#[derive(Debug)]
pub struct Description {
    pub(super) tree: Arc<Tree>,
    /// Indices of the tree's branches.
    pub(super) driven: Vec<usize>,
    pub(super) tool: usize,
    /// Each branch's joint position, in rad or m, with the task's joints at zero.
    pub(super) positions: Vec<f64>,
}

/// A link's pose in its parent's frame.
pub struct LinkPose<'a> {
    pub parent: &'a str,
    pub link: &'a str,
    pub pose: Isometry3<f64>,
    /// Whether its joint gets a torque.
    pub is_driven: bool,
}

impl Description {
    pub fn text(&self) -> &str {
        &self.tree.text
    }

    pub fn robot_name(&self) -> &str {
        &self.tree.name
    }

    pub fn root_link(&self) -> &str {
        &self.tree.root
    }

    pub fn tool_link(&self) -> &str {
        &self.tree.branches[self.tool].link.name
    }

    pub(super) fn driven_joints(&self) -> impl Iterator<Item = &Joint> {
        self.driven.iter().map(|&index| &self.tree.branches[index].joint)
    }

    /// Each driven joint's `<dynamics>`: its damping in N·m·s/rad, and its friction in N·m.
    pub fn joint_dynamics(&self) -> impl Iterator<Item = [f64; 2]> {
        let dynamics = self.driven_joints().map(|joint| joint.dynamics.as_ref());
        dynamics.map(|given| given.map_or([0.0; 2], |given| [given.damping, given.friction]))
    }

    /// The same choice in another URDF of the same arm.
    pub(super) fn in_tree(&self, tree: Arc<Tree>) -> Result<Self, String> {
        let names = Vec::from_iter(self.driven_joints().map(|joint| joint.name.clone()));
        let driven = configuration::named_joints(&tree, &names)?;
        let slides = |joint: &Joint| joint.joint_type == urdf_rs::JointType::Prismatic;
        let mut pairs = self.driven_joints().zip(&driven);
        if let Some((joint, _)) =
            pairs.find(|(own, other)| slides(own) != slides(&tree.branches[**other].joint))
        {
            return Err(format!("joint `{}` is of another type than in the model", joint.name));
        }
        let mut positions = vec![0.0; tree.branches.len()];
        for (name, position) in self.held_joints() {
            tree.joint(name).into_iter().for_each(|index| positions[index] = position);
        }
        let tool = Some(tree.link(self.tool_link())?);
        let tool = configuration::tool(&tree, &positions, driven[0], tool)?;
        Ok(Self { tree, driven, tool, positions })
    }

    /// The movable joints that are not driven, each with its position in rad or m.
    pub fn held_joints(&self) -> impl Iterator<Item = (&str, f64)> {
        let joints = self.tree.branches.iter().map(|branch| &branch.joint).enumerate();
        joints
            .filter(|(index, joint)| tree::has_position(joint) && !self.driven.contains(index))
            .map(|(index, joint)| (joint.name.as_str(), self.positions[index]))
    }

    /// Those of them that carry the tool, each with whether it slides. That leaves out fingers.
    pub fn held_tool_carriers(&self) -> impl Iterator<Item = (&str, bool, f64)> {
        self.held_joints().filter_map(|(name, position)| {
            let index = self.tree.joint(name).ok()?;
            let slides =
                self.tree.branches[index].joint.joint_type == urdf_rs::JointType::Prismatic;
            self.tree.carried_by(index)[self.tool].then_some((name, slides, position))
        })
    }

    /// Every link but the root, with the driven joints at these positions.
    pub fn link_poses(&self, q: &[f64]) -> impl Iterator<Item = LinkPose<'_>> {
        self.tree.branches.iter().enumerate().map(move |(index, branch)| {
            let joint = &branch.joint;
            let driven = self.driven.iter().position(|&driven| driven == index);
            let position = driven.map_or(self.positions[index], |joint| q[joint]);
            LinkPose {
                parent: &joint.parent.link,
                link: &joint.child.link,
                pose: tree::pose(&joint.origin) * tree::motion(joint, position),
                is_driven: driven.is_some(),
            }
        })
    }
}
