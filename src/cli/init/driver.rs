//! What the makers' ros2_control drivers demand of a scenario. docs/your-arm.md gives the reasons.

use mas_gp_core::model::Arm;
use mas_gp_core::support::{Error, Result};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DriverName {
    /// franka_ros2, for an FR3
    Franka,
    /// Universal Robots' ur_robot_driver
    Ur,
}

/// Both robots compensate gravity and friction, take a torque for all joints or for none, and stop
/// when their effort controller is deactivated.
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
    /// The simulated encoders' step in rad and the velocities' noise in rad/s, if coarse ones would
    /// take the command past `max_torque_rate`.
    pub sensor_noise: Option<[f64; 2]>,
    /// The agent's keys that name the driver's topics, each with its value and its comment.
    pub topics: &'static [&'static str],
}

impl DriverName {
    pub fn driver(self) -> &'static Driver {
        match self {
            Self::Franka => &Driver {
                title: "franka_ros2",
                joints: &["joint1", "joint2", "joint3", "joint4", "joint5", "joint6", "joint7"],
                rate: 1000.0,
                max_torque_rate: Some(1000.0),
                // Those of MuJoCo Menagerie's FR3.
                rotor_inertia: Some(&[0.195, 0.195, 0.195, 0.195, 0.074, 0.074, 0.074]),
                sensor_noise: Some([0.0001, 0.01]),
                topics: &["joint_states_topic: franka/joint_states # joint_states is a 30 Hz copy"],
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
                sensor_noise: None,
                topics: &[
                    "command_topic: forward_effort_controller/commands # the driver's own",
                    "driver_running_topic: io_and_status_controller/robot_program_running",
                ],
            },
        }
    }
}

/// What to tell the owner of a Panda, whose joints are named as an FR3's are but for their prefix.
pub fn panda_warning(arm: &Arm) -> Option<String> {
    let name = &arm.joints[0].name;
    (name.ends_with("panda_joint1") || name.ends_with("fer_joint1")).then(|| {
        "this URDF is a Panda's, and franka_ros2 runs only an FR3. For an FR3, give its own URDF. \
         A Panda needs another driver, which may differ in its topics and in how it stops"
            .to_owned()
    })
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
