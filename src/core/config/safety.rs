//! The keys under `safety`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::OneOrEach;
use crate::support::{Error, Result};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SafetySettings {
    /// The largest command, in N·m, for all joints or for each. The URDF's limit applies anyway.
    /// Left out, it is 2.5 times what a joint carries with the arm stretched out.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_torque: Option<OneOrEach<f64>>,
    /// Whether an arm without a `max_torque` gets one from its weight. It is no key: the version and
    /// the backend decide.
    #[serde(skip)]
    pub sizes_max_torque: bool,
    /// The fastest change of an arm's command, in N·m/s. Left out, its largest torque takes 20 ms to
    /// build up.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_torque_rate: Option<f64>,
    /// An arm stops above this joint speed, in rad/s. The URDF's limit applies anyway. Left out, it
    /// is 1.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_joint_speed: Option<f64>,
    /// An arm stops in time to stay this far inside the URDF's joint limits, in rad.
    #[schemars(range(min = 0))]
    pub joint_margin: f64,
    /// An arm stops when its tool is this far from its reference, in m. Of a wrist or a held joint,
    /// 1 rad counts as 0.1 m. Left out, it is a tenth of the arm's length.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_tracking_error: Option<f64>,
    /// Learning pauses when a measured label changes by more than this within a window, in m/s²
    /// (rad/s² in joint space). If that keeps happening, the arm stops.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_label_jump: f64,
    /// Commands are damped within this angle of a singularity, such as a stretched elbow, in rad.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub singularity_margin: f64,
    /// `check` wants this distance between the links of two arms, in m.
    #[schemars(range(min = 0))]
    pub clearance: f64,
    /// The longest command delay with which a real arm may be armed, in s.
    #[schemars(range(min = 0, max = 0.04))]
    pub max_command_delay: f64,
    /// How long an enabled arm takes to blend onto its reference, in s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub blend_time: f64,
    /// Bandwidth of the controller that holds an arm still, and that keeps a tool's orientation,
    /// in rad/s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub hold_bandwidth: f64,
    /// The guard takes over from an agent that is silent for this many s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub guard_timeout: f64,
    /// Joint states count as stale after this many s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub stale_timeout: f64,
    /// The torque that a joint's friction can hold, in N·m, for all joints or for each. The guard
    /// secures an arm that stands still under much more. The URDF's `<dynamics>` adds to it.
    #[schemars(extend("minimum" = 0))]
    pub static_friction: OneOrEach<f64>,
    /// Whether the driver stops and holds the arm when its effort controller is deactivated, as a
    /// Franka's and a UR's do. The guard then secures the arm in that way.
    pub stop_by_deactivation: bool,
    /// A `std_srvs/Trigger` service that secures the arm (brakes, or a switch to a position
    /// controller). A relative name lies in the arm's namespace.
    pub stop_service: Option<String>,
    /// A program and its arguments that secure the arm. `{namespace}` stands for the arm's.
    pub stop_command: Option<Vec<String>>,
    /// Compute everything and send no command.
    pub dry_run: bool,
}

impl SafetySettings {
    /// `static_friction`, for each joint of an arm that has `count`.
    pub fn static_friction_of(&self, count: usize) -> Result<Vec<f64>> {
        let friction = self.static_friction.per_joint(count);
        friction.map_err(|cause| Error::key("safety.static_friction", cause))
    }
}

impl Default for SafetySettings {
    fn default() -> Self {
        Self {
            max_torque: None,
            sizes_max_torque: false,
            max_torque_rate: None,
            max_joint_speed: None,
            joint_margin: 0.05,
            max_tracking_error: None,
            max_label_jump: 20.0,
            singularity_margin: 0.05,
            clearance: 0.1,
            max_command_delay: 0.025,
            blend_time: 2.0,
            hold_bandwidth: 12.0,
            guard_timeout: 0.05,
            stale_timeout: 0.1,
            static_friction: OneOrEach::default(),
            stop_by_deactivation: false,
            stop_service: None,
            stop_command: None,
            dry_run: false,
        }
    }
}
