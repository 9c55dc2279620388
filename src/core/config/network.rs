//! The keys under `network`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct NetworkSettings {
    /// How often the leader and the agents send their states and predictions, in Hz, rounded up to
    /// a whole fraction of `rate`. Agents extrapolate in between. Left out, it is `rate`, or 100 for an arm that ticks
    /// faster than 500 Hz.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub rate: Option<f64>,
    /// How late a neighbour's message arrives, in s, rounded up to whole ticks. Over ROS it is at
    /// least one tick.
    #[schemars(range(min = 0))]
    pub delay: f64,
    /// A neighbour or leader that is silent for this many s beyond `delay` is dropped.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub timeout: f64,
    /// A message stamped this many s in the future shows that the machines' clocks disagree.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub clock_tolerance: f64,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self { rate: None, delay: 0.0, timeout: 0.25, clock_tolerance: 0.05 }
    }
}
