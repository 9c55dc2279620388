//! Samples every agent's reference from the start of a run to its end.

use mas_gp_core::model::{Curve, undefined_output};
use mas_gp_core::support::{Error, Result, norm};
use mas_gp_core::wire::Stamp;

use super::Leader;
use super::leader::undefined_path;
use crate::design::scenario::Settings;

/// In s.
pub const MIN_STEP: f64 = 0.02;
/// A sweep with steps longer than this many s may miss a brief excursion, or a whole turn.
pub const COARSE_STEP: f64 = 0.1;
/// The most samples over all agents, which keeps a sweep to a fraction of a second.
const MAX_SAMPLES: usize = 250_000;

/// Agent i's reference `x_l + s_i` at one time: the state (n p entries) and its top derivative (p).
#[derive(Clone)]
pub struct Reference {
    pub state: Vec<f64>,
    pub top: Vec<f64>,
}

impl Reference {
    /// Whether some entry has moved far more in `dt` s than its derivative explains.
    pub fn jumps_from(&self, before: &Self, dt: f64) -> bool {
        let outputs = self.top.len();
        let rate = |of: &Self, k: usize| *of.state.get(k + outputs).unwrap_or(&of.top[k % outputs]);
        (0..self.state.len()).any(|k| {
            let fastest = rate(self, k).abs().max(rate(before, k).abs());
            (self.state[k] - before.state[k]).abs() > 3.0 * fastest * dt + 0.01
        })
    }
}

/// The sample times, in s, evenly spaced from 0 to `end`.
pub fn times(settings: &Settings, end: f64) -> impl Iterator<Item = f64> + use<> {
    let intervals = intervals(settings, end);
    (0..=intervals).map(move |k| end * k as f64 / intervals as f64)
}

/// The time between two samples of a sweep, in s.
pub fn step(settings: &Settings) -> f64 {
    settings.duration / intervals(settings, settings.duration) as f64
}

fn intervals(settings: &Settings, end: f64) -> usize {
    let most = (MAX_SAMPLES / settings.graph.agents.max(1)).max(1);
    ((end / MIN_STEP).ceil() as usize).clamp(1, most)
}

/// All agents' references, as time goes on. A topic leader is given its start as a goal, since
/// without a goal the offsets would not move.
pub struct References {
    leader: Leader,
    formations: Vec<Curve>,
    start: Vec<f64>,
    /// The formation's phase at the last time.
    pub phase: f64,
    references: Vec<Reference>,
}

impl References {
    /// `leader` must not have been advanced.
    pub fn new(leader: &Leader, formations: &[Curve]) -> Self {
        let mut leader = leader.clone();
        let start = leader.advance(Stamp::default(), 0, 0.0);
        let blank = Reference { state: start.state.clone(), top: start.acceleration.clone() };
        let references = vec![blank.clone(); formations.len()];
        Self { leader, formations: formations.to_vec(), start: blank.state, phase: 0.0, references }
    }

    /// `time` must not decrease between calls.
    pub fn at(&mut self, time: f64) -> Result<&[Reference]> {
        self.leader.set_goal(time, &self.start);
        let leader = self.leader.advance(Stamp::default(), 0, time);
        if let Some(output) = undefined_output(&leader.state, &leader.acceleration) {
            return Err(undefined_path(output, time));
        }
        self.phase = leader.phase;
        for (index, Reference { state, top }) in self.references.iter_mut().enumerate() {
            self.formations[index].sample(leader.phase, leader.phase_rate, state, top);
            if let Some(output) = undefined_output(state, top) {
                return Err(undefined_offset(index, output, leader.phase));
            }
            state.iter_mut().zip(&leader.state).for_each(|(sum, leader)| *sum += leader);
            top.iter_mut().zip(&leader.acceleration).for_each(|(sum, leader)| *sum += leader);
        }
        Ok(&self.references)
    }
}

/// Calls `visit` with each time within the scenario's duration, and the [`References`] then.
pub fn sweep(
    settings: &Settings,
    leader: &Leader,
    formations: &[Curve],
    mut visit: impl FnMut(f64, &[Reference]) -> Result<()>,
) -> Result<()> {
    let mut references = References::new(leader, formations);
    times(settings, settings.duration).try_for_each(|time| visit(time, references.at(time)?))
}

pub fn undefined_offset(agent_index: usize, output: usize, phase: f64) -> Error {
    let agent = agent_index + 1;
    Error::key(
        format!("formation[{output}]"),
        format!("it or one of its derivatives is not finite for i = {agent} at t = {phase:.3} s"),
    )
}

/// F_ri per agent: the largest norm of its reference state's derivative; infinite if undefined.
pub fn speed_bounds(settings: &Settings, leader: &Leader, formations: &[Curve]) -> Vec<f64> {
    let mut bounds = vec![0.0; formations.len()];
    let limits = &settings.leader;
    let from_goals =
        limits.topic.as_ref().map_or(0.0, |_| limits.max_speed.hypot(limits.max_acceleration));
    let swept = sweep(settings, leader, formations, |_, references| {
        for (bound, Reference { state, top }) in bounds.iter_mut().zip(references) {
            let [lower, top] = [&state[top.len()..], top].map(|rates| norm(rates.iter().copied()));
            *bound = (lower.hypot(top) + from_goals).max(*bound);
        }
        Ok(())
    });
    if swept.is_ok() { bounds } else { vec![f64::INFINITY; formations.len()] }
}
