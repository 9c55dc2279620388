//! What `learning.dataset` gives an agent to start from.

use std::path::Path;

use mas_gp_core::controller::{Controller, Deployment};
use mas_gp_core::learning::{Sample, TorqueModel};
use mas_gp_core::model::Arm;
use mas_gp_core::support::{Error, Result};

use super::{DatasetSchema, file_of, load, name_in};
use crate::design::Experiment;
use crate::lab::record::model_file;

pub enum WarmStart {
    /// The scenario names no data set, or its strategy has no GP.
    Nothing,
    /// For a stationary kernel.
    Samples(Vec<Sample>),
    /// For the physical kernel.
    Model(Box<TorqueModel>),
}

impl WarmStart {
    /// Reads the data set of the agent with this index (from 0).
    pub fn read(experiment: &Experiment, index: usize) -> Result<Self> {
        let (scenario, model) = (&experiment.scenario, &experiment.models[index]);
        let Some((key, name)) = name_in(scenario.settings(), index) else {
            return Ok(Self::Nothing);
        };
        let path = scenario.files().path(&key, name).map_err(|error| scenario.locate(error))?;
        match model.arm().filter(|_| scenario.settings().learning.is_physical()) {
            Some(arm) => load_model(&path, index, arm).map(Box::new).map(Self::Model),
            None => load(&path, index, &DatasetSchema::of(model)).map(Self::Samples),
        }
    }

    /// For a command that starts no agent: refuses a model that a run of these agents would refuse,
    /// and anything else in a model's place.
    pub fn check_models(
        experiment: &Experiment,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let (settings, files) = (experiment.settings(), experiment.scenario.files());
        let names_a_model = |index| {
            let (key, name) = name_in(settings, index)?;
            let file = file_of(&files.path(&key, name).ok()?, index).ok()?;
            Some(model_file::holds_model(&file))
        };
        (indices.into_iter())
            .filter(|&index| settings.learning.is_physical() || names_a_model(index) == Some(true))
            .try_for_each(|index| Self::read(experiment, index).map(drop))
    }

    /// An agent that starts from it.
    pub fn into_agent(
        self,
        experiment: &Experiment,
        index: usize,
        deployment: Deployment,
    ) -> Result<Controller> {
        let new_agent = |samples| {
            let agent = Controller::new(&experiment.config(index), deployment, samples);
            agent.map_err(|error| experiment.scenario.locate(error))
        };
        match self {
            Self::Nothing => new_agent(None),
            Self::Samples(samples) => new_agent(Some(samples)),
            Self::Model(model) => {
                let mut agent = new_agent(None)?;
                agent.restore_model(&model);
                Ok(agent)
            }
        }
    }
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
