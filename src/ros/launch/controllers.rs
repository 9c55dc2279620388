//! The settings of each arm's ros2_control controllers.

use mas_gp_core::safety::EFFORT;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::{ControllerNames, resolve};
use serde_yaml::{Mapping, Value};

use super::{Backend, ConfigFiles};
use crate::design::scenario::Settings;
use crate::design::{Experiment, urdf};

const TEMPLATE: &str = include_str!("../../../config/ros/controllers.yaml");

pub const BROADCASTER: &str = "joint_state_broadcaster";

/// Adds one file with the settings of these arms' controllers, and returns its path.
pub fn parameter_file(
    experiment: &Experiment,
    backend: Backend,
    agents: &[usize],
    config_files: &mut ConfigFiles,
) -> Result<String> {
    let settings = experiment.settings();
    let template: Value = serde_yaml::from_str(TEMPLATE).expect("the template is YAML");
    let from_template = |name: &str| template[format!("/**/{name}")].clone();
    // Full names, since the arms in Gazebo share a process and see each other's settings.
    let mut nodes = Mapping::new();
    for &index in agents {
        let names = controller_names(settings, index)?;
        // The spawner chooses the types, from those that the manager has.
        let mut manager = Value::Null;
        manager["ros__parameters"]["update_rate"] = (settings.rate.ceil() as u64).into();
        let mut effort = from_template("effort_controller");
        effort["ros__parameters"]["joints"] = experiment.models[index].joint_names().into();
        effort["ros__parameters"]["interface_name"] =
            effort_interface(experiment, backend, index)?.into();
        nodes.insert(names.manager.into(), manager);
        nodes.insert(resolve(&names.namespace, BROADCASTER).into(), from_template(BROADCASTER));
        nodes.insert(resolve(&names.namespace, &names.controller).into(), effort);
    }
    Ok(config_files.add("controllers.yaml", serde_yaml::to_string(&nodes).expect("plain data")))
}

/// The command interface that takes an arm's torques. In Gazebo its URDF's driver is replaced.
pub fn effort_interface(
    experiment: &Experiment,
    backend: Backend,
    index: usize,
) -> Result<&'static str> {
    let key = experiment.settings().for_agent(index).key("plant.urdf");
    match experiment.models[index].arm() {
        Some(arm) if backend == Backend::Hardware => {
            urdf::effort_interface(&arm.description).map_err(|cause| Error::key(key, cause))
        }
        _ => Ok(EFFORT),
    }
}

/// The names of the controller that would listen on an agent's command topic.
pub fn controller_names(settings: &Settings, index: usize) -> Result<ControllerNames> {
    let topics = settings.topics(index);
    settings.controller_names(index, &topics).ok_or_else(|| {
        name_mismatch(index, "command_topic", &topics.namespace, "CONTROLLER/commands")
    })
}

/// The error for a key whose topic or node name differs from the one that our controllers use.
pub fn name_mismatch(index: usize, key: &str, namespace: &str, expected: &str) -> Error {
    let expected = resolve(namespace, expected);
    let cause =
        format!("the controllers that we start use {expected}; name that, or leave the key out");
    Error::key(format!("agents.{}.{key}", index + 1), cause)
}
