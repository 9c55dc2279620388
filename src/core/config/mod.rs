//! All that one agent is built from. A scenario's sections `control`, `learning`, `network` and
//! `safety` are the types here, so their comments are the keys' descriptions.

mod control;
mod learning;
mod network;
mod safety;
mod shapes;
mod timing;

use std::sync::Arc;

pub use self::control::{ControlSettings, Velocity};
pub use self::learning::{Fusion, KernelKind, Labels, LearningSettings, Strategy, TorqueSource};
pub use self::network::NetworkSettings;
pub use self::safety::SafetySettings;
pub use self::shapes::{OneOrEach, PerAgent, ShorthandOr};
pub use self::timing::Timing;
use crate::learning::{
    AgentBounds, DistributedTrigger, Hyperparameters, Kernel, Sample, TorqueModel,
};
use crate::model::{Curve, Model};

/// One agent's part of a scenario, with every file read, every default found and every value
/// checked.
#[derive(Clone)]
pub struct Config {
    /// The agent's place in the formation, from 0.
    pub index: usize,
    pub model: Model,
    /// The time from a measurement until the command that answers it acts, in s. On a real arm it
    /// is measured.
    pub command_delay: f64,
    pub timing: Timing,

    /// Its offset from the leader.
    pub offset: Curve,
    /// Whether it hears the leader.
    pub is_pinned: bool,
    /// The index of each agent that it hears, and the edge's weight.
    pub neighbours: Vec<(usize, f64)>,
    /// Those of them that hear it too. With these it exchanges predictions.
    pub peers: Vec<PeerConfig>,

    pub control: ControlSettings,
    pub safety: SafetySettings,
    pub learning: LearningSettings,
    /// The stationary kernel, and its scales.
    pub kernel: Arc<dyn Kernel>,
    pub prior: Hyperparameters,
    /// Its share of the tracking guarantee, and the trigger that keeps it.
    pub bounds: AgentBounds,
    pub trigger: DistributedTrigger,
    pub warm_start: WarmStart,
}

/// What `learning.dataset` gives an agent to start from.
#[derive(Clone)]
pub enum WarmStart {
    Nothing,
    /// For a stationary kernel.
    Samples(Vec<Sample>),
    /// For the physical kernel.
    Model(Box<TorqueModel>),
}

#[derive(Debug, Clone, Copy)]
pub struct PeerConfig {
    pub index: usize,
    /// Its prior's standard deviation.
    pub signal_std: f64,
    /// Whether its arm has the same URDF. If not, its torques say nothing about this arm.
    pub is_alike: bool,
}

impl Config {
    /// The agent's number in messages, from 1.
    pub fn number(&self) -> u32 {
        self.index as u32 + 1
    }
}
