//! A leader that is steered by waypoints or by a live goal, within limits of speed and
//! acceleration, and within the arms' reach.

mod free_space;
mod limiter;
mod roadmap;
mod schedule;
#[cfg(test)]
mod tests;
mod waypoints;

use nalgebra::Vector3;

use self::free_space::FreeSpace;
use self::limiter::{Limits, MotionLimiter, STEP};
use self::roadmap::Roadmap;
use self::schedule::Schedule;
use self::waypoints::Waypoints;
use crate::model::Model;
use crate::scenario::{Files, Settings};
use crate::support::{Error, Result};
use crate::wire::LeaderState;

/// A position, velocity or acceleration of up to three outputs. Unused entries are zero.
type OutputVector = Vector3<f64>;

/// The time in which the phase rate ramps between 0 and 1, stopping or starting the offsets, in s.
const PHASE_RAMP: f64 = 1.5;
/// A waypoint may be reached this many s late without a warning.
const TOLERATED_LATENESS: f64 = 0.25;

/// Integrates in fixed steps of [`STEP`], so that the trajectory does not depend on the tick rate.
#[derive(Debug, Clone)]
pub struct SteeredLeader {
    source: GoalSource,
    limiter: MotionLimiter,
    /// `None` for chains, which have no workspace to stay in.
    roadmap: Option<Roadmap>,
    /// How many steps have begun.
    steps: u64,
    /// About waypoints that were moved or cannot be met on time.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone)]
enum GoalSource {
    Waypoints(Schedule),
    Topic(TopicGoal),
}

#[derive(Debug, Clone)]
struct TopicGoal {
    goal: OutputVector,
    /// The time at which the goal expires, in s. The leader then brakes until a new one arrives.
    deadline: f64,
    timeout: f64,
    /// For a chain, the `[low, high]` to which each entry of a goal is clamped.
    domain: Vec<[f64; 2]>,
    /// Ramps linearly between 0 at rest and 1 in motion. The phase rate is its smoothstep.
    ramp: f64,
    /// The phase at the start of the present step, and its rate at the start and at the end.
    phase: f64,
    phase_rates: [f64; 2],
}

impl SteeredLeader {
    /// Follows the waypoints in the file `name`.
    pub fn from_file(
        settings: &Settings,
        files: &Files,
        name: &str,
        models: &[Model],
    ) -> Result<Self> {
        const KEY: &str = "leader.waypoints";
        let (limits, mut roadmap) = prepare(KEY, settings, models)?;
        let mut waypoints = Waypoints::read(&files.path(KEY, name)?, models[0].outputs())?;
        let mut warnings = Vec::from_iter(roadmap.as_mut().and_then(|map| waypoints.confine(map)));
        let is_timed = waypoints.is_timed;
        let path = waypoints.polyline(limits.speed, &mut roadmap);
        let limiter = MotionLimiter::new(path[0].position, limits, free_space(&roadmap));
        let schedule = Schedule::new(&path, limiter.limits, limiter.lag());
        if is_timed && schedule.lateness > TOLERATED_LATENESS {
            warnings.push(format!(
                "the leader is up to {:.1} s late: the times ask for more than leader.max_speed \
                 and leader.max_acceleration allow",
                schedule.lateness
            ));
        }
        if schedule.end() > settings.duration {
            warnings.push(format!(
                "the waypoints take {:.1} s, but only the duration of {} s is simulated and checked",
                schedule.end(),
                settings.duration
            ));
        }
        let warnings = warnings.iter().map(|warning| format!("{KEY}: {warning}")).collect();
        Ok(Self { source: GoalSource::Waypoints(schedule), limiter, roadmap, steps: 0, warnings })
    }

