//! The initial state of a simulated plant.

use mas_gp_core::model::{JointVector, Model};
use mas_gp_core::support::{Error, Result};
use rand::RngExt;

use crate::design::random_stream;
use crate::design::scenario::{Settings, ShorthandOr, Start};

/// After this many infeasible draws, the box is reported as out of reach.
const MAX_DRAWS: usize = 10_000;

/// An agent's initial coordinates, as `plant.start` selects them.
///
/// A random start is uniform in the box. It is drawn again only if it is infeasible, never because
/// it is near a singularity or otherwise hard, which would bias the results.
pub fn start_coordinates(
    settings: &Settings,
    agent_index: usize,
    model: &Model,
    reference_start: &[f64],
) -> Result<Vec<f64>> {
    let agent = agent_index + 1;
    let error = |key: &str, cause| Error::key(key, format!("agent {agent} cannot start: {cause}"));
    match &settings.plant.start {
        ShorthandOr::Shorthand(Start::Reference) => {
            coordinates_of(model, reference_start).map_err(|cause| error("plant.start", cause))
        }
        ShorthandOr::Shorthand(Start::Random) => {
            let (key, ranges) = start_box(settings, model)?;
            let mut random = random_stream(settings.seed, agent_index, b"start");
            let mut draw = |&[low, high]: &[f64; 2]| low + (high - low) * random.random::<f64>();
            (0..MAX_DRAWS)
                .find_map(|_| {
                    coordinates_of(model, &Vec::from_iter(ranges.iter().map(&mut draw))).ok()
                })
                .ok_or_else(|| error(key, "the box lies out of its reach".to_owned()))
        }
        ShorthandOr::List(states) => {
            let agents = settings.graph.agents;
            if states.len() != agents {
                let cause = format!(
                    "has {} states for {agents} agents; give one each, or `reference` or `random`",
                    states.len()
                );
                return Err(Error::key("plant.start", cause));
            }
            let key = format!("plant.start[{agent_index}]");
            coordinates_of(model, &states[agent_index]).map_err(|cause| error(&key, cause))
        }
    }
}

/// The box of random starts, and the key that gives it.
pub fn start_box<'a>(
    settings: &'a Settings,
    model: &Model,
) -> Result<(&'static str, &'a [[f64; 2]])> {
    let (key, ranges) = match &settings.plant.start_box {
        Some(ranges) => ("plant.start_box", ranges),
        None => ("learning.domain", &settings.learning.domain),
    };
    if ranges.len() != model.dimension() {
        let names = model.state_names().join(", ");
        let cause = format!("needs a [low, high] for each of {names}, and has {}", ranges.len());
        return Err(Error::key(key, cause));
    }
    Ok((key, ranges))
}

fn coordinates_of(model: &Model, state: &[f64]) -> Result<Vec<f64>, String> {
    if state.len() != model.dimension() || !state.iter().all(|entry| entry.is_finite()) {
        return Err(format!("its state must be the numbers [{}]", model.state_names().join(", ")));
    }
    let Some(arm) = model.arm() else { return Ok(state.to_vec()) };
    let (output, velocity) = JointVector::split(state);
    let q = arm.starting_posture(&output).ok_or_else(|| arm.describe_reach(&output))?;
    if let Some(cause) = arm.describe_limit_violation(&q, 0.0) {
        return Err(format!("{cause}; move the start{}", arm.task.other_posture_advice()));
    }
    if arm.singularity_angle(&q) <= 1e-6 {
        return Err("the arm would be fully stretched or folded, which is singular".to_owned());
    }
    let dq = arm.jacobian(&arm.at(&q)).exact().to_joints(&velocity);
    Ok([&q[..], &dq[..]].concat())
}
