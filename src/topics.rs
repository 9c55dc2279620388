//! The names of the topics, for the nodes and for bags.

use crate::settings::Settings;

pub const LEADER: &str = "/leader/state";
pub const ORDERS: &str = "/coordinator/orders";
pub const GROUND_TRUTH: &str = "/plant/truth";
/// The scenario as run, as YAML in a `std_msgs/String`, so that a bag explains itself.
pub const SCENARIO: &str = "/scenario";
pub const EMERGENCY_STOP: &str = "/emergency_stop";

/// One agent's names, all absolute.
#[derive(Debug, Clone, PartialEq)]
pub struct AgentTopics {
    pub namespace: String,
    pub joint_states: String,
    pub commands: String,
    pub state: String,
    pub predictions: String,
    pub trigger: String,
    pub guard: String,
    pub enable: String,
}

impl AgentTopics {
    pub fn new(settings: &Settings, index: usize) -> Self {
        let own = settings.agent(index);
        let namespace = match &own.namespace {
            Some(namespace) => format!("/{}", namespace.trim_matches('/')),
            None => format!("/arm{}", index + 1),
        };
        let name = |name: &str| resolve(&namespace, name);
        Self {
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
}

/// The absolute form of a name that may be relative to `namespace`.
pub fn resolve(namespace: &str, name: &str) -> String {
    if name.starts_with('/') {
        name.to_owned()
    } else {
        format!("{}/{name}", namespace.trim_end_matches('/'))
    }
}
