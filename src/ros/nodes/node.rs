//! A ROS node that is spun by the one thread that does its work.
//!
//! Spinning on a thread of its own would add a wake-up to every message, and so to every tick.

use std::panic;
use std::time::Duration;

use futures::StreamExt;
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::phase;
use mas_gp_core::wire::topics::{AgentTopics, resolve};
use tokio::sync::watch;

use super::endpoints::Forwarder;
use super::presence::Presence;
use super::run::{RunMember, RunStatus};
use super::services::Spinner;
use super::signals::{EndRequest, Signals};
use super::teardown::DropTimeout;
use super::{Publisher, Qos, Setup, Subscription, parameters, rosout, supervisor};
use crate::design::scenario::Settings;
use crate::lab::record::Message;
use crate::ros::launch::FoundNode;

/// The longest that a spin blocks, so that signals and timeouts are noticed.
pub const LONGEST_SPIN: Duration = Duration::from_millis(50);

pub struct Node {
    /// The r2r node, for service clients and queries of the ROS graph.
    pub raw: DropTimeout<r2r::Node>,
    spinners: Vec<DropTimeout<Spinner>>,
    forwarders: Vec<Forwarder>,
    /// Once a signal has arrived: how many of all were Ctrl-C.
    interruptions: watch::Receiver<Option<usize>>,
    member: Option<RunMember>,
    presence: Option<Presence>,
    refusal: Option<Error>,
}

impl Node {
    /// `--ros-args` among the process's arguments may rename and move it, and remap its topics.
    pub fn new(name: &str, namespace: &str, setup: &Setup) -> Result<Self> {
        let (mut signals, (count, interruptions)) = (Signals::new()?, watch::channel(None));
        tokio::spawn(async move {
            loop {
                let is_ctrl_c = signals.next().await == EndRequest::Operator;
                count.send_modify(|so_far| *so_far.get_or_insert(0) += usize::from(is_ctrl_c));
            }
        });
        supervisor::end_with_supervisor()?;
        let raw = DropTimeout::new(create(name, namespace)?);
        let mut node = Self {
            raw,
            spinners: vec![],
            forwarders: vec![],
            interruptions,
            member: None,
            presence: None,
            refusal: None,
        };
        rosout::connect(&mut node)?;
        parameters::serve(&mut node, setup)?;
        Ok(node)
    }

    /// Shows this node's backend to the ROS domain. Call it before making an endpoint that can move
    /// an arm. A simulated node fails beside another run's guard, or ends when one appears.
    pub async fn announce(&mut self, setup: &Setup, name: &str) -> Result<()> {
        self.presence = Some(Presence::announce(self, setup, name).await?);
        Ok(())
    }

    /// Fails once this simulated node has found another run's guard.
    pub fn check_domain(&self) -> Result<()> {
        self.refusal.clone().map_or(Ok(()), Err)
    }

    /// For a real arm's node: a simulated node that is still in the domain.
    pub fn find_simulation(&mut self) -> Option<FoundNode> {
        self.presence.as_mut()?.simulation(&self.raw)
    }

    /// Calls `make` with the node on which to offer services, and with this node's full name.
    /// Answer their requests with [`respond`](super::services::respond).
    pub fn with_service_node<T>(
        &mut self,
        purpose: &str,
        make: impl FnOnce(&mut r2r::Node, &str) -> r2r::Result<T>,
    ) -> Result<T> {
        let full_name = self.raw.fully_qualified_name().map_err(Error::run)?;
        let failure = |error| Error::run(format!("{full_name} cannot offer {purpose}: {error}"));
        let (namespace, name) = full_name.rsplit_once('/').unwrap_or_default();
        let mut hidden = create(&format!("_{name}_{purpose}"), namespace)?;
        let made = make(&mut hidden, &full_name).map_err(failure)?;
        self.spinners.push(DropTimeout::new(Spinner::new(hidden)));
        Ok(made)
    }

    /// An agent's topic names. If `--ros-args` changed this node's namespace, the arm's topics
    /// follow it. The topics that other agents subscribe to keep the scenario's names.
    pub fn topics_of(&self, settings: &Settings, index: usize) -> Result<AgentTopics> {
        let names = settings.topics(index);
        let namespace = self.raw.namespace().map_err(Error::run)?;
        let home = format!("{}/", names.namespace.trim_end_matches('/'));
        let moved = |name: &str| resolve(&namespace, name.strip_prefix(&home).unwrap_or(name));
        Ok(AgentTopics {
            joint_states: moved(&names.joint_states),
            commands: moved(&names.commands),
            enable: moved(&names.enable),
            namespace: namespace.clone(),
            ..names
        })
    }

    pub fn publisher<M: Message>(&mut self, topic: &str, qos: Qos) -> Result<Publisher<M>> {
        let raw = self.raw.create_publisher_untyped(topic, M::TYPE, qos.for_publisher());
        Ok(Publisher::new(raw.map_err(|error| unusable(topic, &error))?, topic))
    }

