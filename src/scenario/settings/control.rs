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
    /// Left out, it is 0, or 40 with estimated velocities.
    #[schemars(range(min = 0))]
    observer: Option<f64>,
    /// Where an arm's velocities come from: as `measured` by its driver, or `estimated` from its
    /// positions, by an estimator that also takes the observer's place.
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
    const ESTIMATOR_BANDWIDTH: f64 = 40.0;

    /// In rad/s, or 0 if what the GP leaves unexplained is not cancelled.
    pub fn observer(&self) -> f64 {
        let is_estimated = self.velocity == Velocity::Estimated;
        self.observer.unwrap_or(if is_estimated { Self::ESTIMATOR_BANDWIDTH } else { 0.0 })
    }

    /// In rad/s. Without an observer, the estimator still has velocities to find.
    pub fn estimator_bandwidth(&self) -> f64 {
        self.observer.filter(|&bandwidth| bandwidth > 0.0).unwrap_or(Self::ESTIMATOR_BANDWIDTH)
    }
}
