//! A compensator's use of the state estimator.

use crate::config::{ControlSettings, Velocity};
use crate::control::StateEstimator;
use crate::model::{Arm, JointVector, OperatingPoint};

/// The joints' unexplained acceleration â, and with `control.velocity: estimated` their coordinates.
///
/// All that belongs to a whole tick is taken at that tick's middle, as a command that looks ahead
/// does. Otherwise â would hold the difference, and the command would cancel it a second time.
pub struct JointEstimate {
    estimator: StateEstimator,
    gives_coordinates: bool,
    /// False with `control.observer: 0`.
    cancels_in_outputs: bool,
    /// Over the last tick.
    acceleration: JointVector,
    /// `d̂ = J â`, if that is to be cancelled.
    pub in_outputs: JointVector,
    /// `â − J⁺ J â`. Cancelling it holds the tool's orientation and spare joints against loads.
    pub beyond_outputs: JointVector,
}

impl JointEstimate {
    pub fn new(control: &ControlSettings, arm: &Arm) -> Self {
        let zeros = JointVector::zeros(arm.joints.len());
        Self {
            estimator: StateEstimator::new(control, arm.joints.len()),
            gives_coordinates: control.velocity == Velocity::Estimated,
            cancels_in_outputs: control.observer() > 0.0,
            acceleration: zeros,
            in_outputs: JointVector::zeros(arm.task.outputs()),
            beyond_outputs: zeros,
        }
    }

    /// The acceleration that the arm's URDF expects of a torque that acted over the last `dt` s.
    pub fn expect(&self, arm: &Arm, torque: &[f64], dt: f64) -> JointVector {
        let velocity = self.estimator.velocity + self.acceleration * (dt / 2.0);
        arm.at(&self.middle_of_next(dt)).forward_dynamics(&velocity, torque)
    }

    /// The position in the middle of the `dt` s that are about to be observed.
    pub fn middle_of_next(&self, dt: f64) -> JointVector {
        self.estimator.position + self.estimator.velocity * (dt / 2.0)
    }

    /// Takes in what was measured after `dt` s with the `expected` acceleration.
    pub fn observe(&mut self, at: &mut OperatingPoint, expected: Option<JointVector>, dt: f64) {
        let estimator = &mut self.estimator;
        estimator.update(&at.measured, dt, expected);
        self.acceleration = match expected.filter(JointVector::is_finite) {
            Some(expected) => expected + estimator.disturbance,
            None => JointVector::zeros(estimator.position.len()),
        };
        if self.gives_coordinates {
            JointVector::join(&estimator.position, &estimator.velocity, &mut at.coordinates);
        }
    }

    /// Adds to â.
    pub fn shift(&mut self, step: JointVector) {
        self.estimator.disturbance += step;
    }

    /// Adds to `J â`.
    pub fn shift_outputs(&mut self, arm: &Arm, step: JointVector) {
        self.shift(arm.jacobian(&arm.at(&self.estimator.position)).damped().to_joints(&step));
    }

    /// Updates the two parts of â.
    pub fn split(&mut self, arm: &Arm) {
        let (posture, disturbance) = (arm.at(&self.estimator.position), self.estimator.disturbance);
        let in_outputs = arm.task.velocity(&posture, &disturbance);
        self.beyond_outputs = disturbance - arm.jacobian(&posture).damped().to_joints(&in_outputs);
        if self.cancels_in_outputs {
            self.in_outputs = in_outputs;
        }
    }
}
