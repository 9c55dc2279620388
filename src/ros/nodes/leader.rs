//! The leader node.

use std::time::{Duration, Instant};

use mas_gp_core::support::Result;
use mas_gp_core::wire::{LeaderState, Stamp, phase, topics};
use nalgebra::Vector3;

use super::driver_stamps::DriverStamps;
use super::run::{LEADER, RESEND_TIME};
use super::standard::{ClockTime, PoseStamped, Text, WORLD, stamp_from};
use super::time::{CLOCK, stamp_of, system_time};
use super::{LONGEST_SPIN, Node, Publisher, Qos, Setup, Subscription, TimeSource, raise_priority};
use crate::design::Experiment;
use crate::design::trajectory::{Leader, Lookout};

/// The longest wait to learn which clock the drivers use. A later jump would spoil the record.
const CLOCK_DISCOVERY: Duration = Duration::from_millis((RESEND_TIME * 1e3) as u64);

pub async fn run(setup: &Setup) -> Result<()> {
    let settings = setup.settings();
    // The first look is long, and must not have the tick's priority. No arm moves before it ends.
    let Experiment { scenario, models, leader, formations, .. } = &setup.experiment;
    let lookout =
        setup.backend.is_real().then(|| Lookout::new(scenario, models, leader, formations));
    let lookout = lookout.transpose()?;
    raise_priority(settings, LEADER);
    let mut node = Node::new(LEADER, "/", setup)?;
    node.announce(setup, LEADER).await?;
    let goal_topic = settings.leader.topic.as_deref();
    let mut publisher = LeaderPublisher {
        leader: leader.clone(),
        lookout,
        has_warned_of_fault: false,
        setup,
        goals: goal_topic.map(|topic| node.subscribe(topic, Qos::Newest)).transpose()?,
        states: node.publisher(topics::LEADER, Qos::Lossless)?,
        has_warned_of_frame: false,
    };
    publisher.warn_of_fault();
    // The leader publishes the scenario for recorders, since every run has exactly one leader.
    let scenario = node.publisher(topics::SCENARIO, Qos::Latched)?;
    scenario.send(&Text { data: setup.experiment.scenario.to_yaml() })?;

    let outcome = if setup.is_lockstep() {
        publisher.in_lockstep(&mut node).await
    } else if setup.is_simulated() {
        publisher.with_plant(&mut node).await
    } else {
        publisher.standalone(&mut node).await
    };
    node.leave(outcome).await.map(drop)
}

struct LeaderPublisher<'a> {
    leader: Leader,
    /// For a run that has no end.
    lookout: Option<Lookout<'a>>,
    has_warned_of_fault: bool,
    setup: &'a Setup,
    goals: Option<Subscription<PoseStamped>>,
    states: Publisher<LeaderState>,
    has_warned_of_frame: bool,
}

