//! A serial arm: its joints, its rigid-body model, and its task.
//!
//! With joint positions q, commanded torques u and the task's outputs y:
//!
//! ```text
//! M(q) q̈ + n(q, q̇) = u          ÿ = J q̈ + J̇ q̇          so  g = J M⁻¹,  h = J̇ q̇ − J M⁻¹ n
//! ```
//!
//! The links are rigid and the joints free of friction: whatever else acts belongs to f.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::{Isometry3, Vector3};

use super::{Description, JointVector, Posture, RigidBodyModel, Task, TaskSpace};

/// In m/s², in the world.
pub const GRAVITY: Vector3<f64> = Vector3::new(0.0, 0.0, -9.81);

/// A joint that the effort controller commands. For a prismatic one, read m for rad and N for N·m.
#[derive(Debug, Clone, PartialEq)]
pub struct ArmJoint {
    pub name: String,
    pub is_prismatic: bool,
    /// `[lower, upper]`, in rad.
    pub range: Option<[f64; 2]>,
    /// In rad/s: the lower of the URDF's limit and the scenario's, or else infinite.
    pub max_speed: f64,
    /// What its motor can give, in N·m.
    pub effort: f64,
    /// What it may be commanded, in N·m: at most `effort`.
    pub max_torque: f64,
}

impl ArmJoint {
    /// What counts as one rad in margins and tolerances. For a prismatic joint that is a third of
    /// its travel, and at most 1 m, so that a margin does not swallow a short slide.
    pub fn scale(&self) -> f64 {
        match self.range {
            Some([lower, upper]) if self.is_prismatic => ((upper - lower) / PI).min(1.0),
            _ => 1.0,
        }
    }

    /// The units of its position and of its torque.
    pub fn units(&self) -> [&'static str; 2] {
        if self.is_prismatic { ["m", "N"] } else { ["rad", "N·m"] }
    }

    pub fn middle(&self) -> f64 {
        self.range.map_or(0.0, |[lower, upper]| lower.midpoint(upper))
    }

    /// Its range, narrowed at both ends by `margin` rad. Infinite if it has none.
    pub fn range_within(&self, margin: f64) -> [f64; 2] {
        let [lower, upper] = self.range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        [lower + margin * self.scale(), upper - margin * self.scale()]
    }

    /// The move from one position to another. A continuous joint takes the shorter way round.
    pub fn way(&self, from: f64, to: f64) -> f64 {
        if self.range.is_none() && !self.is_prismatic { wrap_angle(to - from) } else { to - from }
    }
}

/// The same direction, within [−π, π].
pub fn wrap_angle(angle: f64) -> f64 {
    angle - TAU * (angle / TAU).round()
}

#[derive(Debug, Clone)]
pub struct Arm {
    /// All that get a torque, from the base outwards. The task may use fewer.
    pub joints: Vec<ArmJoint>,
    pub dynamics: RigidBodyModel,
    pub task: Task,
    /// The fastest change of a joint's command, in N·m/s.
    pub max_torque_rate: f64,
    /// It is stopped when its tool is this far from its reference, in m.
    pub max_tracking_error: f64,
    /// The pose of the URDF's root link in the world.
    pub base_pose: Isometry3<f64>,
    pub description: Arc<Description>,
}

