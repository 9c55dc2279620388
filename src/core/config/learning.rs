//! The keys under `learning`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::OneOrEach;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct LearningSettings {
    /// When an agent stores a sample.
    pub strategy: Strategy,
    /// How an agent joins its peers' predictions with its own: product or mixture of experts.
    pub fusion: Fusion,
    /// With `false`, each peer's prediction is replaced by its prior: what cooperation is worth.
    pub cooperate: bool,
    /// `measured` from the motion, or `ideal`: the true f plus noise, in a simulation only.
    pub labels: Labels,
    /// Ticks per measured label. Noisy velocities need more than one.
    #[schemars(range(min = 1, max = 1000))]
    pub window: usize,
    /// Which torque a measured label is paired with: the `effort` that the plant reports, or the
    /// agent's `commands`, delayed. `auto` trusts the effort of the built-in simulator alone.
    pub torque_source: TorqueSource,
    /// The GP's kernel. `physical` learns an arm's friction, masses and payload, and needs no other
    /// key. The others are stationary: they learn any smooth f of the state, given its scales.
    pub kernel: KernelKind,
    /// The shape α of the rational quadratic kernel.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub alpha: f64,
    /// The prior's standard deviation σ_f.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub signal_std: f64,
    /// The length scale ℓ: one for all inputs, or one for each.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub lengthscale: OneOrEach<f64>,
    /// The labels' standard deviation σ_o. It also sets the trigger's threshold.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub noise_std: f64,
    /// The trigger's margin ε. Left out, it is `σ_o − (σ_f⁻² + σ_o⁻²)^(−1/2)`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub epsilon: Option<f64>,
    /// `[low, high]` per state variable: the box in which the error bound holds. The strategies
    /// `none` and `exact` need none.
    pub domain: Vec<[f64; 2]>,
    /// The error bound's grid constant τ.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub grid: f64,
    /// The error bound's risk δ.
    #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
    pub risk: f64,
    /// A bound L on the Lipschitz constants of f and of the GP's mean.
    #[schemars(range(min = 0))]
    pub lipschitz: f64,
    /// The most samples that an agent keeps. Past it, the least informative one goes.
    #[schemars(range(min = 1, max = 20_000))]
    pub max_samples: usize,
    /// Strategy `periodic`: the time between samples, in s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub period: f64,
    /// Strategy `offline`: samples per agent, drawn uniformly from the domain.
    #[schemars(range(max = 20_000))]
    pub offline_samples: usize,
    /// What to start from: the folder of an earlier run, or one file for all agents. That is a CSV
    /// file of samples, or for the `physical` kernel a model.
    pub dataset: Option<String>,
}

impl LearningSettings {
    /// Whether the agents have a Gaussian process with the physical kernel.
    pub fn is_physical(&self) -> bool {
        self.strategy.has_gp() && self.kernel == KernelKind::Physical
    }

    /// Whether they have one with any other kernel.
    pub fn has_stationary_gp(&self) -> bool {
        self.strategy.has_gp() && !self.is_physical()
    }
}

impl Default for LearningSettings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Distributed,
            fusion: Fusion::Poe,
            cooperate: true,
            labels: Labels::Measured,
            window: 1,
            torque_source: TorqueSource::Auto,
            kernel: KernelKind::Physical,
            alpha: 2.0,
            signal_std: 1.0,
            lengthscale: OneOrEach::One(0.5),
            noise_std: 0.01,
            epsilon: None,
            domain: Vec::new(),
            grid: 1e-8,
            risk: 0.01,
            lipschitz: 1000.0,
            max_samples: 3000,
            period: 0.015,
            offline_samples: 350,
            dataset: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Strategy {
    /// Each agent decides alone (DET).
    #[schemars(extend("aliases" = ["det"]))]
    Distributed,
    /// As `distributed`, with the threshold that the paper's proof covers.
    DistributedStrict,
    /// A coordinator has every agent above its floor store (CET).
    #[schemars(extend("aliases" = ["cet"]))]
    Centralized,
    /// A coordinator has the cheapest sufficient set of agents store.
    CentralizedOptimal,
    /// Every agent stores at a fixed period (TT).
    #[schemars(extend("aliases" = ["tt"]))]
    Periodic,
    /// A fixed set of samples.
    Offline,
    /// No GP: the true f, in a simulation only.
    Exact,
    /// No GP, and no estimate of f.
    None,
}

impl Strategy {
    /// Whether a coordinator decides who stores.
    pub fn is_centralized(self) -> bool {
        matches!(self, Self::Centralized | Self::CentralizedOptimal)
    }

    /// Whether the agents have a Gaussian process.
    pub fn has_gp(self) -> bool {
        !matches!(self, Self::Exact | Self::None)
    }
}

/// Its name in a scenario file.
impl std::fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Fusion {
    Poe,
    Moe,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Labels {
    Measured,
    Ideal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TorqueSource {
    Auto,
    Effort,
    Commands,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum KernelKind {
    #[schemars(extend("aliases" = ["se", "rbf"]))]
    SquaredExponential,
    Matern52,
    #[schemars(extend("aliases" = ["rq"]))]
    RationalQuadratic,
    Physical,
}
