//! The interface between an agent and whatever estimates its f.

use super::{Label, Sample, TorqueModel};
use crate::model::{JointMatrix, JointVector, Motion, OperatingPoint};
use crate::support::Result;
use crate::wire::{
    JointPredictions, LearningStatus, Malformed, ModelChange, Predictions, StoreOrder, TriggerEvent,
};

/// An estimate of f at one state. All in the unit of f, which is m/s² for an arm.
#[derive(Debug, Clone, Default)]
pub struct Estimate {
    /// f̂
    pub mean: Vec<f64>,
    /// η, the bound on `‖f − f̂‖`.
    pub eta: f64,
    /// What a sample at this state would lower η to.
    pub eta_if_stored: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DatasetSize {
    /// Stored so far.
    pub stored: u64,
    /// In the data set now: fewer, once the budget is full.
    pub kept: u32,
}

/// What a learner on the joints adds to an arm's inverse dynamics at one motion.
pub struct LearnedTorque {
    /// In N·m, and finite.
    pub predicted: JointVector,
    /// The most of that which may be applied.
    pub limit: JointVector,
    /// The arm's mass matrix with what was learned: positive definite.
    pub mass: JointMatrix,
}

impl LearnedTorque {
    /// d̂
    pub fn applied(&self) -> JointVector {
        self.predicted.clamped(self.limit)
    }
}

/// Gives the state of the peer with this index, if that peer is heard. `None` in a tick in which no
/// predictions are sent.
pub type PeerStates<'a> = Option<&'a dyn Fn(usize) -> Option<&'a [f64]>>;

/// Estimates f. In each tick an agent calls `predict`, `estimate` and `learn`, in that order, and
/// none of them may allocate. The defaults learn nothing, and leave the estimate at zero.
///
/// A learner on the joints makes its own labels in `observe_joints`, which comes first, and its
/// estimate in `torque`, which comes last, since that depends on the acceleration that is asked for.
pub trait Learner: Send + Sync {
    fn receive_predictions(&mut self, _: &Predictions) -> Result<(), Malformed> {
        Ok(())
    }

    fn receive_order(&mut self, _: &StoreOrder) -> Result<(), Malformed> {
        Ok(())
    }

    /// Predicts f from the agent's own data, at its state and at its peers'.
    fn predict(&mut self, _: &OperatingPoint, _: PeerStates) {}

    /// Combines that prediction with those that the peers have sent.
    fn estimate(&mut self, _: &OperatingPoint, _: &mut Estimate) {}

    /// Stores a sample if the trigger fires, and then updates the estimate. The number is ‖z‖.
    fn learn(&mut self, _: &OperatingPoint, _: Option<Label>, _: f64, _: &mut Estimate) {}

    /// Takes back the samples that the agent stored before it was restarted.
    fn restore(&mut self, _: &[Sample]) -> Result<()> {
        Ok(())
    }

    /// Makes room for this many more samples, as far as its budget goes.
    fn reserve(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    /// `None` for a learner that has no data set, and so no error bound either.
    fn counts(&self) -> Option<DatasetSize> {
        None
    }

    /// Fills in this tick's predictions for the peers. Returns false if there are none to send.
    fn write_predictions(&self, _: &mut Predictions) -> bool {
        false
    }

    /// The sample that this tick stored.
    fn event(&self) -> Option<&TriggerEvent> {
        None
    }

    fn receive_joint_predictions(&mut self, _: &JointPredictions) -> Result<(), Malformed> {
        Ok(())
    }

    /// Takes the s since the last tick, the measured positions, and the torque that acted in between
    /// if the tick may be learned from.
    fn observe_joints(&mut self, _: f64, _: &[f64], _: Option<&[f64]>) {}

    /// Predicts the unknown torque for a motion of the joints, and sets the estimate to its effect.
    fn torque(&mut self, _: &Motion, _: &mut Estimate) -> Option<LearnedTorque> {
        None
    }

    /// Whether this tick's `learn` may have changed what `torque` gives.
    fn has_new_model(&self) -> bool {
        false
    }

    fn torque_model(&self) -> Option<&TorqueModel> {
        None
    }

    /// Replaces that model by one of the same kernel.
    fn restore_model(&mut self, _: &TorqueModel) {}

    /// What to tell the user in this tick.
    fn model_change(&self) -> ModelChange {
        ModelChange::NoChange
    }

    /// Bits of `wire::warning`.
    fn warnings(&self) -> u32 {
        0
    }

    /// As `write_predictions`.
    fn write_joint_predictions(&self, _: &mut JointPredictions) -> bool {
        false
    }

    /// Returns false if none is due in this tick.
    fn write_status(&self, _: &mut LearningStatus) -> bool {
        false
    }
}

/// `strategy: none`.
pub struct NoLearning;

impl Learner for NoLearning {}

/// The true f, which only a simulation has: for `ideal` labels, `exact`, and `offline` samples.
pub trait Oracle: Send + Sync {
    fn true_f(&mut self, at: &OperatingPoint, f: &mut [f64]);

    /// The true f plus noise of deviation σ_o.
    fn label(&mut self, at: &OperatingPoint, label: &mut [f64]);

    /// Noisy samples, drawn uniformly from the part of `domain` where f is defined.
    fn draw(&mut self, domain: &[[f64; 2]], outputs: usize, count: usize) -> Vec<Sample>;
}

/// `strategy: exact`.
impl Learner for Box<dyn Oracle> {
    fn estimate(&mut self, at: &OperatingPoint, estimate: &mut Estimate) {
        self.true_f(at, &mut estimate.mean);
    }
}
