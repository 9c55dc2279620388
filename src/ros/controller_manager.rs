//! The services of ros2_control's controller manager.

use serde_json::Value;

use super::Node;
use super::introspection::{Interface, JsonClient, interface};
use crate::safety::ListedController;
use crate::support::Result;

pub const NOT_INSTALLED: &str = "controller_manager_msgs is not installed";

interface!(ListControllers = "controller_manager_msgs/srv/ListControllers");
interface!(ListControllerTypes = "controller_manager_msgs/srv/ListControllerTypes");
interface!(LoadController = "controller_manager_msgs/srv/LoadController");
interface!(ConfigureController = "controller_manager_msgs/srv/ConfigureController");
interface!(SwitchController = "controller_manager_msgs/srv/SwitchController");

/// The client of `MANAGER/service`; `None` if its type is [`NOT_INSTALLED`].
pub fn client<I: Interface>(
    node: &mut Node,
    manager: &str,
    service: &str,
) -> Result<Option<JsonClient<I>>> {
    JsonClient::new(node, &format!("{manager}/{service}"))
}

/// The controllers in a response of [`ListControllers`].
pub fn listed(mut response: Value) -> Vec<ListedController> {
    serde_json::from_value(response["controller"].take()).unwrap_or_default()
}
