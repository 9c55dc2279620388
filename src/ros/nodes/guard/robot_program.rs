//! A driver that passes commands on only while a program runs on the robot, as a UR's does.

use std::time::{Duration, Instant};

use futures::FutureExt;
use mas_gp_core::safety::LogEntry;
use mas_gp_core::support::Result;
use mas_gp_core::wire::topics::resolve;
use serde_json::json;

use super::deactivation::Deactivation;
use crate::design::scenario::Settings;
use crate::ros::nodes::controller_manager::{UnloadController, client};
use crate::ros::nodes::introspection::JsonClient;
use crate::ros::nodes::standard::Bool;
use crate::ros::nodes::{Node, Qos, Subscription};

/// Time enough to find the manager again, if DDS has lost an announcement.
const UNLOAD_TIME: Duration = Duration::from_secs(5);

pub struct RobotProgram {
    pub topic: String,
    pub is_running: Subscription<Bool>,
    deactivation: Deactivation,
    unload: JsonClient<UnloadController>,
}

impl RobotProgram {
    /// `None` unless the scenario names its topic.
    pub fn of(node: &mut Node, settings: &Settings, index: usize) -> Result<Option<Self>> {
        let Some(topic) = &settings.agent(index).driver_running_topic else { return Ok(None) };
        let topic = resolve(&node.topics_of(settings, index)?.namespace, topic);
        let deactivation = Deactivation::of(node, settings, index)?;
        Ok(Some(Self {
            is_running: node.subscribe(&topic, Qos::Latched)?,
            unload: client(node, &deactivation.names.manager, "unload_controller")?,
            topic,
            deactivation,
        }))
    }

    /// When its program starts, the driver activates the controllers that were active when it last
    /// stopped. The effort controller would then apply zero torque, with nobody to hold the arm.
    pub async fn unload_controller(&self, node: &mut Node) -> LogEntry {
        let name = &self.deactivation.names.controller;
        let (mut unloading, began) = (std::pin::pin!(self.unload()), Instant::now());
        while began.elapsed() < UNLOAD_TIME {
            match unloading.as_mut().now_or_never() {
                Some(Ok(true)) => return LogEntry::Info(format!("`{name}` is unloaded")),
                Some(_) => break,
                None => _ = node.spin(Duration::from_millis(5)).await,
            }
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
        self.unload.available().await?;
        let response = self.unload.call(json!({ "name": controller.name })).await?;
        Ok(response["ok"] == true)
    }
}
