//! Selects a URDF's driven joints, the positions of its other joints, and its tool link. Joints and
//! links are given as indices of the tree's branches.

use std::collections::BTreeMap;

use mas_gp_core::model::MAX_JOINTS;

use super::Tree;
use super::tree::{all_bounded, has_position, list, range};

/// A joint at the end of an arm with one of these in its name belongs to its gripper.
const GRIPPER_WORDS: [&str; 6] = ["finger", "grip", "jaw", "knuckle", "claw", "thumb"];

pub fn named_joints(tree: &Tree, names: &[String]) -> Result<Vec<usize>, String> {
    let joints = names.iter().map(|name| tree.joint(name)).collect::<Result<Vec<_>, _>>()?;
    check_serial(tree, &joints).map(|()| joints)
}

/// The joints that move, without those of a gripper, and up to the tool if that is given.
pub fn arm_joints(tree: &Tree, tool: Option<usize>) -> Result<Vec<usize>, String> {
    let mut joints = tree.moving_joints();
    // Two joints have always been taken as an arm, whatever their names. A URDF with very many is
    // refused anyway, and sorting them out would take long.
    if (3..=20 * MAX_JOINTS).contains(&joints.len()) {
        let of_arm = Vec::from_iter(joints.iter().copied().filter(|&it| !is_gripper(tree, it)));
        joints.retain(|&joint| {
            let carried = tree.carried_by(joint);
            // With nothing but a gripper's names, as on a robot finger, the names say nothing.
            let carries_arm = of_arm.is_empty() || of_arm.iter().any(|&other| carried[other]);
            carries_arm && tool.is_none_or(|tool| carried[tool])
        });
        if joints.is_empty() {
            return Err("no joint of an arm moves the tool".to_owned());
        }
    }
    if joints.is_empty() {
        return Err("an arm needs a revolute or prismatic joint, and the URDF has none".to_owned());
    }
    check_serial(tree, &joints).map_err(|cause| {
        let names = list(joints.iter().map(|&index| &*tree.branches[index].joint.name));
        format!("{cause}; of the joints that move ({names}), name those of one arm here")
    })?;
    Ok(joints)
}

fn is_gripper(tree: &Tree, index: usize) -> bool {
    let joint = &tree.branches[index].joint;
    let mut mimics = tree.branches.iter().filter_map(|branch| branch.joint.mimic.as_ref());
    let name = joint.name.to_lowercase();
    GRIPPER_WORDS.iter().any(|word| name.contains(word))
        || joint.mimic.is_some()
        || mimics.any(|mimic| mimic.joint == joint.name)
}

/// The joints of the effort controller, which must include those of the task.
pub fn controller_joints(
    tree: &Tree,
    names: &[String],
    task: &[usize],
) -> Result<Vec<usize>, String> {
    let joints = named_joints(tree, names)?;
    match task.iter().find(|joint| !joints.contains(joint)) {
        Some(&missing) => {
            Err(format!("it lacks `{}` of plant.joints", tree.branches[missing].joint.name))
        }
        None => Ok(joints),
    }
}

/// Each joint must move by itself, and carry the next.
fn check_serial(tree: &Tree, joints: &[usize]) -> Result<(), String> {
    let joint = |index: usize| &tree.branches[index].joint;
    if !(1..=MAX_JOINTS).contains(&joints.len()) {
        return Err(format!("an arm has 1 to {MAX_JOINTS} joints, not {}", joints.len()));
    }
    if let Some(joint) = joints.iter().map(|&index| joint(index)).find(|joint| !has_position(joint))
    {
        let kind = format!("{:?}", joint.joint_type).to_lowercase();
        return Err(format!(
            "joint `{}` is {kind}, not revolute, continuous or prismatic",
            joint.name
        ));
    }
    for (&inner, &outer) in joints.iter().zip(&joints[1..]) {
        let (first, second) = (&joint(inner).name, &joint(outer).name);
        if inner == outer {
            return Err(format!("`{first}` is named twice"));
        }
        if tree.carried_by(outer)[inner] {
            return Err(format!("the joint nearer the base comes first: [{second}, {first}]"));
        }
        if !tree.carried_by(inner)[outer] {
            return Err(format!(
                "`{first}` does not carry `{second}`: they are on different branches"
            ));
        }
    }
    let is_driven = |name: &String| joints.iter().any(|&index| joint(index).name == *name);
    for follower in tree.moving_joints().into_iter().map(joint) {
        if let Some(mimic) = &follower.mimic
            && (is_driven(&mimic.joint) || is_driven(&follower.name))
        {
            return Err(format!(
                "joint `{}` mimics `{}`; the driven joints must move alone",
                follower.name, mimic.joint
            ));
        }
    }
    Ok(())
}

