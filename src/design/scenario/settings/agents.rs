//! The keys under `agents`, and the settings of one agent that result from them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use mas_gp_core::support::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{LearningSettings, Overrides, PlantSettings, Pose, SafetySettings, Settings};

/// What is left out comes from `plant`, `learning` and `safety`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct AgentSettings {
    /// The agent's ROS namespace. Left out, it is `/armN`.
    pub namespace: Option<String>,
    /// Where its joint states come from. Left out, it is `joint_states` in its namespace.
    pub joint_states_topic: Option<String>,
    /// Where its torques go. Left out, it is `effort_controller/commands` in its namespace.
    pub command_topic: Option<String>,
    /// The controller manager that confirms its effort controller. Left out, it is
    /// `controller_manager` beside the controller that `command_topic` names.
    pub controller_manager: Option<String>,
    /// A latched `std_msgs/Bool` that says whether the driver passes commands on, as a UR's does only
    /// while its program runs. The guard waits for it, and unloads the effort controller at the end.
    pub driver_running_topic: Option<String>,
    /// Where the URDF's root link stands. Left out, each arm has a parallel plane of its own, a
    /// place in a grid in `joints` space, and the world's origin in `tool` space.
    pub base: Option<Pose>,
    /// The base weights ω* in this agent's fusion, by the number of the agent that predicts: its
    /// own or a peer's. Those not named are 1.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub weights: BTreeMap<usize, f64>,
    /// What a sample of this agent costs in the `centralized_optimal` selection. Left out, it is 1.
    #[schemars(range(min = 0))]
    pub cost: Option<f64>,
    #[serde(flatten)]
    pub overrides: Overrides,
}

static NONE_OF_ITS_OWN: LazyLock<AgentSettings> = LazyLock::new(AgentSettings::default);

/// The sections as they hold for one agent: the shared ones, with its overrides in place.
pub struct ResolvedSettings<'a> {
    /// From 1, or 0 for the shared sections as they are written.
    number: usize,
    pub own: &'a AgentSettings,
    pub plant: Cow<'a, PlantSettings>,
    pub learning: Cow<'a, LearningSettings>,
    pub safety: Cow<'a, SafetySettings>,
}

impl Settings {
    /// What is written under `agents` for the agent with this index (from 0).
    pub fn agent(&self, index: usize) -> &AgentSettings {
        self.agents.0.get(&(index + 1)).unwrap_or(&NONE_OF_ITS_OWN)
    }

    /// The settings of the agent with this index (from 0).
    pub fn for_agent(&self, index: usize) -> ResolvedSettings<'_> {
        self.resolve(index + 1, self.agent(index))
    }

    pub fn each_agent(&self) -> impl Iterator<Item = ResolvedSettings<'_>> {
        (0..self.graph.agents).map(|index| self.for_agent(index))
    }

    /// The shared sections, and then those of each agent under `agents`. A check of these meets
    /// every value in the file, even a shared one that no agent uses.
    pub fn as_written(&self) -> impl Iterator<Item = ResolvedSettings<'_>> {
        let named = self.agents.0.iter().map(|(&number, own)| self.resolve(number, own));
        [self.resolve(0, &NONE_OF_ITS_OWN)].into_iter().chain(named)
    }

    fn resolve<'a>(&'a self, number: usize, own: &'a AgentSettings) -> ResolvedSettings<'a> {
        let mut agent = ResolvedSettings {
            number,
            own,
            plant: Cow::Borrowed(&self.plant),
            learning: Cow::Borrowed(&self.learning),
            safety: Cow::Borrowed(&self.safety),
        };
        if own.overrides.urdf.is_some() {
            agent.plant.to_mut().true_urdf = None;
        }
        own.overrides.apply(&mut agent);
        for (name, value) in &self.plant.xacro_args {
            if !agent.plant.xacro_args.contains_key(name) {
                agent.plant.to_mut().xacro_args.insert(name.clone(), value.clone());
            }
        }
        agent
    }
}

impl ResolvedSettings<'_> {
    /// The key that gave this agent its value of a shared one. For `plant.payload.mass`, that is
    /// `agents.2.payload.mass` if agent 2 has a payload of its own.
    pub fn key(&self, shared: &str) -> String {
        match shared.split_once('.') {
            Some((_, name)) if self.own.overrides.has(shared) => self.own_key(name),
            _ => shared.to_owned(),
        }
    }

    /// The dotted key of `name` under this agent.
    pub fn own_key(&self, name: &str) -> String {
        format!("agents.{}.{name}", self.number)
    }

    /// The scenario's limit on each of `inputs`, which is infinite if it gives none.
    pub fn max_torque(&self, inputs: usize) -> Result<Vec<f64>> {
        let Some(given) = &self.safety.max_torque else { return Ok(vec![f64::INFINITY; inputs]) };
        let cause = || format!("give one positive number, or a list of {inputs}");
        given.expand(inputs).ok_or_else(|| Error::key(self.key("safety.max_torque"), cause()))
    }

    /// The words of the command that secures its arm, which is in this namespace.
    pub fn stop_command(&self, namespace: &str) -> Option<Vec<String>> {
        let words = self.safety.stop_command.as_ref()?;
        Some(words.iter().map(|word| word.replace("{namespace}", namespace)).collect())
    }
}
