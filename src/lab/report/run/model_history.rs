//! What the agents told of their learned models, gathered in bounded memory.

use mas_gp_core::learning::Gaussian;
use mas_gp_core::wire::{LearningStatus, ModelChange};

use super::downsample::{Raster, Snapshots};
use crate::lab::record::{Frame, RunShape};
use crate::lab::report::chart::Symbol;

/// The changes that the figures mark.
pub const MARKED: [(ModelChange, &str, Symbol); 4] = [
    (ModelChange::Surprised, "surprise", Symbol::Triangle),
    (ModelChange::ModelChanged, "change of model", Symbol::Diamond),
    (ModelChange::SetAside, "model set aside", Symbol::Cross),
    (ModelChange::Reinstated, "model in use again", Symbol::Ring),
];
const PAYLOAD_POINTS: usize = 400;

/// Empty unless the run had the physical kernel.
pub struct ModelHistory {
    /// By detailed agent.
    pub arms: Vec<ArmHistory>,
    /// For each of [`MARKED`], with a row for every agent.
    pub changes: [Raster; MARKED.len()],
    pub is_empty: bool,
}

pub struct ArmHistory {
    /// The newest status that has a curve to draw.
    pub status: Option<LearningStatus>,
    newest_payload: Option<Gaussian>,
    pub payloads: Snapshots<Gaussian>,
}

impl ModelHistory {
    pub fn new(shape: RunShape, detailed_agents: usize) -> Self {
        let arm = |_| ArmHistory {
            status: None,
            newest_payload: None,
            payloads: Snapshots::new(shape.period, PAYLOAD_POINTS),
        };
        Self {
            arms: (0..detailed_agents).map(arm).collect(),
            changes: MARKED.map(|_| Raster::new(shape.agents)),
            is_empty: true,
        }
    }

    pub fn add(&mut self, frame: &Frame) {
        for status in &frame.learning {
            let index = status.agent as usize - 1;
            self.is_empty = false;
            if let Some(kind) = MARKED.iter().position(|(change, ..)| *change == status.change) {
                self.changes[kind].add(index, frame.time());
            }
            let Some(arm) = self.arms.get_mut(index) else { continue };
            arm.newest_payload = status.payload().or(arm.newest_payload);
            if (0..status.noise.len()).any(|joint| status.friction_curve(joint).is_some()) {
                arm.status = Some(status.clone());
            }
        }
        // Held between two messages, so that a change of model is drawn as a step.
        for arm in &mut self.arms {
            arm.newest_payload.inspect(|&payload| arm.payloads.add(frame.time(), payload));
        }
    }
}
