//! The topics and nodes that a scenario gives each agent.

use super::Settings;
use crate::wire::topics::{AgentTopics, ControllerNames, resolve};

impl Settings {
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
            trigger: name("trigger"),
            guard: name("guard"),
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
