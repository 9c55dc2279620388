//! Turns `sensor_msgs/JointState` messages, as drivers really send them, into an arm's readings.

mod decimator;
mod driver_clock;
mod freeze_check;
mod held_joints;
mod issues;
mod joint;
mod position_check;
mod velocity_check;

use tinyvec::ArrayVec;

pub use self::decimator::Decimator;
use self::driver_clock::DriverClock;
use self::held_joints::HeldJoints;
use self::issues::DriverIssue;
pub use self::joint::Joint;
use self::joint::{JointEntry, JointUpdate};
use self::position_check::PositionVerdict;
use super::LogEntry;
use super::fault::Fault;
use super::watchdog::Watchdog;
use crate::config::{Config, Velocity};
use crate::model::{Arm, JointVector, MAX_JOINTS, Measurement, PerJoint};
use crate::wire::Stamp;

/// One message. Any of its lists may be short or empty.
#[derive(Debug, Clone, Copy)]
pub struct JointMessage<'a> {
    pub stamp: Stamp,
    pub names: &'a [String],
    pub position: &'a [f64],
    pub velocity: &'a [f64],
    pub effort: &'a [f64],
}

impl JointMessage<'_> {
    pub fn is_stamped(&self) -> bool {
        self.stamp != Stamp::default()
    }
}

/// All joints at one instant of the node's clock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub stamp: Stamp,
    /// Since the reading before, in s. None for the first, after the clock jumped, and after a long gap.
    pub dt: Option<f64>,
    /// `[q, q̇]`.
    pub coordinates: ArrayVec<[f64; 2 * MAX_JOINTS]>,
    pub effort: Option<JointVector>,
    /// Whether the agent should learn nothing from it, since a velocity may be wrong.
    pub is_doubtful: bool,
    /// Whether the driver has lately repeated its values, and so may have fallen behind its stamps.
    pub may_be_old: bool,
}

impl Reading {
    pub fn measurement(&self) -> Measurement<'_> {
        let effort = self.effort.as_ref().map(|effort| &effort[..]);
        Measurement { stamp: self.stamp, coordinates: &self.coordinates, effort }
    }
}

/// Call [`receive`](Self::receive) with every message that has arrived, and then
/// [`poll`](Self::poll). So a node that has fallen behind answers the newest state, not the oldest.
#[derive(Debug, Clone)]
pub struct JointStates {
    joints: Vec<Joint>,
    pub(super) held: HeldJoints,
    needs_velocity: bool,
    period: f64,
    discovery_time: f64,
    clock: DriverClock,
    decimator: Decimator,
    /// The newest measurements of all joints, and how many ticks fell due since the last poll.
    sample: Option<JointSample>,
    due: u64,
    has_jumped: bool,
    is_doubtful: bool,
    /// For how many s the driver has lately repeated all values, although they usually change.
    repeated: f64,
    is_stamped: bool,
    /// Whether any message came since the last sample.
    has_messages: bool,
    /// What the messages since the last poll, and those before it, showed to be wrong.
    new_fault: Option<Fault>,
    fault: Option<Fault>,

    latest: Option<Reading>,
    is_fresh: bool,
    missed: u64,
    last_poll: Option<(Stamp, f64)>,
    /// The plant's time between the last two polls, in s.
    pub(super) elapsed: f64,
    watchdog: Watchdog,

    log_entries: Vec<LogEntry>,
    warned: Vec<DriverIssue>,
}

#[derive(Debug, Clone, Copy)]
struct JointSample {
    stamp: Stamp,
    position: JointVector,
    velocity: PerJoint<Option<f64>>,
    effort: Option<JointVector>,
}

impl JointStates {
    /// A stamp up to this many ticks before the last is a late copy, as from a second broadcaster.
    const REORDERING: f64 = 5.0;
    /// A node that was stalled or cut off along with its clock notices no silence. After this many s,
    /// its arm's reference is too far on to catch up with.
    const LONGEST_GAP: f64 = 1.0;
    /// The time constant of `repeated`, and how much of it can upset a loop, in s.
    const REPEATS_FADE: f64 = 3.0;
    const HARMLESS_REPEATS: f64 = 0.015;
    const FROZEN_DRIVER: &str = " Fast DDS's shared memory can freeze a driver: start it with \
        FASTDDS_BUILTIN_TRANSPORTS=UDPv4, and for discovery on localhost see docs/your-arm.md";

