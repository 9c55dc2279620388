//! Turns an error of the outputs into the tool's distance and the joints' error.

use super::Frame;
use crate::model::{Arm, JointVector, Model, TaskSpace};
use crate::wire::is_plausible;

/// How far an agent is from its place. What cannot be known is NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlaceError {
    /// An arm's tool's distance, in m. For a chain, the norm of its outputs' error.
    pub position: f64,
    /// The largest error of an arm's joints, in rad: see [`Arm::largest`].
    pub joint: f64,
}

impl PlaceError {
    pub const UNKNOWN: Self = Self { position: f64::NAN, joint: f64::NAN };

    /// Takes lists of any length from a message: the arm's `[q, q̇]`, its state and its reference.
    fn of_arm(
        arm: &Arm,
        coordinates: &[f64],
        state: &[f64],
        reference: impl Iterator<Item = f64>,
    ) -> Self {
        let (joints, outputs) = (arm.joints.len(), arm.task.outputs());
        let reference: JointVector = reference.take(outputs).collect();
        if state.len() != 2 * outputs || reference.len() != outputs {
            return Self::UNKNOWN;
        }
        let output = JointVector::of(&state[..outputs]);
        let missing = reference - output;
        let position = match arm.task.space {
            TaskSpace::Joints => (arm.tool_at(&reference) - arm.tool_at(&output)).norm(),
            TaskSpace::Plane(_) | TaskSpace::Tool(_) => missing.norm(),
        };
        let joint = is_plausible(coordinates, 2 * joints)
            .then(|| arm.joint_error(&coordinates[..joints], &missing))
            .filter(JointVector::is_finite);
        Self { position, joint: joint.map_or(f64::NAN, |errors| arm.largest(errors)) }
    }

    /// The worse of each figure.
    pub fn max(self, other: Self) -> Self {
        Self { position: self.position.max(other.position), joint: self.joint.max(other.joint) }
    }
}

/// What is known of a run's outputs.
#[derive(Debug, Clone, Default)]
pub enum Gauge {
    /// By agent.
    Arms(Vec<Arm>),
    /// The norm of their error is the position error: they are a chain's, or a tool's position.
    #[default]
    Positions,
    /// They may be the joints of an arm that is not known.
    Unknown,
}

impl Gauge {
    pub fn of(models: &[Model]) -> Self {
        let arms = models.iter().map(|model| model.arm().cloned());
        arms.collect::<Option<_>>().map_or(Self::Positions, Self::Arms)
    }

    /// Unknown too if the agent has no [`Frame::error`].
    pub fn measure(&self, frame: &Frame, index: usize) -> PlaceError {
        match (self, frame.error(index)) {
            (Self::Unknown, _) | (_, None) => PlaceError::UNKNOWN,
            (Self::Positions, Some(error)) => {
                PlaceError { position: error.position, joint: f64::NAN }
            }
            (Self::Arms(arms), Some(_)) => PlaceError::of_arm(
                &arms[index],
                &frame.agents[index].coordinates,
                frame.state(index),
                frame.reference(index),
            ),
        }
    }

    /// The worst of all agents.
    #[cfg(test)]
    pub fn worst(&self, frame: &Frame) -> PlaceError {
        let errors = frame.present().map(|(index, _)| self.measure(frame, index));
        errors.fold(PlaceError::UNKNOWN, PlaceError::max)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::agent::Experiment;
    use crate::scenario::Scenario;

    fn arm_of(scenario: &str) -> Arm {
        let experiment = Experiment::new(&Scenario::load(scenario, &[]).unwrap()).unwrap();
        experiment.models[0].arm().unwrap().clone()
    }

    /// The error of an arm at rest at `q` that should be at `wanted`.
    fn error_at(arm: &Arm, q: &[f64], wanted: &[f64]) -> PlaceError {
        let coordinates = [q, &vec![0.0; q.len()]].concat();
        let mut state = vec![0.0; 2 * arm.task.outputs()];
        arm.state(&coordinates, &mut state);
        let reference = arm.task.output(&arm.at(wanted));
        PlaceError::of_arm(arm, &coordinates, &state, reference.iter().copied())
    }

    #[test]
    fn a_turn_of_the_first_joint_moves_the_tool_along_a_chord() {
        let seven = [0.3, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8];
        for (arm, q) in
            [(arm_of("seven_joints"), &seven[..]), (arm_of("manipulators"), &[0.3, 1.2])]
        {
            let wanted = JointVector::of(q) + JointVector::unit(q.len(), 0) * 0.002;
            let posture = arm.at(q);
            let first = posture.frames[0];
            let radius = (posture.tool_position() - first.origin).cross(&first.axis).norm();
            let error = error_at(&arm, q, &wanted);
            assert_relative_eq!(error.position, 2.0 * radius * 0.001f64.sin(), epsilon = 1e-12);
            assert_relative_eq!(error.joint, 0.002, max_relative = 0.01);
        }
    }

    #[test]
    fn lists_of_the_wrong_length_give_no_figure() {
        let (arm, long) = (arm_of("seven_joints"), [0.1; 40]);
        let measure = |coordinates, state, reference| {
            let reference = std::iter::repeat_n(0.0, reference);
            PlaceError::of_arm(&arm, &long[..coordinates], &long[..state], reference)
        };
        for error in [measure(14, 40, 40), measure(14, 2, 14), measure(14, 14, 3)] {
            assert!(error.position.is_nan() && error.joint.is_nan());
        }
        for error in [measure(40, 14, 14), measure(0, 14, 40)] {
            assert!(error.position > 0.0 && error.joint.is_nan());
        }
        assert_relative_eq!(measure(14, 14, 14).joint, 0.1, epsilon = 1e-12);
    }
}
