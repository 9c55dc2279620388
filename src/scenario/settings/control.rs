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
    /// The certificate's Q_ε is this multiple of the identity.
    #[serde(default = "identity")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub q_epsilon: f64,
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
}

fn identity() -> f64 {
    1.0
}
