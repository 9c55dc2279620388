//! A node's side of a simulated run.

use mas_gp_core::support::{Error, Result};

use super::{
    Heartbeat, MEMBERS_TOPIC, PLANT, RESEND_TIME, RUN_TOPIC, RemoteNode, RunStatus, member_names,
    phase,
};
use crate::ros::nodes::time::Stopwatch;
use crate::ros::nodes::{Node, Qos, Setup, Subscription};

pub struct RunMember {
    heartbeat: Heartbeat,
    from_plant: Subscription<RunStatus>,
    plant: RemoteNode,
    start_timeout: f64,
    node_timeout: f64,
    discovery: Option<Discovery>,
    leaving: Option<Stopwatch>,
    lost_plant: Option<Error>,
}

/// The members whose status has not arrived yet.
///
/// Discovery must finish before the run: on the wall clock no node waits for a late message, and in
/// lockstep the run may be cut short before a late subscriber gets the history. A member's status
/// publisher is its last endpoint, and DDS announces endpoints in order.
struct Discovery {
    missing: Vec<String>,
    statuses: Subscription<RunStatus>,
}

impl RunMember {
    pub fn new(node: &mut Node, setup: &Setup, name: &str) -> Result<Self> {
        let from_plant = node.subscribe(RUN_TOPIC, Qos::Latched)?;
        let statuses = node.subscribe(MEMBERS_TOPIC, Qos::Lossless)?;
        Ok(Self {
            heartbeat: Heartbeat::new(node, MEMBERS_TOPIC, name)?,
            from_plant,
            plant: RemoteNode::new(PLANT.to_owned()),
            start_timeout: setup.settings().ros.start_timeout,
            node_timeout: setup.settings().ros.node_timeout,
            discovery: Some(Discovery { missing: member_names(setup), statuses }),
            leaving: None,
            lost_plant: None,
        })
    }

    /// Call after each spin.
    pub fn poll(&mut self, is_interrupted: bool) {
        self.receive_plant();
        self.receive_members();
        let is_ready = self.run().is_some() && self.discovery.is_none();
        if is_ready && self.heartbeat.status.phase == phase::WAITING {
            self.heartbeat.enter(phase::RUNNING);
        }
        if is_interrupted {
            self.ask_to_leave(phase::INTERRUPTED, String::new());
        }
        self.heartbeat.send_if_due();
    }

    fn receive_plant(&mut self) {
        for status in self.from_plant.drain() {
            // Our plant cannot begin without us, so one that has already begun is of another run.
            self.plant.receive(status.phase == phase::WAITING, status);
        }
        let silence = self.plant.silence.read();
        if self.run().is_none() && silence > self.start_timeout {
            let cause = format!("no plant was heard within ros.start_timeout ({silence:.0} s)");
            self.lost_plant.get_or_insert(Error::run(cause));
        } else if self.run().is_some() && silence > self.node_timeout {
            let cause = format!("the plant died or froze: it was silent for {silence:.0} s");
            self.lost_plant.get_or_insert(Error::run(cause));
        }
    }

    fn receive_members(&mut self) {
        let Some(Discovery { missing, statuses }) = &mut self.discovery else { return };
        statuses.drain().for_each(|status| missing.retain(|name| *name != status.node));
        if missing.is_empty() {
            self.discovery = None;
        }
    }

    pub fn ask_to_leave(&mut self, phase: u8, reason: String) {
        if self.leaving.is_none() {
            self.leaving = Some(Stopwatch::start());
            self.heartbeat.status.reason = reason;
            self.heartbeat.enter(phase);
        }
    }

    /// Reports the ticks finished. In lockstep the plant waits for a member that lags too far.
    pub fn advance(&mut self, ticks: u64) {
        self.heartbeat.status.ticks = ticks;
    }

    /// The plant's latest status.
    pub fn run(&self) -> Option<&RunStatus> {
        self.plant.status.as_ref()
    }

    pub fn is_over(&mut self) -> bool {
        self.lost_plant.is_some()
            || self.run().is_some_and(RunStatus::is_final)
            || self.has_waited_to_leave()
    }

    /// A member stays while the plant still sends, since the recorder may need its history.
    fn has_waited_to_leave(&mut self) -> bool {
        let Some(waited) = self.leaving.as_mut().map(Stopwatch::read) else { return false };
        self.run().is_none()
            || waited.min(self.plant.silence.read()) > RESEND_TIME
            || waited > self.node_timeout + RESEND_TIME
    }

    /// Acknowledges the plant's final status and returns it. It fails if the plant was lost.
    pub fn leave(mut self) -> Result<Option<RunStatus>> {
        let final_status = self.plant.status.filter(RunStatus::is_final);
        if final_status.is_some() {
            self.heartbeat.enter(phase::FINISHED);
            return Ok(final_status);
        }
        self.lost_plant.map_or(Ok(None), Err)
    }
}
