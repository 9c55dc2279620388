//! Publishes an arm's URDF and the TF of its links, from which RViz draws it.

use std::time::{Duration, Instant};

use mas_gp_core::model::{Arm, LinkPose};
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::{AgentState, Stamp};
use serde_json::{Value, json};

use crate::ros::launch::{Backend, RobotModel};
use crate::ros::nodes::introspection::{JsonPublisher, interface};
use crate::ros::nodes::standard::{Text, WORLD, header};
use crate::ros::nodes::{Node, Qos, Setup};

const INTERVAL: Duration = Duration::from_millis(40);

interface!(TfMessage = "tf2_msgs/msg/TFMessage");

pub struct Transforms {
    arm: Arm,
    prefix: String,
    publisher: JsonPublisher<TfMessage>,
    published: Instant,
}

impl Transforms {
    /// Publishes what never changes. `None` for a chain, or where TF is not installed.
    pub fn new(node: &mut Node, setup: &Setup, index: usize) -> Result<Option<Self>> {
        let Some(arm) = setup.experiment.models[index].arm() else { return Ok(None) };
        let RobotModel { topic, prefix } = RobotModel::new(setup.settings(), index, setup.backend);
        let description = &arm.description;
        // In Gazebo the controller manager reads this topic, and needs more than the user's URDF.
        if setup.backend != Backend::Gazebo {
            let data = RobotModel::description(arm).map_err(Error::run)?;
            node.publisher(&topic, Qos::Latched)?.send(&Text { data })?;
        }
        let fixed = JsonPublisher::<TfMessage>::new(node, "/tf_static", Qos::Latched)?;
        let moving = JsonPublisher::new(node, "/tf", Qos::Reliable)?;
        let Some((fixed, publisher)) = fixed.zip(moving) else { return Ok(None) };

        let this = Self { arm: arm.clone(), prefix, publisher, published: Instant::now() };
        let (link, pose) = (&*description.root_link, arm.base_pose);
        let base = LinkPose { parent: "", link, pose, is_driven: false };
        let links = description.link_poses(&arm.task.rest).filter(|link| !link.is_driven);
        fixed.send(this.message(Stamp::default(), links.chain([base])))?;
        Ok(Some(this))
    }

    pub fn is_due(&self) -> bool {
        self.published.elapsed() >= INTERVAL
    }

    pub fn publish(&mut self, state: &AgentState) -> Result<()> {
        self.published = Instant::now();
        if !self.publisher.has_subscribers() {
            return Ok(());
        }
        let links = self.arm.description.link_poses(&state.coordinates);
        self.publisher.send(self.message(state.stamp, links.filter(|link| link.is_driven)))
    }

    /// An empty parent name stands for the world frame.
    fn message<'a>(&self, stamp: Stamp, links: impl Iterator<Item = LinkPose<'a>>) -> Value {
        let frame = |link: &str| match link {
            "" => WORLD.to_owned(),
            _ => format!("{}/{link}", self.prefix),
        };
        let transform = |LinkPose { parent, link, pose, .. }| {
            let (shift, turn) = (pose.translation, pose.rotation);
            json!({
                "header": header(stamp, &frame(parent)),
                "child_frame_id": frame(link),
                "transform": {
                    "translation": { "x": shift.x, "y": shift.y, "z": shift.z },
                    "rotation": { "x": turn.i, "y": turn.j, "z": turn.k, "w": turn.w },
                },
            })
        };
        json!({ "transforms": links.map(transform).collect::<Value>() })
    }
}
