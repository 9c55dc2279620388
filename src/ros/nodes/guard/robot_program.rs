//! A driver that passes commands on only while a program runs on the robot, as a UR's does.

use std::sync::Arc;
use std::time::Duration;

use mas_gp_core::safety::LogEntry;
use mas_gp_core::support::Result;
use serde_json::json;

use super::deactivation::Deactivation;
use crate::ros::nodes::controller_manager::{UnloadController, client};
use crate::ros::nodes::introspection::JsonClient;
use crate::ros::nodes::services::spin_for;
use crate::ros::nodes::standard::Bool;
use crate::ros::nodes::{Node, Qos, Subscription};

/// Time enough to find the manager again, if DDS has lost an announcement.
const UNLOAD_TIME: Duration = Duration::from_secs(5);

pub struct RobotProgram {
    pub is_running: Subscription<Bool>,
    deactivation: Arc<Deactivation>,
    unload: JsonClient<UnloadController>,
}

impl RobotProgram {
    pub fn new(node: &mut Node, topic: &str, deactivation: Arc<Deactivation>) -> Result<Self> {
        Ok(Self {
            is_running: node.subscribe(topic, Qos::Latched)?,
            unload: client(node, &deactivation.names.manager, "unload_controller")?,
            deactivation,
        })
    }

    /// When its program starts, the driver activates the controllers that were active when it last
    /// stopped. The effort controller would then apply zero torque, with nobody to hold the arm.
    pub async fn unload_controller(&self, node: &mut Node) -> LogEntry {
        let name = &self.deactivation.names.controller;
        // This runs after Ctrl-C, so that must not end it.
        if spin_for(node, self.unload(), UNLOAD_TIME, |_| false).await == Some(true) {
            return LogEntry::Info(format!("`{name}` is unloaded"));
        }
        LogEntry::Warning(format!(
            "could not unload `{name}`. If the driver still runs, do that before you press Play, \
             or the arm may float"
        ))
    }

    /// Whether the controller is then gone.
    async fn unload(&self) -> r2r::Result<bool> {
        let Some(controller) = self.deactivation.listed().await? else { return Ok(true) };
        if controller.is_active() {
            self.deactivation.deactivate().await?;
        }
        let response = self.unload.ask(json!({ "name": controller.name })).await?;
        Ok(response["ok"] == true)
    }
}
