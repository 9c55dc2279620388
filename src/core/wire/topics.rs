//! The names of the topics, for the nodes and for bags.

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
    pub joint_predictions: String,
    pub learning: String,
    pub trigger: String,
    pub guard: String,
    pub guard_state: String,
    pub enable: String,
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
    /// Where a timeout controller gets its arm from the guard.
    pub fn arm_topic(&self) -> String {
        format!("{}/{}/arm", self.namespace, self.controller)
    }

    /// Where it reports while it follows no commands.
    pub fn holding_topic(&self) -> String {
        format!("{}/{}/holding", self.namespace, self.controller)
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
