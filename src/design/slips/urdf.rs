//! Links and joints that no real arm has.

use std::sync::Arc;

use mas_gp_core::model::{Arm, ArmJoint, GRAVITY};
use mas_gp_core::support::digits;
use nalgebra::Vector3;
use urdf_rs::JointType;

use super::units::{INERTIA, JOINT_SPEED, LENGTH, MASS, ReadAs, degrees_in_pose};
use super::{ArmSize, Slip};
use crate::design::scenario::ResolvedSettings;
use crate::design::urdf::{ArmLoader, Branch, Tree, inertia, urdf_name, with_tree};

/// In m.
const LONGEST_ARM: f64 = 30.0;
/// The heaviest industrial arms move about this many kg per m² of their length squared.
const HEAVIEST_BUILD: f64 = 300.0;
/// Exported inertias are rounded, and a thin rod's or plate's lie right at the triangle inequality.
const INERTIA_TOLERANCE: f64 = 0.02;
/// Below this many kg·m², an inertia is a placeholder for none.
const NEGLIGIBLE_INERTIA: f64 = 1e-5;
/// Joint limits and speeds in degrees lie within this range, and few in rad do.
const DEGREES: std::ops::RangeInclusive<f64> = 15.0..=720.0;
/// URDFs write this speed, in rad/s, for "no limit".
const PLACEHOLDER_SPEED: f64 = 100.0;

/// Those in an agent's URDF and in its true one, which is no real arm's and so endangers none.
pub fn slips(
    arm: &Arm,
    agent: &ResolvedSettings,
    index: usize,
    loader: &mut ArmLoader,
) -> Vec<Slip> {
    let mut slips = Vec::new();
    if let Ok(tree) = loader.tree(agent) {
        let key = agent.key("plant.urdf");
        slips.extend(in_file(arm, &tree, urdf_name(agent)).map(|slip| slip.at(&key, [index])));
    }
    let key = agent.key("plant.true_urdf");
    // A file that cannot be read is the simulation's to refuse.
    if let Some(name) = &agent.plant.true_urdf
        && let Ok(tree) = loader.read(&key, Some(name), &agent.plant.xacro_args)
        && let Ok(truth) = with_tree(arm, Arc::clone(&tree))
    {
        slips.extend(in_file(&truth, &tree, name).map(|slip| slip.at(&key, [])));
    }
    slips
}

/// One slip of each kind, at the first element that has it. `file` is the URDF's name.
fn in_file(arm: &Arm, tree: &Tree, file: &str) -> impl Iterator<Item = Slip> {
    let (driven, size) = (&arm.description.driven, ArmSize::of(arm));
    let carried = tree.carried_by(driven[0]);
    let moving = || tree.branches.iter().zip(&carried).filter(|it| *it.1).map(|it| it.0);
    let joints = || driven.iter().map(|&index| &tree.branches[index]).zip(&arm.joints);
    let bodies = joints().zip(&arm.dynamics.bodies);

    // The lines of xacro's output are not those of the file.
    let line =
        |line| if file.contains(".xacro") { String::new() } else { format!("line {line}: ") };
    let link = |it: &Branch| format!("{}link `{}`", line(it.link_line), it.link.name);
    let joint = |it: &Branch| format!("{}joint `{}`", line(it.joint_line), it.joint.name);
    let found = [
        first(moving().map(|it| (it, impossible_inertia(it))), link),
        first(moving().map(|it| (it, oversized_inertia(it, size))), link),
        first(moving().map(|it| (it, distant_centre(it, size))), link),
        first(moving().map(|it| (it, turned_by_degrees(*it.link.inertial.origin.rpy))), link),
        first(bodies.map(|((it, _), body)| (it, missing_inertial(it, body.inertia.mass))), link),
        first(tree.branches.iter().map(|it| (it, turned_by_degrees(*it.joint.origin.rpy))), joint),
        first(joints().map(|(it, _)| (it, range_in_degrees(it))), joint),
        first(joints().map(|(it, driven)| (it, speed_in_degrees(driven, it))), joint),
        length_in_millimetres(size).or_else(|| mass_in_grams(arm, size)),
    ];
    found.into_iter().flatten().map(move |slip| slip.after(format!("{file}:")))
}

/// The first dangerous slip, or else the first, with its element's name and a count of the others.
fn first<'a>(
    checked: impl Iterator<Item = (&'a Branch, Option<Slip>)>,
    name: impl Fn(&Branch) -> String,
) -> Option<Slip> {
    let found = Vec::from_iter(checked.filter_map(|(branch, slip)| Some((branch, slip?))));
    let others = match found.len() {
        0 | 1 => String::new(),
        count => format!(" ({} more like it)", count - 1),
    };
    let (branch, slip) = found.into_iter().min_by_key(|(_, slip)| !slip.is_dangerous)?;
    Some(Slip { cause: format!("{} {}{others}", name(branch), slip.cause), ..slip })
}

