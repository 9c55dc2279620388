//! Keeps simulations and real arms apart, since in one ROS domain they would share their topics.
//!
//! Each node that can move an arm shows its backend: to this machine by a socket, and to others by
//! a publisher that never sends. A simulated node ends when it finds one that it gives way to.

use std::os::unix::net::UnixDatagram;
use std::time::Instant;

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::resolve;

use super::run::RESEND_TIME;
use super::standard::Bool;
use super::{LONGEST_SPIN, Node, Publisher, Qos, Setup};
use crate::ros::launch::{
    Backend, FoundNode, find_local_node, reaches_other_machines, register_local_node,
};

/// What ROS calls the node of a publisher that has only just been discovered.
pub const NAMELESS: &str = "_NODE_NAME_UNKNOWN_";

pub struct Presence {
    backend: Backend,
    /// The backends whose nodes cannot share the domain with this one.
    rivals: Vec<Backend>,
    /// Whether to look for one on this machine. One that starts after a look shows in the graph.
    looks_locally: bool,
    looked: Instant,
    /// The socket and the publisher, once the node shows itself.
    _signs: Option<(Option<UnixDatagram>, Publisher<Bool>)>,
}

impl Presence {
    /// Fails if this node is simulated, and finds one that it must give way to.
    pub async fn announce(node: &mut Node, setup: &Setup, name: &str) -> Result<Self> {
        let (backend, began) = (setup.backend, Instant::now());
        let is_simulation = backend != Backend::Hardware;
        let mut rivals = vec![Backend::Hardware, Backend::Gazebo, Backend::Sim];
        rivals.retain(|&other| backend.gives_way_to(other) || !is_simulation && other != backend);
        let mut this = Self { backend, rivals, looks_locally: true, looked: began, _signs: None };
        if is_simulation {
            // A part of discovery is often lost at first, and comes only when DDS sends it again.
            let discovery = if reaches_other_machines() { RESEND_TIME } else { 0.0 };
            this.check(&node.raw)?;
            while began.elapsed().as_secs_f64() < discovery && !node.is_interrupted() {
                tokio::time::sleep(LONGEST_SPIN).await;
                this.check(&node.raw)?;
            }
        }
        let socket = register_local_node(backend, name);
        this._signs = Some((socket, node.publisher(&marker_topic(backend), Qos::Newest)?));
        // Of two nodes that register at once, at least one finds the other.
        this.looks_locally = true;
        if is_simulation {
            this.check(&node.raw)?;
        }
        Ok(this)
    }

    /// Why this simulated node must end, if it must. Call it after each spin.
    pub fn refusal(&mut self, node: &r2r::Node) -> Option<Error> {
        if self.backend == Backend::Hardware || self.looked.elapsed() < LONGEST_SPIN {
            return None;
        }
        self.check(node).err()
    }

    /// For a real arm's node: a simulated node that has yet to give way.
    pub fn simulation(&mut self, node: &r2r::Node) -> Option<FoundNode> {
        if self.backend == Backend::Hardware { self.look(node) } else { None }
    }

    fn check(&mut self, node: &r2r::Node) -> Result<()> {
        self.looked = Instant::now();
        let Some(rival) = self.look(node) else { return Ok(()) };
        // If it is on this machine, a look there gives its name and its process.
        self.looks_locally = true;
        Err(self.look(node).unwrap_or(rival).refusal())
    }

    fn look(&mut self, node: &r2r::Node) -> Option<FoundNode> {
        let is_rival = |found: &FoundNode| self.rivals.contains(&found.backend);
        let local = if self.looks_locally { find_local_node(is_rival) } else { None };
        self.looks_locally = local.is_some();
        let in_graph = |&backend: &Backend| {
            let name = publishers_on(node, &marker_topic(backend)).pop()?;
            Some(FoundNode { backend, name, process: None })
        };
        local.or_else(|| self.rivals.iter().find_map(in_graph))
    }
}

/// Whether the graph has another node of this backend with this node's name.
pub fn has_twin(node: &r2r::Node, backend: Backend) -> bool {
    let own = node.fully_qualified_name().unwrap_or_default();
    publishers_on(node, &marker_topic(backend)).iter().filter(|name| **name == own).count() > 1
}

/// The underscore hides it from `ros2 topic list` and `ros2 bag record --all`.
fn marker_topic(backend: Backend) -> String {
    format!("/run/_{backend}")
}

fn publishers_on(node: &r2r::Node, topic: &str) -> Vec<String> {
    let publishers = node.get_publishers_info_by_topic(topic, false).unwrap_or_default();
    let names = publishers.into_iter().map(|publisher| match &*publisher.node_name {
        NAMELESS => format!("publisher on {topic}"),
        name => resolve(&publisher.node_namespace, name),
    });
    names.collect()
}
