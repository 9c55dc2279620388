//! Links and joints that no real arm has.

use mas_gp_core::model::{Arm, ArmJoint, GRAVITY};
use mas_gp_core::support::digits;
use nalgebra::Vector3;
use urdf_rs::JointType;

use super::{ArmSize, Tree};
use crate::design::scenario::slips::{Doubt, looks_like_degrees};
use crate::design::urdf::tree::{self, Branch};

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

/// One doubt of each kind, at the first element that has it. `file` is the URDF's name.
pub fn doubts<'a>(arm: &Arm, tree: &Tree, file: &'a str) -> impl Iterator<Item = Doubt> + use<'a> {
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
    let in_file = move |doubt: Doubt| Doubt { cause: format!("{file}: {}", doubt.cause), ..doubt };
    found.into_iter().flatten().map(in_file)
}

/// The first dangerous doubt, or else the first, with its element's name and a count of the others.
fn first<'a>(
    checked: impl Iterator<Item = (&'a Branch, Option<Doubt>)>,
    name: impl Fn(&Branch) -> String,
) -> Option<Doubt> {
    let found = Vec::from_iter(checked.filter_map(|(branch, doubt)| Some((branch, doubt?))));
    let others = match found.len() {
        0 | 1 => String::new(),
        count => format!(" ({} more like it)", count - 1),
    };
    let (branch, doubt) = found.into_iter().min_by_key(|(_, doubt)| !doubt.is_dangerous)?;
    Some(Doubt { cause: format!("{} {}{others}", name(branch), doubt.cause), ..doubt })
}

fn impossible_inertia(branch: &Branch) -> Option<Doubt> {
    let moments = tree::inertia(&branch.link).symmetric_eigenvalues();
    let (largest, others) = (moments.max(), moments.sum() - moments.max());
    (largest > (1.0 + INERTIA_TOLERANCE) * others + NEGLIGIBLE_INERTIA).then(|| {
        Doubt::harmless(format!(
            "has an inertia that no body can have: its largest principal moment, {} kg·m², is \
             above the sum of the other two, {} (the triangle inequality); is a digit misplaced?",
            digits(largest, 3),
            digits(others, 3)
        ))
    })
}

fn oversized_inertia(branch: &Branch, size: ArmSize) -> Option<Doubt> {
    let (mass, moment) =
        (branch.link.inertial.mass.value, tree::inertia(&branch.link).trace() / 2.0);
    // A light link with a placeholder counts as a tenth of the arm, so that it is let be.
    let radius = (moment / mass.max(0.1 * size.mass)).sqrt();
    let most = (2.0 * size.length).max(1.0);
    (radius > most && moment > NEGLIGIBLE_INERTIA).then(|| Doubt {
        cause: format!(
            "has an inertia of {} kg·m², too large for {mass} kg on an arm of this size; is it \
             in kg·mm² or g·cm²?",
            digits(moment, 3)
        ),
        is_dangerous: radius > 3.0 * most,
    })
}

fn distant_centre(branch: &Branch, size: ArmSize) -> Option<Doubt> {
    let inertial = &branch.link.inertial;
    let distance = Vector3::from(*inertial.origin.xyz).norm();
    (inertial.mass.value > 0.0 && distance > 3.0 * size.length.max(1.0)).then(|| Doubt {
        cause: format!("has its centre of mass {distance:.1} m from its origin; is that in mm?"),
        is_dangerous: true,
    })
}

/// A link without a shape may be a mere frame, to which the real link is fixed.
fn missing_inertial(branch: &Branch, body_mass: f64) -> Option<Doubt> {
    let is_massless = branch.link.inertial.mass.value == 0.0;
    (is_massless && (branch.has_shape || body_mass == 0.0)).then(|| {
        let cause = "moves, but has no <inertial> with a mass, so the model leaves out its weight";
        Doubt::harmless(cause)
    })
}

fn turned_by_degrees(rpy: [f64; 3]) -> Option<Doubt> {
    let angle = rpy.into_iter().find(|&angle| looks_like_degrees(angle))?;
    Some(Doubt::harmless(format!("has {angle} in an rpy, which is read in rad; is it in degrees?")))
}

fn range_in_degrees(Branch { joint, .. }: &Branch) -> Option<Doubt> {
    let (lower, upper) = (joint.limit.lower, joint.limit.upper);
    // Whole turns in rad are not round numbers.
    let is_round = |limit: &f64| (2.0 * limit).fract() == 0.0;
    let is_in_degrees =
        [lower.abs(), upper.abs()].iter().any(|it| DEGREES.contains(it) && is_round(it));
    (joint.joint_type == JointType::Revolute && is_in_degrees).then(|| Doubt {
        cause: format!(
            "has the limits {lower} to {upper}, which are read in rad and would never stop it; are \
             they in degrees? A joint without limits is `continuous`"
        ),
        is_dangerous: true,
    })
}

/// It matters only where `safety.max_joint_speed` does not take its place.
fn speed_in_degrees(joint: &ArmJoint, branch: &Branch) -> Option<Doubt> {
    let speed = branch.joint.limit.velocity;
    // A direct drive does reach 30 rad/s.
    let least = if joint.is_prismatic { 20.0 } else { 45.0 };
    let is_fast = (least..=*DEGREES.end()).contains(&speed) && speed != PLACEHOLDER_SPEED;
    (is_fast && joint.max_speed == speed).then(|| {
        let ([unit, _], other) = (joint.units(), if joint.is_prismatic { "mm" } else { "degrees" });
        Doubt::harmless(format!(
            "has a speed limit of {speed} {unit}/s; is it in {other} per s? Mend it, or set \
             safety.max_joint_speed"
        ))
    })
}

fn length_in_millimetres(size: ArmSize) -> Option<Doubt> {
    (size.length > LONGEST_ARM).then(|| Doubt {
        cause: format!("the arm is {:.0} m long; are its origins or slides in mm?", size.length),
        is_dangerous: true,
    })
}

fn mass_in_grams(arm: &Arm, ArmSize { length, mass }: ArmSize) -> Option<Doubt> {
    let strongest = arm.each(|joint| joint.effort).amax();
    (mass > HEAVIEST_BUILD * length.max(0.5).powi(2)).then(|| Doubt {
        cause: format!(
            "the arm is {length:.2} m long and moves {mass:.0} kg; are its masses in g?"
        ),
        is_dangerous: mass * GRAVITY.norm() * length > 10.0 * strongest,
    })
}