    /// After `discovery_time` s without a first reading, it says why there is none.
    pub fn new(config: &Config, arm: &Arm, discovery_time: f64) -> Self {
        Self {
            joints: arm.joints.iter().map(Joint::new).collect(),
            held: HeldJoints::of(arm),
            needs_velocity: config.control.velocity == Velocity::Measured,
            period: config.timing.period(),
            discovery_time,
            clock: DriverClock::new(config.timing.network.clock_tolerance),
            decimator: Decimator::new(config.timing.period()),
            sample: None,
            due: 0,
            has_jumped: false,
            is_doubtful: false,
            repeated: 0.0,
            is_stamped: true,
            has_messages: false,
            new_fault: None,
            fault: None,
            latest: None,
            is_fresh: false,
            missed: 0,
            last_poll: None,
            elapsed: 0.0,
            watchdog: Watchdog::new(config.safety.stale_timeout),
            log_entries: Vec::new(),
            warned: Vec::new(),
        }
    }

    pub fn receive(&mut self, message: &JointMessage, now: Stamp) {
        self.has_messages = true;
        self.update_joints(message, now);
        let Some((newest, ages)) = self.common_cycle() else { return };
        self.joints.iter_mut().for_each(|joint| joint.update = JointUpdate::Nothing);
        (self.has_messages, self.is_stamped) = (false, message.is_stamped());
        self.count_repeats();

        let was_settled = self.clock.is_settled;
        let (stamp, has_jumped) = self.clock.place(newest, now);
        if has_jumped {
            if was_settled {
                self.log_entries.push(LogEntry::Warning("the joint states' clock jumped".into()));
            }
            self.has_jumped = true;
            self.decimator.restart();
        }
        if has_jumped || self.sample.is_none_or(|last| last.stamp < stamp) {
            self.due += self.decimator.admit(stamp);
        }
        let joints = &self.joints;
        let position = |i: usize| joints[i].position + ages[i] * joints[i].velocity.unwrap_or(0.0);
        self.sample = Some(JointSample {
            stamp,
            position: JointVector::from_fn(joints.len(), position),
            velocity: joints.iter().map(|joint| joint.velocity).collect(),
            effort: joints.iter().map(|joint| joint.effort).collect(),
        });
    }

    /// A message in which one position is suspect is dropped whole.
    fn update_joints(&mut self, message: &JointMessage, now: Stamp) {
        use PositionVerdict::{AfterOutlier, Jumped, Relocated, Suspect};
        let slack = Self::REORDERING * self.tick_length();
        let entries: PerJoint<Option<JointEntry>> =
            self.joints.iter_mut().map(|joint| joint.read(message, now, slack)).collect();
        let any = |verdict| entries.iter().flatten().any(|entry| entry.verdict == verdict);
        let has_jumped = any(Jumped) || any(Relocated);
        if any(Suspect) && !has_jumped {
            return;
        }
        self.has_jumped |= has_jumped;
        self.held.receive(message);
        for (joint, entry) in entries.iter().enumerate() {
            let Some(entry) = *entry else { continue };
            let symptom = self.joints[joint].accept(entry);
            self.is_doubtful |= self.joints[joint].velocities.is_doubtful;
            self.new_fault = self.new_fault.or(symptom.map(|symptom| Fault { joint, symptom }));
            if entry.verdict == AfterOutlier {
                self.warn_once(DriverIssue::Outlier, |this| {
                    format!(
                        "dropped a joint state in which `{}` had moved further than any speed \
                         explains; does another node publish on the arm's joint_states_topic?",
                        this.joints[joint].name
                    )
                });
            }
        }
    }

    fn count_repeats(&mut self) {
        let (joints, step) = (&self.joints, self.joints[0].interval);
        self.repeated *= (-step / Self::REPEATS_FADE).exp();
        if joints.iter().all(|it| it.freeze.repeats())
            && joints.iter().any(|it| it.freeze.is_lively())
        {
            self.repeated += step;
        }
    }

