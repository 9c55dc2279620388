//! Reduces a URDF to the planar [`Arm`] that two of its joints make.
//!
//! With the other joints held still, the links beyond the shoulder form two rigid bodies. Only
//! their mass, first moment and inertia about the joint axes affect the motion in the plane; the
//! bearings take all other loads.

mod configuration;
mod description;
#[cfg(test)]
mod tests;
mod tree;
mod xml;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use nalgebra::{Isometry3, Translation3, Vector2, Vector3};
use urdf_rs::{Joint, JointType, Pose, Vec3};

pub use self::description::{Description, LinkPose};
use self::tree::Tree;
use super::Arm;
use super::arm::{JointLimits, Link};
use super::plane::Plane;
use crate::scenario::{Elbow, Files, Settings, key_of};
use crate::support::{Error, Result};

const BUILT_IN: &str = "two_link.urdf";
/// In m/s², along the world's z.
const GRAVITY: f64 = -9.81;
/// Between the planes of arms that have no `base`, in m.
const PLANE_SPACING: f64 = 0.5;
/// How far from parallel the two axes may be, in rad: people write 3.14 for π.
const MAX_SKEW: f64 = 0.005;
/// In m.
const MIN_LINK_LENGTH: f64 = 1e-3;

/// Builds the agents' arms, and parses each URDF once.
pub struct ArmLoader<'a> {
    settings: &'a Settings,
    files: &'a Files,
    trees: HashMap<Option<&'a str>, Arc<Tree>>,
}

impl<'a> ArmLoader<'a> {
    pub fn new(settings: &'a Settings, files: &'a Files) -> Self {
        Self { settings, files, trees: HashMap::new() }
    }

    pub fn load(&mut self, agent_index: usize) -> Result<Arm> {
        let settings = self.settings;
        let (plant, own) = (&settings.plant, settings.agent(agent_index));
        let named = own.urdf.as_deref().or(plant.urdf.as_deref());
        let file = named.unwrap_or(BUILT_IN);
        let error = |name: &'static str, overridden: bool| {
            // If the agent has its own URDF, the fix belongs under its key: the error names it.
            let key = key_of(agent_index, name, overridden || own.urdf.is_some());
            move |cause: String| Error::key(&key, format!("{file}: {cause}"))
        };
        let in_urdf = error("urdf", false);
        let tree = match self.trees.entry(named) {
            Entry::Occupied(parsed) => parsed.into_mut(),
            Entry::Vacant(entry) => {
                let files = if named.is_some() { self.files } else { &Files::default() };
                let text = files.read(&key_of(agent_index, "urdf", own.urdf.is_some()), file)?;
                entry.insert(Arc::new(Tree::parse(&text).map_err(&in_urdf)?))
            }
        };

        let driven =
            configuration::driven_joints(tree, own.joints.as_ref().or(plant.joints.as_ref()))
                .map_err(error("joints", own.joints.is_some()))?;
        let held = own.held_joints.as_ref().unwrap_or(&plant.held_joints);
        let positions = configuration::positions(tree, driven, held)
            .map_err(error("held_joints", own.held_joints.is_some()))?;
        let mut frames = tree.frames(&positions);
        let in_tool = error("tool", own.tool.is_some());
        let tool_name = own.tool.as_deref().or(plant.tool.as_deref());
        let tool = configuration::tool(tree, &frames, driven[1], tool_name).map_err(&in_tool)?;

        let joints = driven.map(|index| &tree.branches[index].joint);
        let base_pose =
            base_pose(settings, agent_index, frames[driven[0]] * tree::axis(joints[0]))?;
        frames.iter_mut().for_each(|frame| *frame = base_pose * *frame);
        let points = [driven[0], driven[1], tool].map(|index| frames[index].translation.vector);
        let (plane, links) = planar_links(tree, &frames, driven, points).map_err(&in_urdf)?;
        if links[1].span.norm() < MIN_LINK_LENGTH {
            return Err(in_tool(format!(
                "the tip, the origin of link `{}`, lies on the elbow's axis; add a link at the tip \
                 with a fixed joint, and name it here",
                tree.branches[tool].link.name
            )));
        }

        let max_torque = settings.safety.max_torque.as_ref().and_then(|limit| limit.expand(2));
        let limits = |k: usize| {
            joint_limits(joints[k], max_torque.as_ref().map(|each| each[k])).map_err(&in_urdf)
        };
        let elbow = own.elbow.unwrap_or(plant.elbow);
        Ok(Arm {
            links,
            base: plane.project(points[0]),
            gravity: plane.project(Vector3::z() * GRAVITY),
            gravity_compensated: own.gravity_compensated.unwrap_or(plant.gravity_compensated),
            elbow_side: if elbow == Elbow::Positive { 1.0 } else { -1.0 },
            singularity_margin: settings.safety.singularity_margin,
            limits: [limits(0)?, limits(1)?],
            plane,
            heights: points.map(|point| point.dot(&plane.normal())),
            base_pose,
            joint_names: joints.map(|joint| joint.name.clone()),
            description: Arc::new(Description { tree: Arc::clone(tree), driven, tool, positions }),
        })
    }
}