    pub fn subscribe<M: Message>(&mut self, topic: &str, qos: Qos) -> Result<Subscription<M>> {
        let stream = self.raw.subscribe_raw(topic, M::TYPE, qos.for_subscription());
        let stream = stream.map_err(|error| unusable(topic, &error))?;
        let (subscription, forwarder) = Subscription::new(stream.boxed_local());
        self.forwarders.push(forwarder);
        Ok(subscription)
    }

    /// Waits until something arrives, for at most `timeout` or [`LONGEST_SPIN`], and lets tokio's
    /// tasks run. It takes at most one message per subscription, and says whether it took any.
    pub async fn spin(&mut self, timeout: Duration) -> bool {
        // Tokio's turn costs a system call, which must not come between a joint state and its torque.
        tokio::task::yield_now().await;
        self.raw.spin_once(timeout.min(LONGEST_SPIN));
        let mut arrived = false;
        self.forwarders.retain_mut(|each| each.forward().inspect(|any| arrived |= any).is_some());
        if !arrived && !timeout.is_zero() {
            tokio::task::yield_now().await;
        }
        if let (Some(presence), None) = (&mut self.presence, &self.refusal) {
            self.refusal = presence.refusal(&self.raw);
        }
        let is_interrupted = self.is_interrupted();
        if let Some(member) = &mut self.member {
            member.poll(is_interrupted);
        }
        arrived
    }

    /// Takes the messages that have arrived, without waiting. The bound keeps a flood from
    /// blocking.
    pub async fn catch_up(&mut self) {
        for _ in 0..32 {
            if !self.spin(Duration::ZERO).await {
                break;
            }
        }
    }

    /// Whether a signal has asked this process to end.
    pub fn is_interrupted(&self) -> bool {
        self.interruptions.borrow().is_some()
    }

    pub fn ctrl_c_count(&self) -> usize {
        self.interruptions.borrow().unwrap_or(0)
    }

    /// Joins the run under this name, if the run is simulated. Create all endpoints first.
    ///
    /// It waits for the run to begin, so that no node answers the plant of another run.
    pub async fn join(&mut self, setup: &Setup, name: &str) -> Result<()> {
        if setup.is_simulated() {
            self.member = Some(RunMember::new(self, setup, name)?);
            while !self.is_over() && self.run().is_none_or(|run| run.phase == phase::WAITING) {
                self.spin(LONGEST_SPIN).await;
            }
        }
        Ok(())
    }

    /// The plant's latest status, in a simulated run.
    pub fn run(&self) -> Option<&RunStatus> {
        self.member.as_ref()?.run()
    }

    /// Reports how many ticks of a simulated run this node has finished.
    pub fn advance(&mut self, ticks: u64) {
        if let Some(member) = &mut self.member {
            member.advance(ticks);
        }
    }

    /// Whether to stop: in a simulated run when the plant ends it, and otherwise on a signal.
    /// A simulated node that finds another run's guard stops at once.
    pub fn is_over(&mut self) -> bool {
        let is_interrupted = self.is_interrupted();
        self.refusal.is_some() || self.member.as_mut().map_or(is_interrupted, RunMember::is_over)
    }

    /// Waits for a message that is `wanted`, dropping others. `None` if the run ends first.
    pub async fn next<M: Message>(
        &mut self,
        subscription: &mut Subscription<M>,
        wanted: impl Fn(&M) -> bool,
    ) -> Option<M> {
        while !self.is_over() {
            if let Some(message) = subscription.drain().find(&wanted) {
                return Some(message);
            }
            self.spin(LONGEST_SPIN).await;
        }
        None
    }

    /// Leaves the run; an error in `outcome` fails all of it. Returns the plant's final status.
    pub async fn leave(mut self, outcome: Result<()>) -> Result<Option<RunStatus>> {
        let outcome = outcome.and(self.check_domain());
        if let Err(failure) = &outcome {
            rosout::report(failure);
        }
        if let (Err(failure), Some(member)) = (&outcome, &mut self.member) {
            member.ask_to_leave(phase::FAILED, failure.to_string());
            while self.member.as_mut().is_some_and(|member| !member.is_over()) {
                self.spin(LONGEST_SPIN).await;
            }
        }
        let final_status = self.member.take().map_or(Ok(None), RunMember::leave);
        outcome.and(final_status)
    }
}

fn create(name: &str, namespace: &str) -> Result<r2r::Node> {
    r2r::Node::create(context()?, name, namespace).map_err(|error| {
        Error::run(format!("cannot make the node {name} in the namespace {namespace}: {error}"))
    })
}

/// r2r panics where rcl refuses its arguments or its environment.
fn context() -> Result<r2r::Context> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    match outcome {
        Ok(context) => context.map_err(|error| Error::run(format!("cannot start ROS: {error}"))),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map_or("refused", String::as_str);
            let without_source_line = cause.split(", at /").next().unwrap_or(cause);
            Err(Error::usage("--ros-args or ROS's environment", without_source_line))
        }
    }
}

fn unusable(topic: &str, error: &r2r::Error) -> Error {
    match error {
        r2r::Error::RCL_RET_TOPIC_NAME_INVALID | r2r::Error::RCL_RET_INVALID_ARGUMENT => {
            Error::usage(topic, "this is no topic name; use letters, digits, _ and /")
        }
        _ => Error::run(format!("cannot use the topic {topic}: {error}")),
    }
}
