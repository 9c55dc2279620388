//! What the makers' ros2_control drivers demand of a scenario. docs/drivers.md has the sources.

use crate::model::Arm;
use crate::support::{Error, Result};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DriverName {
    /// franka_ros2
    Franka,
    /// Universal Robots' ur_robot_driver
    Ur,
}

/// Both drivers compensate gravity, and take a torque for all joints or for none.
pub struct Driver {
    pub title: &'static str,
    /// How the names of its joints end, in the order of its command.
    joints: &'static [&'static str],
    /// In Hz.
    pub rate: f64,
    /// In N·m/s.
    pub max_torque_rate: Option<f64>,
    /// In kg·m², where it is known.
    pub rotor_inertia: Option<&'static [f64]>,
    /// The share of the joints' friction that its compensation is taken to leave.
    pub friction_left: f64,
    /// The simulated encoders' step in rad and the velocities' noise in rad/s, if coarse ones would
    /// take the command past `max_torque_rate`.
    pub sensor_noise: Option<[f64; 2]>,
    /// Why the effort in its joint states is not the torque that was commanded.
    pub reported_effort: &'static str,
    /// The agent's key that names the driver's topic, with its value and its comment.
    pub topic: &'static str,
}

impl DriverName {
    pub fn driver(self) -> &'static Driver {
        match self {
            Self::Franka => &Driver {
                title: "franka_ros2",
                joints: &["joint1", "joint2", "joint3", "joint4", "joint5", "joint6", "joint7"],
                rate: 1000.0,
                max_torque_rate: Some(1000.0),
                rotor_inertia: Some(&[0.6, 0.6, 0.46, 0.46, 0.2, 0.2, 0.2]),
                friction_left: 1.0,
                sensor_noise: Some([0.0001, 0.01]),
                reported_effort: "includes the arm's weight",
                topic: "joint_states_topic: franka/joint_states # joint_states is a 30 Hz copy",
            },
            Self::Ur => &Driver {
                title: "ur_robot_driver",
                joints: &[
                    "shoulder_pan_joint",
                    "shoulder_lift_joint",
                    "elbow_joint",
                    "wrist_1_joint",
                    "wrist_2_joint",
                    "wrist_3_joint",
                ],
                rate: 500.0,
                max_torque_rate: None,
                rotor_inertia: None,
                friction_left: 0.25,
                sensor_noise: None,
                reported_effort: "is the motors' current",
                topic: "command_topic: forward_effort_controller/commands # the driver's own",
            },
        }
    }
}

impl Driver {
    /// Refuses another maker's arm, which would fall if its driver did not compensate gravity.
    pub fn check(&self, arm: &Arm) -> Result<()> {
        let mut pairs = arm.joints.iter().zip(self.joints);
        if arm.joints.len() == self.joints.len()
            && pairs.all(|(joint, end)| !joint.is_prismatic && joint.name.ends_with(end))
        {
            return Ok(());
        }
        let cause = format!(
            "{} takes a torque for each of {} revolute joints, whose names end in {}; this arm \
             has {}",
            self.title,
            self.joints.len(),
            self.joints.join(", "),
            arm.joint_names().join(", ")
        );
        Err(Error::usage("--driver", cause))
    }
}
