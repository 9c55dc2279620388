//! The keys under `ros`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct RosSettings {
    /// How the simulated plant keeps time.
    pub clock: Clock,
    /// A real-time priority for the agents and guards. Keep it below that of the controller manager's
    /// loop, which is 50 unless the driver sets another. 0 asks for none. Left out, it is 40 for an arm
    /// that ticks faster than 500 Hz, and otherwise 0.
    #[schemars(range(max = 99))]
    pub priority: Option<u8>,
    /// A simulated run fails if one of its nodes has not joined after this many s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub start_timeout: f64,
    /// A simulated run fails if one of its nodes is silent for this many s.
    #[schemars(range(min = 1))]
    pub node_timeout: f64,
}

impl Default for RosSettings {
    fn default() -> Self {
        Self { clock: Clock::default(), priority: None, start_timeout: 60.0, node_timeout: 10.0 }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    /// Advance as soon as every arm has answered.
    #[default]
    Lockstep,
    /// Lockstep, but no faster than real time.
    Paced,
    /// Real time, waiting for no one.
    Wall,
}
