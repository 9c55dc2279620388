//! The plant's side of a simulated run.

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::Stamp;

use super::{
    Heartbeat, MEMBERS_TOPIC, PLANT, RECORDER, RESEND_TIME, RUN_TOPIC, RemoteNode, RunStatus,
    member_names, phase,
};
use crate::design::scenario::Settings;
use crate::ros::launch::domain_in_use;
use crate::ros::nodes::endpoints::HISTORY;
use crate::ros::nodes::time::Stopwatch;
use crate::ros::nodes::{LONGEST_SPIN, Node, Qos, Setup, Subscription};

/// How far lockstep may run ahead of the slowest member, so that no history overflows.
const MAX_TICKS_AHEAD: u64 = HISTORY as u64 - 16;

/// At the end of a run, a member that is silent for this many s is taken to be gone.
const END_TIMEOUT: f64 = 1.0;

/// The plant listens this long, in s, for another machine's run before it begins its own.
const MIN_DISCOVERY_TIME: f64 = 1.5;

/// After this many s, the plant logs which members it is waiting for.
const LOG_WAITING_AFTER: f64 = 5.0;

pub struct RunOwner<'a> {
    heartbeat: Heartbeat,
    from_members: Subscription<RunStatus>,
    from_plants: Subscription<RunStatus>,
    members: Vec<RemoteNode>,
    settings: &'a Settings,
}

impl<'a> RunOwner<'a> {
    /// Create it after the node's other endpoints, so that DDS announces its status last.
    pub fn new(node: &mut Node, setup: &'a Setup) -> Result<Self> {
        Ok(Self {
            from_members: node.subscribe(MEMBERS_TOPIC, Qos::Lossless)?,
            from_plants: node.subscribe(RUN_TOPIC, Qos::Lossless)?,
            heartbeat: Heartbeat::new(node, RUN_TOPIC, PLANT)?,
            members: member_names(setup).into_iter().map(RemoteNode::new).collect(),
            settings: setup.settings(),
        })
    }

    /// Waits until every member is ready.
    pub async fn await_members(&mut self, node: &mut Node) -> Result<()> {
        let timeout = self.settings.ros.start_timeout;
        let (mut waited, mut has_logged) = (Stopwatch::start(), false);
        loop {
            node.spin(LONGEST_SPIN).await;
            self.poll(node)?;
            let are_ready = self.members.iter().all(|member| member.is_in(phase::RUNNING));
            if are_ready && waited.read() >= MIN_DISCOVERY_TIME {
                return Ok(());
            }
            if !are_ready && waited.read() > timeout {
                let absent = self.absent();
                let cause = format!("{absent} did not join within ros.start_timeout ({timeout} s)");
                return Err(Error::run(cause));
            }
            if waited.read() > LOG_WAITING_AFTER && !std::mem::replace(&mut has_logged, true) {
                tracing::info!("plant: waiting for {}", self.absent());
            }
        }
    }

    /// The members that sent no status or, if all did, those that are not ready.
    fn absent(&self) -> String {
        let all_heard = self.members.iter().all(|member| member.status.is_some());
        let is_absent = |member: &&RemoteNode| {
            member.status.is_none() || (all_heard && !member.is_in(phase::RUNNING))
        };
        let names = self.members.iter().filter(is_absent).map(|member| member.name.as_str());
        names.collect::<Vec<_>>().join(", ")
    }

    pub fn begin(&mut self, start: Stamp) {
        self.heartbeat.status.start = start;
        self.heartbeat.enter(phase::RUNNING);
    }

    /// Notes how many ticks were published, and how many commands were missed.
    pub fn advance(&mut self, ticks: u64, missed: u64) {
        (self.heartbeat.status.ticks, self.heartbeat.status.missed) = (ticks, missed);
    }