/// Every joint's position, with those of the task at zero.
pub fn positions(
    tree: &Tree,
    task: &[usize],
    held: &BTreeMap<String, f64>,
) -> Result<Vec<f64>, String> {
    let mut positions = vec![0.0; tree.branches.len()];
    for (name, &position) in held {
        let index = tree.joint(name)?;
        if task.contains(&index) || !has_position(&tree.branches[index].joint) {
            return Err(format!(
                "joint `{name}` is fixed or one of plant.joints, so it cannot be held"
            ));
        }
        positions[index] = position;
    }
    let carried = tree.carried_by(task[0]);
    let carriers = Vec::from_iter(tree.inwards_from(task[0]));
    for (index, joint) in tree.branches.iter().map(|branch| &branch.joint).enumerate() {
        let name = &joint.name;
        let matters = !task.contains(&index) && (carried[index] || carriers.contains(&index));
        if let Some(mimic) = &joint.mimic
            && !held.contains_key(name)
        {
            let followed = held.get(&mimic.joint).unwrap_or(&0.0);
            positions[index] =
                followed * mimic.multiplier.unwrap_or(1.0) + mimic.offset.unwrap_or(0.0);
        } else if matters
            && let Some([lower, upper]) = range(joint)
            && !(lower..=upper).contains(&positions[index])
        {
            return Err(format!(
                "joint `{name}` cannot stand at {}; give it a position from {lower} to {upper}",
                positions[index]
            ));
        }
        if !all_bounded(&[positions[index]]) {
            return Err(format!("joint `{name}` cannot stand at {}", positions[index]));
        }
    }
    Ok(positions)
}

/// The link whose origin is the tool. It must lie beyond `last`, the task's last joint. `named` is
/// the scenario's choice, as [`Tree::link`] gives it.
///
/// Left out, it is where the arm ends; or with a gripper, where the part ends that is fixed to
/// `last`.
pub fn tool(
    tree: &Tree,
    positions: &[f64],
    last: usize,
    named: Option<Option<usize>>,
) -> Result<usize, String> {
    let link = |index: usize| &*tree.branches[index].link.name;
    let carried = tree.carried_by(last);
    let beyond = Vec::from_iter((0..carried.len()).filter(|&index| carried[index]));
    if let Some(named) = named {
        return named.filter(|&index| carried[index]).ok_or_else(|| {
            let (name, joint) = (named.map_or(&*tree.root, link), &tree.branches[last].joint.name);
            format!(
                "`{name}` is not beyond `{joint}`; these are: {}",
                list(beyond.into_iter().map(link))
            )
        });
    }

    let mut fixed = vec![last];
    for &index in &beyond {
        let branch = &tree.branches[index];
        if !has_position(&branch.joint)
            && branch.parent.is_some_and(|parent| fixed.contains(&parent))
        {
            fixed.push(index);
        }
    }
    let frames = tree.frames(positions);
    let apart =
        |a: usize, b: usize| (frames[a].translation.vector - frames[b].translation.vector).norm();
    let candidates = [&beyond, &fixed].map(|links| ends(tree, links));
    let unique = candidates.iter().find(|ends| ends.iter().all(|&end| apart(end, ends[0]) < 1e-9));
    unique.map(|ends| ends[0]).ok_or_else(|| {
        let names = list(candidates[1].iter().map(|&index| link(index)));
        format!(
            "the arm ends in several links ({names}); name the one whose origin is the tip here"
        )
    })
}

/// Those of the links that carry none of the others.
fn ends(tree: &Tree, links: &[usize]) -> Vec<usize> {
    let mut is_parent = vec![false; tree.branches.len()];
    for parent in links.iter().filter_map(|&link| tree.branches[link].parent) {
        is_parent[parent] = true;
    }
    links.iter().copied().filter(|&link| !is_parent[link]).collect()
}