    /// The newest of the joints' stamps and each joint's age at it, if all are new and from one
    /// cycle. A driver may send each joint in a message of its own.
    fn common_cycle(&self) -> Option<(Stamp, JointVector)> {
        let joints = || self.joints.iter();
        let newest = joints().filter_map(|joint| joint.stamp).max()?;
        let age = |joint: &Joint| {
            Some(newest.since(joint.stamp?)).filter(|_| joint.update == JointUpdate::Fresh)
        };
        let ages: JointVector = joints().map(age).collect::<Option<_>>()?;
        let interval = joints().fold(0.0, |longest, joint| joint.interval.max(longest));
        // Messages that are spread evenly over a cycle span all of it but one gap.
        let share = 1.0 - 0.8 / ages.len().max(2) as f64;
        (ages.amax() <= share * interval.min(2.0 * self.decimator.tick_length()))
            .then_some((newest, ages))
    }

    /// Makes a reading if one is due. `now` is the node's clock, and `steady` counts the s since
    /// the node started.
    pub fn poll(&mut self, now: Stamp, steady: f64) {
        let (last_now, last_steady) =
            self.last_poll.replace((now, steady)).unwrap_or((now, steady));
        // While the node's clock is paused, silence is no fault if the driver uses that clock.
        let shares_clock = self.is_stamped && self.clock.offset().is_none();
        self.elapsed = if shares_clock { now.since(last_now) } else { steady - last_steady };

        self.fault = self.new_fault.take();
        let was_stale = self.is_stale();
        let due = std::mem::take(&mut self.due);
        let sample = self.sample.filter(|_| due > 0);
        self.is_fresh = sample.is_some();
        if let Some(sample) = sample {
            self.read(sample);
            self.missed += due - 1;
            self.watchdog.feed();
            self.warn_of_issues();
        } else if self.latest.is_some() {
            self.watchdog.advance(self.elapsed);
        } else if steady > self.discovery_time {
            self.warn_once(DriverIssue::Absent, |this| {
                format!("no joint states yet: {}", this.missing_cause())
            });
        }

        if self.is_stale() && !was_stale {
            let advice = if self.has_messages { "" } else { Self::FROZEN_DRIVER };
            let text = format!("joint states are stale: {}{advice}", self.missing_cause());
            self.log_entries.push(LogEntry::Warning(text));
        } else if was_stale && !self.is_stale() {
            self.log_entries.push(LogEntry::Info("joint states are back".into()));
        }
    }

    fn read(&mut self, JointSample { stamp, position, velocity, effort }: JointSample) {
        let has_jumped = std::mem::take(&mut self.has_jumped);
        let before = self.latest.filter(|before| {
            !has_jumped && before.stamp < stamp && stamp.since(before.stamp) < Self::LONGEST_GAP
        });
        let dt = before.map(|before| stamp.since(before.stamp));
        let velocity = JointVector::from_fn(position.len(), |i| {
            let difference = || Some((position[i] - before?.coordinates[i]) / dt?);
            velocity[i].or_else(difference).unwrap_or(0.0)
        });
        let coordinates = position.iter().chain(&*velocity).copied().collect();
        let is_doubtful = std::mem::take(&mut self.is_doubtful) && self.needs_velocity;
        let may_be_old = self.repeated > Self::HARMLESS_REPEATS;
        self.latest = Some(Reading { stamp, dt, coordinates, effort, is_doubtful, may_be_old });
    }

    /// The node's clock at the last poll.
    pub fn now(&self) -> Stamp {
        self.last_poll.map_or(Stamp::default(), |(now, _)| now)
    }

    /// The reading that the last poll made.
    pub fn fresh(&self) -> Option<&Reading> {
        self.latest.as_ref().filter(|_| self.is_fresh)
    }

    pub fn latest(&self) -> Option<&Reading> {
        self.latest.as_ref()
    }

    /// What the messages that the last poll covered showed to be wrong with a position.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// Whether readings came, and then none for `safety.stale_timeout`.
    pub fn is_stale(&self) -> bool {
        self.watchdog.has_expired()
    }

    /// Whether the stamps have run evenly for a second.
    pub fn is_settled(&self) -> bool {
        self.clock.is_settled
    }

    /// How many s the driver's clock is behind the node's; 0 while they agree.
    pub fn clock_offset(&self) -> f64 {
        self.clock.offset().unwrap_or(0.0)
    }

    /// The mean time between readings, in s.
    pub fn tick_length(&self) -> f64 {
        self.decimator.tick_length()
    }

    /// The ticks that fell due and were never answered.
    pub fn missed(&self) -> u64 {
        self.missed
    }

    pub fn take_log_entries(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.log_entries)
    }
}
