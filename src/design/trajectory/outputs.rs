//! What the entries of a leader or an offset mean for an arm.

use mas_gp_core::model::{Arm, ArmJoint, Model, TaskSpace};
use mas_gp_core::support::{Error, Result};

use crate::design::scenario::{OneOrEach, Settings};

/// Fails if `leader.path` or `formation` does not have a formula for each output of an arm.
pub fn check_outputs(settings: &Settings, model: &Model) -> Result<()> {
    let Some(arm) = model.arm() else { return Ok(()) };
    let formation = match &settings.formation {
        OneOrEach::Each(texts) if settings.has_formation() => Some(texts),
        _ => None,
    };
    let outputs = arm.task.outputs();
    for (key, texts) in [("leader.path", settings.leader.path.as_ref()), ("formation", formation)] {
        if let Some(given) = texts.map(Vec::len).filter(|&given| given != outputs) {
            let cause = format!("needs one expression per output: {outputs}, not {given}");
            return Err(Error::key(key, format!("{cause}. {}", describe_outputs(arm, given))));
        }
    }
    Ok(())
}

/// Says what the outputs are, and in which `plant.space` there would be as many as `given`.
pub fn describe_outputs(arm: &Arm, given: usize) -> String {
    let (space, meaning) = match arm.task.space {
        TaskSpace::Plane(_) => ("plane", "the tool's x and y in the arm's plane, in m".to_owned()),
        TaskSpace::Tool(_) => ("tool", "the tool's x, y and z in the world, in m".to_owned()),
        TaskSpace::Joints => {
            let named = |joint: &ArmJoint| format!("`{}` ({})", joint.name, joint.units()[0]);
            let names = Vec::from_iter(arm.task_joints().map(named)).join(", ");
            ("joints", format!("the positions of {names}"))
        }
    };
    let count = arm.task.joints.len();
    let other = match given {
        _ if given == arm.task.outputs() => "",
        _ if given == count => " to `joints`, for the joints' positions",
        3 if count > 3 => " to `tool`, for the tool's x, y and z",
        2 if count > 2 => " to `plane`, with two parallel joints in plant.joints",
        _ => "",
    };
    format!(
        "With `plant.space: {space}` the outputs are {meaning}; give those, or change \
         plant.space{other}"
    )
}
