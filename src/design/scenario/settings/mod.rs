//! The keys of a scenario file. These types are the one source of each key's description, default
//! and range: validation, the JSON schema and the reference page all come from them.

mod agents;
mod graph;
mod leader;
mod overridable;
mod plant;
mod ros;

pub use mas_gp_core::config::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::{agents::*, graph::*, leader::*, overridable::*, plant::*, ros::*};

/// A formation of learning agents, and how to run it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The version of this file format. Version 1 has the paper's defaults, and so has a file that
    /// names none but gives `graph`, `plant.kind`, `control.gain`, `control.lambda` and `learning`.
    #[serde(default = "current_version")]
    #[schemars(range(min = 1, max = 2))]
    pub version: u32,
    /// Length of a simulated run, in s. On hardware and in Gazebo a run lasts until Ctrl-C.
    #[serde(default = "default_duration")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub duration: f64,
    /// Ticks per second, in Hz.
    #[serde(default = "default_rate")]
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 100_000))]
    pub rate: f64,
    /// Seeds everything random in a simulation.
    #[serde(default)]
    pub seed: u64,
    /// Who hears whom.
    #[serde(default)]
    pub graph: GraphSettings,
    /// The agents' dynamics.
    pub plant: PlantSettings,
    /// What the formation follows.
    pub leader: LeaderSettings,
    /// Agent `i`'s offset from the leader at time `t`: an expression for all outputs, or one for each.
    /// Zero if left out.
    #[serde(default = "no_offset")]
    pub formation: OneOrEach<String>,
    /// The consensus law.
    #[serde(default)]
    pub control: ControlSettings,
    /// The Gaussian process, and when it stores a sample.
    #[serde(default)]
    pub learning: LearningSettings,
    /// The links between agents.
    #[serde(default)]
    pub network: NetworkSettings,
    /// When an arm is stopped, and how.
    #[serde(default)]
    pub safety: SafetySettings,
    /// How the nodes run.
    #[serde(default)]
    pub ros: RosSettings,
    /// What differs for single agents, by the agent's number (from 1).
    #[serde(default)]
    pub agents: PerAgent<AgentSettings>,
}

impl Settings {
    pub fn timing(&self) -> Timing {
        Timing { rate: self.rate, network: self.network }
    }

    /// The length of a tick, in s.
    pub fn period(&self) -> f64 {
        self.timing().period()
    }

    /// The number of ticks in a simulated run.
    pub fn ticks(&self) -> u64 {
        self.whole_ticks(self.duration)
    }

    /// A time span, rounded up to whole ticks.
    pub fn whole_ticks(&self, seconds: f64) -> u64 {
        self.timing().whole_ticks(seconds)
    }

    pub fn has_formation(&self) -> bool {
        self.formation != no_offset()
    }

    /// Whether any way to secure an agent's arm is named.
    pub fn has_stop(&self, index: usize) -> bool {
        let safety = self.for_agent(index).safety;
        safety.stop_by_deactivation
            || safety.stop_service.is_some()
            || safety.stop_command.is_some()
    }
}

fn current_version() -> u32 {
    2
}

fn no_offset() -> OneOrEach<String> {
    OneOrEach::Each(Vec::new())
}

fn default_duration() -> f64 {
    40.0
}

fn default_rate() -> f64 {
    500.0
}
