//! A leader that is steered by waypoints or by a live goal, within limits of speed and
//! acceleration, and within the arms' reach.

#[cfg(test)]
mod any_arm_tests;
mod columns;
mod corridor;
mod follower;
mod free_space;
mod joint_box;
mod limiter;
mod region;
mod roadmap;
mod schedule;
#[cfg(test)]
mod tests;
mod tool_goal;
mod tool_rates;
mod waypoints;
mod world_points;

use mas_gp_core::model::{Arm, JointVector, MAX_JOINTS, Model};
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::LeaderState;
use nalgebra::{SVector, Vector3};

use self::free_space::FreeSpace;
use self::limiter::{Limits, MotionLimiter, STEP};
use self::region::Region;
use self::schedule::Schedule;
use self::waypoints::Waypoints;
use super::outputs::describe_outputs;
use super::posture::list;
use crate::design::scenario::{Files, Settings};
use crate::design::slips::Slip;
use crate::design::slips::waypoints::late_end;

/// A position, velocity or acceleration of the outputs. Unused entries are zero. In joint space,
/// read rad wherever this folder says m.
type OutputVector = SVector<f64, 12>;
// With the constant in place of the number, rustc 1.95 crashes on closures that capture one.
const _: () = assert!(MAX_JOINTS == 12);

/// The time in which the phase rate ramps between 0 and 1, stopping or starting the offsets, in s.
const PHASE_RAMP: f64 = 1.5;
/// A waypoint may be reached this many s late without a warning.
const TOLERATED_LATENESS: f64 = 0.25;

