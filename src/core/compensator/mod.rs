//! Finds what the model leaves out, and the torque that cancels it.
//!
//! There are two compensators, with different mathematics. The paper's ([`Stationary`]) learns an
//! acceleration f of the outputs, as a function of the state. The [`Physical`] one learns a torque of
//! the joints, as a function of their motion. Each has its own labels, its own messages to its
//! peers, and its own estimate of the disturbance: what its learner has not explained yet. [`choose`]
//! picks one, and the controller never asks which.

mod joint_estimate;
mod learned_dynamics;
mod physical;
mod stationary;

pub use self::learned_dynamics::LearnedDynamics;
use self::physical::Physical;
use self::stationary::Stationary;
use crate::config::Config;
use crate::learning::{
    DatasetSize, Estimate, Oracle, PeerStates, Sample, SensorNoiseLevel, TorqueModel,
};
use crate::model::{Arm, JointVector, Model, OperatingPoint, Posture};
use crate::notice::Notices;
use crate::support::Result;
use crate::wire::{
    JointPredictions, LearningStatus, Malformed, Predictions, StoreOrder, TriggerEvent,
};

/// Only a simulation has an `oracle`.
pub fn choose(config: &Config, oracle: Option<Box<dyn Oracle>>) -> Result<Box<dyn Compensator>> {
    Ok(match &config.model {
        Model::Arm(arm) if config.learning.is_physical() => Box::new(Physical::new(config, arm)),
        _ => Box::new(Stationary::new(config, oracle)?),
    })
}

/// A tick calls `observe`, `predict`, `fuse` and `learn`, in that order. If it commands an arm, it
/// ends with `torques` or `stand_by`. None of those may allocate.
pub trait Compensator: Send + Sync {
    /// Takes in the measured coordinates of `at`, which it may replace by its estimate. It finds the
    /// state, and labels the time since the last tick.
    fn observe(&mut self, model: &mut Model, at: &mut OperatingPoint, since: &Elapsed);

    /// Predicts from its own data, for itself and for its peers.
    fn predict(&mut self, at: &OperatingPoint, peers: PeerStates);

    /// Joins its own prediction with those that its peers have sent.
    fn fuse(&mut self, at: &OperatingPoint);

    /// Updates the disturbance, and stores the newest label if the trigger fires.
    fn learn(&mut self, model: &Model, at: &OperatingPoint, tick: &Progress, notices: &mut Notices);

    /// What to add to the rigid-body torque for this velocity and acceleration of the joints.
    fn torques(
        &mut self,
        arm: &Arm,
        posture: &Posture,
        velocity: JointVector,
        acceleration: JointVector,
    ) -> Compensation;

    /// Takes the place of that while the arm is held.
    fn stand_by(&mut self, arm: &Arm, at: &OperatingPoint);

    fn receive(&mut self, message: Received) -> Result<(), Malformed>;

    /// Fills in this tick's predictions for the peers.
    fn write_predictions(&self, messages: &mut PeerMessages);

    /// Describes what it has learned. Returns false unless that is due.
    fn write_status(&self, message: &mut LearningStatus) -> bool;

    fn findings(&self) -> Findings<'_>;

    /// Takes back the samples that it stored before a restart, and the model that they gave.
    fn restore(&mut self, samples: &[Sample], model: Option<&TorqueModel>) -> Result<()>;

    /// Makes room for this many more samples, as far as its budget goes.
    fn reserve(&mut self, samples: usize) -> Result<()>;
}

/// The time from the last measurement to this one.
pub struct Elapsed<'a> {
    /// In s.
    pub dt: f64,
    /// Whether it is too long, or too short, to tell what happened.
    pub is_gap: bool,
    /// The mean torque that acted, if that is known.
    pub torque: Option<&'a [f64]>,
    /// How late a command acts, in s.
    pub command_delay: f64,
    /// While the delay is being measured, the torque is good enough for velocities, not for labels.
    pub is_probing: bool,
    /// Whether the arm was meant to move, and not held.
    pub is_moving: bool,
    /// Whether the measurement may be false.
    pub is_doubtful: bool,
    /// Whether a limit cut the last command.
    pub is_saturated: bool,
}

/// What a trigger needs to know of this tick.
pub struct Progress {
    /// In s.
    pub dt: f64,
    /// A held arm stores no samples.
    pub is_moving: bool,
    /// ‖z‖
    pub consensus_error: f64,
}

/// In N·m.
pub struct Compensation {
    /// Cancels what the Gaussian process predicts.
    pub learned: JointVector,
    /// Cancels what that leaves unexplained.
    pub disturbance: JointVector,
}

/// A compensator ignores the other one's predictions.
#[derive(Clone, Copy)]
pub enum Received<'a> {
    Predictions(&'a Predictions),
    JointPredictions(&'a JointPredictions),
    Order(&'a StoreOrder),
}

/// What an agent sends its peers: always the same one of these, or without a GP neither.
#[derive(Debug, Clone, Default)]
pub struct PeerMessages {
    pub outputs: Option<Predictions>,
    pub joints: Option<JointPredictions>,
}

/// What a compensator knows after a tick. Its estimates are accelerations of the outputs.
pub struct Findings<'a> {
    /// f̂, and its bound.
    pub estimate: &'a Estimate,
    /// d̂
    pub disturbance: &'a [f64],
    pub dataset: DatasetSize,
    /// The sample that this tick stored.
    pub event: Option<&'a TriggerEvent>,
    /// What is to be saved besides the samples. It changes in ticks with an event or a status.
    pub model: Option<&'a TorqueModel>,
    /// Bits of `wire::warning`.
    pub warnings: u32,
    pub labels: LabelHealth,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LabelHealth {
    /// The share of them that fall outside the error bound.
    pub violations: f64,
    /// Whether they keep jumping, so that the arm must stop.
    pub are_implausible: bool,
    /// The sensors' noise, if that is why there are none to learn from.
    pub noise_behind_pause: Option<SensorNoiseLevel>,
    /// The same, if it is far more than the learner assumes.
    pub excess_noise: Option<SensorNoiseLevel>,
}