    /// Waits at `leader.start` for goals.
    pub fn from_topic(settings: &Settings, models: &[Model]) -> Result<Self> {
        let (limits, mut roadmap) = prepare("leader.topic", settings, models)?;
        let outputs = models[0].outputs();
        let given = settings.leader.start.as_deref().unwrap_or_default();
        let start = point(given);
        let suggestion = |roadmap: &Roadmap| {
            let inside = roadmap.confine(start.xy());
            format!("; [{:.3}, {:.3}] would do", inside.x, inside.y)
        };
        if given.len() != outputs || !given.iter().all(|entry| entry.abs() <= 1e6) {
            let cause = format!(
                "leader.topic needs the point where the leader waits: {outputs} numbers up to 1e6{}",
                roadmap.as_ref().map(suggestion).unwrap_or_default()
            );
            return Err(Error::key("leader.start", cause));
        }
        if let Some(roadmap) = &mut roadmap
            && !(roadmap.space.clearance(start.xy()) >= 0.0 && roadmap.start_at(start.xy()))
        {
            let cause =
                "leaves the formation out of reach, or too near a singularity or joint limit";
            return Err(Error::key("leader.start", format!("{cause}{}", suggestion(roadmap))));
        }
        let live = TopicGoal {
            goal: start,
            deadline: f64::NEG_INFINITY,
            timeout: settings.leader.timeout,
            domain: settings.learning.domain.iter().take(outputs).copied().collect(),
            ramp: 0.0,
            phase: 0.0,
            phase_rates: [0.0; 2],
        };
        let limiter = MotionLimiter::new(start, limits, free_space(&roadmap));
        Ok(Self { source: GoalSource::Topic(live), limiter, roadmap, steps: 0, warnings: vec![] })
    }

    pub fn set_goal(&mut self, time: f64, goal: &[f64]) {
        let GoalSource::Topic(live) = &mut self.source else { return };
        let Some(goal) = goal.get(..live.domain.len()) else { return };
        if !goal.iter().chain([&time]).all(|entry| entry.is_finite()) {
            return;
        }
        live.deadline = time + live.timeout;
        live.goal = point(goal);
        match &self.roadmap {
            Some(roadmap) => live.goal = roadmap.confine(live.goal.xy()).push(0.0),
            None => (live.goal.iter_mut().zip(&live.domain))
                .for_each(|(entry, &[low, high])| *entry = entry.max(low).min(high)),
        }
    }

    /// Steps forward to `state.time`, and writes the leader's motion at that time into `state`.
    pub fn advance(&mut self, state: &mut LeaderState) {
        // The 1e-6 keeps rounding from putting a tick on a step boundary into the previous step.
        let present = (state.time / STEP + 1e-6) as u64;
        while self.steps <= present && self.steps < u64::MAX {
            self.step();
            self.steps += 1;
            if self.is_idle() {
                self.steps = self.steps.max(present);
            }
        }
        let into_step = (state.time - (self.steps - 1) as f64 * STEP).clamp(0.0, STEP);
        let now = self.limiter.smoothed.after(into_step);
        let outputs = state.acceleration.len();
        let blocks = state.state.chunks_mut(outputs).chain([&mut state.acceleration[..]]);
        for (block, values) in blocks.zip([now.position, now.velocity, now.acceleration]) {
            block.copy_from_slice(&values.as_slice()[..outputs]);
        }
        if let GoalSource::Topic(live) = &self.source {
            let [first, last] = live.phase_rates;
            state.phase_rate = first + (last - first) * into_step / STEP;
            state.phase = live.phase + (first + state.phase_rate) / 2.0 * into_step;
        }
    }

    fn step(&mut self) {
        let time = self.steps as f64 * STEP;
        let position = self.limiter.upcoming().position;
        let wanted = match &mut self.source {
            GoalSource::Waypoints(schedule) => {
                let error = schedule.at(time).0 - position;
                schedule.at(time + STEP).1 + self.limiter.approach(error, error.norm())
            }
            GoalSource::Topic(live) => {
                let has_goal = time <= live.deadline;
                live.step_phase(has_goal);
                let corners = if has_goal {
                    route(&mut self.roadmap, position, live.goal)
                } else {
                    Vec::new()
                };
                let distance = distances_along(position, &corners).last().unwrap_or_default();
                self.limiter.approach(corners.first().unwrap_or(&position) - position, distance)
            }
        };
        self.limiter.step(wanted, free_space(&self.roadmap));
    }

