//! The keys under `leader`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Give one of `path`, `waypoints` and `topic`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct LeaderSettings {
    /// An expression in `t` per output. Its derivatives and their bound are derived.
    pub path: Option<Vec<String>>,
    /// A CSV file of waypoints.
    pub waypoints: Option<String>,
    /// A `geometry_msgs/PoseStamped` topic with the point to go to.
    pub topic: Option<String>,
    /// Topic: where the leader waits for the first pose.
    pub start: Option<Vec<f64>>,
    /// Waypoints and topic: the leader's top speed, in m/s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub max_speed: f64,
    /// Waypoints and topic: the leader's top acceleration, in m/s².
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
