//! Asks an arm's controller manager for its controllers, without holding up the node.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::BoxFuture;
use mas_gp_core::safety::{ControllerMonitor, ControllerNeeds};
use mas_gp_core::support::Result;
use mas_gp_core::wire::topics::ControllerNames;
use serde_json::Value;

use crate::design::scenario::Settings;
use crate::ros::nodes::Node;
use crate::ros::nodes::controller_manager::{self, ListControllers, NOT_INSTALLED};
use crate::ros::nodes::introspection::JsonClient;

const INTERVAL: Duration = Duration::from_millis(100);
/// A response can be lost while DDS still connects the two.
const TIMEOUT: Duration = Duration::from_secs(2);

pub struct ControllerPoll {
    pub monitor: ControllerMonitor,
    pub names: Option<ControllerNames>,
    pub client: Option<Arc<JsonClient<ListControllers>>>,
    call: Call,
    polled: Instant,
}

enum Call {
    Due(Instant),
    Finding(BoxFuture<'static, r2r::Result<()>>),
    Sent(Instant, BoxFuture<'static, r2r::Result<Value>>),
}

impl ControllerPoll {
    pub fn new(
        node: &mut Node,
        settings: &Settings,
        index: usize,
        needs: ControllerNeeds,
    ) -> Result<Self> {
        let topics = node.topics_of(settings, index)?;
        let names = settings.controller_names(index, &topics);
        let (client, polled) = match names.clone() {
            Some(names) => {
                match JsonClient::new(node, &format!("{}/list_controllers", names.manager))? {
                    Some(client) => (Some(Arc::new(client)), Ok(names)),
                    None => (None, Err(NOT_INSTALLED.into())),
                }
            }
            None => (None, Err(format!("{} is no CONTROLLER/commands topic", topics.commands))),
        };
        let (monitor, now) = (ControllerMonitor::new(polled, needs), Instant::now());
        Ok(Self { monitor, names, client, call: Call::Due(now), polled: now })
    }

    /// Brings the monitor up to date. Call it after every spin.
    pub fn poll(&mut self, has_subscriber: bool, has_joint_states: bool) {
        let now = Instant::now();
        let step = now - std::mem::replace(&mut self.polled, now);
        self.monitor.advance(step.as_secs_f64(), has_subscriber, has_joint_states);
        let Some(client) = &self.client else { return };
        match &mut self.call {
            Call::Due(due) if now >= *due => self.call = Call::Finding(client.available()),
            Call::Due(_) => {}
            Call::Finding(search) => match search.now_or_never() {
                Some(Ok(())) => {
                    self.monitor.found_manager();
                    self.call = Call::Sent(now, client.call(Value::Null));
                }
                Some(Err(_)) => self.call = Call::Due(now + INTERVAL),
                None => {}
            },
            Call::Sent(sent, response) => {
                let outcome = response.now_or_never();
                if outcome.is_some() || now - *sent > TIMEOUT {
                    self.call = Call::Due(*sent + INTERVAL);
                }
                if let Some(Ok(response)) = outcome {
                    self.monitor.receive(&controller_manager::listed(response));
                }
            }
        }
    }

    /// Asks at once, unless it is asking already.
    pub fn hurry(&mut self) {
        if let (Call::Due(_), Some(client)) = (&self.call, &self.client) {
            self.call = Call::Finding(client.available());
        }
    }

    /// Stops asking, and forgets the answers.
    pub fn pause(&mut self) {
        self.polled = Instant::now();
        self.call = Call::Due(self.polled);
        self.monitor.forget();
    }
}
