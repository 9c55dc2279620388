//! What every node is started with.

use std::path::PathBuf;

use crate::agent::Experiment;
use crate::launch::Backend;
use crate::scenario::Settings;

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

    /// Whether the plant node simulates the arms. It then also starts and ends the run.
    pub fn is_simulated(&self) -> bool {
        self.backend == Backend::Sim
    }

    pub fn is_lockstep(&self) -> bool {
        self.backend.is_lockstep(self.settings())
    }
}
