//! The compensator for real arms: a Gaussian process on the joints' torque, and a state estimator.

use std::sync::Arc;

use super::joint_estimate::JointEstimate;
use super::{
    Compensation, Compensator, Elapsed, Findings, LabelHealth, LearnedDynamics, PeerMessages,
    Progress, Received,
};
use crate::config::{Config, Velocity};
use crate::learning::{NoiseMonitor, PeerStates, PhysicalLearner, Sample, TorqueModel};
use crate::model::{Arm, JointVector, Model, Motion, OperatingPoint, Posture};
use crate::notice::{Notice, Notices};
use crate::support::Result;
use crate::wire::{LearningStatus, Malformed, ModelChange, Stamp};

/// It adds the torque that its learner predicts, and cancels the estimator's â: the acceleration
/// that the URDF and the learner together leave unexplained.
pub struct Physical {
    arm: Arc<Arm>,
    learner: PhysicalLearner,
    dynamics: LearnedDynamics,
    joints: JointEstimate,
    /// Its labels come from positions, but noise on measured velocities can spoil the delay's probe.
    noise: Option<NoiseMonitor>,
    stamp: Stamp,
}

impl Physical {
    pub fn new(config: &Config, arm: &Arc<Arm>) -> Self {
        let is_measured = config.control.velocity == Velocity::Measured;
        Self {
            arm: Arc::clone(arm),
            learner: PhysicalLearner::new(config, arm),
            dynamics: LearnedDynamics::new(config),
            joints: JointEstimate::new(&config.control, arm),
            noise: is_measured.then(|| NoiseMonitor::new(config, arm)),
            stamp: Stamp::default(),
        }
    }

    /// The learned torque for the motion that this tick's command asks for.
    fn learned_torque(&mut self, at: &Motion) -> JointVector {
        let learned = self.learner.torque(at);
        let applied = learned.applied();
        self.dynamics.command(&self.arm, self.stamp, at, learned);
        applied
    }
}

impl Compensator for Physical {
    fn observe(&mut self, model: &mut Model, at: &mut OperatingPoint, since: &Elapsed) {
        self.stamp = at.stamp;
        let expect = |torque| self.dynamics.expect(torque, at.stamp, since.dt, since.command_delay);
        let expected = since.torque.and_then(expect);
        self.joints.observe(at, expected, since.dt);
        model.state(&at.coordinates, &mut at.state);

        // At a limit the arm does not move as it should, and its motors may give less than asked.
        let has_label = since.is_moving && !since.is_doubtful && !since.is_saturated;
        let (positions, _) = JointVector::split(&at.measured);
        self.learner.observe(since.dt, &positions, if has_label { since.torque } else { None });
        if let Some(noise) = &mut self.noise {
            noise.observe(&at.measured, since.dt, since.is_gap);
        }
    }

    fn predict(&mut self, at: &OperatingPoint, peers: PeerStates) {
        self.learner.predict(at, peers.is_some());
    }

    /// The prediction depends on the acceleration that is asked for, so it is fused in `torques`.
    fn fuse(&mut self, _: &OperatingPoint) {
        self.learner.update_bounds();
    }

    fn learn(&mut self, _: &Model, at: &OperatingPoint, tick: &Progress, notices: &mut Notices) {
        if tick.is_moving {
            self.learner.learn(at, tick.consensus_error);
        }
        if self.learner.has_new_model()
            && let Some(step) =
                self.dynamics.bumpless_transfer(&self.arm, |at| self.learner.torque(at))
        {
            self.joints.shift(step);
        }
        self.joints.split(&self.arm);
        match self.learner.model_change() {
            ModelChange::NoChange => {}
            change => notices.push(Notice::Model(change)),
        }
    }

    fn torques(
        &mut self,
        arm: &Arm,
        posture: &Posture,
        velocity: JointVector,
        acceleration: JointVector,
    ) -> Compensation {
        let in_outputs = arm.jacobian(posture).damped().to_joints(&self.joints.in_outputs);
        let unexplained = in_outputs + self.joints.beyond_outputs;
        let acceleration = acceleration - unexplained;
        Compensation {
            learned: self.learned_torque(&Motion { position: posture.q, velocity, acceleration }),
            disturbance: -posture.mass().times(unexplained),
        }
    }

    /// The estimator still has to know what to expect of a torque.
    fn stand_by(&mut self, arm: &Arm, at: &OperatingPoint) {
        let (position, velocity) = JointVector::split(&at.coordinates);
        let acceleration = JointVector::zeros(arm.joints.len());
        self.learned_torque(&Motion { position, velocity, acceleration });
    }

    fn receive(&mut self, message: Received) -> Result<(), Malformed> {
        match message {
            Received::JointPredictions(message) => self.learner.peers.receive(message),
            Received::Order(message) => self.learner.rule.receive(message),
            Received::Predictions(_) => Ok(()),
        }
    }

    fn write_predictions(&self, messages: &mut PeerMessages) {
        self.learner.write_predictions(messages.joints.get_or_insert_default());
    }

    fn write_status(&self, message: &mut LearningStatus) -> bool {
        self.learner.write_status(message)
    }

    fn findings(&self) -> Findings<'_> {
        let excess_noise = self.noise.as_ref().and_then(NoiseMonitor::beyond_assumed);
        Findings {
            estimate: &self.learner.estimate,
            disturbance: &self.joints.in_outputs,
            dataset: self.learner.dataset(),
            event: self.learner.event(),
            model: Some(self.learner.model()),
            warnings: self.learner.warnings(),
            labels: LabelHealth { excess_noise, ..LabelHealth::default() },
        }
    }

    fn restore(&mut self, samples: &[Sample], model: Option<&TorqueModel>) -> Result<()> {
        self.learner.restore(samples.len() as u64, model);
        Ok(())
    }

    /// Its memory does not grow with the samples.
    fn reserve(&mut self, _: usize) -> Result<()> {
        Ok(())
    }
}
