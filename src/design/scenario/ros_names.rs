//! What a scenario says of the messages between nodes: their topics, and when they are sent.

use mas_gp_core::wire::topics::{AgentTopics, ControllerNames, resolve};

use super::Settings;

impl Settings {
    /// Whether the nodes of a simulated run publish this tick. The last is published for the record.
    pub fn is_published(&self, tick: u64) -> bool {
        self.timing().exchanges().has(tick) || tick + 1 == self.ticks()
    }

    /// The first published tick after this one, or the number of ticks if there is none.
    pub fn next_published(&self, tick: u64) -> u64 {
        let (interval, last) = (self.timing().exchanges().ticks, self.ticks() - 1);
        if tick < last { ((tick / interval + 1) * interval).min(last) } else { last + 1 }
    }

    /// The topics of the agent with this index (from 0).
    pub fn topics(&self, index: usize) -> AgentTopics {
        let own = self.agent(index);
        let namespace = match &own.namespace {
            Some(namespace) => format!("/{}", namespace.trim_matches('/')),
            None => format!("/arm{}", index + 1),
        };
        let name = |name: &str| resolve(&namespace, name);
        AgentTopics {
            joint_states: name(own.joint_states_topic.as_deref().unwrap_or("joint_states")),
            commands: name(own.command_topic.as_deref().unwrap_or("effort_controller/commands")),
            state: name("state"),
            predictions: name("predictions"),
            joint_predictions: name("joint_predictions"),
            learning: name("learning"),
            trigger: name("trigger"),
            guard: name("guard"),
            guard_state: name("guard_state"),
            enable: name("enable"),
            namespace,
        }
    }

    /// `None` unless the command topic is `NAMESPACE/CONTROLLER/commands`.
    pub fn controller_names(&self, index: usize, topics: &AgentTopics) -> Option<ControllerNames> {
        let (namespace, controller) =
            topics.commands.strip_suffix("/commands")?.rsplit_once('/')?;
        let manager = match &self.agent(index).controller_manager {
            Some(name) => resolve(&topics.namespace, name),
            None => resolve(namespace, "controller_manager"),
        };
        Some(ControllerNames {
            manager,
            controller: controller.into(),
            namespace: namespace.into(),
        })
    }
}
