//! An agent's use of the state estimator.

use crate::config::{Config, Velocity};
use crate::control::StateEstimator;
use crate::model::{Arm, JointVector};

/// It serves two ends. With `control.velocity: estimated` it gives the coordinates; then, and
/// with the physical kernel, its â takes the observer's place. And on an arm with more joints than
/// outputs, â holds the orientation and the other joints against loads, which an observer of the
/// outputs cannot see.
///
/// All that belongs to a whole tick is taken at that tick's middle, as a command that looks ahead
/// does. Otherwise â would hold the difference, and the command would cancel it a second time.
pub struct JointEstimate {
    estimator: StateEstimator,
    /// A second one for the labels, which is not told f̂: a learner that saw its own errors in its
    /// labels would amplify them.
    for_labels: Option<StateEstimator>,
    pub gives_coordinates: bool,
    /// f̂, unless the learner works on the joints. It counts as expected, so that â is what the
    /// learner leaves.
    learned: Option<JointVector>,
    /// The position in the middle of the last tick, and the acceleration over it.
    middle: JointVector,
    acceleration: JointVector,
    /// `â − J⁺ J â`: the part of â that does not show in the outputs.
    pub beyond_outputs: JointVector,
}

impl JointEstimate {
    /// `None` if the arm has no use for one.
    pub fn new(config: &Config, arm: &Arm) -> Option<Self> {
        let (control, learns) = (&config.control, config.learning.has_stationary_gp());
        let (joints, gives_coordinates) =
            (arm.joints.len(), control.velocity == Velocity::Estimated);
        (!config.control.has_output_observer(&config.learning) || joints > arm.task.outputs()).then(
            || Self {
                estimator: StateEstimator::new(control, joints),
                for_labels: (learns && gives_coordinates)
                    .then(|| StateEstimator::new(control, joints)),
                gives_coordinates,
                learned: None,
                middle: JointVector::zeros(joints),
                acceleration: JointVector::zeros(joints),
                beyond_outputs: JointVector::zeros(joints),
            },
        )
    }

    /// The acceleration that the arm's URDF expects of a torque that acted over the last `dt` s.
    pub fn expect(&self, arm: &Arm, torque: &[f64], dt: f64) -> JointVector {
        let velocity = self.estimator.velocity + self.acceleration * (dt / 2.0);
        arm.at(&self.middle_of_next(dt)).forward_dynamics(&velocity, torque)
    }

    fn middle_of_next(&self, dt: f64) -> JointVector {
        self.estimator.position + self.estimator.velocity * (dt / 2.0)
    }

    /// Takes in coordinates that were measured after `dt` s with the `nominal` acceleration, and
    /// corrects them if it gives the coordinates.
    pub fn observe(
        &mut self,
        arm: &Arm,
        coordinates: &mut [f64],
        nominal: Option<JointVector>,
        dt: f64,
    ) {
        self.middle = self.middle_of_next(dt);
        let expected = nominal.map(|nominal| match self.learned {
            Some(f) => nominal + arm.jacobian(&arm.at(&self.middle)).damped().to_joints(&f),
            None => nominal,
        });
        let estimator = &mut self.estimator;
        estimator.update(coordinates, dt, expected);
        self.acceleration = match expected.filter(JointVector::is_finite) {
            Some(expected) => expected + estimator.disturbance,
            None => JointVector::zeros(arm.joints.len()),
        };
        self.for_labels.iter_mut().for_each(|second| second.update(coordinates, dt, nominal));
        if self.gives_coordinates {
            JointVector::join(&estimator.position, &estimator.velocity, coordinates);
        }
    }

    /// f over the last tick, if the estimator is to give labels and has settled.
    pub fn label(&self, arm: &Arm) -> Option<JointVector> {
        let estimator = self.for_labels.as_ref().filter(|estimator| estimator.is_settled())?;
        Some(arm.task.velocity(&arm.at(&self.middle), &estimator.unexplained))
    }

    /// Takes f̂ as it was before and after this tick's sample. A step in f̂ is taken out of â, which
    /// covered it until now.
    pub fn transfer_outputs(&mut self, arm: &Arm, before: &[f64], after: &[f64]) {
        let after = *self.learned.insert(JointVector::of(after));
        if *before != *after {
            let jacobian = arm.jacobian(&arm.at(&self.estimator.position));
            self.shift(jacobian.damped().to_joints(&(JointVector::of(before) - after)));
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
