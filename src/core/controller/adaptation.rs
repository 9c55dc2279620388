//! An agent's estimate of f: the learner's f̂, and d̂ for what that leaves, from the observer or from
//! the state estimator.

use super::joint_estimate::JointEstimate;
use super::learned_dynamics::LearnedDynamics;
use crate::config::Config;
use crate::control::Observer;
use crate::learning::{BoundMonitor, Estimate, LabelSource, LabelledTick, Learner};
use crate::model::{Arm, JointVector, Measurement, Model, Motion, OperatingPoint, Posture};
use crate::wire::Stamp;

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
    /// Set if the learner works on the joints. f̂ then only reports what its torque does.
    learned: Option<LearnedDynamics>,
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
    /// False while the arm is held.
    pub is_moving: bool,
}

impl Adaptation {
    pub fn new(config: &Config, learner: Box<dyn Learner>, is_simulated: bool) -> Self {
        let model = &config.model;
        let (control, outputs) = (&config.control, model.outputs());
        let observer = if config.control.has_output_observer(&config.learning) {
            control.observer()
        } else {
            0.0
        };
        let noise_std = config.prior.noise_std;
        Self {
            labels: LabelSource::new(config, is_simulated),
            skips_label: false,
            learner,
            estimate: Estimate { mean: vec![0.0; outputs], ..Estimate::default() },
            observer: Observer::new(observer, outputs),
            joints: model.arm().and_then(|arm| JointEstimate::new(config, arm)),
            cancels_joint_estimate: !config.control.has_output_observer(&config.learning)
                && control.observer() > 0.0,
            learned: (model.arm().filter(|_| config.learning.is_physical()))
                .map(|arm| LearnedDynamics::new(config, arm)),
            bound_monitor: BoundMonitor::new(noise_std, outputs),
            before: vec![0.0; outputs],
            last_coordinates: vec![0.0; model.coordinate_count()],
            last_state: vec![0.0; model.dimension()],
            domain: match config.learning.has_stationary_gp() {
                true => config.learning.domain.clone(),
                false => Vec::new(),
            },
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
            let torque = self.labels.torque();
            let expected =
                torque.zip(timing.delay).and_then(|(torque, delay)| match &self.learned {
                    Some(learned) => learned.expect(torque, measurement.stamp, dt, delay),
                    None => Some(joints.expect(arm, torque, dt)),
                });
            joints.observe(arm, &mut at.coordinates, expected, dt);
            let (positions, torque) = (
                &at.measured[..arm.joints.len()],
                torque.filter(|_| wants_label && timing.is_moving),
            );
            self.learner.observe_joints(dt, positions, torque);
            label = joints.label(arm);
            wants_label &= self.learned.is_none() && (label.is_some() || !joints.gives_coordinates);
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
        let in_outputs = if self.learned.is_some() { 0.0 } else { self.estimate.mean[output] };
        in_outputs + self.observer.disturbance[output]
    }

    /// The torque for a motion of the joints: the model's, and what a learner on the joints adds.
    /// Such a learner needs this in every tick.
    pub fn torque(&mut self, stamp: Stamp, arm: &Arm, at: &Motion) -> JointVector {
        let Self { learned, learner, estimate, .. } = self;
        (learned.as_mut().and_then(|it| it.torque(stamp, at, learner.as_mut(), estimate)))
            .unwrap_or_else(|| arm.at(&at.position).rnea(&at.velocity, &at.acceleration))
    }

    /// Takes the place of that in a tick whose command does not come from it.
    pub fn stand_by(&mut self, arm: &Arm, at: &OperatingPoint) {
        if self.learned.is_some() {
            let (position, velocity) = JointVector::split(&at.coordinates);
            let acceleration = JointVector::zeros(position.len());
            self.torque(at.stamp, arm, &Motion { position, velocity, acceleration });
        }
    }

    /// Call this when a limit has cut the command. The arm then does not move as it should, and
    /// its motors may not give what they are asked.
    pub fn note_saturation(&mut self) {
        self.skips_label |= self.learned.is_some();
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
            match &mut self.learned {
                None => joints.transfer_outputs(arm, &self.before, &self.estimate.mean),
                Some(learned) if self.learner.has_new_model() => {
                    let step = learned.bumpless_transfer(self.learner.as_mut(), &mut self.estimate);
                    step.into_iter().for_each(|step| joints.shift(step));
                }
                Some(_) => {}
            }
            let in_outputs = joints.split(arm);
            if self.cancels_joint_estimate {
                self.observer.disturbance.copy_from_slice(&in_outputs);
            }
        }
        self.has_bound() && label.is_some_and(|label| self.bound_monitor.observe(label, dt))
    }

    /// Whether the state lies outside the domain in which the error bound holds.
    pub fn is_outside_domain(&self, state: &[f64]) -> bool {
        let mut ranges = state.iter().zip(&self.domain);
        ranges.any(|(x, [low, high])| x < low || x > high)
    }

    fn has_bound(&self) -> bool {
        self.learner.counts().is_some()
    }
}
