//! Where each arm stands, what it can reach, and how much room its reference leaves it.

use std::collections::HashMap;

use mas_gp_core::model::{Arm, JointVector, TaskSpace};
use mas_gp_core::support::Result;
use serde::Serialize;

use crate::cli::posture_search::best_posture;
use crate::design::scenario::{Pose, Space};
use crate::design::trajectory::sweep_coordinates;
use crate::design::{Experiment, start_coordinates};

/// One agent's arm. Positions are in rad, or in m for a prismatic joint.
#[derive(Serialize)]
pub struct ArmFindings {
    #[serde(flatten)]
    pub design: ArmDesign,
    /// Of the URDF's root link.
    pub base: Pose,
    /// Where each of `joints` is when a simulation starts, and where the tool then is in the world.
    pub start: Vec<f64>,
    pub tool_start: [f64; 3],
    /// Where the reference comes nearest to a joint's limit, if any joint has one.
    pub nearest_limit: Option<NearestLimit>,
    /// The reference's least angle from a singularity, in rad. Joint space has none.
    pub nearest_singularity: Option<f64>,
}

/// What does not depend on where an arm stands.
#[derive(Serialize, PartialEq)]
pub struct ArmDesign {
    pub space: Space,
    pub tool: String,
    /// Those that get a torque.
    pub joints: Vec<JointFindings>,
    /// The other joints that can move, which something else must hold.
    pub other_joints: Vec<OtherJoint>,
    /// In `tool` space, the rest posture: a position for each of `joints`.
    pub rest: Option<Vec<f64>>,
    /// The tool's least and greatest distance from the task's first joint, within the joints'
    /// limits, in m. In a plane it is measured in that plane. A search finds it.
    pub reach: [f64; 2],
}

#[derive(Serialize, PartialEq)]
pub struct JointFindings {
    pub name: String,
    pub prismatic: bool,
    pub range: Option<[f64; 2]>,
    pub max_speed: Option<f64>,
    pub max_torque: f64,
    /// Where our own torque holds it, if it is outside the task.
    pub held_at: Option<f64>,
}

#[derive(Serialize, PartialEq)]
pub struct OtherJoint {
    pub name: String,
    pub position: f64,
}

#[derive(Serialize)]
pub struct NearestLimit {
    pub joint: String,
    pub distance: f64,
    #[serde(skip)]
    pub unit: &'static str,
    /// The distance in rad, or for a slide in what counts as one.
    #[serde(skip)]
    scaled: f64,
}

/// By agent, and empty for chains.
pub fn survey(experiment: &Experiment) -> Result<Vec<ArmFindings>> {
    let (settings, models) = (experiment.settings(), &experiment.models);
    let arms = Vec::from_iter(models.iter().filter_map(|model| model.arm()));
    let (mut findings, mut reaches) = (Vec::new(), HashMap::new());
    if arms.is_empty() {
        return Ok(findings);
    }
    sweep_coordinates(experiment, |points| {
        for (agent, (&arm, at)) in arms.iter().zip(points).enumerate() {
            if agent == findings.len() {
                let start =
                    start_coordinates(settings, agent, &models[agent], &at.reference.state)?;
                let reach = *reaches.entry(geometry(arm)).or_insert_with(|| reach(arm));
                findings.push(ArmFindings::new(arm, &start[..arm.joints.len()], reach));
            }
            findings[agent].pass_through(arm, &at.coordinates[..arm.joints.len()]);
        }
        Ok(())
    })?;
    Ok(findings)
}

impl ArmFindings {
    fn new(arm: &Arm, start: &[f64], reach: [f64; 2]) -> Self {
        let space = match arm.task.space {
            TaskSpace::Plane(_) => Space::Plane,
            TaskSpace::Joints => Space::Joints,
            TaskSpace::Tool(_) => Space::Tool,
        };
        let joints = arm.joints.iter().enumerate().map(|(k, joint)| JointFindings {
            name: joint.name.clone(),
            prismatic: joint.is_prismatic,
            range: joint.range,
            max_speed: Some(joint.max_speed).filter(|speed| speed.is_finite()),
            max_torque: joint.max_torque,
            held_at: (!arm.task.joints.contains(&k)).then_some(arm.task.rest[k]),
        });
        let others = arm.description.held_joints();
        let others = others.map(|(name, position)| OtherJoint { name: name.into(), position });
        let design = ArmDesign {
            space,
            tool: arm.description.tool_link.clone(),
            joints: joints.collect(),
            other_joints: others.collect(),
            rest: (space == Space::Tool).then(|| arm.task.rest.to_vec()),
            reach,
        };
        let rpy = arm.base_pose.rotation.euler_angles().into();
        Self {
            design,
            base: Pose { xyz: arm.base_pose.translation.vector.into(), rpy },
            start: start.to_vec(),
            tool_start: arm.at(start).tool_position().into(),
            nearest_limit: None,
            nearest_singularity: None,
        }
    }

    fn pass_through(&mut self, arm: &Arm, q: &[f64]) {
        for (joint, position) in arm.joints.iter().zip(q) {
            let Some([lower, upper]) = joint.range else { continue };
            let distance = (position - lower).min(upper - position);
            let (scaled, [unit, _]) = (distance / joint.scale(), joint.units());
            if self.nearest_limit.as_ref().is_none_or(|nearest| scaled < nearest.scaled) {
                let joint = joint.name.clone();
                self.nearest_limit = Some(NearestLimit { joint, distance, unit, scaled });
            }
        }
        let angle = arm.singularity_angle(q);
        if angle < self.nearest_singularity.unwrap_or(f64::INFINITY) {
            self.nearest_singularity = Some(angle);
        }
    }
}

/// Equal for arms with the same reach, so that each is searched once.
fn geometry(arm: &Arm) -> String {
    let (description, task) = (&arm.description, &arm.task);
    let held = Vec::from_iter(description.held_joints());
    // Arms from one file share its text.
    let (urdf, tool) = (description.text.as_ptr(), &*description.tool_link);
    let outside_task = arm.at_rest_but(&JointVector::zeros(task.joints.len()));
    format!("{urdf:?} {tool} {held:?} {:?} {:?}", task.joints, &outside_task[..])
}

fn reach(arm: &Arm) -> [f64; 2] {
    let zero = arm.at_rest_but(&JointVector::zeros(arm.task.joints.len()));
    let first_joint = arm.at(&zero).frames[arm.task.joints[0]].origin;
    let distance = |q: &JointVector| {
        let offset = arm.at(q).tool_position() - first_joint;
        arm.task.planar().map_or(offset.norm(), |planar| planar.plane.project(offset).norm())
    };
    let extreme = |sign: f64| distance(&best_posture(arm, 0.0, |q| sign * distance(q)));
    [1.0, -1.0].map(|sign| (extreme(sign) * 1e3).round() / 1e3)
}
