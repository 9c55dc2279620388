//! An agent's estimate of f: the learner's f̂, and d̂ for what that leaves, from the observer or from
//! the state estimator.

use super::Experiment;
use super::joint_estimate::JointEstimate;
use crate::control::Observer;
use crate::learning::{BoundMonitor, Estimate, LabelSource, LabelledTick, Learner};
use crate::model::{Arm, JointVector, Measurement, Model, OperatingPoint, Posture};
use crate::scenario::Velocity;

pub struct Adaptation {
    pub labels: LabelSource,
    /// Whether the next measurement gives no label.
    pub skips_label: bool,
    pub learner: Box<dyn Learner>,
    pub estimate: Estimate,
    /// It has d̂, also when that comes from `joints`.
    pub observer: Observer,
    joints: Option<JointEstimate>,
    /// Whether d̂ comes from `joints`.
    cancels_joint_estimate: bool,
    pub bound_monitor: BoundMonitor,
    /// f̂ before this tick's sample.
    before: Vec<f64>,
    /// The coordinates and the state of the tick before.
    last_coordinates: Vec<f64>,
    last_state: Vec<f64>,
    domain: Vec<[f64; 2]>,
}

/// What an agent knows of the torque that acts.
#[derive(Clone, Copy)]
pub struct CommandTiming {
    /// In s. `None` while the agent does not command the plant.
    pub delay: Option<f64>,
    /// False while the delay is being measured: it is good enough for velocities, not for labels.
    pub is_certain: bool,
}

impl Adaptation {
    pub fn new(
        experiment: &Experiment,
        index: usize,
        learner: Box<dyn Learner>,
        is_simulated: bool,
    ) -> Self {
        let (settings, model) = (experiment.settings(), &experiment.models[index]);
        let (control, outputs) = (&settings.control, model.outputs());
        let is_estimated = control.velocity == Velocity::Estimated;
        let noise_std = experiment.hyperparameters[index].noise_std;
        Self {
            labels: LabelSource::new(settings, model, noise_std, is_simulated),
            skips_label: false,
            learner,
            estimate: Estimate { mean: vec![0.0; outputs], ..Estimate::default() },
            observer: Observer::new(if is_estimated { 0.0 } else { control.observer() }, outputs),
            joints: model.arm().and_then(|arm| {
                JointEstimate::new(control, arm, settings.learning.strategy.has_gp())
            }),
            cancels_joint_estimate: is_estimated && control.observer() > 0.0,
            bound_monitor: BoundMonitor::new(noise_std, outputs),
            before: vec![0.0; outputs],
            last_coordinates: vec![0.0; model.coordinate_count()],
            last_state: vec![0.0; model.dimension()],
            domain: settings.learning.domain.clone(),
        }
    }

    /// Moves `at` on to a measurement that was taken `dt` s after it, and labels the tick between
    /// them. Returns true if learning has just been paused.
    pub fn observe(
        &mut self,
        model: &mut Model,
        at: &mut OperatingPoint,
        (measurement, dt): (&Measurement, f64),
        timing: CommandTiming,
    ) -> bool {
        self.last_coordinates.copy_from_slice(&at.coordinates);
        self.last_state.copy_from_slice(&at.state);
        at.measured.copy_from_slice(measurement.coordinates);
        at.coordinates.copy_from_slice(measurement.coordinates);
        self.labels.find_torque(measurement, dt, timing.delay);
        let is_skipped = std::mem::take(&mut self.skips_label);
        let (mut wants_label, mut label) = (timing.is_certain && !is_skipped, None);
        if let Some((joints, arm)) = self.joints.as_mut().zip(model.arm()) {
            joints.observe(arm, &mut at.coordinates, self.labels.torque(), dt);
            label = joints.label(arm);
            wants_label &= label.is_some() || !joints.gives_coordinates;
        }
        model.state(&at.coordinates, &mut at.state);
        let (start, estimate) = (&self.last_coordinates, &self.estimate);
        let tick = LabelledTick {
            start,
            start_state: &self.last_state,
            estimate,
            label: label.as_deref(),
        };
        self.labels.observe(model, wants_label.then_some(tick), at, dt)
    }

    /// `f̂ + d̂` for one output, which the command cancels.
    pub fn total(&self, output: usize) -> f64 {
        self.estimate.mean[output] + self.observer.disturbance[output]
    }

    /// The joint acceleration that the command cancels besides, since it shows in no output.
    pub fn beyond_outputs(&self) -> Option<JointVector> {
        self.joints.as_ref().map(|joints| joints.beyond_outputs)
    }

    /// Both of those, as an acceleration of the joints.
    pub fn in_joints(&self, arm: &Arm, posture: &Posture) -> JointVector {
        let total = JointVector::from_fn(arm.task.outputs(), |output| self.total(output));
        let total = arm.jacobian(posture).damped().to_joints(&total);
        self.beyond_outputs().map_or(total, |beyond| total + beyond)
    }

    /// Updates d̂, and offers the newest label to the learner if the arm `is_moving`. Returns true
    /// if the labels have just begun to violate the error bound.
    pub fn adapt(
        &mut self,
        model: &Model,
        at: &OperatingPoint,
        (is_moving, consensus_error): (bool, f64),
        dt: f64,
    ) -> bool {
        if let Some((label, estimate)) = self.labels.last_tick() {
            self.observer.update(label, estimate, self.estimate.eta, dt);
        }
        let label = self.labels.label().filter(|_| is_moving);
        self.before.copy_from_slice(&self.estimate.mean);
        if is_moving {
            self.learner.learn(at, label, consensus_error, &mut self.estimate);
            self.observer.bumpless_transfer(&self.before, &self.estimate.mean);
        }
        if let Some((joints, arm)) = self.joints.as_mut().zip(model.arm()) {
            let in_outputs = joints.split(arm, &self.before, &self.estimate.mean);
            if self.cancels_joint_estimate {
                self.observer.disturbance.copy_from_slice(&in_outputs);
            }
        }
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
