//! Builds an [`Arm`] from a URDF and a scenario's keys.

mod choice;
mod configuration;
mod outline;
mod reduction;
mod ros2_control;
mod sizing;
mod task;
#[cfg(test)]
mod tests;
mod tree;
mod xml;

use std::collections::HashMap;
use std::sync::Arc;

use mas_gp_core::model::{Arm, ArmJoint, GRAVITY, JointVector, Task, TaskSpace};
use mas_gp_core::support::{Error, Result};
use nalgebra::{Isometry3, Translation3, Vector3};
use urdf_rs::{Joint, JointType, Pose, Vec3};

use self::choice::Choice;
pub use self::outline::ArmOutline;
pub use self::ros2_control::{driver, effort_interface};
pub use self::sizing::{complete, gearing, strength, with_sized_keys};
pub use self::tree::{Branch, Tree, inertia};
use crate::design::scenario::{Files, ResolvedSettings, Settings, XacroArgs};

const BUILT_IN: &str = "two_link.urdf";
/// Between the planes of arms that have no `base`, in m.
const PLANE_SPACING: f64 = 0.5;

/// Builds the agents' arms, and parses each URDF once.
pub struct ArmLoader<'a> {
    settings: &'a Settings,
    files: &'a Files,
    trees: HashMap<(Option<String>, XacroArgs), Result<Arc<Tree>>>,
}

pub fn urdf_name<'a>(agent: &'a ResolvedSettings) -> &'a str {
    agent.plant.urdf.as_deref().unwrap_or(BUILT_IN)
}

/// Makes the errors of the key `name` of an agent's `plant`.
fn error_in(agent: &ResolvedSettings, name: &str) -> impl Fn(String) -> Error + use<> {
    // If the agent has its own URDF, the fix belongs under its key: the error names it.
    let key = match agent.own.overrides.urdf {
        Some(_) => agent.own_key(name),
        None => agent.key(&format!("plant.{name}")),
    };
    let file = urdf_name(agent).to_owned();
    move |cause| Error::key(&key, format!("{file}: {cause}"))
}

impl<'a> ArmLoader<'a> {
    pub fn new(settings: &'a Settings, files: &'a Files) -> Self {
        Self { settings, files, trees: HashMap::new() }
    }

    pub fn load(&mut self, index: usize) -> Result<Arm> {
        let agent = &self.settings.for_agent(index);
        let ResolvedSettings { plant, safety, .. } = agent;
        let (choice, task_joints) = choose(self.tree(agent)?, agent)?;
        let (count, in_urdf) = (choice.driven.len(), error_in(agent, "urdf"));

        let max_torque = agent.max_torque(count)?;
        let joints = choice.driven_joints().zip(max_torque).map(|(joint, max_torque)| {
            arm_joint(joint, max_torque, safety.max_joint_speed).map_err(&in_urdf)
        });
        let joints = joints.collect::<Result<Vec<_>>>()?;
        // Rotors that are left out are sized below. Until then, a massless wrist needs some.
        let rotors = plant.rotor_inertia.as_ref();
        let rotors = rotors.map_or(Ok(vec![1.0; count]), |given| given.per_joint(count));
        let rotors = rotors.map_err(error_in(agent, "rotor_inertia"))?;
        let gravity = if plant.gravity_compensated { Vector3::zeros() } else { GRAVITY };
        let rest = JointVector::from_fn(count, |k| match task_joints.contains(&k) {
            true => joints[k].middle(),
            false => choice.positions[choice.driven[k]],
        });

        let base_pose = base_pose(agent)?;
        let dynamics = reduction::rigid_body_model(&choice, base_pose, &rotors, gravity);
        let task = Task {
            space: TaskSpace::Joints,
            joints: task_joints,
            rest,
            bandwidth: safety.hold_bandwidth,
            singularity_margin: safety.singularity_margin,
        };
        let mut arm = Arm {
            joints,
            dynamics: dynamics.map_err(&in_urdf)?,
            task,
            max_torque_rate: 0.0,
            max_tracking_error: 0.0,
            base_pose,
            description: Arc::new(choice.describe()),
        };
        sizing::complete(&mut arm, agent).map_err(&in_urdf)?;
        task::set_space(&mut arm, agent)?;
        if agent.own.base.is_none() {
            let shift = default_place(&arm, index, self.settings.graph.agents);
            arm.base_pose = shift.into();
            arm.dynamics.bodies[0].placement.append_translation_mut(&shift);
            task::set_space(&mut arm, agent)?;
        }
        Ok(arm)
    }

    pub fn tree(&mut self, agent: &ResolvedSettings) -> Result<Arc<Tree>> {
        self.read(&agent.key("plant.urdf"), agent.plant.urdf.as_ref(), &agent.plant.xacro_args)
    }

    /// The URDF that `key` names, or else the built-in one.
    pub fn read(
        &mut self,
        key: &str,
        name: Option<&String>,
        arguments: &XacroArgs,
    ) -> Result<Arc<Tree>> {
        let tree = self.trees.entry((name.cloned(), arguments.clone())).or_insert_with(|| {
            let files = if name.is_some() { self.files } else { &Files::default() };
            let name = name.map_or(BUILT_IN, String::as_str);
            files.read_urdf(key, name, arguments, Tree::parse).map(Arc::new)
        });
        tree.clone()
    }
}

