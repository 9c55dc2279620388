//! The keys under `leader`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Give one of `path`, `waypoints` and `topic`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct LeaderSettings {
    /// An expression in `t` per output. Its derivatives and their bound are derived.
    pub path: Option<Vec<String>>,
    /// A CSV file of waypoints: a column per output, and `t` if they have times.
    pub waypoints: Option<String>,
    /// A `geometry_msgs/PoseStamped` topic with the point to go to. In `joints` space, that is a
    /// point for the tool of arm 1.
    pub topic: Option<String>,
    /// Topic: where the leader waits for the first pose: a number per output.
    pub start: Option<Vec<f64>>,
    /// Waypoints and topic: the leader's top speed, in m/s; in `joints` space, in rad/s over all
    /// joints together. It goes slower where a joint needs that.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_speed: f64,
    /// Waypoints and topic: the leader's top acceleration, in m/s² or rad/s².
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_acceleration: f64,
    /// Topic: after this many s of silence the formation comes to rest.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub timeout: f64,
}

impl Default for LeaderSettings {
    fn default() -> Self {
        Self {
            path: None,
            waypoints: None,
            topic: None,
            start: None,
            max_speed: 0.5,
            max_acceleration: 0.5,
            timeout: 0.5,
        }
    }
}
