//! The paper's compensator: a Gaussian process on the outputs' acceleration, and an observer.

use super::joint_estimate::JointEstimate;
use super::{
    Compensation, Compensator, Elapsed, Findings, LabelHealth, PeerMessages, Progress, Received,
};
use crate::config::{Config, Strategy, Velocity};
use crate::control::{Observer, StateEstimator};
use crate::learning::{
    BoundMonitor, Estimate, GpLearner, LabelSource, LabelledTick, Oracle, PeerStates, Sample,
    TorqueModel, needs_oracle,
};
use crate::model::{Arm, JointVector, Model, OperatingPoint, Posture};
use crate::notice::{Notice, Notices};
use crate::support::Result;
use crate::wire::{LearningStatus, Malformed, warning};

/// It cancels `f̂ + d̂`: the fused prediction of f, and the disturbance that this leaves.
pub struct Stationary {
    predictor: Predictor,
    estimate: Estimate,
    /// f̂ before this tick's sample.
    before: Vec<f64>,
    disturbance: Disturbance,
    labels: LabelSource,
    /// Whether this tick's label has paused the learning.
    has_paused: bool,
    bound_monitor: BoundMonitor,
    /// The coordinates and the state of the last tick.
    coordinates: Vec<f64>,
    state: Vec<f64>,
}

/// Where f̂ comes from.
#[expect(clippy::large_enum_variant, reason = "it is made once, and never moved")]
enum Predictor {
    Gp(GpLearner),
    /// `strategy: exact`.
    Truth(Box<dyn Oracle>),
    /// `strategy: none`.
    Zero,
}

/// Where d̂ comes from.
#[expect(clippy::large_enum_variant, reason = "it is made once, and never moved")]
enum Disturbance {
    /// From measured velocities. An observer of the outputs cannot see a load that turns the tool
    /// or moves a spare joint, so an arm that has more joints than outputs also gets an estimator.
    Observed { observer: Observer, spare_joints: Option<JointEstimate> },
    /// From positions. The labels come from a second estimator, which is not told f̂: a learner that
    /// saw its own errors in its labels would amplify them.
    Estimated { joints: JointEstimate, for_labels: Option<StateEstimator> },
}

impl Disturbance {
    fn new(config: &Config) -> Self {
        let (control, outputs) = (&config.control, config.model.outputs());
        let has_gp = config.learning.strategy.has_gp();
        match config.model.arm() {
            Some(arm) if control.velocity == Velocity::Estimated => Self::Estimated {
                joints: JointEstimate::new(control, arm),
                for_labels: has_gp.then(|| StateEstimator::new(control, arm.joints.len())),
            },
            arm => Self::Observed {
                observer: Observer::new(control.observer(), outputs),
                spare_joints: (arm.filter(|arm| arm.joints.len() > outputs))
                    .map(|arm| JointEstimate::new(control, arm)),
            },
        }
    }

    fn in_outputs(&self) -> &[f64] {
        match self {
            Self::Observed { observer, .. } => &observer.disturbance,
            Self::Estimated { joints, .. } => &joints.in_outputs,
        }
    }

    fn joints(&mut self) -> Option<&mut JointEstimate> {
        match self {
            Self::Observed { spare_joints, .. } => spare_joints.as_mut(),
            Self::Estimated { joints, .. } => Some(joints),
        }
    }
}

impl Stationary {
    pub fn new(config: &Config, oracle: Option<Box<dyn Oracle>>) -> Result<Self> {
        let (model, outputs) = (&config.model, config.model.outputs());
        let predictor = match (config.learning.strategy, oracle) {
            (Strategy::None, _) => Predictor::Zero,
            (Strategy::Exact, Some(oracle)) => Predictor::Truth(oracle),
            (Strategy::Exact, None) => return Err(needs_oracle("learning.strategy", "exact")),
            (_, oracle) => Predictor::Gp(GpLearner::new(config, oracle)?),
        };
        Ok(Self {
            predictor,
            estimate: Estimate::zero(outputs),
            before: vec![0.0; outputs],
            disturbance: Disturbance::new(config),
            labels: LabelSource::new(config),
            has_paused: false,
            bound_monitor: BoundMonitor::new(config.prior.noise_std, outputs),
            coordinates: vec![0.0; model.coordinate_count()],
            state: vec![0.0; model.dimension()],
        })
    }

    /// Updates the estimators, if it has any. Returns f over the last tick, if they give the labels
    /// and have settled.
    fn estimate_joints(
        &mut self,
        arm: &Arm,
        at: &mut OperatingPoint,
        since: &Elapsed,
    ) -> Option<JointVector> {
        let joints = self.disturbance.joints()?;
        let nominal = since.torque.map(|torque| joints.expect(arm, torque, since.dt));
        let middle = arm.at(&joints.middle_of_next(since.dt));
        // f̂ counts as expected, so that â is what the learner leaves.
        let learned = arm.jacobian(&middle).damped().to_joints(&self.estimate.mean);
        joints.observe(at, nominal.map(|nominal| nominal + learned), since.dt);

        let Disturbance::Estimated { for_labels: Some(estimator), .. } = &mut self.disturbance
        else {
            return None;
        };
        estimator.update(&at.measured, since.dt, nominal);
        estimator.is_settled().then(|| arm.task.velocity(&middle, &estimator.unexplained))
    }

    fn gp(&self) -> Option<&GpLearner> {
        match &self.predictor {
            Predictor::Gp(gp) => Some(gp),
            _ => None,
        }
    }
}

