//! An agent's estimate of f: the learner's f̂ and the observer's d̂, both fed by the same labels.

use super::Experiment;
use crate::control::Observer;
use crate::learning::{BoundMonitor, Estimate, LabelSource, Learner};
use crate::model::OperatingPoint;

pub struct Adaptation {
    pub labels: LabelSource,
    pub learner: Box<dyn Learner>,
    pub estimate: Estimate,
    pub observer: Observer,
    pub bound_monitor: BoundMonitor,
    /// f̂ before this tick's sample.
    before: Vec<f64>,
    domain: Vec<[f64; 2]>,
}

impl Adaptation {
    pub fn new(
        experiment: &Experiment,
        index: usize,
        learner: Box<dyn Learner>,
        is_simulated: bool,
    ) -> Self {
        let (settings, model) = (experiment.settings(), &experiment.models[index]);
        let outputs = model.outputs();
        Self {
            labels: LabelSource::new(settings, model, is_simulated),
            learner,
            estimate: Estimate { mean: vec![0.0; outputs], ..Estimate::default() },
            observer: Observer::new(settings.control.observer, outputs),
            bound_monitor: BoundMonitor::new(experiment.hyperparameters[index].noise_std, outputs),
            before: vec![0.0; outputs],
            domain: settings.learning.domain.clone(),
        }
    }

    /// `f̂ + d̂` for one output, which the command cancels.
    pub fn total(&self, output: usize) -> f64 {
        self.estimate.mean[output] + self.observer.disturbance[output]
    }

    pub fn update_observer(&mut self, dt: f64) {
        if let Some((label, estimate)) = self.labels.last_tick() {
            self.observer.update(label, estimate, self.estimate.eta, dt);
        }
    }

    /// Offers the newest label to the learner. Returns true if the labels have just begun to
    /// violate the error bound.
    pub fn learn(&mut self, at: &OperatingPoint, consensus_error: f64, dt: f64) -> bool {
        let label = self.labels.label();
        self.before.copy_from_slice(&self.estimate.mean);
        self.learner.learn(at, label, consensus_error, &mut self.estimate);
        self.observer.bumpless_transfer(&self.before, &self.estimate.mean);
        self.has_bound() && label.is_some_and(|label| self.bound_monitor.observe(label, dt))
    }

    /// Whether the state lies outside the domain in which the error bound holds.
    pub fn is_outside_domain(&self, state: &[f64]) -> bool {
        let mut ranges = state.iter().zip(&self.domain);
        self.has_bound() && ranges.any(|(x, [low, high])| x < low || x > high)
    }

    fn has_bound(&self) -> bool {
        self.learner.counts().is_some()
    }
}
