//! Turns an error of the outputs into the tool's distance and the joints' error.

use mas_gp_core::model::{Arm, JointVector, Model, TaskSpace};
use mas_gp_core::wire::is_plausible;
use nalgebra::Vector3;

use super::Frame;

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

    /// The worse of each figure.
    pub fn max(self, other: Self) -> Self {
        Self { position: self.position.max(other.position), joint: self.joint.max(other.joint) }
    }
}

/// An arm's place is where its model puts the tool. Where the tool is depends on its true links.
#[derive(Debug, Clone)]
pub struct GaugedArm {
    model: Arm,
    /// `None` if it is not known to differ.
    real: Option<Arm>,
}

/// What a frame has of one arm. The lists come from messages, and may have any length.
#[derive(Clone, Copy)]
struct ArmReading<'a> {
    /// The measured `[q, q̇]`.
    coordinates: &'a [f64],
    state: &'a [f64],
    /// Whether the state is the simulator's, which follows the true links, or else the agent's.
    is_true: bool,
}

impl GaugedArm {
    fn real(&self) -> &Arm {
        self.real.as_ref().unwrap_or(&self.model)
    }

    fn error(&self, reading: ArmReading, reference: impl Iterator<Item = f64>) -> PlaceError {
        let (arm, ArmReading { coordinates, state, is_true }) = (&self.model, reading);
        let (joints, outputs) = (arm.joints.len(), arm.task.outputs());
        let reference: JointVector = reference.take(outputs).collect();
        if state.len() != 2 * outputs || reference.len() != outputs {
            return PlaceError::UNKNOWN;
        }
        let output = JointVector::of(&state[..outputs]);
        let measured = is_plausible(coordinates, 2 * joints).then(|| &coordinates[..joints]);
        let joint = measured.map(|q| arm.joint_error(q, &(reference - output)));
        PlaceError {
            position: (arm.tool_at(&reference) - self.tool(&output, measured, is_true)).norm(),
            joint: joint.filter(JointVector::is_finite).map_or(f64::NAN, |it| arm.largest(it)),
        }
    }

    /// The true tool in the world. What the outputs do not tell comes from the measured joints: the
    /// joints outside the task, and a step out of the plane.
    fn tool(&self, output: &[f64], measured: Option<&[f64]>, is_true: bool) -> Vector3<f64> {
        let (arm, real) = (&self.model, self.real());
        if let TaskSpace::Joints = arm.task.space {
            let mut q = measured.map_or(arm.task.rest, JointVector::of);
            arm.task.joints.iter().zip(output).for_each(|(&joint, &position)| q[joint] = position);
            return real.at(&q).tool_position();
        }
        let Some(q) = measured else { return arm.tool_at(output) };
        let posture = real.at(q);
        let told = match is_true {
            true => arm.task.output(&posture),
            false => arm.task.output(&arm.at(q)),
        };
        arm.tool_at(output) + (posture.tool_position() - arm.tool_at(&told))
    }
}

/// What is known of a run's outputs.
#[derive(Debug, Clone, Default)]
pub enum Gauge {
    /// By agent.
    Arms(Vec<GaugedArm>),
    /// The norm of their error is the position error: they are a chain's, or a tool's position.
    #[default]
    Positions,
    /// They may be the joints of an arm that is not known.
    Unknown,
}

impl Gauge {
    pub fn of(models: &[Model]) -> Self {
        let arms = models.iter().map(|it| Some(GaugedArm { model: it.arm()?.clone(), real: None }));
        arms.collect::<Option<_>>().map_or(Self::Positions, Self::Arms)
    }

    /// Measures the tools of these arms, by agent, in place of the models'.
    pub fn with_true_arms(mut self, true_arms: &[Option<Arm>]) -> Self {
        if let Self::Arms(arms) = &mut self {
            arms.iter_mut().zip(true_arms).for_each(|(arm, real)| arm.real.clone_from(real));
        }
        self
    }

    /// The arm whose tool it measures.
    pub fn true_arm(&self, index: usize) -> Option<&Arm> {
        if let Self::Arms(arms) = self { arms.get(index).map(GaugedArm::real) } else { None }
    }

