//! The plant node: simulates all arms, and keeps the run's time.

mod arms;
mod deadlines;
mod joints;
mod stand_in;

use std::time::{Duration, Instant};

use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::Stamp;

use self::arms::SimulatedArms;
use self::deadlines::Deadlines;
pub use self::joints::SimulatedReading;
use super::run::{PLANT, RunOwner, agent_name};
use super::standard::{ClockTime, time_of};
use super::time::{CLOCK, Stopwatch, stamp_of, system_time};
use super::{DomainClaim, LONGEST_SPIN, Node, Publisher, Qos, Setup, raise_priority};
use crate::design::scenario::{Clock, Settings};

/// The time from announcing a wall-clock run to its first tick, so that all nodes are ready.
const START_DELAY: Duration = Duration::from_millis(200);

/// With a backend other than `sim`, the plant stands in for the drivers: it runs on the wall clock
/// until a signal, and waits for no other node.
pub async fn run(setup: &Setup) -> Result<()> {
    let settings = setup.settings();
    let _domain = setup.is_simulated().then(DomainClaim::take).transpose()?;
    raise_priority(settings, PLANT);
    let mut node = Node::new(PLANT, "/", setup)?;
    node.announce(setup, PLANT).await?;
    let mut arms = SimulatedArms::new(&mut node, setup)?;
    if !setup.is_simulated() {
        return on_wall_clock(&mut node, &mut arms, None, setup).await;
    }

    let clock = setup.is_lockstep().then(|| node.publisher(CLOCK, Qos::Lossless)).transpose()?;
    let mut owner = RunOwner::new(&mut node, setup)?;
    let outcome = match (owner.await_members(&mut node).await, &clock) {
        (Err(failure), _) => Err(failure),
        (_, Some(clock)) => in_lockstep(&mut node, &mut arms, &mut owner, clock, settings).await,
        (_, None) => on_wall_clock(&mut node, &mut arms, Some(&mut owner), setup).await,
    };
    owner.end(&mut node, outcome).await
}

/// Advances `/clock` by a tick once every arm has its command.
async fn in_lockstep(
    node: &mut Node,
    arms: &mut SimulatedArms,
    owner: &mut RunOwner<'_>,
    clock: &Publisher<ClockTime>,
    settings: &Settings,
) -> Result<()> {
    /// After a stall, a paced run catches up by at most this much, so that it does not race.
    const MAX_LAG: Duration = Duration::from_millis(100);
    let pace = if settings.ros.clock == Clock::Paced { settings.period() } else { 0.0 };
    let mut due = Instant::now();

    owner.begin(Stamp::default());
    for tick in 0..settings.ticks() {
        let stamp = Stamp::of_tick(tick, settings.rate);
        clock.send(&ClockTime { clock: time_of(stamp) })?;
        arms.publish(stamp, settings.is_published(tick).then_some(tick))?;
        owner.advance(tick + 1, 0);

        await_commands(node, arms, owner, settings).await?;
        arms.step(tick)?;

        let now = Instant::now();
        due = (due + MAX_LAG).max(now) - MAX_LAG + Duration::from_secs_f64(pace);
        while let Some(left) = due.checked_duration_since(Instant::now()) {
            node.spin(left).await;
            owner.poll(node)?;
        }
    }
    Ok(())
}

async fn await_commands(
    node: &mut Node,
    arms: &mut SimulatedArms,
    owner: &mut RunOwner<'_>,
    settings: &Settings,
) -> Result<()> {
    // It exceeds `node_timeout`, so a dead node is reported as dead, and allows for discovery.
    let timeout = settings.ros.start_timeout.max(2.0 * settings.ros.node_timeout);
    let mut waited = Stopwatch::start();
    loop {
        node.spin(LONGEST_SPIN).await;
        owner.poll(node)?;
        arms.receive_commands();
        let late = arms.answered().position(|is_answered| !is_answered).map(agent_name);
        let Some(late) = late.as_deref().or(owner.lagging_member()) else { return Ok(()) };
        if waited.read() > timeout {
            return Err(Error::run(format!(
                "{late} is alive, but has not answered at t = {:.3} s for {timeout} s; do all \
                 nodes have the same scenario, and no remapped topics?",
                owner.time()
            )));
        }
    }
}

/// Ticks without waiting for commands. One that arrives within a tick acts over that whole tick.
async fn on_wall_clock(
    node: &mut Node,
    arms: &mut SimulatedArms,
    mut owner: Option<&mut RunOwner<'_>>,
    setup: &Setup,
) -> Result<()> {
    let (settings, mut deadlines) = (setup.settings(), Deadlines::new(&setup.experiment));
    let now = system_time().nanos();
    let earliest = Stamp::from_nanos(now + START_DELAY.as_nanos() as i64);
    let start = settings.timing().exchanges().next_after(earliest);
    let began = Instant::now() + Duration::from_nanos((start.nanos() - now).max(0) as u64);
    let ticks = if owner.is_some() { settings.ticks() } else { u64::MAX };

    if let Some(owner) = &mut owner {
        owner.begin(start);
    }
    for tick in 0..=ticks {
        let due = began + Duration::from_secs_f64(tick as f64 * settings.period());
        // Sleeping instead of spinning saves a wake-up per command; the commands are queued.
        loop {
            let left = due.saturating_duration_since(Instant::now());
            std::thread::sleep(left.min(LONGEST_SPIN));
            node.catch_up().await;
            match &mut owner {
                Some(owner) => owner.poll(node)?,
                None if node.is_over() => return node.check_domain(),
                None => {}
            }
            if left <= LONGEST_SPIN {
                break;
            }
        }
        arms.receive_commands();
        if let Some(last_tick) = tick.checked_sub(1) {
            if owner.is_some() {
                deadlines.check(last_tick, due.elapsed().as_secs_f64(), arms.answered())?;
            }
            arms.step(last_tick)?;
        }
        if tick < ticks {
            let stamp = stamp_of(start, tick, settings.rate);
            arms.publish(stamp, settings.is_published(tick).then_some(tick))?;
        }
        if let Some(owner) = &mut owner {
            owner.advance(ticks.min(tick + 1), deadlines.missed);
        }
    }
    Ok(())
}
