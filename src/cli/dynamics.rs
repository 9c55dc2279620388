//! `mas_gp dynamics`: an arm's dynamics in numbers, to compare with another simulator's.

use serde::Deserialize;
use serde_json::json;

use super::ScenarioArgs;
use crate::model::{Arm, Model};
use crate::simulation::UnknownDynamics;
use crate::support::{Error, Result};

/// Evaluate agent 1's arm at each {"coordinates": [q1, q2, dq1, dq2], "torque": [u1, u2]} of a
/// JSON list on standard input
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

#[derive(Deserialize)]
struct Query {
    coordinates: [f64; 4],
    torque: [f64; 2],
}

pub fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.load()?;
    let mut model = Model::new(scenario.settings(), scenario.files(), 0)?;
    let mut unknown = UnknownDynamics::new(scenario.settings(), 0, &model)?;
    let arm = model.arm().cloned().ok_or_else(|| Error::key("plant.kind", "must be `arm`"))?;
    let queries: Vec<Query> = serde_json::from_reader(std::io::stdin().lock())
        .map_err(|error| Error::usage("standard input", error))?;
    let answers = queries.iter().map(|Query { coordinates, torque }| {
        let (q, dq) = Arm::split(coordinates);
        let (mut state, mut acceleration, mut f) = ([0.0; 4], [0.0; 2], [0.0; 2]);
        model.state(coordinates, &mut state);
        model.acceleration(coordinates, torque, &mut acceleration);
        unknown.at(0.0, coordinates, torque, &mut f);
        json!({
            "tip_in_world": arm.to_world(arm.tip(q)).as_slice(),
            "state": state,
            "mass": arm.mass(q).as_slice(),
            "bias": arm.bias(q, dq).as_slice(),
            "acceleration": acceleration,
            "unknown": f,
        })
    });
    super::print(answers.collect::<serde_json::Value>())
}
