//! Selects a URDF's driven joints, the positions of its other joints, and its tool link.

use std::collections::BTreeMap;

use nalgebra::Isometry3;
use urdf_rs::JointType;

use super::Tree;
use super::tree::{all_bounded, has_position, is_revolute, list, unknown_name};

/// The branches of the shoulder and the elbow.
pub fn driven_joints(tree: &Tree, names: Option<&[String; 2]>) -> Result<[usize; 2], String> {
    let joint = |index: usize| &tree.branches[index].joint;
    let [shoulder, elbow] = match names {
        Some([shoulder, elbow]) => [tree.joint(shoulder)?, tree.joint(elbow)?],
        None => {
            let moving = (0..tree.branches.len()).filter(|&index| has_position(joint(index)));
            moving.collect::<Vec<_>>().try_into().map_err(|moving: Vec<usize>| {
                let names = list(moving.iter().map(|&index| &*joint(index).name));
                match moving.len() {
                    0 | 1 => "an arm needs two revolute joints, and the URDF has fewer".to_owned(),
                    count => format!("{count} joints move ({names}); name the two to drive here"),
                }
            })?
        }
    };
    let (first, second) = (&joint(shoulder).name, &joint(elbow).name);
    if let Some(joint) = [shoulder, elbow].map(joint).into_iter().find(|joint| !is_revolute(joint))
    {
        let kind = format!("{:?}", joint.joint_type).to_lowercase();
        return Err(format!("joint `{}` is {kind}, not revolute or continuous", joint.name));
    }
    if shoulder == elbow {
        return Err(format!("`{first}` is named twice; the arm needs two joints"));
    }
    if tree.carried_by(elbow)[shoulder] {
        return Err(format!("the joint nearer the base comes first: [{second}, {first}]"));
    }
    if !tree.carried_by(shoulder)[elbow] {
        return Err(format!("`{first}` does not carry `{second}`: they are on different branches"));
    }
    for follower in tree.branches.iter().map(|branch| &branch.joint) {
        let Some(mimic) = follower.mimic.as_ref().filter(|_| has_position(follower)) else {
            continue;
        };
        if [&mimic.joint, &follower.name].iter().any(|name| [first, second].contains(name)) {
            return Err(format!(
                "joint `{}` mimics `{}`; the driven joints must move alone",
                follower.name, mimic.joint
            ));
        }
    }
    Ok([shoulder, elbow])
}

/// Every joint's position, with the driven ones at zero.
pub fn positions(
    tree: &Tree,
    driven: [usize; 2],
    held: &BTreeMap<String, f64>,
) -> Result<Vec<f64>, String> {
    let mut positions = vec![0.0; tree.branches.len()];
    for (name, &position) in held {
        let index = tree.joint(name)?;
        if driven.contains(&index) || !has_position(&tree.branches[index].joint) {
            return Err(format!("joint `{name}` is driven or fixed, so it cannot be held"));
        }
        positions[index] = position;
    }
    let carried = tree.carried_by(driven[0]);
    let carriers: Vec<_> =
        std::iter::successors(Some(driven[0]), |&index| tree.branches[index].parent).collect();
    for (index, joint) in tree.branches.iter().map(|branch| &branch.joint).enumerate() {
        let (name, lower, upper) = (&joint.name, joint.limit.lower, joint.limit.upper);
        let is_limited = matches!(joint.joint_type, JointType::Revolute | JointType::Prismatic);
        let matters = !driven.contains(&index) && (carried[index] || carriers.contains(&index));
        if let Some(mimic) = joint.mimic.as_ref().filter(|_| !held.contains_key(name)) {
            let followed = held.get(&mimic.joint).unwrap_or(&0.0);
            positions[index] =
                followed * mimic.multiplier.unwrap_or(1.0) + mimic.offset.unwrap_or(0.0);
        } else if matters
            && is_limited
            && lower < upper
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

/// The branch whose origin is the tip.
pub fn tool(
    tree: &Tree,
    frames: &[Isometry3<f64>],
    elbow: usize,
    name: Option<&str>,
) -> Result<usize, String> {
    let link = |index: usize| &*tree.branches[index].link.name;
    let mut carried = tree.carried_by(elbow);
    let links = 0..carried.len();
    if let Some(name) = name {
        let beyond_elbow = links.clone().filter(|&index| carried[index]).map(link);
        return match links.clone().find(|&index| link(index) == name) {
            Some(index) if carried[index] => Ok(index),
            None if name != tree.root => Err(unknown_name("link", name, links.map(link))),
            _ => {
                Err(format!("`{name}` is not beyond the elbow; these are: {}", list(beyond_elbow)))
            }
        };
    }
    for parent in tree.branches.iter().filter_map(|branch| branch.parent) {
        carried[parent] = false;
    }
    let ends: Vec<_> = links.filter(|&index| carried[index]).collect();
    let place = |index: usize| frames[index].translation.vector;
    if ends.iter().all(|&end| place(end).metric_distance(&place(ends[0])) < 1e-9) {
        return Ok(ends[0]);
    }
    let names = list(ends.into_iter().map(link));
    Err(format!(
        "the arm ends in several links ({names}); name the one whose origin is the tip here"
    ))
}