/// The agent's `base`, or else a shift along the shoulder's axis into a plane of its own.
fn base_pose(
    settings: &Settings,
    agent_index: usize,
    axis: Vector3<f64>,
) -> Result<Isometry3<f64>> {
    match settings.agent(agent_index).base {
        Some(base) if tree::all_bounded(&[base.xyz, base.rpy].concat()) => {
            Ok(tree::pose(&Pose { xyz: Vec3(base.xyz), rpy: Vec3(base.rpy) }))
        }
        Some(_) => Err(Error::key(key_of(agent_index, "base", true), "needs numbers up to 1e6")),
        None => {
            let shift = Plane::across(axis).normal() * PLANE_SPACING * agent_index as f64;
            Ok(Translation3::from(shift).into())
        }
    }
}

/// The plane and the two bodies. `frames` and `points` (shoulder, elbow, tip) are in the world.
fn planar_links(
    tree: &Tree,
    frames: &[Isometry3<f64>],
    driven: [usize; 2],
    points: [Vector3<f64>; 3],
) -> Result<(Plane, [Link; 2]), String> {
    let [shoulder, elbow] = driven.map(|index| &tree.branches[index].joint.name);
    let axes = driven.map(|index| frames[index] * tree::axis(&tree.branches[index].joint));
    let skew = axes[0].cross(&axes[1]).norm().min(1.0).asin();
    if skew > MAX_SKEW {
        return Err(format!(
            "the axes of `{shoulder}` and `{elbow}` are {:.1}° from parallel, so the arm does not \
             move in a plane; choose other joints, or hold those between them elsewhere",
            skew.to_degrees()
        ));
    }
    let plane = Plane::across(axes[0]);
    let mut links = [0, 1].map(|k| Link {
        sense: axes[k].dot(&plane.normal()).signum(),
        span: plane.project(points[k + 1] - points[k]),
        mass: 0.0,
        moment: Vector2::zeros(),
        inertia: 0.0,
    });
    let [by_shoulder, by_elbow] = driven.map(|index| tree.carried_by(index));
    for (index, branch) in tree.branches.iter().enumerate().filter(|(index, _)| by_shoulder[*index])
    {
        let (k, inertial) = (usize::from(by_elbow[index]), &branch.link.inertial);
        let frame = frames[index] * tree::pose(&inertial.origin);
        let (mass, centre) =
            (inertial.mass.value, plane.project(frame.translation.vector - points[k]));
        let axis = frame.inverse_transform_vector(&plane.normal());
        links[k].mass += mass;
        links[k].moment += mass * centre;
        links[k].inertia +=
            axis.dot(&(tree::inertia(&branch.link) * axis)) + mass * centre.norm_squared();
    }

    let [upper, fore] = links;
    if upper.span.norm() < MIN_LINK_LENGTH {
        return Err(format!("`{shoulder}` and `{elbow}` turn about the same line"));
    }
    // M must be positive definite: det M > 0 at every elbow angle.
    let diagonal = (upper.inertia + fore.mass * upper.span.norm_squared()) * fore.inertia;
    let coupling = upper.span.norm_squared() * fore.moment.norm_squared();
    if fore.inertia <= 0.0 || diagonal <= coupling * (1.0 + 1e-9) {
        let joint = if fore.inertia <= 0.0 { elbow } else { shoulder };
        return Err(format!(
            "the links that `{joint}` turns have no inertia; give each an <inertial> with its mass"
        ));
    }
    Ok((plane, links))
}

/// URDFs write 0, −1 or nothing for "no limit". A torque limit is required, so `max_torque` fills
/// in for a missing one, and it is an error if both are missing.
fn joint_limits(joint: &Joint, max_torque: Option<f64>) -> Result<JointLimits, String> {
    let (name, limit) = (&joint.name, &joint.limit);
    let given = |value: f64| (value > 0.0 && value.is_finite()).then_some(value);
    let position = match joint.joint_type {
        JointType::Continuous => None,
        _ if limit.lower >= limit.upper => {
            return Err(format!(
                "joint `{name}` cannot turn: its <limit> goes from {} to {}; widen it, or make \
                 the joint continuous",
                limit.lower, limit.upper
            ));
        }
        _ if !tree::all_bounded(&[limit.lower]) && !tree::all_bounded(&[limit.upper]) => None,
        _ => Some([limit.lower.max(-1e6), limit.upper.min(1e6)]),
    };
    let effort = given(limit.effort).or(max_torque.and_then(given)).ok_or_else(|| {
        format!("joint `{name}` has no torque limit; give it <limit effort=...>, or set safety.max_torque")
    })?;
    Ok(JointLimits { position, velocity: given(limit.velocity), effort })
}