impl Compensator for Stationary {
    fn observe(&mut self, model: &mut Model, at: &mut OperatingPoint, since: &Elapsed) {
        let estimated = model.arm().and_then(|arm| self.estimate_joints(arm, at, since));
        model.state(&at.coordinates, &mut at.state);

        let mut has_label = !since.is_probing && !since.is_doubtful;
        match &mut self.disturbance {
            Disturbance::Estimated { .. } => has_label &= estimated.is_some(),
            // A probe follows each enable, after which the arm may carry something else.
            Disturbance::Observed { observer, .. } if since.is_probing => {
                observer.disturbance.fill(0.0);
            }
            Disturbance::Observed { .. } => {}
        }
        if since.is_probing {
            self.labels.jumps.reset();
        }
        let tick = match since.torque {
            Some(torque) if has_label => Some(LabelledTick {
                start: &self.coordinates,
                start_state: &self.state,
                torque,
                estimate: &self.estimate,
                label: estimated.as_deref(),
            }),
            _ => None,
        };
        self.has_paused = self.labels.observe(model, tick, at, since.dt, since.is_gap);
        self.coordinates.copy_from_slice(&at.coordinates);
        self.state.copy_from_slice(&at.state);
    }

    fn predict(&mut self, at: &OperatingPoint, peers: PeerStates) {
        if let Predictor::Gp(gp) = &mut self.predictor {
            gp.predict(at, peers);
        }
    }

    fn fuse(&mut self, at: &OperatingPoint) {
        match &mut self.predictor {
            Predictor::Gp(gp) => gp.experts.fuse(&mut self.estimate),
            Predictor::Truth(oracle) => oracle.true_f(at, &mut self.estimate.mean),
            Predictor::Zero => {}
        }
    }

    fn learn(
        &mut self,
        model: &Model,
        at: &OperatingPoint,
        tick: &Progress,
        notices: &mut Notices,
    ) {
        if std::mem::take(&mut self.has_paused) {
            notices.push(Notice::LearningPaused);
        }
        let eta = self.estimate.eta;
        self.before.copy_from_slice(&self.estimate.mean);
        if let Predictor::Gp(gp) = &mut self.predictor
            && tick.is_moving
        {
            let label = self.labels.label();
            gp.learn(at, label, tick.consensus_error, &mut self.estimate);
            if label.is_some_and(|label| self.bound_monitor.observe(label, tick.dt)) {
                notices.push(Notice::BoundViolated);
                if let Some(noise) = self.labels.noise_beyond_assumed() {
                    notices.push(Notice::Noisy(noise));
                }
            }
        }

        // d̂ has covered a step in f̂ until now, so it gives that up, and the command does not jump.
        let (before, after) = (&self.before, &self.estimate.mean);
        if let Disturbance::Observed { observer, .. } = &mut self.disturbance {
            if let Some((label, estimate)) = self.labels.last_tick() {
                observer.update(label, estimate, eta, tick.dt);
            }
            observer.bumpless_transfer(before, after);
        }
        if let (Some(joints), Some(arm)) = (self.disturbance.joints(), model.arm()) {
            if before != after {
                joints.shift_outputs(arm, JointVector::of(before) - JointVector::of(after));
            }
            joints.split(arm);
        }
    }

    fn torques(
        &mut self,
        arm: &Arm,
        posture: &Posture,
        _: JointVector,
        _: JointVector,
    ) -> Compensation {
        let (jacobian, mass) = (arm.jacobian(posture), posture.mass());
        let inverse = jacobian.damped();
        let mut disturbance = inverse.to_joints(self.disturbance.in_outputs());
        if let Some(joints) = self.disturbance.joints() {
            disturbance += joints.beyond_outputs;
        }
        Compensation {
            learned: -mass.times(inverse.to_joints(&self.estimate.mean)),
            disturbance: -mass.times(disturbance),
        }
    }

    fn stand_by(&mut self, _: &Arm, _: &OperatingPoint) {}

    fn receive(&mut self, message: Received) -> Result<(), Malformed> {
        match (&mut self.predictor, message) {
            (Predictor::Gp(gp), Received::Predictions(message)) => gp.experts.receive(message),
            (Predictor::Gp(gp), Received::Order(message)) => gp.rule.receive(message),
            _ => Ok(()),
        }
    }

    fn write_predictions(&self, messages: &mut PeerMessages) {
        if let Some(gp) = self.gp() {
            gp.experts.write_predictions(messages.outputs.get_or_insert_default());
        }
    }

    /// Its samples say it all.
    fn write_status(&self, _: &mut LearningStatus) -> bool {
        false
    }

    fn findings(&self) -> Findings<'_> {
        let is_outside = self.gp().is_some_and(|gp| gp.is_outside_domain(&self.state));
        Findings {
            estimate: &self.estimate,
            disturbance: self.disturbance.in_outputs(),
            dataset: self.gp().map(GpLearner::dataset).unwrap_or_default(),
            event: self.gp().and_then(GpLearner::event),
            model: None,
            warnings: u32::from(self.labels.jumps.is_paused()) * warning::LEARNING_PAUSED
                + u32::from(self.bound_monitor.is_violated) * warning::BOUND_VIOLATED
                + u32::from(is_outside) * warning::OUTSIDE_DOMAIN,
            labels: LabelHealth {
                violations: self.bound_monitor.share,
                are_implausible: self.labels.jumps.must_stop(),
                noise_behind_pause: self.labels.noise_behind_pause(),
                excess_noise: self.labels.noise_beyond_assumed(),
            },
        }
    }

    fn restore(&mut self, samples: &[Sample], _: Option<&TorqueModel>) -> Result<()> {
        match &mut self.predictor {
            Predictor::Gp(gp) => gp.restore(samples),
            _ => Ok(()),
        }
    }

    fn reserve(&mut self, samples: usize) -> Result<()> {
        match &mut self.predictor {
            Predictor::Gp(gp) => gp.experts.reserve(samples),
            _ => Ok(()),
        }
    }
}
