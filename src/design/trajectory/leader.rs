//! The leader: a path given by formulas, waypoints, or a live goal.

use mas_gp_core::model::{Arm, Curve, Model, undefined_output};
use mas_gp_core::support::{Error, Result, norm};
use mas_gp_core::wire::{LeaderState, Stamp};
use nalgebra::Vector3;

use super::steered::SteeredLeader;
use crate::design::scenario::{Files, Settings};
use crate::design::slips::Slip;

/// The most times at which a path is sampled in the search for F_l.
const MAX_SAMPLES: u64 = 200_000;
/// Where the leader may not go on, it slows to a halt over this many s, and rests this many s of
/// its path short of the end. Agents extrapolate a lost leader by less than that.
const BRAKING_TIME: f64 = 3.0;
pub const REST_MARGIN: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Leader {
    kind: LeaderKind,
    /// F_l, the bound on the norm of the top derivative within the scenario's duration.
    pub bound: f64,
    state: LeaderState,
    /// The time at which it began to slow to a halt, in s.
    braking_from: Option<f64>,
}

#[derive(Debug, Clone)]
enum LeaderKind {
    Path(Curve),
    Steered(Box<SteeredLeader>),
}

impl Leader {
    /// `models` has one entry per agent.
    pub fn new(settings: &Settings, files: &Files, models: &[Model]) -> Result<Self> {
        let (order, outputs) = (models[0].order(), models[0].outputs());
        let mut state = LeaderState {
            phase_rate: 1.0,
            state: vec![0.0; order * outputs],
            acceleration: vec![0.0; outputs],
            ..LeaderState::default()
        };
        let leader = &settings.leader;
        let steered = match (&leader.path, &leader.waypoints, &leader.topic) {
            (Some(texts), None, None) => {
                let mut path = Curve::parse("leader.path", texts, &[], order, outputs)?;
                let bound = path_bound(settings, &mut path, &mut state)?;
                return Ok(Self { kind: LeaderKind::Path(path), bound, state, braking_from: None });
            }
            (None, Some(name), None) => SteeredLeader::from_file(settings, files, name, models)?,
            (None, None, Some(_)) => SteeredLeader::from_topic(settings, models)?,
            _ => return Err(Error::key("leader", "needs just one of path, waypoints and topic")),
        };
        let bound = if order == 1 { leader.max_speed } else { leader.max_acceleration };
        Ok(Self { kind: LeaderKind::Steered(Box::new(steered)), bound, state, braking_from: None })
    }

    pub(super) fn warnings(&self) -> &[String] {
        if let LeaderKind::Steered(steered) = &self.kind { &steered.warnings } else { &[] }
    }

    pub fn slips(&self) -> &[Slip] {
        if let LeaderKind::Steered(steered) = &self.kind { &steered.slips } else { &[] }
    }

    #[cfg(test)]
    pub(super) fn steered(&self) -> &SteeredLeader {
        let LeaderKind::Steered(steered) = &self.kind else { panic!("it follows a path") };
        steered
    }

    /// The leader's state `time` s after its start. `time` must not decrease between calls.
    pub fn advance(&mut self, stamp: Stamp, tick: u64, time: f64) -> &LeaderState {
        let state = &mut self.state;
        (state.stamp, state.tick, state.time) = (stamp, tick, time);
        (state.phase, state.phase_rate) = (time, 1.0);
        match &mut self.kind {
            LeaderKind::Path(path) => {
                path.sample(time, 1.0, &mut state.state, &mut state.acceleration)
            }
            LeaderKind::Steered(steered) => steered.advance(state),
        }
        state
    }

