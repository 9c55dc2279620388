//! The keys under `control`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ControlSettings {
    /// The gain c.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub gain: f64,
    /// The weights λ of the consensus error and its derivatives, one per order.
    pub lambda: Vec<f64>,
    /// The certificate's Q_ε is this multiple of the identity. Left out, it is 1, or if that fails,
    /// the multiple that certifies the gain with the tightest bound.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub q_epsilon: Option<f64>,
    /// Run gains that cannot be certified, with a warning. The triggers then drop their term in z.
    #[serde(default)]
    pub allow_uncertified: bool,
    /// Pass the leader's acceleration on to the agents that do not hear it.
    #[serde(default)]
    pub relay: bool,
    /// Evaluate the model and the offset half a tick plus the command delay ahead.
    #[serde(default)]
    pub look_ahead: bool,
    /// Bandwidth of the observer on what the GP leaves unexplained, in rad/s. 0 turns it off.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub observer: f64,
    /// Where an arm's velocities come from: as `measured` by its driver, or `estimated` from its
    /// positions, with the bandwidth `observer`, or 40 rad/s if that is 0.
    #[serde(default)]
    pub velocity: Velocity,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Velocity {
    #[default]
    Measured,
    Estimated,
}

impl ControlSettings {
    /// The state estimator's bandwidth, in rad/s.
    pub fn estimator_bandwidth(&self) -> f64 {
        if self.observer > 0.0 { self.observer } else { 40.0 }
    }
}
