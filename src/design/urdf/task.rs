//! Sets up an arm's task from `plant.space` and the keys that go with it.

use mas_gp_core::model::{Arm, JointVector, PlanarArm, TaskSpace, ToolTask};
use mas_gp_core::support::{Error, Result};

use super::error_in;
use crate::design::scenario::{Elbow, ResolvedSettings, Space};

/// How far from parallel the two axes of a plane may be, in rad: people write 3.14 for π.
const MAX_SKEW: f64 = 0.005;
/// In m.
const MIN_LINK_LENGTH: f64 = 1e-3;

/// Takes an arm in joint space to the space of the scenario.
pub fn set_space(arm: &mut Arm, agent: &ResolvedSettings) -> Result<()> {
    let (plant, count) = (&agent.plant, arm.task.joints.len());
    let in_space = |cause: String| Error::key("plant.space", cause);
    let space = match (plant.space, count) {
        (Some(space), _) => space,
        (None, 2) => Space::Plane,
        (None, 3) => {
            let cause = "is needed for an arm of three joints: `joints` if the leader gives their \
                         positions, or `tool` if it gives the tool's x, y and z";
            return Err(in_space(cause.into()));
        }
        (None, _) => Space::Joints,
    };
    let (elbow, rest) = (plant.elbow, plant.rest.as_ref());
    if elbow == Elbow::Negative && space != Space::Plane {
        return Err(error_in(agent, "elbow")("applies only to a plane".into()));
    }
    let in_rest = error_in(agent, "rest");
    if rest.is_some() && space != Space::Tool {
        return Err(in_rest("applies only to `space: tool`; see plant.held_joints".into()));
    }

    arm.task.space = match space {
        Space::Joints => TaskSpace::Joints,
        Space::Plane if count != 2 => {
            let cause = format!("a plane takes two joints, not {count}; name them in plant.joints");
            return Err(in_space(cause));
        }
        Space::Plane => TaskSpace::Plane(planar(arm, agent, elbow)?),
        Space::Tool if count < 3 || arm.length() < MIN_LINK_LENGTH => {
            let cause =
                "`tool` takes three joints or more, which move the tool; use `joints` or `plane`";
            return Err(in_space(cause.into()));
        }
        Space::Tool => TaskSpace::Tool(ToolTask { orientation: None, lever: arm.length() / 2.0 }),
    };
    let rest = rest.map_or(Ok(arm.task.rest), |given| rest_posture(arm, given).map_err(in_rest))?;
    arm.set_rest(rest);
    Ok(())
}

fn rest_posture(arm: &Arm, given: &[f64]) -> Result<JointVector, String> {
    let count = arm.task.joints.len();
    if given.len() != count || !super::tree::all_bounded(given) {
        return Err(format!("needs a position for each of the {count} joints of plant.joints"));
    }
    let rest = arm.at_rest_but(given);
    arm.describe_limit_violation(&rest, 0.0).map_or(Ok(rest), Err)
}

fn planar(arm: &Arm, agent: &ResolvedSettings, side: Elbow) -> Result<PlanarArm> {
    let joints = [arm.task.joints[0], arm.task.joints[1]];
    let [shoulder, elbow] = joints.map(|joint| &arm.joints[joint]);
    if let Some(slide) = [shoulder, elbow].into_iter().find(|joint| joint.is_prismatic) {
        return Err(error_in(agent, "joints")(format!(
            "joint `{}` is prismatic, and a plane takes two that turn; set plant.space to joints",
            slide.name
        )));
    }
    let (shoulder, elbow, in_urdf) = (&shoulder.name, &elbow.name, error_in(agent, "urdf"));
    let posture = arm.at(&arm.at_rest_but(&[0.0; 2]));
    let [first, second] = joints.map(|joint| posture.frames[joint].axis);
    let skew = first.cross(&second).norm().min(1.0).asin();
    if skew > MAX_SKEW {
        return Err(in_urdf(format!(
            "the axes of `{shoulder}` and `{elbow}` are {:.1}° from parallel, so the arm does not \
             move in a plane; choose other joints, hold those between them elsewhere, or set \
             plant.space to joints",
            skew.to_degrees()
        )));
    }

    let planar = PlanarArm::new(&posture, joints, if side == Elbow::Positive { 1.0 } else { -1.0 });
    let [upper, fore] = planar.lengths();
    if upper < MIN_LINK_LENGTH {
        return Err(in_urdf(format!("`{shoulder}` and `{elbow}` turn about the same line")));
    }
    if fore < MIN_LINK_LENGTH {
        return Err(error_in(agent, "tool")(format!(
            "the tip, the origin of link `{}`, lies on the elbow's axis; add a link at the tip with \
             a fixed joint, and name it here",
            &*arm.description.tool_link
        )));
    }
    Ok(planar)
}
