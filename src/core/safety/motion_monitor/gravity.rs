//! Whether the driver treats gravity as the scenario says.

use crate::model::{Arm, GRAVITY, JointVector, RigidBodyModel};
use crate::safety::fault::{Fault, Symptom};

/// If `plant.gravity_compensated` is wrong, the torque that acts besides the command is the arm's
/// own weight: once too often, or once too few.
#[derive(Debug, Clone)]
pub struct GravityCheck {
    is_declared: bool,
    /// The arm's model, under gravity.
    model: RigidBodyModel,
    /// Whether the newest residual is about the weight.
    matches: bool,
    /// The rad that the arm has moved while it was, less those while it was not. Only motion counts,
    /// since brakes can carry the weight too.
    evidence: f64,
    has_warned: bool,
}

impl GravityCheck {
    /// How far the residual may be from the weight, as a share of the weight.
    const TOLERANCE: f64 = 0.5;
    /// Slower motion, in rad/s, may be noise.
    const MOVING: f64 = 0.1;
    const ENOUGH_EVIDENCE: f64 = 0.3;

    pub fn new(arm: &Arm) -> Self {
        Self {
            is_declared: arm.is_gravity_compensated(),
            model: RigidBodyModel { gravity: GRAVITY, ..arm.dynamics.clone() },
            matches: false,
            evidence: 0.0,
            has_warned: false,
        }
    }

    /// `residual` is the torque that acts besides the command, in N·m.
    pub fn observe(&mut self, q: &[f64], velocity: JointVector, residual: JointVector, dt: f64) {
        let weight = self.model.at(q).bias(&JointVector::zeros(q.len()));
        let excess = if self.is_declared { -residual } else { residual };
        self.matches = (excess - weight).norm() < Self::TOLERANCE * weight.norm();
        let travel = if velocity.amax() > Self::MOVING { velocity.amax() * dt } else { 0.0 };
        self.evidence = (self.evidence + if self.matches { travel } else { -travel }).max(0.0);
    }

    /// Once, when the arm has shown it for long enough.
    pub fn take_warning(&mut self) -> Option<String> {
        let is_due = self.evidence > Self::ENOUGH_EVIDENCE && !self.has_warned;
        self.has_warned |= is_due;
        is_due.then(|| {
            let effect = if self.is_declared { "more" } else { "less" };
            let cause = self.cause();
            format!("the arm needs {effect} torque than its model, by its own weight; likely cause: {cause}")
        })
    }

    /// The cause, if gravity explains this fault.
    pub fn as_cause_of(&self, fault: Fault) -> Option<&'static str> {
        use Symptom::{Displaced, Overspeed, Runaway, Saturated};
        let is_by_torque =
            matches!(fault.symptom, Overspeed(_) | Runaway(_) | Displaced(_) | Saturated);
        (is_by_torque && self.matches).then(|| self.cause())
    }

    fn cause(&self) -> &'static str {
        if self.is_declared {
            "the driver does not compensate gravity; if so, set plant.gravity_compensated: false"
        } else {
            "the driver compensates gravity itself; if so, set plant.gravity_compensated: true"
        }
    }
}
