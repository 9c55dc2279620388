//! The keys under `plant`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{OneOrEach, ShorthandOr};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlantSettings {
    /// `arm`, read from a URDF, or `chain`, a chain of integrators.
    #[serde(default)]
    pub kind: PlantKind,

    /// Arm: its URDF or xacro file. Left out, it is the built-in `two_link.urdf`.
    pub urdf: Option<String>,
    /// Arm: the arguments with which `urdf` and `true_urdf` are expanded, if they are xacro files.
    /// An agent's own add to these, or replace them by name.
    #[serde(default)]
    pub xacro_args: BTreeMap<String, String>,
    /// Arm: what the formation is about: the tool's x and y in the `plane` of two joints, the
    /// positions of the `joints`, or the `tool`'s x, y and z in the world. Left out, it is `plane`
    /// for two joints, and `joints` for one or for more than three.
    pub space: Option<Space>,
    /// Arm: the joints that follow the formation, from the base outwards. Left out, they are all
    /// that move, but for a gripper's.
    pub joints: Option<Vec<String>>,
    /// Arm: all joints of its effort controller, from the base outwards. Those that are not in
    /// `joints` are held by torque. Left out, they are `joints`.
    pub controller_joints: Option<Vec<String>>,
    /// Arm: the link whose origin is the tool. Left out, it is the last link.
    pub tool: Option<String>,
    /// Arm, in `tool` space: a position for each of `joints`. The tool keeps the orientation that it
    /// has there, and spare joints stay near it. Left out, it is chosen to suit the arm's reference,
    /// and changes with it; so give it for a real arm.
    pub rest: Option<Vec<f64>>,
    /// Arm: the motors' inertia as seen at the joints, in kg·m², for all joints or for each. Left
    /// out, it is guessed from the arm's weight, for geared joints.
    #[schemars(extend("minimum" = 0, "maximum" = 1e6))]
    pub rotor_inertia: Option<OneOrEach<f64>>,
    /// Arm: where its other joints stand, in rad or m. Those not named stand at 0.
    #[serde(default)]
    pub held_joints: BTreeMap<String, f64>,
    /// Arm: whether the driver already compensates gravity.
    #[serde(default)]
    pub gravity_compensated: bool,
    /// Arm, in a plane: the side on which the elbow works: the sign of its joint's angle from stretched.
    #[serde(default)]
    pub elbow: Elbow,

    /// Chain: its order n.
    #[schemars(range(min = 1, max = 10))]
    pub order: Option<usize>,
    /// Chain: h, an expression in `x1`, `x2`, ... per output.
    pub drift: Option<Vec<String>>,
    /// Chain: g, a square matrix of expressions, by rows.
    pub input_gain: Option<Vec<Vec<String>>>,

    /// What the agents assume of the time from a joint state until the torque that answers it
    /// acts, in s. On a real arm each agent measures it.
    #[serde(default = "default_command_delay")]
    #[schemars(range(min = 0))]
    pub command_delay: f64,

    /// Simulation: the URDF of the arm as it really is. Left out, it is `urdf`. It does not apply to
    /// an agent with a `urdf` of its own.
    pub true_urdf: Option<String>,
    /// Simulation: the delay that really applies, in s. Left out, it is `command_delay`.
    #[schemars(range(min = 0))]
    pub true_command_delay: Option<f64>,
    /// Simulation: each command's delay is drawn uniformly within this many s of the true one.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub command_jitter: f64,
    /// Simulation: f, an expression in the state per output. Zero if left out.
    #[serde(default)]
    pub unknown: Vec<String>,
    /// Simulation: `reference`, `random`, or a state per agent.
    #[serde(default = "on_reference")]
    pub start: ShorthandOr<Start, Vec<f64>>,
    /// Simulation: `[low, high]` per state variable, for random starts. Left out, it is
    /// `learning.domain`.
    pub start_box: Option<Vec<[f64; 2]>>,
    /// Simulation: friction in the arm's joints, on top of the URDF's `<dynamics>`.
    pub friction: Option<Friction>,
    /// Simulation: a point mass at the arm's tool.
    pub payload: Option<Payload>,
    /// Simulation: noise on what the agents measure.
    pub sensor_noise: Option<SensorNoise>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum PlantKind {
    #[default]
    Arm,
    Chain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Space {
    Plane,
    Joints,
    Tool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Elbow {
    #[default]
    Positive,
    Negative,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Start {
    Reference,
    Random,
}

/// A joint torque of `−(viscous q̇ + coulomb tanh(q̇ / smoothing))`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Friction {
    /// In N·m·s/rad, for all joints or for each.
    #[schemars(extend("minimum" = 0))]
    pub viscous: OneOrEach<f64>,
    /// In N·m, for all joints or for each.
    #[schemars(extend("minimum" = 0))]
    pub coulomb: OneOrEach<f64>,
    /// The speed over which the Coulomb term builds up, in rad/s, for all joints or for each.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub smoothing: OneOrEach<f64>,
}

impl Default for Friction {
    fn default() -> Self {
        let none = OneOrEach::default;
        Self { viscous: none(), coulomb: none(), smoothing: OneOrEach::One(0.1) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Payload {
    /// In kg.
    #[schemars(range(min = 0))]
    pub mass: f64,
    /// When it is attached, in s.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub at: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SensorNoise {
    /// Standard deviation on joint positions, in rad; for a chain, on all but its last block.
    #[schemars(range(min = 0))]
    pub position: f64,
    /// The encoders' step, in rad: positions are rounded to it.
    #[schemars(range(min = 0))]
    pub step: f64,
    /// Standard deviation on joint velocities, in rad/s; for a chain, on its last block.
    #[schemars(range(min = 0))]
    pub velocity: f64,
}

/// A pose in the world, whose z axis points up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Pose {
    /// In m.
    pub xyz: [f64; 3],
    /// Roll, pitch and yaw as in URDF, in rad.
    pub rpy: [f64; 3],
}

fn default_command_delay() -> f64 {
    0.002
}

fn on_reference() -> ShorthandOr<Start, Vec<f64>> {
    ShorthandOr::Shorthand(Start::Reference)
}
