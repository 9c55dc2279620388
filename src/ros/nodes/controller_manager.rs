//! The services of ros2_control's controller manager.

use mas_gp_core::safety::ListedController;
use mas_gp_core::support::{Error, Result};
use serde_json::{Value, json};

use super::Node;
use super::introspection::{Interface, JsonClient, interface};

pub const NOT_INSTALLED: &str = "controller_manager_msgs is not installed";

interface!(ListControllers = "controller_manager_msgs/srv/ListControllers");
interface!(ListControllerTypes = "controller_manager_msgs/srv/ListControllerTypes");
interface!(LoadController = "controller_manager_msgs/srv/LoadController");
interface!(UnloadController = "controller_manager_msgs/srv/UnloadController");
interface!(ConfigureController = "controller_manager_msgs/srv/ConfigureController");
interface!(SwitchController = "controller_manager_msgs/srv/SwitchController");

pub fn client<I: Interface>(
    node: &mut Node,
    manager: &str,
    service: &str,
) -> Result<JsonClient<I>> {
    JsonClient::new(node, &format!("{manager}/{service}"))?.ok_or(Error::run(NOT_INSTALLED))
}

/// A request of [`SwitchController`] for all of these changes in one cycle of the manager, or none.
pub fn switch(activate: &[&str], deactivate: &[&str], timeout_seconds: f64) -> Value {
    const STRICT: u8 = 2;
    json!({
        "activate_controllers": activate,
        "deactivate_controllers": deactivate,
        "strictness": STRICT,
        "activate_asap": true,
        "timeout": { "sec": timeout_seconds.ceil() },
    })
}

/// The controllers in a response of [`ListControllers`].
pub fn listed(mut response: Value) -> Vec<ListedController> {
    serde_json::from_value(response["controller"].take()).unwrap_or_default()
}