/// Integrates in fixed steps of [`STEP`], so that the trajectory does not depend on the tick rate.
#[derive(Debug, Clone)]
pub struct SteeredLeader {
    source: GoalSource,
    limiter: MotionLimiter,
    region: Region,
    /// How many steps have begun.
    steps: u64,
    /// About waypoints that were moved or cannot be met on time.
    pub warnings: Vec<String>,
    pub slips: Vec<Slip>,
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
    outputs: usize,
    /// In joint space, the point of the world that `goal` was found for.
    tool_goal: Option<Vector3<f64>>,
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
        let (limits, mut region) = prepare(KEY, settings, models)?;
        let mut waypoints = Waypoints::read(&files.path(KEY, name)?, &models[0])?;
        let mut warnings = Vec::from_iter(waypoints.confine(&mut region, models[0].arm())?);
        let (is_timed, mut slips) = (waypoints.is_timed, std::mem::take(&mut waypoints.slips));
        let last_time = waypoints.points[waypoints.points.len() - 1].time;
        slips.extend(late_end(last_time, settings.duration).map(|it| it.after(format!("{name}:"))));
        let arms = models.iter().filter_map(Model::arm).count();
        let slips = slips.into_iter().map(|slip| slip.at(KEY, 0..arms)).collect();
        let path = waypoints.polyline(limits, &mut region);
        let limiter = MotionLimiter::new(path[0].position, limits, &region);
        let schedule = Schedule::new(&path, limiter.limits, limiter.lag());
        if is_timed && schedule.lateness > TOLERATED_LATENESS {
            let is_held_back = path.iter().any(|point| point.speed < limits.speed);
            let joints = if is_held_back { ", the joints' speed limits" } else { "" };
            warnings.push(format!(
                "the leader is up to {:.1} s late: the times ask for more than leader.max_speed{joints} \
                 and leader.max_acceleration allow",
                schedule.lateness
            ));
        }
        if schedule.end() > settings.duration {
            warnings.push(format!(
                "the waypoints take {:.1} s, but only the duration of {} s is simulated",
                schedule.end(),
                settings.duration
            ));
        }
        let warnings = warnings.iter().map(|warning| format!("{KEY}: {warning}")).collect();
        Ok(Self {
            source: GoalSource::Waypoints(schedule),
            limiter,
            region,
            steps: 0,
            warnings,
            slips,
        })
    }

    /// Waits at `leader.start` for goals.
    pub fn from_topic(settings: &Settings, models: &[Model]) -> Result<Self> {
        let (limits, mut region) = prepare("leader.topic", settings, models)?;
        let outputs = models[0].outputs();
        let given = settings.leader.start.as_deref().unwrap_or_default();
        let start = point(given);
        let cause = if given.len() != outputs || !given.iter().all(|entry| entry.abs() <= 1e6) {
            Some(format!(
                "leader.topic needs the point where the leader waits: {outputs} numbers up to 1e6"
            ))
        } else {
            let cause =
                "leaves the formation out of reach, or too near a singularity or joint limit";
            (!region.start_at(start)).then(|| cause.to_owned())
        };
        if let Some(mut cause) = cause {
            if let Some(arm) = models[0].arm() {
                let inside = region.start_near(region.goal(start))?;
                cause += &format!("; [{}] would do", list(&inside.as_slice()[..outputs]));
                if given.len() != outputs {
                    cause += &format!(". {}", describe_outputs(arm, given.len()));
                }
            }
            return Err(Error::key("leader.start", cause));
        }
        let live = TopicGoal {
            goal: start,
            deadline: f64::NEG_INFINITY,
            timeout: settings.leader.timeout,
            outputs,
            tool_goal: None,
            ramp: 0.0,
            phase: 0.0,
            phase_rates: [0.0; 2],
        };
        let limiter = MotionLimiter::new(start, limits, &region);
        Ok(Self {
            source: GoalSource::Topic(live),
            limiter,
            region,
            steps: 0,
            warnings: vec![],
            slips: vec![],
        })
    }

    pub fn set_goal(&mut self, time: f64, goal: &[f64]) {
        let GoalSource::Topic(live) = &mut self.source else { return };
        let Some(goal) = goal.get(..live.outputs) else { return };
        if goal.iter().chain([&time]).all(|entry| entry.is_finite()) {
            live.deadline = time + live.timeout;
            (live.goal, live.tool_goal) = (self.region.goal(point(goal)), None);
        }
    }

    /// The goal is where the outputs put the tool of `arm` at this point of the world.
    pub fn set_tool_goal(&mut self, time: f64, arm: &Arm, tool: Vector3<f64>) {
        if let Some(goal) = arm.task.output_at(tool) {
            return self.set_goal(time, &goal);
        }
        if let (GoalSource::Topic(live), Region::Joints(joints)) = (&mut self.source, &self.region)
            && tool.iter().chain([&time]).all(|entry| entry.is_finite())
        {
            live.deadline = time + live.timeout;
            // A point that is sent again keeps its joints, so that spare ones do not drift.
            if live.tool_goal.replace(tool) != Some(tool) {
                let from = self.limiter.upcoming().position;
                let from = JointVector::of(&from.as_slice()[..live.outputs]);
                live.goal = point(&tool_goal::joints_for(arm, &joints.goals, from, tool));
            }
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
                match has_goal {
                    true => self.region.steer(&self.limiter, live.goal),
                    false => OutputVector::zeros(),
                }
            }
        };
        self.limiter.step(wanted, &mut self.region);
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
    let waypoints = Waypoints::read(&files.path("leader.waypoints", name)?, model)?;
    Ok(waypoints.points.iter().map(|point| point.position.xyz()).collect())
}

/// Checks that the plant can be steered. Returns the limits, and where the leader may go.
fn prepare(key: &str, settings: &Settings, models: &[Model]) -> Result<(Limits, Region)> {
    let (order, outputs) = (models[0].order(), models[0].outputs());
    if models[0].arm().is_none() && (order > 2 || outputs > 3) {
        let cause = format!(
            "serves arms, and plants up to order 2 with up to 3 outputs, and this one has order {order} \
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
    let mut limits = Limits {
        speed: leader.max_speed,
        acceleration: leader.max_acceleration,
        output_speeds: OutputVector::repeat(f64::INFINITY),
    };
    let region = Region::new(settings, models, &mut limits)?;
    Ok((limits, region))
}

fn point(entries: &[f64]) -> OutputVector {
    OutputVector::from_fn(|k, _| {
        entries.get(k).copied().filter(|entry| entry.is_finite()).unwrap_or(0.0)
    })
}

/// The path length from `from` to each corner.
fn distances_along(from: OutputVector, corners: &[OutputVector]) -> impl Iterator<Item = f64> {
    corners.iter().scan((from, 0.0), |(previous, distance), &corner| {
        *distance += (corner - std::mem::replace(previous, corner)).norm();
        Some(*distance)
    })
}
