//! A URDF with its driven joints and its tool chosen.

use std::sync::Arc;

use mas_gp_core::model::{Description, JointKind, Link};
use urdf_rs::{Joint, JointType};

use super::{Tree, configuration, given_limit, tree};

pub struct Choice {
    pub tree: Arc<Tree>,
    /// Indices of the tree's branches.
    pub driven: Vec<usize>,
    pub tool: usize,
    /// Each branch's joint position, in rad or m, with the task's joints at zero.
    pub positions: Vec<f64>,
}

impl Choice {
    /// The same choice as a described arm's, in another URDF of that arm.
    pub fn like(arm: &Description, tree: Arc<Tree>) -> Result<Self, String> {
        let names = Vec::from_iter(arm.driven_links().map(|link| link.joint.clone()));
        let driven = configuration::named_joints(&tree, &names)?;
        for (own, &other) in arm.driven_links().zip(&driven) {
            let slides = tree.branches[other].joint.joint_type == JointType::Prismatic;
            if slides != (own.kind == JointKind::Prismatic) {
                return Err(format!("joint `{}` is of another type than in the model", own.joint));
            }
        }
        let mut positions = vec![0.0; tree.branches.len()];
        for (name, position) in arm.held_joints() {
            if let Ok(index) = tree.joint(name) {
                positions[index] = position;
            }
        }
        let tool = Some(tree.link(&arm.tool_link)?);
        let tool = configuration::tool(&tree, &positions, driven[0], tool)?;
        Ok(Self { tree, driven, tool, positions })
    }

    pub fn driven_joints(&self) -> impl Iterator<Item = &Joint> {
        self.driven.iter().map(|&index| &self.tree.branches[index].joint)
    }

    pub fn describe(&self) -> Description {
        let branches = &self.tree.branches;
        let mut links = Vec::from_iter(branches.iter().zip(&self.positions).map(link));
        for index in self.tree.inwards_from(self.tool) {
            links[index].carries_tool = true;
        }
        Description {
            text: Arc::clone(&self.tree.text),
            robot_name: self.tree.name.clone(),
            root_link: self.tree.root.clone(),
            tool_link: branches[self.tool].link.name.clone(),
            links,
            driven: self.driven.clone(),
        }
    }
}

fn link((branch, &position): (&tree::Branch, &f64)) -> Link {
    let joint = &branch.joint;
    Link {
        name: joint.child.link.clone(),
        parent: joint.parent.link.clone(),
        joint: joint.name.clone(),
        kind: match joint.joint_type {
            JointType::Revolute => JointKind::Revolute,
            JointType::Continuous => JointKind::Continuous,
            JointType::Prismatic => JointKind::Prismatic,
            _ => JointKind::Fixed,
        },
        origin: tree::pose(&joint.origin),
        axis: tree::axis(joint),
        position,
        carries_tool: false,
        effort: given_limit(joint.limit.effort),
        speed: given_limit(joint.limit.velocity),
        dynamics: joint.dynamics.as_ref().map_or([0.0; 2], |it| [it.damping, it.friction]),
    }
}
