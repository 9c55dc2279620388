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
    search: RivalSearch,
    looked: Instant,
    _socket: Option<UnixDatagram>,
    _marker: Publisher<Bool>,
}

/// Looks for nodes that cannot share the domain with this one.
struct RivalSearch {
    backends: Vec<Backend>,
    /// Whether the last look found one on this machine. One that starts later shows in the graph.
    is_local: bool,
}

impl Presence {
    /// Fails if this node is simulated, and finds one that it must give way to.
    pub async fn announce(node: &mut Node, setup: &Setup, name: &str) -> Result<Self> {
        let (backend, began) = (setup.backend, Instant::now());
        let (is_simulation, mut search) = (backend != Backend::Hardware, RivalSearch::new(backend));
        if is_simulation {
            // A part of discovery is often lost at first, and comes only when DDS sends it again.
            let discovery = if reaches_other_machines() { RESEND_TIME } else { 0.0 };
            search.check(&node.raw)?;
            while began.elapsed().as_secs_f64() < discovery && !node.is_interrupted() {
                tokio::time::sleep(LONGEST_SPIN).await;
                search.check(&node.raw)?;
            }
        }
        let _socket = register_local_node(backend, name);
        let _marker = node.publisher(&marker_topic(backend), Qos::Newest)?;
        // Of two nodes that register at once, at least one finds the other.
        search.is_local = true;
        if is_simulation {
            search.check(&node.raw)?;
        }
        Ok(Self { backend, search, looked: Instant::now(), _socket, _marker })
    }

    /// Why this simulated node must end, if it must. Call it after each spin.
    pub fn refusal(&mut self, node: &r2r::Node) -> Option<Error> {
        if self.backend == Backend::Hardware || self.looked.elapsed() < LONGEST_SPIN {
            return None;
        }
        self.looked = Instant::now();
        self.search.check(node).err()
    }

    /// For a real arm's node: a simulated node that has yet to give way.
    pub fn simulation(&mut self, node: &r2r::Node) -> Option<FoundNode> {
        (self.backend == Backend::Hardware).then(|| self.search.look(node))?
    }
}

impl RivalSearch {
    fn new(own: Backend) -> Self {
        let is_rival =
            |other: &Backend| own.gives_way_to(*other) || own == Backend::Hardware && *other != own;
        let all = [Backend::Hardware, Backend::Gazebo, Backend::Sim];
        let backends: Vec<_> = all.into_iter().filter(is_rival).collect();
        Self { backends, is_local: true }
    }

    fn check(&mut self, node: &r2r::Node) -> Result<()> {
        let Some(rival) = self.look(node) else { return Ok(()) };
        // If it is on this machine, a look there gives its name and its process.
        self.is_local = true;
        Err(self.look(node).unwrap_or(rival).refusal())
    }

    fn look(&mut self, node: &r2r::Node) -> Option<FoundNode> {
        let is_rival = |found: &FoundNode| self.backends.contains(&found.backend);
        let local = self.is_local.then(|| find_local_node(is_rival)).flatten();
        self.is_local = local.is_some();
        let in_graph = |&backend: &Backend| {
            let name = publishers_on(node, &marker_topic(backend)).pop()?;
            Some(FoundNode { backend, name, process: None })
        };
        local.or_else(|| self.backends.iter().find_map(in_graph))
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
