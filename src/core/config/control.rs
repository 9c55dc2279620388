//! The keys under `control`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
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
    pub allow_uncertified: bool,
    /// Pass the leader's acceleration on to the agents that do not hear it.
    pub relay: bool,
    /// Evaluate the model and the offset half a tick plus the command delay ahead.
    pub look_ahead: bool,
    /// Bandwidth of the observer on what the GP leaves unexplained, in rad/s. 0 turns it off.
    /// Left out, it is 40 with the physical kernel or estimated velocities, and otherwise 0.
    #[schemars(range(min = 0))]
    pub observer: Option<f64>,
    /// Where an arm's velocities come from: as `measured` by its driver, or `estimated` from its
    /// positions, by an estimator that also takes the observer's place.
    pub velocity: Velocity,
}

impl Default for ControlSettings {
    fn default() -> Self {
        Self {
            gain: 20.0,
            lambda: vec![5.0, 1.0],
            q_epsilon: None,
            allow_uncertified: false,
            relay: true,
            look_ahead: true,
            observer: None,
            velocity: Velocity::Estimated,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Velocity {
    Measured,
    Estimated,
}

impl ControlSettings {
    const ESTIMATOR_BANDWIDTH: f64 = 40.0;

    /// Turns the observer on, unless its bandwidth is given.
    pub fn observe_by_default(&mut self) {
        self.observer.get_or_insert(Self::ESTIMATOR_BANDWIDTH);
    }

    /// Whether `observer` is that of the observer on the outputs. Otherwise it is that of the state
    /// estimator, which works on the joints.
    pub fn has_output_observer(&self, learning: &super::LearningSettings) -> bool {
        self.velocity == Velocity::Measured && !learning.is_physical()
    }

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
