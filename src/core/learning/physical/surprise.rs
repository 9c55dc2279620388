//! Follows an arm that changes, without learning a passing push.

use super::drift::DriftMonitor;
use super::{JointLabel, JointLabeller, PhysicalKernel, Residual, TorqueModel};
use crate::model::JointVector;
use crate::wire::ModelChange;

/// The model in use, and after a surprise a trial model beside it.
///
/// A GP that is sure of itself stores nothing when the arm changes, and one that believes every
/// label learns a person's push as a payload. So after a label that the model cannot explain,
/// samples go to a less certain copy alone. That copy starts again whenever it is missed itself. It
/// takes over once it has predicted well for a second, if the old model is still surprised; and it
/// is dropped after a second in which the old one is not.
///
/// A drift is too small to do harm if it is learned by mistake, so it needs no trial: the model in
/// use is made a little less certain, and the trigger does the rest.
pub struct SurpriseRule {
    pub model: TorqueModel,
    trial_model: TorqueModel,
    trial: Option<TrialProgress>,
    drift: DriftMonitor,
}

/// Counts of labels in a row.
#[derive(Debug, Clone, Copy, Default)]
struct TrialProgress {
    fitting_trial: u32,
    fitting_old: u32,
}

impl SurpriseRule {
    /// Limits on the mean over the joints of the squared, standardized miss.
    const SURPRISE: f64 = 3.0;
    const TRIAL_MISSED: f64 = 1.0;
    const LABELS_TO_DECIDE: u32 = (1.0 / JointLabeller::PERIOD + 0.5) as u32;
    /// The doubt that a drift adds to the model in use, where a trial gets 1.
    const DRIFT_DOUBT: f64 = 0.02;
    /// σ_o changes by these factors after a label that is missed by more than expected, and by less.
    /// It settles where one label in twelve is, and a push is too short to raise it much.
    const NOISE_UP: f64 = 1.06;
    const NOISE_DOWN: f64 = 0.995;
    /// As a multiple of the least. Beyond it, labels would count as fitting whatever they are.
    const MOST_NOISE: f64 = 25.0;

    pub fn new(kernel: &PhysicalKernel) -> Self {
        let drift = DriftMonitor::new(kernel.layout.joints);
        Self { model: kernel.prior(), trial_model: kernel.prior(), trial: None, drift }
    }

    pub fn is_surprised(&self) -> bool {
        self.trial.is_some()
    }

    /// The model that samples go to.
    pub fn learning_model(&mut self) -> &mut TorqueModel {
        if self.is_surprised() { &mut self.trial_model } else { &mut self.model }
    }

    pub fn restore(&mut self, model: &TorqueModel) {
        self.model.copy_from(model);
        self.trial = None;
    }

    /// Takes a label, and how it differs from the model in use.
    pub fn observe(
        &mut self,
        kernel: &PhysicalKernel,
        label: &JointLabel,
        residual: &Residual,
    ) -> ModelChange {
        let is_surprising = distance(residual) > Self::SURPRISE;
        let Some(mut trial) = self.trial else {
            self.adapt_noise(kernel, residual);
            if !is_surprising {
                if self.drift.observe(residual) {
                    kernel.add_doubt(&mut self.model, Self::DRIFT_DOUBT);
                }
                return ModelChange::NoChange;
            }
            self.begin_trial(kernel, 0);
            return ModelChange::Surprised;
        };

        let of_trial = self.trial_model.compare(label);
        self.adapt_noise(kernel, &of_trial);
        trial.fitting_old = if is_surprising { 0 } else { trial.fitting_old + 1 };
        trial.fitting_trial += 1;
        self.trial = Some(trial);
        if trial.fitting_old >= Self::LABELS_TO_DECIDE {
            self.trial = None;
            return ModelChange::SurprisePassed;
        }
        if distance(&of_trial) > Self::TRIAL_MISSED {
            self.begin_trial(kernel, trial.fitting_old);
        } else if is_surprising && trial.fitting_trial >= Self::LABELS_TO_DECIDE {
            std::mem::swap(&mut self.model, &mut self.trial_model);
            self.trial = None;
            return ModelChange::ModelChanged;
        }
        ModelChange::NoChange
    }

    fn begin_trial(&mut self, kernel: &PhysicalKernel, fitting_old: u32) {
        self.trial_model.copy_from(&self.model);
        kernel.add_doubt(&mut self.trial_model, 1.0);
        self.trial = Some(TrialProgress { fitting_trial: 0, fitting_old });
    }

    /// On an arm that is noisier than its URDF suggests, every label would otherwise surprise.
    fn adapt_noise(&mut self, kernel: &PhysicalKernel, residual: &Residual) {
        let misses = residual.standardized();
        let noise = JointVector::from_fn(misses.len(), |joint| {
            let factor = if misses[joint].abs() > 1.0 { Self::NOISE_UP } else { Self::NOISE_DOWN };
            let least = kernel.least_noise[joint];
            (self.model.noise[joint] * factor).clamp(least, Self::MOST_NOISE * least)
        });
        (self.model.noise, self.trial_model.noise) = (noise, noise);
    }
}

fn distance(residual: &Residual) -> f64 {
    let misses = residual.standardized();
    misses.dot(&misses) / misses.len() as f64
}