impl LeaderPublisher<'_> {
    /// Follows the plant's clock.
    async fn in_lockstep(&mut self, node: &mut Node) -> Result<()> {
        let mut clock = node.subscribe::<ClockTime>(CLOCK, Qos::Lossless)?;
        node.join(self.setup, LEADER).await?;
        for tick in 0.. {
            let stamp = Stamp::of_tick(tick, self.setup.settings().rate);
            if node.next(&mut clock, |time| stamp_from(&time.clock) == stamp).await.is_none() {
                break;
            }
            if self.setup.settings().is_published(tick) {
                self.send(stamp, tick, stamp.since(Stamp::default()))?;
            }
            node.advance(tick + 1);
        }
        Ok(())
    }

    /// Ticks on the wall clock, from the start that the plant announces.
    async fn with_plant(&mut self, node: &mut Node) -> Result<()> {
        let settings = self.setup.settings();
        node.join(self.setup, LEADER).await?;
        let mut tick = 0;
        while !node.is_over() {
            let run =
                node.run().filter(|run| run.phase == phase::RUNNING && tick < settings.ticks());
            let mut wait = LONGEST_SPIN;
            if let Some(start) = run.map(|run| run.start) {
                let stamp = stamp_of(start, tick, settings.rate);
                if stamp <= system_time() {
                    self.send(stamp, tick, stamp.since(start))?;
                    tick = settings.next_published(tick);
                }
                let left = stamp_of(start, tick, settings.rate).nanos() - system_time().nanos();
                wait = Duration::from_nanos(left.max(0) as u64);
            }
            node.spin(wait).await;
        }
        Ok(())
    }

    /// Ticks on `/clock` or on the system's clock, from its own start until a signal.
    async fn standalone(&mut self, node: &mut Node) -> Result<()> {
        let mut clock = TimeSource::new(node, self.setup)?;
        let mut timer = TickTimer::new(self.setup.settings().timing().exchanges().period());
        let (mut stamps, began) = (None, Instant::now());
        while !node.is_over() {
            // It subscribes only while it must, so that real arms' messages cost it nothing.
            if clock.needs_stamps() != stamps.is_some() {
                stamps = clock
                    .needs_stamps()
                    .then(|| DriverStamps::new(node, self.setup))
                    .transpose()?;
            }
            let now = clock.now(stamps.as_mut().and_then(DriverStamps::take));
            let may_tick =
                clock.is_simulated() || stamps.is_none() || began.elapsed() > CLOCK_DISCOVERY;
            if may_tick
                && let Some(now) = now
                && let Some((tick, time)) = timer.poll(now)
            {
                self.send(now, tick, time)?;
            }
            let wait = if clock.is_simulated() || !may_tick {
                LONGEST_SPIN
            } else {
                timer.wait(system_time())
            };
            node.spin(wait).await;
        }
        Ok(())
    }

    fn send(&mut self, stamp: Stamp, tick: u64, time: f64) -> Result<()> {
        if let Some(pose) = self.goals.as_mut().and_then(|goals| goals.drain().last()) {
            self.take_goal(time, &pose);
        }
        let Some(lookout) = &mut self.lookout else {
            return self.states.send(self.leader.advance(stamp, tick, time));
        };
        let was_halting = self.leader.is_halting();
        let state = self.leader.advance_until(lookout.checked(), stamp, tick, time);
        self.states.send(state)?;
        lookout.look_ahead_of(state.phase);
        let begins_to_halt = self.leader.is_halting() && !was_halting;
        if begins_to_halt && let Some(fault) = lookout.fault() {
            tracing::warn!("leader at t = {time:.2} s: bringing the arms to rest. {fault}");
        }
        self.warn_of_fault();
        Ok(())
    }

    fn warn_of_fault(&mut self) {
        if let Some(fault) = self.lookout.as_ref().and_then(Lookout::fault)
            && !std::mem::replace(&mut self.has_warned_of_fault, true)
        {
            tracing::warn!("{fault}");
        }
    }

    /// With no frame, a position is in the arms' plane if they have one, and else in the world.
    fn take_goal(&mut self, time: f64, pose: &PoseStamped) {
        let position = &pose.pose.position;
        let point = Vector3::new(position.x, position.y, position.z);
        let frame = pose.header.frame_id.trim_start_matches('/');
        match (frame, self.setup.experiment.models[0].arm()) {
            (WORLD | "", Some(arm)) if frame == WORLD || arm.task.planar().is_none() => {
                self.leader.set_tool_goal(time, arm, point)
            }
            (WORLD | "", _) => self.leader.set_goal(time, point.as_slice()),
            _ if std::mem::replace(&mut self.has_warned_of_frame, true) => {}
            _ => tracing::warn!(
                "leader: ignoring goals in the frame {:?}; give them in {WORLD:?}, or with no frame",
                pose.header.frame_id
            ),
        }
    }
}

/// Ticks at most once a period. Its own time stays continuous when the clock jumps.
struct TickTimer {
    period: f64,
    tick: u64,
    time: f64,
    last_stamp: Option<Stamp>,
    /// The `time` at which the next tick is due, in s.
    due: f64,
}

impl TickTimer {
    /// A longer step of the clock, in s, is a jump.
    const LONGEST_STEP: f64 = 0.5;
    /// A tolerance in s, since stamps are whole nanoseconds and periods are not.
    const ROUNDING: f64 = 1e-6;

    fn new(period: f64) -> Self {
        Self { period, tick: 0, time: 0.0, last_stamp: None, due: 0.0 }
    }

    /// The tick's number and its time in s, if one is due.
    fn poll(&mut self, now: Stamp) -> Option<(u64, f64)> {
        if let Some(last_stamp) = self.last_stamp {
            let step = now.since(last_stamp);
            let is_jump = !(0.0..=Self::LONGEST_STEP + self.period).contains(&step);
            if !is_jump && self.time + step < self.due - Self::ROUNDING {
                return None;
            }
            self.time += if is_jump { self.period } else { step };
            self.tick += 1;
        }
        self.last_stamp = Some(now);
        self.due = (((self.time + Self::ROUNDING) / self.period).floor() + 1.0) * self.period;
        Some((self.tick, self.time))
    }

    fn wait(&self, now: Stamp) -> Duration {
        let since_tick = self.last_stamp.map_or(0.0, |last_stamp| now.since(last_stamp));
        Duration::from_secs_f64((self.due - self.time - since_tick).clamp(0.0, self.period))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tick_times(milliseconds: impl IntoIterator<Item = i64>) -> Vec<i64> {
        let mut timer = TickTimer::new(0.005);
        let poll = |now: i64| timer.poll(Stamp::from_nanos(now * 1_000_000));
        milliseconds.into_iter().filter_map(poll).map(|(_, t)| (t * 1e3).round() as i64).collect()
    }

    #[test]
    fn a_fast_clock_gives_one_tick_per_period() {
        assert_eq!(tick_times(100..=120), [0, 5, 10, 15, 20]);
    }

    #[test]
    fn a_late_tick_does_not_delay_the_next() {
        assert_eq!(tick_times([0, 7, 9, 10, 15]), [0, 7, 10, 15]);
    }

    #[test]
    fn time_pauses_with_the_clock_and_runs_on_over_its_jumps() {
        assert_eq!(tick_times([100, 105, 105, 105, 0, 5, 90_000, 90_005]), [0, 5, 10, 15, 20, 25]);
    }
}
