//! How the nodes of a simulated run begin and end together.
//!
//! The plant owns the run. It waits for every member by name, so that no other subscriber is
//! mistaken for one. Both sides then send heartbeats, so that an error can name a node that dies or
//! freezes. No member exits before the plant's final status, which is sent once the recorder has
//! every tick: a publisher's history is lost when its process ends.

mod member;
mod owner;

use std::time::{Duration, Instant};

use mas_gp_core::support::Result;
pub use mas_gp_core::wire::RunStatus;
use mas_gp_core::wire::phase;

pub use self::member::RunMember;
pub use self::owner::RunOwner;
use super::time::{Stopwatch, system_time};
use super::{Node, Publisher, Qos, Setup};

/// The plant's status.
const RUN_TOPIC: &str = "/run/status";
/// The members' statuses.
const MEMBERS_TOPIC: &str = "/run/members";

/// How long a lost packet may take to be sent again, in s. Fast DDS asks for losses every 3 s.
pub const RESEND_TIME: f64 = 4.0;

pub const PLANT: &str = "plant";
pub const LEADER: &str = "leader";
pub const COORDINATOR: &str = "coordinator";
pub const RECORDER: &str = "recorder";

pub fn agent_name(index: usize) -> String {
    format!("agent {}", index + 1)
}

/// The nodes of a run, except the plant.
fn member_names(setup: &Setup) -> Vec<String> {
    let settings = setup.settings();
    let coordinator = settings.learning.strategy.is_centralized().then_some(COORDINATOR);
    let others = [LEADER, RECORDER].into_iter().chain(coordinator).map(str::to_owned);
    (0..settings.graph.agents).map(agent_name).chain(others).collect()
}

/// What one side of a run knows of a node on the other side.
struct RemoteNode {
    name: String,
    /// The newest status of the first process that was accepted under that name.
    status: Option<RunStatus>,
    silence: Stopwatch,
}

impl RemoteNode {
    fn new(name: String) -> Self {
        Self { name, status: None, silence: Stopwatch::start() }
    }

    /// Keeps the status if it is from the known process, or if none is known and it `can_be_first`.
    fn receive(&mut self, can_be_first: bool, status: RunStatus) {
        if self.status.as_ref().map_or(can_be_first, |known| known.instance == status.instance) {
            self.status = Some(status);
            self.silence = Stopwatch::start();
        }
    }

    fn ticks(&self) -> u64 {
        self.status.as_ref().map_or(0, |status| status.ticks)
    }

    fn is_in(&self, phase: u8) -> bool {
        self.status.as_ref().is_some_and(|status| status.phase == phase)
    }
}

/// A node's own status, which it repeats to show that it is alive.
struct Heartbeat {
    status: RunStatus,
    publisher: Publisher<RunStatus>,
    last_sent: Instant,
    ticks_sent: u64,
}

impl Heartbeat {
    const PERIOD: Duration = Duration::from_millis(250);
    const MAX_TICKS_UNSENT: u64 = 64;

    fn new(node: &mut Node, topic: &str, name: &str) -> Result<Self> {
        // Processes on two machines may share a process id or a start time, but hardly both.
        let instance = system_time().nanos() as u64 ^ u64::from(std::process::id());
        let mut heartbeat = Self {
            status: RunStatus { node: name.to_owned(), instance, ..RunStatus::default() },
            publisher: node.publisher(topic, Qos::Latched)?,
            last_sent: Instant::now(),
            ticks_sent: 0,
        };
        heartbeat.send();
        Ok(heartbeat)
    }

    fn send(&mut self) {
        // If sending fails, the other side times out and reports that.
        let _ = self.publisher.send(&self.status);
        (self.last_sent, self.ticks_sent) = (Instant::now(), self.status.ticks);
    }

    fn send_if_due(&mut self) {
        if self.status.ticks >= self.ticks_sent + Self::MAX_TICKS_UNSENT
            || self.last_sent.elapsed() >= Self::PERIOD
        {
            self.send();
        }
    }

    fn enter(&mut self, phase: u8) {
        self.status.phase = phase;
        self.send();
    }
}