    /// Whether further steps would change nothing.
    fn is_idle(&self) -> bool {
        let time = self.steps as f64 * STEP;
        let is_over = match &self.source {
            GoalSource::Waypoints(schedule) => time > schedule.end() + STEP,
            GoalSource::Topic(live) => time > live.deadline && live.phase_rates == [0.0; 2],
        };
        is_over && self.limiter.is_at_rest()
    }
}

impl TopicGoal {
    fn step_phase(&mut self, has_goal: bool) {
        let [first, last] = self.phase_rates;
        self.phase += (first + last) / 2.0 * STEP;
        self.ramp = (self.ramp + if has_goal { STEP } else { -STEP } / PHASE_RAMP).clamp(0.0, 1.0);
        self.phase_rates = [last, self.ramp * self.ramp * (3.0 - 2.0 * self.ramp)];
    }
}

/// The points in the file `name` of a leader in tool space, as they are written.
pub fn waypoint_positions(files: &Files, name: &str, model: &Model) -> Result<Vec<Vector3<f64>>> {
    let waypoints = Waypoints::read(&files.path("leader.waypoints", name)?, model.outputs())?;
    Ok(waypoints.points.iter().map(|point| point.position.xyz()).collect())
}

/// Checks that the plant can be steered. Returns the limits, and for arms the roadmap.
fn prepare(key: &str, settings: &Settings, models: &[Model]) -> Result<(Limits, Option<Roadmap>)> {
    let (order, outputs) = (models[0].order(), models[0].outputs());
    if order > 2 || outputs > 3 {
        let cause = format!(
            "serves plants up to order 2 with up to 3 outputs, and this one has order {order} \
             with {outputs}; use leader.path"
        );
        return Err(Error::key(key, cause));
    }
    let leader = &settings.leader;
    for (name, limit) in
        [("max_speed", leader.max_speed), ("max_acceleration", leader.max_acceleration)]
    {
        if !(1e-6..=1e6).contains(&limit) {
            return Err(Error::key(format!("leader.{name}"), "must be from 1e-6 to 1e6"));
        }
    }
    let limits = Limits { speed: leader.max_speed, acceleration: leader.max_acceleration };
    let arms: Vec<_> = models.iter().filter_map(Model::arm).collect();
    if arms.is_empty() {
        return Ok((limits, None));
    }
    let arms =
        arms.into_iter().map(|arm| Some((arm, arm.task.planar()?))).collect::<Option<Vec<_>>>();
    let arms = arms.ok_or_else(|| Error::key(key, "serves arms in a plane; use leader.path"))?;
    let roadmap = Roadmap::new(FreeSpace::new(settings, &arms)?).ok_or_else(|| {
        let cause = "wherever the leader is, some arm cannot reach all of its offsets; make \
                     them smaller, or have them lead towards each arm's base";
        Error::key("formation", cause)
    })?;
    Ok((limits, Some(roadmap)))
}

fn point(entries: &[f64]) -> OutputVector {
    OutputVector::from_fn(|k, _| {
        entries.get(k).copied().filter(|entry| entry.is_finite()).unwrap_or(0.0)
    })
}

fn free_space(roadmap: &Option<Roadmap>) -> Option<&FreeSpace> {
    roadmap.as_ref().map(|roadmap| &roadmap.space)
}

/// As [`Roadmap::route`]. A chain has no roadmap, and goes straight.
fn route(roadmap: &mut Option<Roadmap>, from: OutputVector, to: OutputVector) -> Vec<OutputVector> {
    let Some(roadmap) = roadmap else { return vec![to] };
    roadmap.route(from.xy(), to.xy()).iter().map(|corner| corner.push(0.0)).collect()
}

/// The path length from `from` to each corner.
fn distances_along(from: OutputVector, corners: &[OutputVector]) -> impl Iterator<Item = f64> {
    corners.iter().scan((from, 0.0), |(previous, distance), &corner| {
        *distance += (corner - std::mem::replace(previous, corner)).norm();
        Some(*distance)
    })
}