fn impossible_inertia(branch: &Branch) -> Option<Slip> {
    let moments = inertia(&branch.link).symmetric_eigenvalues();
    let (largest, others) = (moments.max(), moments.sum() - moments.max());
    (largest > (1.0 + INERTIA_TOLERANCE) * others + NEGLIGIBLE_INERTIA).then(|| {
        Slip::new(format!(
            "has an inertia that no body can have: its largest principal moment, {} kg·m², is \
             above the sum of the other two, {} (the triangle inequality); is a digit misplaced?",
            digits(largest, 3),
            digits(others, 3)
        ))
    })
}

fn oversized_inertia(branch: &Branch, size: ArmSize) -> Option<Slip> {
    let (mass, moment) = (branch.link.inertial.mass.value, inertia(&branch.link).trace() / 2.0);
    // A light link with a placeholder counts as a tenth of the arm, so that it is let be.
    let radius = (moment / mass.max(0.1 * size.mass)).sqrt();
    let most = (2.0 * size.length).max(1.0);
    (radius > most && moment > NEGLIGIBLE_INERTIA).then(|| {
        let finding = format!("is too large for {mass} kg on such an arm");
        let inertia = format!("has an inertia of {} that", digits(moment, 3));
        INERTIA.slip(inertia, finding).dangerous_if(radius > 3.0 * most)
    })
}

fn distant_centre(branch: &Branch, size: ArmSize) -> Option<Slip> {
    let inertial = &branch.link.inertial;
    let distance = Vector3::from(*inertial.origin.xyz).norm();
    (inertial.mass.value > 0.0 && distance > 3.0 * size.length.max(1.0)).then(|| {
        let finding = format!("lies {distance:.1} m from its origin");
        LENGTH.slip("has a centre of mass that", finding).dangerous_if(true)
    })
}

/// A link without a shape may be a mere frame, to which the real link is fixed.
fn missing_inertial(branch: &Branch, body_mass: f64) -> Option<Slip> {
    let is_massless = branch.link.inertial.mass.value == 0.0;
    (is_massless && (branch.has_shape || body_mass == 0.0)).then(|| {
        let cause = "moves, but has no <inertial> with a mass, so the model leaves out its weight";
        Slip::new(cause)
    })
}

fn turned_by_degrees(rpy: [f64; 3]) -> Option<Slip> {
    Some(degrees_in_pose(rpy)?.after("has an rpy in which"))
}

fn range_in_degrees(Branch { joint, .. }: &Branch) -> Option<Slip> {
    let (lower, upper) = (joint.limit.lower, joint.limit.upper);
    // Whole turns in rad are not round numbers.
    let is_round = |limit: &f64| (2.0 * limit).fract() == 0.0;
    let is_in_degrees =
        [lower.abs(), upper.abs()].iter().any(|it| DEGREES.contains(it) && is_round(it));
    (joint.joint_type == JointType::Revolute && is_in_degrees).then(|| {
        let cause = format!(
            "has the limits {lower} to {upper}, which are read in rad and would never stop it; are \
             they in degrees? A joint without limits is `continuous`"
        );
        Slip::new(cause).dangerous_if(true)
    })
}

/// It matters only where `safety.max_joint_speed` does not take its place.
fn speed_in_degrees(joint: &ArmJoint, branch: &Branch) -> Option<Slip> {
    let speed = branch.joint.limit.velocity;
    // A direct drive does reach 30 rad/s.
    let least = if joint.is_prismatic { 20.0 } else { 45.0 };
    let is_fast = (least..=*DEGREES.end()).contains(&speed) && speed != PLACEHOLDER_SPEED;
    (is_fast && joint.max_speed == speed).then(|| {
        let unit = if joint.is_prismatic { ReadAs("m/s", "in mm per s") } else { JOINT_SPEED };
        unit.slip(
            format!("has a speed limit of {speed} that"),
            "applies without safety.max_joint_speed",
        )
    })
}

fn length_in_millimetres(size: ArmSize) -> Option<Slip> {
    let finding = format!("makes it {:.0} m long", size.length);
    (size.length > LONGEST_ARM)
        .then(|| LENGTH.slip("the arm's geometry", finding).dangerous_if(true))
}

fn mass_in_grams(arm: &Arm, ArmSize { length, mass }: ArmSize) -> Option<Slip> {
    let strongest = arm.each(|joint| joint.effort).amax();
    (mass > HEAVIEST_BUILD * length.max(0.5).powi(2)).then(|| {
        let finding = format!("is {mass:.0} kg on a length of {length:.2} m");
        let is_unbearable = mass * GRAVITY.norm() * length > 10.0 * strongest;
        MASS.slip("the arm's moving mass", finding).dangerous_if(is_unbearable)
    })
}
