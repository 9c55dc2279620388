//! An agent's use of the state estimator.

use crate::control::StateEstimator;
use crate::model::{Arm, JointVector};
use crate::scenario::{Settings, Velocity};

/// It serves two ends. With `control.velocity: estimated` it gives the coordinates; then, and
/// with the physical kernel, its â takes the observer's place. And on an arm with more joints than
/// outputs, â holds the orientation and the other joints against loads, which an observer of the
/// outputs cannot see.
pub struct JointEstimate {
    estimator: StateEstimator,
    /// A second one for the labels, which is not told f̂: a learner that saw its own errors in its
    /// labels would amplify them.
    for_labels: Option<StateEstimator>,
    pub gives_coordinates: bool,
    /// `J⁺ f̂`. It counts as expected, so that â is what the learner leaves.
    learned: JointVector,
    /// `â − J⁺ J â`: the part of â that does not show in the outputs.
    pub beyond_outputs: JointVector,
}

impl JointEstimate {
    /// `None` if the arm has no use for one.
    pub fn new(settings: &Settings, arm: &Arm) -> Option<Self> {
        let (control, learns) = (&settings.control, settings.learning.has_stationary_gp());
        let (joints, gives_coordinates) =
            (arm.joints.len(), control.velocity == Velocity::Estimated);
        (!settings.has_output_observer() || joints > arm.task.outputs()).then(|| Self {
            estimator: StateEstimator::new(control, joints),
            for_labels: (learns && gives_coordinates).then(|| StateEstimator::new(control, joints)),
            gives_coordinates,
            learned: JointVector::zeros(joints),
            beyond_outputs: JointVector::zeros(joints),
        })
    }

    /// The acceleration that the arm's URDF expects of a torque that acted over the last `dt` s.
    pub fn expect(&self, arm: &Arm, torque: &[f64], dt: f64) -> JointVector {
        self.estimator.expect(&arm.dynamics, torque, dt)
    }

    /// Takes in coordinates that were measured after `dt` s with the `nominal` acceleration, and
    /// corrects them if it gives the coordinates.
    pub fn observe(&mut self, coordinates: &mut [f64], nominal: Option<JointVector>, dt: f64) {
        let estimator = &mut self.estimator;
        estimator.update(coordinates, dt, nominal.map(|nominal| nominal + self.learned));
        self.for_labels.iter_mut().for_each(|second| second.update(coordinates, dt, nominal));
        if self.gives_coordinates {
            JointVector::join(&estimator.position, &estimator.velocity, coordinates);
        }
    }

    /// f over the last tick, if the estimator is to give labels and has settled.
    pub fn label(&self, arm: &Arm) -> Option<JointVector> {
        let estimator = self.for_labels.as_ref().filter(|estimator| estimator.is_settled())?;
        Some(arm.task.velocity(&arm.at(&estimator.position), &estimator.unexplained))
    }

    /// Takes f̂ as it was before and after this tick's sample. A step in f̂ is taken out of â, which
    /// covered it until now.
    pub fn transfer_outputs(&mut self, arm: &Arm, before: &[f64], after: &[f64]) {
        let jacobian = arm.jacobian(&arm.at(&self.estimator.position));
        let inverse = jacobian.damped();
        self.learned = inverse.to_joints(after);
        if before != after {
            self.shift(inverse.to_joints(before) - self.learned);
        }
    }

    /// Adds to â.
    pub fn shift(&mut self, step: JointVector) {
        self.estimator.disturbance += step;
    }

    /// Returns `J â`, and keeps the rest of â in `beyond_outputs`.
    pub fn split(&mut self, arm: &Arm) -> JointVector {
        let (posture, disturbance) = (arm.at(&self.estimator.position), self.estimator.disturbance);
        let in_outputs = arm.task.velocity(&posture, &disturbance);
        self.beyond_outputs = disturbance - arm.jacobian(&posture).damped().to_joints(&in_outputs);
        in_outputs
    }
}
