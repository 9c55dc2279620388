//! `mas_gp dynamics`: an arm's dynamics in numbers, to compare with another simulator's.

use mas_gp_core::model::Twist;
use mas_gp_core::support::{Error, Result};
use nalgebra::DMatrix;
use serde::Deserialize;
use serde_json::json;

use super::ScenarioArgs;
use crate::design::load_model;
use crate::lab::simulation::UnknownDynamics;

/// Evaluate agent 1's arm at each {"coordinates": [q.., dq..], "torque": [u..]} of a
/// JSON list on standard input
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

#[derive(Deserialize)]
struct Query {
    coordinates: Vec<f64>,
    torque: Vec<f64>,
    /// The q̈ for `rnea` and the regressor. Zero if left out.
    acceleration: Option<Vec<f64>>,
}

pub fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    let mut model = load_model(scenario.settings(), scenario.files(), 0)?;
    let mut unknown = UnknownDynamics::new(scenario.settings(), scenario.files(), 0, &model)?;
    let arm = model.arm().cloned().ok_or_else(|| Error::key("plant.kind", "must be `arm`"))?;
    let queries: Vec<Query> = serde_json::from_reader(std::io::stdin().lock())
        .map_err(|error| Error::usage("standard input", error))?;
    let joints = model.inputs();
    if queries.iter().any(|query| {
        query.coordinates.len() != 2 * joints
            || query.torque.len() != joints
            || query.acceleration.as_ref().is_some_and(|ddq| ddq.len() != joints)
    }) {
        return Err(Error::usage("standard input", format!("the arm has {joints} joints")));
    }
    let answers = queries.iter().map(|Query { coordinates, torque, acceleration: ddq }| {
        let (q, dq) = coordinates.split_at(joints);
        let (posture, mut state) = (arm.at(q), vec![0.0; model.dimension()]);
        let [mut acceleration, mut f] = [(); 2].map(|()| vec![0.0; model.outputs()]);
        model.state(coordinates, &mut state);
        model.acceleration(coordinates, torque, &mut acceleration);
        unknown.at(0.0, coordinates, torque, &mut f);
        let (ddq, mut regressor) = (ddq.clone().unwrap_or(vec![0.0; joints]), DMatrix::zeros(joints, 10 * joints));
        posture.regressor(dq, &ddq, &mut regressor);
        let flat = |twist: Twist| [twist.linear.as_slice(), twist.angular.as_slice()].concat();
        json!({
            "rnea": *posture.rnea(dq, &ddq),
            "forward_dynamics": *posture.forward_dynamics(dq, torque),
            "regressor": regressor.transpose().as_slice(),
            "parameters": Vec::from_iter(arm.dynamics.bodies.iter().flat_map(|body| body.inertia.parameters())),
            "jacobian_columns": Vec::from_iter(posture.jacobian().map(flat)),
            "tool_acceleration": flat(posture.tool_acceleration(dq, &ddq)),
            "tool_rotation": posture.tool_rotation().transpose().matrix().as_slice(),
            "tip_in_world": posture.tool_position().as_slice(),
            "state": state,
            "mass": Vec::from_iter(posture.mass().rows().flatten()),
            "bias": *posture.bias(dq),
            "acceleration": acceleration,
            "unknown": f,
        })
    });
    super::print(answers.collect::<serde_json::Value>())
}