    /// Unknown too if the agent has no [`Frame::error`].
    pub fn measure(&self, frame: &Frame, index: usize) -> PlaceError {
        match (self, frame.error(index)) {
            (Self::Unknown, _) | (_, None) => PlaceError::UNKNOWN,
            (Self::Positions, Some(error)) => {
                PlaceError { position: error.position, joint: f64::NAN }
            }
            (Self::Arms(arms), Some(_)) => {
                let reading = ArmReading {
                    coordinates: &frame.agents[index].coordinates,
                    state: frame.state(index),
                    is_true: frame.has_true_state(index),
                };
                arms[index].error(reading, frame.reference(index))
            }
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
    use crate::design::Experiment;
    use crate::design::tests::scenario;

    fn arm_of(name: &str, overrides: &[&str]) -> GaugedArm {
        let experiment = Experiment::new(&scenario(name, overrides).unwrap()).unwrap();
        GaugedArm { model: experiment.models[0].arm().unwrap().clone(), real: None }
    }

    /// The error of an arm at rest at `q` that should be at `wanted`.
    fn error_at(arm: &GaugedArm, q: &[f64], wanted: &[f64], is_true: bool) -> PlaceError {
        let (model, coordinates) = (&arm.model, [q, &vec![0.0; q.len()]].concat());
        let mut state = vec![0.0; 2 * model.task.outputs()];
        if is_true { arm.real() } else { model }.state(&coordinates, &mut state);
        let reading = ArmReading { coordinates: &coordinates, state: &state, is_true };
        arm.error(reading, model.task.output(&model.at(wanted)).iter().copied())
    }

    #[test]
    fn the_distance_is_the_true_tools_in_every_space_with_and_without_the_truth() {
        let tool = ["plant.space=tool", "leader.path=['0.45', '0', '0.4']", "formation=0"];
        let held = [
            "plant.joints=[elbow]",
            "plant.controller_joints=[shoulder, elbow]",
            "leader.path=['1']",
        ];
        for (name, overrides) in [
            ("seven_joints", &[][..]),
            ("seven_joints", &tool),
            ("small_arms", &held),
            ("manipulators", &[]),
        ] {
            let mut arm = arm_of(name, overrides);
            let mut real = arm.model.clone();
            real.dynamics.tool_placement.translation.vector += Vector3::new(0.01, 0.02, 0.03);
            let wanted = arm.model.task.rest;
            let q = wanted.map(|position| position + 0.01);
            let distance = real.at(&q).tool_position() - arm.model.at(&wanted).tool_position();
            arm.real = Some(real);
            for is_true in [false, true] {
                let error = error_at(&arm, &q, &wanted, is_true);
                assert_relative_eq!(error.position, distance.norm(), epsilon = 1e-9);
            }
        }
    }

    #[test]
    fn a_turn_of_the_first_joint_moves_the_tool_along_a_chord() {
        let seven = [0.3, -0.3, 0.0, -2.0, 0.0, 1.8, 0.8];
        for (arm, q) in
            [(arm_of("seven_joints", &[]), &seven[..]), (arm_of("manipulators", &[]), &[0.3, 1.2])]
        {
            let wanted = JointVector::of(q) + JointVector::unit(q.len(), 0) * 0.002;
            let posture = arm.model.at(q);
            let first = posture.frames[0];
            let radius = (posture.tool_position() - first.origin).cross(&first.axis).norm();
            let error = error_at(&arm, q, &wanted, false);
            assert_relative_eq!(error.position, 2.0 * radius * 0.001f64.sin(), epsilon = 1e-12);
            assert_relative_eq!(error.joint, 0.002, max_relative = 0.01);
        }
    }

    #[test]
    fn lists_of_the_wrong_length_give_no_figure() {
        let (arm, long) = (arm_of("seven_joints", &[]), [0.1; 40]);
        let measure = |coordinates: usize, state: usize, reference| {
            let (coordinates, state) = (&long[..coordinates], &long[..state]);
            let reading = ArmReading { coordinates, state, is_true: false };
            arm.error(reading, std::iter::repeat_n(0.0, reference))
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
