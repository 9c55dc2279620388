//! What `learning.dataset` gives an agent to start from.

use std::path::Path;

use mas_gp_core::config::{Config, WarmStart};
use mas_gp_core::learning::TorqueModel;
use mas_gp_core::model::Arm;
use mas_gp_core::support::{Error, Result};

use super::{DatasetSchema, load, name_in, named_file};
use crate::design::Experiment;
use crate::design::scenario::Scenario;
use crate::lab::record::model_file;

impl Scenario {
    /// All that the controller of a real arm is built from. `index` counts the agents from 0.
    ///
    /// It makes the checks of `mas_gp check` that need no simulation, and refuses a slip that
    /// endangers this arm, such as a length in mm.
    pub fn config(&self, index: usize) -> Result<Config> {
        let experiment = Experiment::new(&self.on_hardware()?)?;
        let agents = experiment.graph.len();
        if index >= agents {
            return Err(Error::usage("index", format!("must be below {agents}, not {index}")));
        }
        if let Some(slip) = experiment.dangerous_slip(index) {
            return Err(Error::usage(format!("arm {}", index + 1), slip));
        }
        config_with_dataset(&experiment, index)
    }
}

/// The config of the agent with this index (from 0), with its data set read.
pub fn config_with_dataset(experiment: &Experiment, index: usize) -> Result<Config> {
    Ok(Config { warm_start: warm_start(experiment, index)?, ..experiment.config(index) })
}

pub fn warm_start(experiment: &Experiment, index: usize) -> Result<WarmStart> {
    let (scenario, model) = (&experiment.scenario, &experiment.models[index]);
    let Some((key, name)) = name_in(scenario.settings(), index) else {
        return Ok(WarmStart::Nothing);
    };
    let path = scenario.files().path(&key, &name).map_err(|error| scenario.locate(error))?;
    Ok(match model.arm() {
        Some(arm) if scenario.settings().learning.is_physical() => {
            WarmStart::Model(load_model(&path, index, arm)?.into())
        }
        _ => WarmStart::Samples(load(&path, index, &DatasetSchema::of(model))?),
    })
}

/// For a command that starts no agent: refuses a model that a run of these agents would refuse, and
/// anything else in a model's place.
pub fn check_models(
    experiment: &Experiment,
    indices: impl IntoIterator<Item = usize>,
) -> Result<()> {
    for index in indices {
        if experiment.settings().learning.is_physical()
            || named_file(experiment, index).is_some_and(|(_, file)| model_file::holds_model(&file))
        {
            warm_start(experiment, index)?;
        }
    }
    Ok(())
}

fn load_model(path: &Path, index: usize, arm: &Arm) -> Result<TorqueModel> {
    if !path.is_dir() {
        return model_file::load(path, arm);
    }
    let file = model_file::find_in(path, index).ok_or_else(|| {
        let (own, shared) = (model_file::path_in(Path::new(""), index), model_file::SHARED_NAME);
        let cause = format!(
            "has neither {} nor {shared}, and learning.kernel `physical` starts only from a model, \
             not from samples; to give all agents the same model, name its file",
            own.display()
        );
        Error::file(path, cause)
    })?;
    model_file::load(&file, arm)
}