/// The same joints, tool and task, with the links of another URDF.
pub fn with_urdf(arm: &Arm, text: &str) -> Result<Arm, String> {
    with_tree(arm, Arc::new(Tree::parse(text)?))
}

pub fn with_tree(arm: &Arm, tree: Arc<Tree>) -> Result<Arm, String> {
    let choice = Choice::like(&arm.description, tree)?;
    let rotors: JointVector = arm.dynamics.bodies.iter().map(|body| body.rotor_inertia).collect();
    let dynamics =
        reduction::rigid_body_model(&choice, arm.base_pose, &rotors, arm.dynamics.gravity)?;
    Ok(Arm { dynamics, description: Arc::new(choice.describe()), ..arm.clone() })
}

/// The URDF with its joints and its tool chosen, and which of the driven joints serve the task.
fn choose(tree: Arc<Tree>, agent: &ResolvedSettings) -> Result<(Choice, Vec<usize>)> {
    let (plant, in_tool) = (&agent.plant, error_in(agent, "tool"));
    let tool = plant.tool.as_ref().map(|name| tree.link(name)).transpose().map_err(&in_tool)?;
    let task = match &plant.joints {
        Some(names) => configuration::named_joints(&tree, names),
        None => configuration::arm_joints(&tree, tool.flatten()),
    };
    let task = task.map_err(error_in(agent, "joints"))?;

    let positions = configuration::positions(&tree, &task, &plant.held_joints)
        .map_err(error_in(agent, "held_joints"))?;
    let tool =
        configuration::tool(&tree, &positions, task[task.len() - 1], tool).map_err(in_tool)?;
    let driven = match &plant.controller_joints {
        Some(names) => configuration::controller_joints(&tree, names, &task)
            .map_err(error_in(agent, "controller_joints"))?,
        None => task.clone(),
    };
    let task_joints = (0..driven.len()).filter(|&k| task.contains(&driven[k])).collect();
    Ok((Choice { tree, driven, tool, positions }, task_joints))
}

fn base_pose(agent: &ResolvedSettings) -> Result<Isometry3<f64>> {
    let Some(base) = agent.own.base else { return Ok(Isometry3::identity()) };
    if !tree::all_bounded(&[base.xyz, base.rpy].concat()) {
        return Err(Error::key(agent.own_key("base"), "needs numbers up to 1e6"));
    }
    Ok(tree::pose(&Pose { xyz: Vec3(base.xyz), rpy: Vec3(base.rpy) }))
}

/// Keeps arms without a `base` apart, as far as that leaves their outputs the same: each gets a
/// parallel plane, or in joint space a place in a grid. A tool's place is the world's, so it stays.
fn default_place(arm: &Arm, index: usize, agents: usize) -> Translation3<f64> {
    Translation3::from(match &arm.task.space {
        TaskSpace::Plane(planar) => planar.plane.normal() * PLANE_SPACING * index as f64,
        TaskSpace::Joints => {
            let columns = (agents as f64).sqrt().ceil() as usize;
            let spacing = (2.0 * arm.length() / PLANE_SPACING).ceil().max(1.0) * PLANE_SPACING;
            Vector3::new((index / columns) as f64, (index % columns) as f64, 0.0) * spacing
        }
        TaskSpace::Tool(_) => Vector3::zeros(),
    })
}

/// URDFs write 0, −1 or nothing for "no limit".
fn given_limit(value: f64) -> Option<f64> {
    (value > 0.0 && value.is_finite()).then_some(value)
}

/// A torque limit that is missing is infinite, until [`sizing::complete`] has found one.
fn arm_joint(joint: &Joint, max_torque: f64, max_speed: Option<f64>) -> Result<ArmJoint, String> {
    let (name, limit) = (&joint.name, &joint.limit);
    let is_prismatic = joint.joint_type == JointType::Prismatic;
    let range = match joint.joint_type {
        JointType::Continuous => None,
        _ if limit.lower >= limit.upper => {
            let (verb, or) = if is_prismatic {
                ("slide", "")
            } else {
                ("turn", ", or make the joint continuous")
            };
            return Err(format!(
                "joint `{name}` cannot {verb}: its <limit> goes from {} to {}; widen it{or}",
                limit.lower, limit.upper
            ));
        }
        _ if !tree::all_bounded(&[limit.lower]) && !tree::all_bounded(&[limit.upper]) => None,
        _ => Some([limit.lower.max(-1e6), limit.upper.min(1e6)]),
    };
    let effort = given_limit(limit.effort).unwrap_or(f64::INFINITY);
    let max_speed =
        given_limit(limit.velocity).into_iter().chain(max_speed).fold(f64::INFINITY, f64::min);
    let max_torque = effort.min(max_torque);
    Ok(ArmJoint { name: name.clone(), is_prismatic, range, max_speed, effort, max_torque })
}