    /// As [`advance`](Self::advance), for arms whose formation must stay short of the phase `end`,
    /// which must not decrease between calls. Near it, the path's own time slows to a halt, so the
    /// arms stay on their paths. They rest there for good.
    pub fn advance_until(&mut self, end: f64, stamp: Stamp, tick: u64, time: f64) -> &LeaderState {
        // The phase grows no faster than the time, and half as much while it slows.
        let latest = self.state.time + (end - self.state.phase) - REST_MARGIN - BRAKING_TIME / 2.0;
        if time >= latest {
            self.braking_from.get_or_insert(latest);
        }
        let Some(from) = self.braking_from else { return self.advance(stamp, tick, time) };
        let [path_time, rate, change] = slowed(from, time);
        self.advance(stamp, tick, path_time);

        let state = &mut self.state;
        (state.time, state.phase_rate) = (time, state.phase_rate * rate);
        let velocities = &mut state.state[state.acceleration.len()..];
        for (velocity, acceleration) in velocities.iter_mut().zip(&mut state.acceleration) {
            *acceleration = *acceleration * rate * rate + *velocity * change;
            *velocity *= rate;
        }
        state
    }

    /// Whether it is slowing to a halt, or has.
    pub fn is_halting(&self) -> bool {
        self.braking_from.is_some()
    }

    /// Sets a topic leader's goal, in the formation's coordinates. A goal out of reach is moved
    /// within reach. One that is not finite or has too few entries is ignored.
    pub fn set_goal(&mut self, time: f64, point: &[f64]) {
        if let LeaderKind::Steered(steered) = &mut self.kind {
            steered.set_goal(time, point);
        }
    }

    /// As [`set_goal`](Self::set_goal), for a point of the world at which the leader's outputs should
    /// put this arm's tool. In joint space, they are sought near the leader's present position.
    pub fn set_tool_goal(&mut self, time: f64, arm: &Arm, point: Vector3<f64>) {
        if let LeaderKind::Steered(steered) = &mut self.kind {
            steered.set_tool_goal(time, arm, point);
        }
    }
}

/// A time that slows to a halt from `from` on, with its two derivatives. Its rate is a smoothstep.
/// One that would have to slow before 0 never starts.
fn slowed(from: f64, time: f64) -> [f64; 3] {
    if from < 0.0 {
        return [0.0; 3];
    }
    let u = ((time - from) / BRAKING_TIME).min(1.0);
    [
        from + BRAKING_TIME * (u - u.powi(3) + u.powi(4) / 2.0),
        1.0 - u * u * (3.0 - 2.0 * u),
        -6.0 * u * (1.0 - u) / BRAKING_TIME,
    ]
}

pub(super) fn undefined_path(output: usize, time: f64) -> Error {
    Error::key(
        format!("leader.path[{output}]"),
        format!("it or one of its derivatives is not finite at t = {time:.3} s"),
    )
}

/// The largest norm of the path's top derivative within the scenario's duration.
///
/// It samples every tick, and once more at the vertex of the parabola through each local maximum,
/// which leaves an error of fourth order in the tick.
fn path_bound(settings: &Settings, path: &mut Curve, scratch: &mut LeaderState) -> Result<f64> {
    let mut size_at = |time: f64| {
        path.sample(time, 1.0, &mut scratch.state, &mut scratch.acceleration);
        match undefined_output(&scratch.state, &scratch.acceleration) {
            None => Ok(norm(scratch.acceleration.iter().copied())),
            Some(output) => Err(undefined_path(output, time)),
        }
    };
    let samples = settings.ticks().clamp(1, MAX_SAMPLES);
    let step = settings.duration / samples as f64;
    let mut largest = size_at(0.0)?;
    let (mut before, mut middle) = (f64::INFINITY, largest);
    for sample in 1..=samples {
        let after = size_at(sample as f64 * step)?;
        largest = largest.max(after);
        let curvature = 2.0 * middle - before - after;
        if middle >= before.max(after) && curvature > 1e-12 * middle {
            let vertex = (sample - 1) as f64 + (after - before) / (2.0 * curvature);
            largest = largest.max(size_at(vertex * step)?);
        }
        (before, middle) = (middle, after);
    }
    Ok(largest)
}
