//! The keys under `agents`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Elbow, Friction, OneOrEach, Payload, Pose, SensorNoise};

/// One agent's overrides. What is left out comes from `plant`, `learning` and `safety`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct AgentSettings {
    /// The agent's ROS namespace. Left out, it is `/armN`.
    pub namespace: Option<String>,
    /// Where its joint states come from. Left out, it is `joint_states` in its namespace.
    pub joint_states_topic: Option<String>,
    /// Where its torques go. Left out, it is `effort_controller/commands` in its namespace.
    pub command_topic: Option<String>,
    /// The controller manager that confirms its effort controller. Left out, it is
    /// `controller_manager` beside the controller that `command_topic` names.
    pub controller_manager: Option<String>,
    /// A latched `std_msgs/Bool` that says whether the driver passes commands on, as a UR's does only
    /// while its program runs. The guard waits for it, and unloads the effort controller at the end.
    pub driver_running_topic: Option<String>,
    /// As `safety.max_torque`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_torque: Option<OneOrEach<f64>>,
    /// As `safety.max_torque_rate`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_torque_rate: Option<f64>,
    /// As `safety.max_tracking_error`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_tracking_error: Option<f64>,
    /// As `safety.stop_by_deactivation`.
    pub stop_by_deactivation: Option<bool>,
    /// As `safety.stop_service`.
    pub stop_service: Option<String>,
    /// As `safety.stop_command`.
    pub stop_command: Option<Vec<String>>,

    /// As `plant.urdf`.
    pub urdf: Option<String>,
    /// Arguments that add to those of `plant.xacro_args`, or replace them by name.
    pub xacro_args: BTreeMap<String, String>,
    /// As `plant.joints`.
    pub joints: Option<Vec<String>>,
    /// As `plant.controller_joints`.
    pub controller_joints: Option<Vec<String>>,
    /// As `plant.tool`.
    pub tool: Option<String>,
    /// As `plant.rest`.
    pub rest: Option<Vec<f64>>,
    /// As `plant.rotor_inertia`.
    #[schemars(extend("minimum" = 0, "maximum" = 1e6))]
    pub rotor_inertia: Option<OneOrEach<f64>>,
    /// As `plant.held_joints`.
    pub held_joints: Option<BTreeMap<String, f64>>,
    /// Where the URDF's root link stands. Left out, each arm has a parallel plane of its own, a
    /// place in a grid in `joints` space, and the world's origin in `tool` space.
    pub base: Option<Pose>,
    /// As `plant.gravity_compensated`.
    pub gravity_compensated: Option<bool>,
    /// As `plant.elbow`.
    pub elbow: Option<Elbow>,
    /// As `plant.true_urdf`, which does not apply to an agent with a `urdf` of its own.
    pub true_urdf: Option<String>,
    /// As `plant.friction`.
    pub friction: Option<Friction>,
    /// As `plant.payload`.
    pub payload: Option<Payload>,
    /// As `plant.sensor_noise`.
    pub sensor_noise: Option<SensorNoise>,

    /// As `learning.signal_std`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub signal_std: Option<f64>,
    /// As `learning.lengthscale`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub lengthscale: Option<OneOrEach<f64>>,
    /// As `learning.noise_std`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub noise_std: Option<f64>,
    /// As `learning.epsilon`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub epsilon: Option<f64>,
    /// As `learning.dataset`.
    pub dataset: Option<String>,
    /// The base weights ω* in this agent's fusion, by the number of the agent that predicts: its
    /// own or a peer's. Those not named are 1.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub weights: BTreeMap<usize, f64>,
    /// What a sample of this agent costs in the `centralized_optimal` selection. Left out, it is 1.
    #[schemars(range(min = 0))]
    pub cost: Option<f64>,
}

/// The key that gave an agent a setting of `plant`: its own override, if it has one.
pub fn key_of(agent_index: usize, name: &str, overridden: bool) -> String {
    if overridden { format!("agents.{}.{name}", agent_index + 1) } else { format!("plant.{name}") }
}
