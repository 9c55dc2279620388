//! What every node is started with.

use std::borrow::Cow;
use std::path::PathBuf;

use mas_gp_core::model::Model;
use mas_gp_core::support::Result;

use crate::design::Experiment;
use crate::design::scenario::Settings;
use crate::lab::record::Undeclared;
use crate::ros::launch::{Backend, with_flywheels};

pub struct Setup {
    pub experiment: Experiment,
    pub backend: Backend,
    /// The run's folder, if the run is recorded.
    pub out: Option<PathBuf>,
}

impl Setup {
    pub fn settings(&self) -> &Settings {
        self.experiment.settings()
    }

    /// The experiment with the models that this backend's arms are controlled by. Data sets still
    /// go by the scenario's models, so that they serve on every backend.
    pub fn as_controlled(&self) -> Cow<'_, Experiment> {
        let mut experiment = Cow::Borrowed(&self.experiment);
        if self.backend == Backend::Gazebo {
            for model in &mut experiment.to_mut().models {
                if let Model::Arm(arm) = model {
                    *arm = with_flywheels(arm).into();
                }
            }
        }
        experiment
    }

    /// What this backend's plants have that the agents are not told of.
    pub fn undeclared(&self) -> Result<Undeclared> {
        let Experiment { scenario, models, .. } = &self.experiment;
        match self.backend {
            Backend::Sim => Undeclared::in_simulator(scenario, models),
            Backend::Gazebo => Undeclared::in_gazebo(scenario, models),
            Backend::Hardware => Ok(Undeclared::default()),
        }
    }

    /// Whether the plant node simulates the arms. It then also starts and ends the run.
    pub fn is_simulated(&self) -> bool {
        self.backend == Backend::Sim
    }

    pub fn is_lockstep(&self) -> bool {
        self.backend.is_lockstep(self.settings())
    }
}
