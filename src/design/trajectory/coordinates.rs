//! The coordinates with which each agent follows its reference.

use mas_gp_core::model::JointVector;
use mas_gp_core::support::{Error, Result};

use super::posture::next_posture;
use super::sweep::{self, COARSE_STEP, Reference};
use crate::design::Experiment;

/// One agent on its reference.
#[derive(Clone)]
pub struct ReferencePoint {
    /// In s.
    pub time: f64,
    pub reference: Reference,
    /// `[q, q̇]` for an arm, and the state itself for a chain.
    pub coordinates: Vec<f64>,
}

/// As [`sweep`](sweep::sweep), for an experiment's references, which have passed their check.
pub fn sweep_coordinates(
    experiment: &Experiment,
    mut visit: impl FnMut(&[ReferencePoint]) -> Result<()>,
) -> Result<()> {
    let Experiment { models, leader, formations, .. } = experiment;
    let settings = experiment.settings();
    let mut postures = vec![None; models.len()];
    let is_fine = sweep::step(settings) <= COARSE_STEP;
    sweep::sweep(settings, leader, formations, |time, references| {
        let mut points = Vec::new();
        for ((model, reference), posture) in models.iter().zip(references).zip(&mut postures) {
            let mut coordinates = reference.state.clone();
            if let Some(arm) = model.arm() {
                let (output, velocity) = JointVector::split(&reference.state);
                let before = if is_fine { *posture } else { None };
                let q = next_posture(arm, output, before, settings.safety.joint_margin);
                let q = *posture.insert(q.map_err(|cause| Error::key("leader", cause))?);
                let motion = arm.joint_motion(q, &velocity, &reference.top);
                coordinates = [&q[..], &motion.velocity[..]].concat();
            }
            points.push(ReferencePoint { time, reference: reference.clone(), coordinates });
        }
        visit(&points)
    })
}
