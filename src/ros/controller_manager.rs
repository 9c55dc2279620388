//! The services of ros2_control's controller manager.

use serde_json::Value;

use super::introspection::interface;
use crate::safety::ListedController;

pub const NOT_INSTALLED: &str = "controller_manager_msgs is not installed";

interface!(ListControllers = "controller_manager_msgs/srv/ListControllers");
interface!(ListControllerTypes = "controller_manager_msgs/srv/ListControllerTypes");
interface!(LoadController = "controller_manager_msgs/srv/LoadController");
interface!(ConfigureController = "controller_manager_msgs/srv/ConfigureController");
interface!(SwitchController = "controller_manager_msgs/srv/SwitchController");

/// The controllers in a response of [`ListControllers`].
pub fn listed(mut response: Value) -> Vec<ListedController> {
    serde_json::from_value(response["controller"].take()).unwrap_or_default()
}
