//! Finds the arm in a URDF before there is a scenario for it, and guesses where the loader will not.

use mas_gp_core::support::{Error, Result};

use super::{Tree, configuration, tree};

/// Parts of the names that makers give to a tool's link, the most telling first.
const TOOL_WORDS: [&str; 9] =
    ["tcp", "tool0", "end_effector", "endeffector", "eef", "ee", "tool", "flange", "tip"];

/// What a scenario must say so that the arm of a URDF loads.
pub struct ArmOutline {
    /// The task's, from the base outwards.
    pub joints: Vec<String>,
    /// All that get a torque.
    pub controller_joints: Vec<String>,
    pub tool: String,
    /// Whether the tool is one of several ends, or lies beyond a joint such as a gripper's.
    pub is_tool_guessed: bool,
    /// The joints outside the task that cannot stand at 0, each with a position at which it can.
    pub held_joints: Vec<(String, f64)>,
}

impl ArmOutline {
    /// With `drives_all`, the joints of the arm that are not among `joints` get a torque too. Errors
    /// are at the keys `plant.urdf`, `plant.joints` and `plant.tool`.
    pub fn of(
        tree: &Tree,
        joints: Option<&[String]>,
        tool: Option<&str>,
        drives_all: bool,
    ) -> Result<Self> {
        let in_joints = |cause| Error::key("plant.joints", cause);
        let in_tool = |cause| Error::key("plant.tool", cause);
        let named = tool.map(|name| tree.link(name)).transpose().map_err(in_tool)?;
        let task = match joints {
            Some(names) => configuration::named_joints(tree, names),
            None => configuration::arm_joints(tree, named.flatten()),
        };
        let task = task.map_err(in_joints)?;
        let driven =
            if drives_all { whole_arm(tree, &task, named.flatten()) } else { task.clone() };
        let last = driven[driven.len() - 1];
        let carried = tree.carried_by(driven[0]);
        let mut links = tree.branches.iter().zip(carried).filter(|(_, is_carried)| *is_carried);
        if links.all(|(branch, _)| branch.link.inertial.mass.value == 0.0) {
            let cause = "the arm's links have no mass; give each an <inertial>";
            return Err(Error::key("plant.urdf", cause));
        }

        let held = (0..tree.branches.len()).filter(|index| !task.contains(index));
        let held_joints = Vec::from_iter(held.filter_map(|index| {
            let position = held_position(tree, index, &driven)?;
            Some((tree.branches[index].joint.name.clone(), position))
        }));
        let positions =
            configuration::positions(tree, &task, &held_joints.iter().cloned().collect());
        let positions = positions.map_err(in_joints)?;
        let (tool, is_tool_guessed) = match configuration::tool(tree, &positions, last, named) {
            Ok(tool) => (tool, named.is_none() && is_beyond_another_joint(tree, tool, last)),
            Err(_) if named.is_none() => (guess_tool(tree, &positions, last), true),
            Err(cause) => return Err(in_tool(cause)),
        };
        let names = |joints: &[usize]| {
            joints.iter().map(|&index| tree.branches[index].joint.name.clone()).collect()
        };
        Ok(Self {
            joints: names(&task),
            controller_joints: names(&driven),
            tool: tree.branches[tool].link.name.clone(),
            is_tool_guessed,
            held_joints,
        })
    }
}

/// The arm that the task's joints are part of; or just those, if the URDF has no single arm.
fn whole_arm(tree: &Tree, task: &[usize], tool: Option<usize>) -> Vec<usize> {
    let arm = configuration::arm_joints(tree, tool).ok();
    arm.filter(|arm| task.iter().all(|joint| arm.contains(joint))).unwrap_or_else(|| task.to_vec())
}

/// The middle of a joint's range, if 0 lies outside it. A joint that we hold ourselves also needs
/// room to its limits, or the arm would be stopped.
fn held_position(tree: &Tree, index: usize, driven: &[usize]) -> Option<f64> {
    let joint = &tree.branches[index].joint;
    let [lower, upper] = tree::range(joint)?;
    let room = if driven.contains(&index) { 0.1 * (upper - lower) } else { 0.0 };
    let is_in_the_way = joint.mimic.is_none()
        && tree::all_bounded(&[lower, upper])
        && !(lower + room..=upper - room).contains(&0.0);
    let matters = || tree.carried_by(driven[0])[index] || tree.carried_by(index)[driven[0]];
    (is_in_the_way && matters()).then(|| (lower.midpoint(upper) * 1e6).round() / 1e6)
}

fn is_beyond_another_joint(tree: &Tree, link: usize, last: usize) -> bool {
    let mut between = tree.inwards_from(link).take_while(|&index| index != last);
    between.any(|index| tree::has_position(&tree.branches[index].joint))
}

/// Of the links beyond `last`, the one with the most telling name, and of those the furthest.
fn guess_tool(tree: &Tree, positions: &[f64], last: usize) -> usize {
    let (carried, frames) = (tree.carried_by(last), tree.frames(positions));
    let rank = |index: usize| {
        let name = format!("_{}_", tree.branches[index].link.name.to_lowercase());
        TOOL_WORDS.iter().rev().rposition(|word| name.contains(&format!("_{word}_")))
    };
    let distance =
        |index: usize| (frames[index].translation.vector - frames[last].translation.vector).norm();
    let beyond = (0..carried.len()).filter(|&index| carried[index]);
    let order =
        |&a: &usize, &b: &usize| rank(a).cmp(&rank(b)).then(distance(a).total_cmp(&distance(b)));
    beyond.max_by(order).unwrap_or(last)
}
