//! An agent's use of the state estimator.

use crate::control::StateEstimator;
use crate::model::{Arm, JointVector};
use crate::scenario::{ControlSettings, Velocity};

/// It serves two ends. With `control.velocity: estimated` it gives the coordinates, and its â takes
/// the observer's place. And on an arm with more joints than outputs, â holds the orientation and
/// the other joints against loads, which an observer of the outputs cannot see.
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
    pub fn new(control: &ControlSettings, arm: &Arm, learns: bool) -> Option<Self> {
        let (joints, gives_coordinates) =
            (arm.joints.len(), control.velocity == Velocity::Estimated);
        (gives_coordinates || joints > arm.task.outputs()).then(|| Self {
            estimator: StateEstimator::new(control, joints),
            for_labels: (learns && gives_coordinates).then(|| StateEstimator::new(control, joints)),
            gives_coordinates,
            learned: JointVector::zeros(joints),
            beyond_outputs: JointVector::zeros(joints),
        })
    }

    /// Takes in coordinates that were measured after `torque` had acted for `dt` s, and corrects
    /// them if it gives the coordinates.
    pub fn observe(&mut self, arm: &Arm, coordinates: &mut [f64], torque: Option<&[f64]>, dt: f64) {
        let estimator = &mut self.estimator;
        let nominal = torque.map(|torque| estimator.expect(&arm.dynamics, torque, dt));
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

    /// Takes f̂ as it was before and after this tick's sample, and returns `J â`. A step in f̂ is
    /// taken out of â, which covered it until now.
    pub fn split(&mut self, arm: &Arm, before: &[f64], after: &[f64]) -> JointVector {
        let posture = arm.at(&self.estimator.position);
        let jacobian = arm.jacobian(&posture);
        let (inverse, disturbance) = (jacobian.damped(), &mut self.estimator.disturbance);
        self.learned = inverse.to_joints(after);
        if before != after {
            *disturbance -= self.learned - inverse.to_joints(before);
        }
        let in_outputs = arm.task.velocity(&posture, disturbance);
        self.beyond_outputs = *disturbance - inverse.to_joints(&in_outputs);
        in_outputs
    }
}
