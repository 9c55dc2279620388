//! What a [`CommandTimeout`](super::CommandTimeout) must know. The controller manager may have none
//! of the scenario's files, so the guard sends it this as a list of numbers.

use std::sync::Arc;

use nalgebra::{Isometry3, IsometryMatrix3, Matrix3, Rotation3, UnitVector3, Vector3};

use crate::config::SafetySettings;
use crate::model::{
    Arm, ArmJoint, Body, Inertia, JointVector, MAX_JOINTS, RigidBodyModel, Task, TaskSpace,
};

#[derive(Debug, Clone)]
pub struct TimeoutConfig {
    /// Only its dynamics, and its joints' ranges and torque limits, are sent.
    pub arm: Arc<Arm>,
    /// In rad/s.
    pub hold_bandwidth: f64,
    /// The hold begins in the cycle nearest to this many s after the last command.
    pub timeout: f64,
}

impl TimeoutConfig {
    /// The first number. Raise it with any change to the list.
    const FORMAT: f64 = 1.0;
    /// The timeout's share of the guard's. An arm at 0.8 m/s goes 4 cm in the whole of that, and
    /// unlike a takeover, this hold ends with the next command.
    const SHARE: f64 = 0.4;
    /// Jitter alone would trip a timeout of fewer ticks.
    const LEAST_TICKS: f64 = 4.0;
    /// The hold's bandwidth, as a multiple of the guard's. It begins later, and must make up for that.
    /// It can, since its torques take no round trip over the network.
    const STIFFER: f64 = 1.25;

    /// Commands come every `period` s.
    pub fn new(safety: &SafetySettings, period: f64, arm: &Arc<Arm>) -> Self {
        let timeout = (Self::SHARE * safety.guard_timeout).max(Self::LEAST_TICKS * period);
        let hold_bandwidth = Self::STIFFER * safety.hold_bandwidth;
        Self { arm: Arc::clone(arm), hold_bandwidth, timeout }
    }

    pub fn to_numbers(&self) -> Vec<f64> {
        let Arm { joints, dynamics, max_torque_rate, .. } = &*self.arm;
        let mut numbers = vec![Self::FORMAT, self.timeout, self.hold_bandwidth, *max_torque_rate];
        numbers.extend(&dynamics.gravity);
        numbers.push(dynamics.tool_body as f64);
        write_pose(&mut numbers, &dynamics.tool_placement);
        for (joint, body) in joints.iter().zip(&dynamics.bodies) {
            numbers.extend([f64::from(body.is_prismatic), joint.max_torque]);
            numbers.extend(joint.range_within(0.0));
            write_pose(&mut numbers, &body.placement);
            numbers.extend(body.axis.iter());
            numbers.extend(body.inertia.parameters());
            numbers.push(body.rotor_inertia);
        }
        numbers
    }

    /// `None` unless [`to_numbers`](Self::to_numbers) of this format could have written them.
    pub fn from_numbers(mut numbers: &[f64]) -> Option<Self> {
        let [format, timeout, hold_bandwidth, max_torque_rate] = take(&mut numbers)?;
        let gravity = Vector3::from(take(&mut numbers)?);
        let [tool_body] = take(&mut numbers)?;
        let tool_placement = take_pose(&mut numbers)?;
        let (mut joints, mut bodies) = (Vec::new(), Vec::new());
        while !numbers.is_empty() && joints.len() < MAX_JOINTS {
            let (joint, body) = take_joint(&mut numbers)?;
            joints.push(joint);
            bodies.push(body);
        }
        let tool_body = tool_body as usize;
        if format != Self::FORMAT || !numbers.is_empty() || tool_body >= bodies.len() {
            return None;
        }

        let task = Task {
            space: TaskSpace::Joints,
            joints: (0..joints.len()).collect(),
            rest: JointVector::zeros(joints.len()),
            bandwidth: hold_bandwidth,
            singularity_margin: 0.0,
        };
        let arm = Arm {
            joints,
            dynamics: RigidBodyModel { bodies, tool_body, tool_placement, gravity },
            task,
            max_torque_rate,
            max_tracking_error: f64::INFINITY,
            base_pose: Isometry3::identity(),
            description: Default::default(),
        };
        Some(Self { arm: Arc::new(arm), hold_bandwidth, timeout }).filter(Self::can_hold)
    }

    fn can_hold(&self) -> bool {
        let Self { arm, hold_bandwidth, timeout } = self;
        let (zeros, is_positive) = (&arm.task.rest, |value: f64| value > 0.0);
        [*timeout, *hold_bandwidth].iter().all(|value| is_positive(*value) && value.is_finite())
            && is_positive(arm.max_torque_rate)
            && arm.joints.iter().all(|it| is_positive(it.max_torque) && is_positive(it.scale()))
            && arm.at(zeros).forward_dynamics(zeros, zeros).is_finite()
    }
}

fn write_pose(numbers: &mut Vec<f64>, pose: &IsometryMatrix3<f64>) {
    numbers.extend(&pose.translation.vector);
    numbers.extend(pose.rotation.matrix());
}

fn take<const N: usize>(numbers: &mut &[f64]) -> Option<[f64; N]> {
    let (first, rest) = numbers.split_first_chunk()?;
    *numbers = rest;
    Some(*first)
}

fn take_pose(numbers: &mut &[f64]) -> Option<IsometryMatrix3<f64>> {
    let translation = take::<3>(numbers)?;
    let rotation = Matrix3::from_column_slice(&take::<9>(numbers)?);
    Some(IsometryMatrix3::from_parts(
        translation.into(),
        Rotation3::from_matrix_unchecked(rotation),
    ))
}

fn take_joint(numbers: &mut &[f64]) -> Option<(ArmJoint, Body)> {
    let [is_prismatic, max_torque, lower, upper] = take(numbers)?;
    let is_prismatic = is_prismatic != 0.0;
    let joint = ArmJoint {
        name: String::new(),
        is_prismatic,
        range: lower.is_finite().then_some([lower, upper]),
        max_speed: f64::INFINITY,
        effort: max_torque,
        max_torque,
    };
    let body = Body {
        placement: take_pose(numbers)?,
        axis: UnitVector3::new_unchecked(Vector3::from(take(numbers)?)),
        is_prismatic,
        inertia: Inertia::of_parameters(take(numbers)?),
        rotor_inertia: take::<1>(numbers)?[0],
    };
    Some((joint, body))
}
