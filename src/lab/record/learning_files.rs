//! The files in which a run keeps what one agent learns.

use std::path::Path;

use mas_gp_core::controller::Controller;
use mas_gp_core::support::Result;
use mas_gp_core::wire::TriggerEvent;

use super::dataset::{self, DatasetSchema, DatasetWriter};
use super::model_file::{self, ModelWriter};
use crate::design::Experiment;

/// Its samples, and its model if it has one. Each is written by a thread of its
/// own, which inherits the priority of the thread that makes this.
pub struct LearningFiles {
    samples: DatasetWriter,
    model: Option<ModelWriter>,
}

impl LearningFiles {
    pub fn in_run(
        folder: &Path,
        experiment: &Experiment,
        index: usize,
        agent: &Controller,
    ) -> Result<Self> {
        let model = &experiment.models[index];
        let arm = agent.torque_model().and(model.arm());
        let path = model_file::path_in(folder, index);
        Ok(Self {
            samples: DatasetWriter::append_to(
                &dataset::path_in(folder, index),
                &DatasetSchema::of(model),
            )?,
            model: arm.map(|arm| ModelWriter::new(path, arm)).transpose()?,
        })
    }

    pub fn push(&mut self, event: &TriggerEvent) {
        self.samples.push(event);
    }

    /// Has the agent's model saved, twice a second at most. It never waits; call it often.
    pub fn offer_model(&self, agent: &Controller) {
        if let Some((writer, model)) = self.model.as_ref().zip(agent.torque_model()) {
            writer.offer(model);
        }
    }

    /// Waits until all that the agent has learned is on the disk, or has been warned about.
    pub fn finish(self, agent: &Controller) {
        self.samples.finish();
        if let Some((writer, model)) = self.model.zip(agent.torque_model()) {
            writer.finish(model);
        }
    }
}