impl Arm {
    #[inline(always)]
    pub fn at(&self, q: &[f64]) -> Posture<'_> {
        self.dynamics.at(q)
    }

    /// Whether its driver carries the URDF's weight, so that the commands leave it out.
    pub fn is_gravity_compensated(&self) -> bool {
        self.dynamics.gravity != GRAVITY
    }

    /// Converts `[q, q̇]` to the task's `[y, ẏ]`.
    pub fn state(&self, coordinates: &[f64], state: &mut [f64]) {
        let (q, dq) = coordinates.split_at(self.joints.len());
        let posture = self.at(q);
        JointVector::join(&self.task.output(&posture), &self.task.velocity(&posture, dq), state);
    }

    /// The values from a message, if they are a finite torque for each joint.
    pub fn torque_in(&self, values: &[f64]) -> Option<JointVector> {
        (values.len() == self.joints.len())
            .then(|| JointVector::of(values))
            .filter(JointVector::is_finite)
    }

    /// A number for each joint.
    pub fn each(&self, value: impl Fn(&ArmJoint) -> f64) -> JointVector {
        self.joints.iter().map(value).collect()
    }

    /// The joints that serve the task. In joint space, these are the outputs.
    pub fn task_joints(&self) -> impl Iterator<Item = &ArmJoint> {
        self.task.joints.iter().map(|&joint| &self.joints[joint])
    }

    pub fn joint_names(&self) -> Vec<String> {
        self.joints.iter().map(|joint| joint.name.clone()).collect()
    }

    /// The largest of these positions or speeds, in rad or rad/s: see [`ArmJoint::scale`].
    pub fn largest(&self, values: JointVector) -> f64 {
        values.zip_map(&self.each(ArmJoint::scale), |value, scale| value / scale).amax()
    }

    /// The arm as a line in the world: its base (unless it works in a plane), its joints, its tool.
    pub fn skeleton(&self, q: &[f64]) -> Vec<Vector3<f64>> {
        let posture = self.at(q);
        let base = self.task.planar().is_none().then_some(self.base_pose.translation.vector);
        let joints = posture.frames[..=self.dynamics.tool_body].iter().map(|frame| frame.origin);
        base.into_iter().chain(joints).chain([posture.tool_position()]).collect()
    }

    /// Names a joint that is not at least `margin` rad inside its limits.
    pub fn describe_limit_violation(&self, q: &[f64], margin: f64) -> Option<String> {
        self.joints.iter().zip(q).find_map(|(joint, &position)| {
            let ([lower, upper], [unit, _]) = (joint.range_within(margin), joint.units());
            (position < lower || position > upper).then(|| {
                format!(
                    "joint `{}` would be at {position:.3} {unit}, and its limits allow {lower:.3} \
                     to {upper:.3}",
                    joint.name
                )
            })
        })
    }

    /// Equal for arms that can share samples of f. The URDF's wording does not enter, nor does a
    /// shift of the base that leaves the outputs as they are.
    pub fn fingerprint(&self) -> String {
        let bodies = &self.dynamics.bodies;
        let mut numbers = match &self.task.space {
            TaskSpace::Plane(planar) => planar.identifying_numbers(self),
            TaskSpace::Joints => self.identifying_numbers(self.base_pose.translation.vector),
            TaskSpace::Tool(_) => self.identifying_numbers(Vector3::zeros()),
        };
        if bodies.iter().any(|body| body.rotor_inertia > 0.0) {
            numbers.extend(bodies.iter().map(|body| body.rotor_inertia));
        }
        fingerprint_of(&numbers)
    }

    /// Equal for arms that can share a model of their joints' torque, whatever their tasks, and
    /// wherever they are mounted.
    pub fn joint_fingerprint(&self) -> String {
        let RigidBodyModel { bodies, tool_body, tool_placement, .. } = &self.dynamics;
        let mut numbers = vec![*tool_body as f64];
        numbers.extend(&tool_placement.translation.vector);
        for (index, body) in bodies.iter().enumerate() {
            if index > 0 {
                numbers.extend(&body.placement.to_homogeneous());
            }
            numbers.extend([f64::from(body.is_prismatic), body.rotor_inertia]);
            numbers.extend(body.axis.iter().chain(&body.inertia.parameters()));
        }
        fingerprint_of(&numbers)
    }

    /// The joints and the bodies at q = 0, as seen from `origin`.
    fn identifying_numbers(&self, origin: Vector3<f64>) -> Vec<f64> {
        let posture = self.at(&JointVector::zeros(self.joints.len()));
        let mut numbers = Vec::from_iter(self.task.joints.iter().map(|&joint| joint as f64));
        for (body, frame) in self.dynamics.bodies.iter().zip(&posture.frames) {
            numbers.push(f64::from(body.is_prismatic));
            numbers.extend((frame.origin - origin).iter().chain(&frame.axis));
            numbers.extend(body.inertia.rotated(&frame.rotation).parameters());
        }
        if let TaskSpace::Tool(_) = self.task.space {
            numbers.extend(&posture.tool_position());
        }
        numbers
    }
}

fn fingerprint_of(numbers: &[f64]) -> String {
    let rounded: Vec<_> =
        numbers.iter().map(|number| ((number * 1e6).round() as i64).to_string()).collect();
    super::fingerprint("arm", &rounded.join(" "))
}
