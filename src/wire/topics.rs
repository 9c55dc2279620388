//! The names of the topics, for the nodes and for bags.

use crate::scenario::Settings;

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

/// Where ros2_control keeps an arm's effort controller.
#[derive(Debug, Clone, PartialEq)]
pub struct ControllerNames {
    /// The manager's node.
    pub manager: String,
    /// The controller, as its manager lists it.
    pub controller: String,
    /// Of the controller's node.
    pub namespace: String,
}

impl ControllerNames {
    /// `None` unless the command topic is `NAMESPACE/CONTROLLER/commands`.
    pub fn new(settings: &Settings, index: usize, topics: &AgentTopics) -> Option<Self> {
        let (namespace, controller) =
            topics.commands.strip_suffix("/commands")?.rsplit_once('/')?;
        let manager = match &settings.agent(index).controller_manager {
            Some(name) => resolve(&topics.namespace, name),
            None => resolve(namespace, "controller_manager"),
        };
        Some(Self { manager, controller: controller.into(), namespace: namespace.into() })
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
