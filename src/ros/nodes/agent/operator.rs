//! The service that enables a real arm, and the search for other publishers of its commands.

use std::time::{Duration, Instant};

use futures::stream::LocalBoxStream;
use futures::{FutureExt, StreamExt};
use mas_gp_core::safety::{EnableResult, LogEntry};
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::resolve;
use r2r::std_srvs::srv::SetBool;
use r2r::{QosProfile, ServiceRequest};

use crate::ros::nodes::guard::GUARD;
use crate::ros::nodes::presence::NAMELESS;
use crate::ros::nodes::{Node, services};

/// `/armN/enable`. It answers once the outcome is known, which needs a reply from the guard.
pub struct EnableService {
    requests: LocalBoxStream<'static, ServiceRequest<SetBool::Service>>,
    pending: Option<ServiceRequest<SetBool::Service>>,
}

impl EnableService {
    pub fn new(node: &mut Node, name: &str) -> Result<Self> {
        let profile = QosProfile::services_default();
        let requests = node.with_service_node("enable", |host, _| {
            host.create_service(name, profile).map(StreamExt::boxed_local)
        })?;
        Ok(Self { requests, pending: None })
    }

    /// Whether the next caller wants the arm enabled.
    pub fn take_request(&mut self) -> Option<bool> {
        let request = self.requests.next().now_or_never()??;
        let enable = request.message.data;
        if let Some(earlier) = self.pending.replace(request) {
            respond(earlier, Err("a later request took its place".into()));
        }
        Some(enable)
    }

    /// Answers the caller, if there is one, and returns the answer as a log entry.
    pub fn answer(&mut self, answer: EnableResult) -> LogEntry {
        if let Some(request) = self.pending.take() {
            respond(request, answer.clone());
        }
        answer.map_or_else(|why| LogEntry::Warning(format!("will not arm: {why}")), LogEntry::Info)
    }
}

fn respond(request: ServiceRequest<SetBool::Service>, answer: EnableResult) {
    let (success, Ok(message) | Err(message)) = (answer.is_ok(), answer);
    services::respond(request, SetBool::Response { success, message });
}

/// Looks in the ROS graph for publishers on the command topic, other than this node and its guard.
pub struct ForeignPublishers {
    topic: String,
    looked: Instant,
    nameless_since: Option<Instant>,
}

impl ForeignPublishers {
    const INTERVAL: Duration = Duration::from_millis(250);
    /// DDS finds a publisher before ROS knows its node, so a guard that starts is nameless at
    /// first.
    const NAMING: Duration = Duration::from_secs(3);

    pub fn new(topic: &str) -> Self {
        Self { topic: topic.to_owned(), looked: Instant::now(), nameless_since: None }
    }

    pub fn is_due(&self) -> bool {
        self.looked.elapsed() >= Self::INTERVAL
    }

    /// The name of one such publisher, if there is any.
    pub fn look(&mut self, node: &Node) -> Result<Option<String>> {
        self.looked = Instant::now();
        let node = &node.raw;
        let own = node.fully_qualified_name().map_err(Error::run)?;
        let guard = resolve(&node.namespace().map_err(Error::run)?, GUARD);
        let publishers = node.get_publishers_info_by_topic(&self.topic, false);
        let (nameless, named): (Vec<_>, Vec<_>) = (publishers.map_err(Error::run)?.into_iter())
            .partition(|publisher| publisher.node_name == NAMELESS);

        // A killed guard stays in the graph for a while after its restart, so allow any number of
        // guards. A restarted agent never sees its old process, so allow this node only once.
        let mut names: Vec<_> = (named.iter())
            .map(|publisher| resolve(&publisher.node_namespace, &publisher.node_name))
            .filter(|name| *name != guard)
            .collect();
        if let Some(itself) = names.iter().position(|name| *name == own) {
            names.remove(itself);
        }
        self.nameless_since = nameless.first().and(self.nameless_since.or(Some(self.looked)));
        let stays_nameless =
            self.nameless_since.is_some_and(|since| since.elapsed() > Self::NAMING);
        Ok(match names.into_iter().min() {
            Some(name) if name == own => Some(format!("a second {name}")),
            None if stays_nameless => Some("a publisher outside any ROS node".into()),
            name => name,
        })
    }
}
