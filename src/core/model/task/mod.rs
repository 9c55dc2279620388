//! An arm's task: which outputs y the formation is about, and what its other freedoms do.
//!
//! | space | y | what else is kept |
//! |---|---|---|
//! | `plane` | the tool's x and y in the plane of two joints, in m | |
//! | `joints` | the positions of the task's joints, in rad or m | |
//! | `tool` | the tool's x, y and z in the world, in m | with six joints or more, the tool's orientation; spare joints stay near the rest posture |
//!
//! In every space, the joints outside the task are held where the rest posture has them.

mod inverse_kinematics;
mod jacobian;
mod planar;
mod plane;

use nalgebra::{Rotation3, UnitQuaternion, Vector2, Vector3, Vector6};

pub use self::planar::PlanarArm;
pub use self::plane::Plane;
use super::rigid_body::Twist;
use super::{Arm, JointVector, Posture};

#[derive(Debug, Clone)]
pub struct Task {
    pub space: TaskSpace,
    /// The indices of the arm's joints that serve the task, rising.
    pub joints: Vec<usize>,
    /// A position for each of the arm's joints. Change it with [`Arm::set_rest`].
    pub rest: JointVector,
    /// Of the critically damped loop that keeps the orientation and the rest posture, in rad/s.
    pub bandwidth: f64,
    /// Within this [`Arm::singularity_angle`], commands are damped.
    pub singularity_margin: f64,
}

#[derive(Debug, Clone)]
pub enum TaskSpace {
    Plane(PlanarArm),
    Joints,
    Tool(ToolTask),
}

#[derive(Debug, Clone)]
pub struct ToolTask {
    /// The tool's in the rest posture, if the arm has the six joints that it takes to hold it.
    pub orientation: Option<Rotation3<f64>>,
    /// Half of the arm's length, in m. A turn of 1 rad weighs as much as a move of this size.
    pub lever: f64,
}

/// Position, velocity and acceleration: of the outputs, or of the joints.
#[derive(Debug, Clone, Copy, Default)]
pub struct Motion {
    pub position: JointVector,
    pub velocity: JointVector,
    pub acceleration: JointVector,
}

impl Task {
    /// p, the length of y.
    pub fn outputs(&self) -> usize {
        match self.space {
            TaskSpace::Plane(_) => 2,
            TaskSpace::Joints => self.joints.len(),
            TaskSpace::Tool(_) => 3,
        }
    }

    /// The names of y and ẏ in formulas and data sets.
    pub fn state_names(&self) -> Vec<String> {
        let outputs = 0..self.outputs();
        let names = |prefix: &str| match self.space {
            TaskSpace::Joints => outputs.clone().map(|k| format!("{prefix}q{}", k + 1)).collect(),
            _ => outputs.clone().map(|k| format!("{prefix}{}", ["x", "y", "z"][k])).collect(),
        };
        let both: [Vec<String>; 2] = ["", "v"].map(names);
        both.concat()
    }

    pub fn planar(&self) -> Option<&PlanarArm> {
        if let TaskSpace::Plane(planar) = &self.space { Some(planar) } else { None }
    }

