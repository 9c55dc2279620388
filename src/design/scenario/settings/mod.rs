//! The keys of a scenario file. These types are the one source of each key's description, default
//! and range: validation, the JSON schema and the reference page all come from them.

mod agents;
mod graph;
mod leader;
mod plant;
mod ros;

pub use mas_gp_core::config::*;
use mas_gp_core::support::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::{agents::*, graph::*, leader::*, plant::*, ros::*};
use super::XacroArgs;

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

    /// The scenario's limit on each of an agent's `inputs`, which is infinite if it gives none.
    pub fn max_torque(&self, index: usize, inputs: usize) -> Result<Vec<f64>> {
        let (key, given) = match (&self.agent(index).max_torque, &self.safety.max_torque) {
            (Some(own), _) => (key_of(index, "max_torque", true), own),
            (None, Some(shared)) => ("safety.max_torque".to_owned(), shared),
            (None, None) => return Ok(vec![f64::INFINITY; inputs]),
        };
        let cause = || format!("give one positive number, or a list of {inputs}");
        given.expand(inputs).ok_or_else(|| Error::key(key, cause()))
    }

    /// The key and the file of an agent's true arm. The shared file does not apply to an agent that
    /// has a URDF of its own.
    pub fn true_urdf(&self, index: usize) -> Option<(String, &str)> {
        let own = self.agent(index);
        let shared = self.plant.true_urdf.as_deref().filter(|_| own.urdf.is_none());
        let name = own.true_urdf.as_deref().or(shared)?;
        Some((key_of(index, "true_urdf", own.true_urdf.is_some()), name))
    }

    /// Whether any way to secure an agent's arm is named.
    pub fn has_stop(&self, index: usize) -> bool {
        self.stops_by_deactivation(index)
            || self.stop_service(index).is_some()
            || self.stop_command(index, "").is_some()
    }

    pub fn stops_by_deactivation(&self, index: usize) -> bool {
        self.agent(index).stop_by_deactivation.unwrap_or(self.safety.stop_by_deactivation)
    }

    /// The service that secures an agent's arm, as it is written.
    pub fn stop_service(&self, index: usize) -> Option<&str> {
        self.agent(index).stop_service.as_deref().or(self.safety.stop_service.as_deref())
    }

    /// The words of the command that secures the arm of an agent in this namespace.
    pub fn stop_command(&self, index: usize, namespace: &str) -> Option<Vec<String>> {
        let words =
            self.agent(index).stop_command.as_ref().or(self.safety.stop_command.as_ref())?;
        Some(words.iter().map(|word| word.replace("{namespace}", namespace)).collect())
    }

    /// The shared arguments, with this agent's own on top.
    pub fn xacro_args(&self, index: usize) -> XacroArgs {
        let both = self.plant.xacro_args.iter().chain(&self.agent(index).xacro_args);
        both.map(|(name, value)| (name.clone(), value.clone())).collect()
    }

    /// The overrides of the agent with this index (from 0).
    pub fn agent(&self, index: usize) -> &AgentSettings {
        static NO_OVERRIDES: std::sync::LazyLock<AgentSettings> =
            std::sync::LazyLock::new(AgentSettings::default);
        self.agents.0.get(&(index + 1)).unwrap_or(&NO_OVERRIDES)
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
