//! Takes the effort controller away from an arm whose driver then stops it.

use std::sync::Arc;

use mas_gp_core::safety::ListedController;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::ControllerNames;
use serde_json::Value;

use super::controller_poll::ControllerPoll;
use crate::ros::nodes::Node;
use crate::ros::nodes::controller_manager::{
    self, ListControllers, NOT_INSTALLED, SwitchController, client,
};
use crate::ros::nodes::introspection::JsonClient;

/// How long the manager waits for its loop to make the switch, in s.
const SWITCH_TIME: f64 = 1.0;

/// Its calls never return if the manager is gone, so give them a timeout.
pub struct Deactivation {
    pub names: ControllerNames,
    switch: JsonClient<SwitchController>,
    list: Arc<JsonClient<ListControllers>>,
}

impl Deactivation {
    /// It lists the controllers through the client of `poll`.
    pub fn of(node: &mut Node, index: usize, poll: &ControllerPoll) -> Result<Self> {
        let names = poll.names.clone().ok_or_else(|| {
            let cause = "it names no controller to deactivate; write CONTROLLER/commands";
            Error::key(format!("agents.{}.command_topic", index + 1), cause)
        })?;
        let switch = client(node, &names.manager, "switch_controller")?;
        let list = poll.client.clone().ok_or(Error::run(NOT_INSTALLED))?;
        Ok(Self { names, switch, list })
    }

    pub async fn found(&self) -> r2r::Result<()> {
        self.switch.available().await?;
        self.list.available().await
    }

    /// Whether the controller is then not active. The manager's list says that, since the switch
    /// fails if the driver has deactivated it already, as a Franka's does after a reflex.
    pub async fn deactivate(&self) -> r2r::Result<bool> {
        self.found().await?;
        let request = controller_manager::switch(&[], &[&self.names.controller], SWITCH_TIME);
        self.switch.call(request).await?;
        Ok(!self.listed().await?.is_some_and(|controller| controller.is_active()))
    }

    /// The controller, if it is loaded.
    pub async fn listed(&self) -> r2r::Result<Option<ListedController>> {
        let all = controller_manager::listed(self.list.ask(Value::Null).await?);
        Ok(all.into_iter().find(|controller| controller.name == self.names.controller))
    }
}
