//! Clocks: the system's, ROS's `/clock`, and a stopwatch for timeouts.

use std::time::{Duration, Instant, SystemTime};

use super::standard::ClockTime;
use super::{Node, Qos, Setup, Subscription};
use crate::launch::Backend;
use crate::support::Result;
use crate::wire::Stamp;

pub const CLOCK: &str = "/clock";

/// Follows `/clock` from its first message on. Until then it gives the system's time, unless it is
/// told that a `/clock` will come: by the backend `gazebo`, or by ROS's parameter `use_sim_time`.
pub struct TimeSource {
    clock: Subscription<ClockTime>,
    awaits_clock: bool,
    simulated: Option<Stamp>,
}

impl TimeSource {
    pub fn new(node: &mut Node, setup: &Setup) -> Result<Self> {
        let awaits_clock = awaits_clock(node, setup);
        Ok(Self { clock: node.subscribe(CLOCK, Qos::Newest)?, awaits_clock, simulated: None })
    }

    /// Simulated time is as of the last spin, may pause or jump back, and is `None` until it comes.
    pub fn now(&mut self) -> Option<Stamp> {
        if let Some(newest) = self.clock.drain().last() {
            self.simulated = Some(Stamp::from(&newest.clock));
        }
        if self.is_simulated() { self.simulated } else { Some(system_time()) }
    }

    pub fn is_simulated(&self) -> bool {
        self.awaits_clock || self.simulated.is_some()
    }
}

pub fn awaits_clock(node: &Node, setup: &Setup) -> bool {
    setup.backend == Backend::Gazebo || node.raw.get_parameter("use_sim_time").unwrap_or(false)
}

pub fn system_time() -> Stamp {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Stamp::from_nanos(since_epoch.as_nanos() as i64)
}

/// The stamp of a tick in a run whose tick 0 is stamped `start`.
pub fn stamp_of(start: Stamp, tick: u64, rate: f64) -> Stamp {
    Stamp::from_nanos(start.nanos() + Stamp::of_tick(tick, rate).nanos())
}

/// Measures how long something has kept this process waiting.
///
/// The time for which this process was itself suspended does not count, so that a run survives
/// Ctrl-Z, and a node that wakes from a freeze does not blame the others.
pub struct Stopwatch {
    last_read: Instant,
    waited: Duration,
}

impl Stopwatch {
    const LONGEST_STEP: Duration = Duration::from_millis(500);

    pub fn start() -> Self {
        Self { last_read: Instant::now(), waited: Duration::ZERO }
    }

    /// The time waited, in s. Call it often: a gap over [`Self::LONGEST_STEP`] is cut to that.
    pub fn read(&mut self) -> f64 {
        let now = Instant::now();
        self.waited += (now - self.last_read).min(Self::LONGEST_STEP);
        self.last_read = now;
        self.waited.as_secs_f64()
    }
}
