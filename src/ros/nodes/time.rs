//! Clocks: the system's, ROS's `/clock`, and a stopwatch for timeouts.

use std::time::{Duration, Instant, SystemTime};

use mas_gp_core::support::Result;
use mas_gp_core::wire::Stamp;

use super::clock_choice::ClockChoice;
use super::standard::{ClockTime, stamp_from};
use super::{Node, Qos, Setup, Subscription};
use crate::ros::launch::Backend;

pub const CLOCK: &str = "/clock";

/// Gives the time on `/clock` while a driver's stamps follow it, and else the system's time.
///
/// It uses `/clock` alone if it is told that one will come: by the backend `gazebo`, or by ROS's
/// parameter `use_sim_time`.
pub struct TimeSource {
    clock: Subscription<ClockTime>,
    awaits_clock: bool,
    choice: ClockChoice,
}

impl TimeSource {
    pub fn new(node: &mut Node, setup: &Setup) -> Result<Self> {
        Ok(Self {
            clock: node.subscribe(CLOCK, Qos::Newest)?,
            awaits_clock: awaits_clock(node, setup),
            choice: ClockChoice::default(),
        })
    }

    /// Simulated time is as of the last spin, may pause or jump back, and is `None` until it comes.
    /// `driver_stamp` is the newest stamp that a driver has sent since the last call.
    pub fn now(&mut self, driver_stamp: Option<Stamp>) -> Option<Stamp> {
        let system = system_time();
        for time in self.clock.drain() {
            self.choice.receive_clock(stamp_from(&time.clock), system);
        }
        if self.awaits_clock {
            return self.choice.clock();
        }
        if let Some(stamp) = driver_stamp {
            self.choice.receive_stamp(stamp, system);
        }
        self.choice.simulated(system).or(Some(system))
    }

    pub fn is_simulated(&self) -> bool {
        self.awaits_clock || self.choice.simulated(system_time()).is_some()
    }

    /// Whether a driver's stamps may change which clock it gives.
    pub fn needs_stamps(&self) -> bool {
        !self.awaits_clock && !self.choice.is_settled_on_system(system_time())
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