    /// Ends a message with the key that would put the arm in another posture for the same outputs.
    pub fn other_posture_advice(&self) -> &'static str {
        match self.space {
            TaskSpace::Plane(_) => ", or try the other plant.elbow",
            TaskSpace::Joints => "",
            TaskSpace::Tool(_) => ", or try another plant.rest",
        }
    }

    /// y.
    pub fn output(&self, posture: &Posture) -> JointVector {
        self.first_outputs(
            self.rows(&posture.q, || Twist { linear: posture.tool_position(), ..Twist::default() }),
        )
    }

    /// `J q̇`. It also carries a small move or an added acceleration over to the outputs.
    pub fn velocity(&self, posture: &Posture, dq: &[f64]) -> JointVector {
        self.first_outputs(self.rows(dq, || posture.tool_velocity(dq)))
    }

    /// `J q̈ + J̇ q̇`.
    pub fn acceleration(&self, posture: &Posture, dq: &[f64], ddq: &[f64]) -> JointVector {
        self.first_outputs(self.rows(ddq, || posture.tool_acceleration(dq, ddq)))
    }

    /// The outputs that put the tool at a point of the world, or nearest to it in a plane. `None`
    /// in joint space.
    pub fn output_at(&self, point: Vector3<f64>) -> Option<JointVector> {
        let is_cartesian = !matches!(self.space, TaskSpace::Joints);
        let twist = || Twist { linear: point, ..Twist::default() };
        is_cartesian.then(|| self.first_outputs(self.rows(&[], twist)))
    }

    /// What the task prescribes of a motion of the joints and the tool: the outputs' part, and then
    /// that of the orientation if it is held.
    fn rows(&self, joints: &[f64], tool: impl FnOnce() -> Twist) -> JointVector {
        match self.space {
            TaskSpace::Joints => self.joints.iter().map(|&joint| joints[joint]).collect(),
            _ => JointVector::of(&self.tool_rows(tool()).as_slice()[..self.row_count()]),
        }
    }

    /// Those rows for a task that is about the tool, followed by entries that do not count.
    #[inline]
    fn tool_rows(&self, Twist { linear, angular }: Twist) -> Vector6<f64> {
        let (moved, turned) = match &self.space {
            TaskSpace::Plane(planar) => (planar.plane.project(linear).push(0.0), Vector3::zeros()),
            TaskSpace::Joints => return Vector6::zeros(),
            TaskSpace::Tool(tool) => (linear, angular * tool.lever),
        };
        Vector6::new(moved.x, moved.y, moved.z, turned.x, turned.y, turned.z)
    }

    fn row_count(&self) -> usize {
        match self.space {
            TaskSpace::Tool(ToolTask { orientation: Some(_), .. }) => 6,
            _ => self.outputs(),
        }
    }

    /// The rows for a move of the outputs and a turn of the tool.
    #[inline]
    fn stack(&self, outputs: &[f64], turn: Vector3<f64>) -> JointVector {
        match self.space {
            TaskSpace::Tool(ToolTask { orientation: Some(_), lever }) => {
                outputs.iter().chain(&(turn * lever)).copied().collect()
            }
            _ => JointVector::of(outputs),
        }
    }

    fn first_outputs(&self, mut rows: JointVector) -> JointVector {
        rows.truncate(self.outputs());
        rows
    }

    /// The rotation vector that takes the tool to the orientation that is held, in rad.
    pub fn orientation_error(&self, posture: &Posture) -> Vector3<f64> {
        match self.space {
            TaskSpace::Tool(ToolTask { orientation: Some(held), .. }) => {
                UnitQuaternion::from(held / posture.tool_rotation()).scaled_axis()
            }
            _ => Vector3::zeros(),
        }
    }

    /// Whether the task leaves its own joints some freedom.
    pub fn has_spare_joints(&self) -> bool {
        self.joints.len() > self.row_count()
    }
}

impl Arm {
    /// Sets the rest posture, and with it the orientation that is held.
    pub fn set_rest(&mut self, rest: JointVector) {
        self.task.rest = rest;
        if let TaskSpace::Tool(tool) = &mut self.task.space {
            let can_hold = self.task.joints.len() >= 6;
            tool.orientation = can_hold.then(|| self.dynamics.at(&rest).tool_rotation());
        }
    }

    /// Where the tool is in the world when the outputs are y.
    pub fn tool_at(&self, output: &[f64]) -> Vector3<f64> {
        match &self.task.space {
            TaskSpace::Plane(planar) => planar.to_world(Vector2::from_column_slice(output)),
            TaskSpace::Joints => self.at(&self.at_rest_but(output)).tool_position(),
            TaskSpace::Tool(_) => Vector3::from_column_slice(output),
        }
    }

    /// The rest posture, with the task's joints at these positions.
    pub fn at_rest_but(&self, positions: &[f64]) -> JointVector {
        let mut q = self.task.rest;
        self.task.joints.iter().zip(positions).for_each(|(&joint, &position)| q[joint] = position);
        q
    }

    /// The joint acceleration that gives the outputs this one, and keeps what else the task keeps:
    ///
    /// ```text
    /// q̈ = q̈₀ + J⁺ (a − J q̈₀ − J̇ q̇)          q̈₀ = ω² (rest − q) − 2 ω q̇
    /// ```
    ///
    /// a stacks the outputs' acceleration and the same law on the orientation's error. J⁺ takes out
    /// of q̈₀ whatever would disturb those. It is damped near a singularity.
    pub fn joint_acceleration(&self, posture: &Posture, dq: &[f64], output: &[f64]) -> JointVector {
        let (task, omega) = (&self.task, self.task.bandwidth);
        let has_spare_joints = task.has_spare_joints();
        let to_rest = JointVector::from_fn(dq.len(), |k| {
            let way = self.joints[k].way(posture.q[k], task.rest[k]);
            let is_drawn = has_spare_joints || !task.joints.contains(&k);
            if is_drawn { omega * (omega * way - 2.0 * dq[k]) } else { 0.0 }
        });
        let turning = posture.tool_velocity(dq).angular;
        let turn = omega * (omega * task.orientation_error(posture) - 2.0 * turning);
        let missing = task.stack(output, turn)
            - task.rows(&to_rest, || posture.tool_acceleration(dq, &to_rest));
        to_rest + self.jacobian(posture).damped().solve(missing)
    }
}