    /// Call after each spin. It fails if the run cannot go on.
    pub fn poll(&mut self, node: &Node) -> Result<()> {
        node.check_domain()?;
        // Of two plants, a waiting one fails. If both run, their commands are mixed, and both fail.
        let own = &self.heartbeat.status;
        let conflicts = |plant: RunStatus| {
            plant.instance != own.instance && !plant.is_final() && plant.phase >= own.phase
        };
        if self.from_plants.drain().any(conflicts) {
            return Err(domain_in_use());
        }
        self.receive_members();
        if node.is_interrupted() {
            return Err(self.interruption());
        }
        let (time, timeout) = (self.time(), self.settings.ros.node_timeout);
        for RemoteNode { name, status, silence } in &mut self.members {
            let Some(status) = status else { continue };
            match status.phase {
                phase::FAILED => return Err(Error::run(&status.reason)),
                phase::INTERRUPTED => {
                    return Err(Error::run(format!("{name} was interrupted at t = {time:.3} s")));
                }
                _ if silence.read() > timeout => {
                    return Err(Error::run(format!(
                        "{name} died or froze: at t = {time:.3} s it had been silent for \
                         ros.node_timeout ({timeout} s)"
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn receive_members(&mut self) {
        for status in self.from_members.drain() {
            let member = self.members.iter_mut().find(|member| member.name == status.node);
            let Some(member) = member else { continue };
            member.receive(status.ticks == 0 && status.phase != phase::FINISHED, status);
        }
        self.heartbeat.send_if_due();
    }

    /// The time of the last tick that was published, in s.
    pub fn time(&self) -> f64 {
        self.heartbeat.status.ticks.saturating_sub(1) as f64 * self.settings.period()
    }

    fn interruption(&self) -> Error {
        Error::run(format!("interrupted at t = {:.3} s", self.time()))
    }

    /// A member that is so far behind that another tick could cost it a message.
    pub fn lagging_member(&self) -> Option<&str> {
        let ticks = self.heartbeat.status.ticks;
        let is_behind =
            |member: &&RemoteNode| ticks.saturating_sub(member.ticks()) >= MAX_TICKS_AHEAD;
        self.members.iter().find(is_behind).map(|member| member.name.as_str())
    }

    /// Waits for the recorder to catch up, and then publishes the final status.
    pub async fn end(mut self, node: &mut Node, outcome: Result<()>) -> Result<()> {
        let is_recorded = self.await_recorder(node, outcome.is_err()).await;
        let (phase, failure) = match outcome {
            Ok(()) if is_recorded => (phase::FINISHED, None),
            Ok(()) => {
                let cause = "the recorder did not get the last ticks: it or an agent died or froze";
                (phase::FAILED, Some(Error::run(cause)))
            }
            // Ctrl-C reaches all nodes at once, so a member may have reported it first.
            Err(_) if node.is_interrupted() && !self.has_failed_member() => {
                (phase::INTERRUPTED, Some(self.interruption()))
            }
            Err(failure) => (phase::FAILED, Some(failure)),
        };
        self.heartbeat.status.reason = failure.as_ref().map(Error::to_string).unwrap_or_default();
        self.heartbeat.enter(phase);

        self.await_acknowledgements(node).await;
        failure.filter(|_| phase == phase::FAILED).map_or(Ok(()), Err)
    }

    /// Waits while a member still sends: it missed the final status, and a resend can take seconds.
    async fn await_acknowledgements(&mut self, node: &mut Node) {
        let mut waited = Stopwatch::start();
        loop {
            let time = waited.read();
            let is_awaited = |member: &mut RemoteNode| {
                let has_left = member.status.is_none() || member.is_in(phase::FINISHED);
                !has_left && time.min(member.silence.read()) < END_TIMEOUT
            };
            if time > self.settings.ros.node_timeout || !self.members.iter_mut().any(is_awaited) {
                return;
            }
            node.spin(LONGEST_SPIN).await;
            self.receive_members();
        }
    }

    /// Whether the recorder got every tick. It gives up after `node_timeout` without progress.
    ///
    /// If the run was cut short and a member is lost, its last tick may never come. Then the plant
    /// waits only for the others' lost packets.
    async fn await_recorder(&mut self, node: &mut Node, is_cut_short: bool) -> bool {
        let (mut stalled, mut furthest) = (Stopwatch::start(), 0);
        loop {
            let recorder = self.members.iter().find(|member| member.name == RECORDER);
            let recorded = recorder.map_or(0, RemoteNode::ticks);
            let has_lost_member =
                is_cut_short && (self.has_silent_member() || self.has_failed_member());
            let timeout = if has_lost_member { 0.0 } else { self.settings.ros.node_timeout };
            if recorded >= self.heartbeat.status.ticks {
                return true;
            } else if recorded > furthest {
                (stalled, furthest) = (Stopwatch::start(), recorded);
            } else if stalled.read() > timeout.max(RESEND_TIME) {
                return false;
            }
            node.spin(LONGEST_SPIN).await;
            self.receive_members();
        }
    }

    fn has_failed_member(&self) -> bool {
        self.members.iter().any(|member| member.is_in(phase::FAILED))
    }

    fn has_silent_member(&mut self) -> bool {
        self.members.iter_mut().any(|member| member.silence.read() > END_TIMEOUT)
    }
}
