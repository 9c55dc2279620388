//! What the handshake needs of the agent that it arms.

use crate::model::{Arm, Measurement};
use crate::safety::PoseConflict;
use crate::wire::{Mode, StopCause};

/// A controller that can be given an arm, and made to give it back.
pub trait Armable {
    fn mode(&self) -> Mode;

    /// Why [`enable`](Self::enable) would fail now.
    fn refusal(&self) -> Option<Refusal>;

    /// Takes over a resting arm on which `acting_torque` acts, and starts to move it into the
    /// formation. If it is armed already, it carries on.
    fn enable(&mut self, acting_torque: &[f64]) -> Result<(), Refusal>;

    /// Brings the arm to rest, and then stops commanding it.
    fn disable(&mut self);

    /// As [`disable`](Self::disable), for a cause. It keeps the first cause that it is given.
    fn stop(&mut self, cause: StopCause);

    /// Stops commanding at once, without bringing the arm to rest.
    fn release(&mut self);

    /// Makes it learn nothing from the next measurement.
    fn doubt(&mut self);

    /// The first part of a tick, which is safe whoever commands the arm.
    fn perceive(&mut self, measurement: &Measurement);

    /// The rest of the tick: it learns, checks the limits, and gives the torque if it has the arm.
    fn respond(&mut self) -> Option<&[f64]>;

    fn is_commanding(&self) -> bool;
}

/// Why an agent will not arm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Refusal {
    NoJointStates,
    NoLeader,
    Moving,
    OutOfReach,
    Pose(PoseConflict),
}

impl Refusal {
    pub fn describe(&self, arm: &Arm) -> String {
        match self {
            Self::NoJointStates => "no joint state has arrived yet".into(),
            Self::NoLeader => "the leader is not heard, directly or through a neighbour".into(),
            Self::Moving => "the arm is still moving".into(),
            Self::OutOfReach => "its reference is out of the arm's reach".into(),
            Self::Pose(conflict) => conflict.describe(arm),
        }
    }
}
