//! Gazebo, with an arm and a controller manager for each agent.

use std::env;
use std::path::PathBuf;

use super::controllers::Controllers;
use super::process::{EndsRun, Process};
use super::support::Support;
use crate::experiment::Experiment;
use crate::plant::Arm;
use crate::scenario::files::install_prefixes;
use crate::topics::{AgentTopics, resolve};
use crate::{Error, Result};

pub fn processes(experiment: &Experiment, support: &mut Support) -> Result<Vec<Process>> {
    let agents: Vec<usize> = (0..experiment.models.len()).collect();
    let controllers = Controllers::new(
        experiment,
        &agents,
        "joint_state_broadcaster",
        EndsRun::OnFailure,
        support,
    )?;
    let xacro = support.add("arm.urdf.xacro", include_str!("../../urdf/arm.urdf.xacro"));
    let clock = ["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"];
    let mut processes = vec![
        simulator(&support.add("world.sdf", include_str!("../../config/ros/world.sdf"))),
        Process::foreign(
            "clock_bridge",
            ("ros_gz_bridge", "parameter_bridge"),
            &clock,
            EndsRun::Always,
        ),
    ];
    for (index, model) in experiment.models.iter().enumerate() {
        let arm = model.arm().expect("the backend admits only arms");
        let number = index + 1;
        let namespace = AgentTopics::new(experiment.settings(), index).namespace;
        let mut arguments = vec![
            xacro.clone(),
            format!("urdf:={}", support.add(&format!("arm{number}.urdf"), arm.urdf_text())),
            format!("controllers:={}", controllers.file),
            format!("namespace:={namespace}"),
        ];
        arguments.extend(joint_arguments(experiment, index, arm)?);
        let description = support.add_description(&format!("description{number}.yaml"), arguments);
        processes.extend([
            state_publisher(number, &namespace, &description),
            spawn(number, &namespace, arm),
        ]);
    }
    processes.extend(controllers.spawners);
    Ok(processes)
}

fn simulator(world: &str) -> Process {
    let has_screen = ["DISPLAY", "WAYLAND_DISPLAY"]
        .iter()
        .any(|name| env::var_os(name).is_some_and(|value| !value.is_empty()));
    let arguments: &[&str] =
        if has_screen { &["sim", "-r", world] } else { &["sim", "-r", "-s", world] };
    let mut process = Process::foreign("gazebo", ("ros_gz_sim", "gz"), arguments, EndsRun::Always);
    // Gazebo looks here for the ros2_control plugin, and for meshes named by `package://`.
    for (variable, folder) in
        [("GZ_SIM_SYSTEM_PLUGIN_PATH", "lib"), ("GZ_SIM_RESOURCE_PATH", "share")]
    {
        let own = env::var_os(variable).map(PathBuf::from);
        let paths =
            own.into_iter().chain(install_prefixes().into_iter().map(|prefix| prefix.join(folder)));
        let paths: Vec<String> = paths.map(|path| path.display().to_string()).collect();
        process.environment.insert(variable, paths.join(":"));
    }
    process
}

/// Tells the xacro the URDF's root, and where each joint that moves stands at the start.
fn joint_arguments(experiment: &Experiment, index: usize, arm: &Arm) -> Result<[String; 3]> {
    let settings = experiment.settings();
    let own = settings.agent(index);
    let refuse = |key: &str, is_own: bool, cause: &str| {
        let section = if is_own { format!("agents.{}", index + 1) } else { "plant".to_owned() };
        Error::input(format!("{section}.{key}"), cause)
    };
    if own.gravity_compensated.unwrap_or(settings.plant.gravity_compensated) {
        let cause = "nothing compensates gravity in Gazebo; set it to false";
        return Err(refuse("gravity_compensated", own.gravity_compensated.is_some(), cause));
    }
    if arm.urdf_text().contains("</ros2_control>") {
        let cause = "Gazebo would load the driver in its <ros2_control> element; remove that";
        return Err(refuse("urdf", own.urdf.is_some(), cause));
    }

    let body = experiment.body(index)?;
    let driven =
        arm.joint_names().iter().zip(body.coordinates()).map(|(name, at)| format!("{name}:{at}"));
    let held = arm.held_joints().iter().map(|(name, at)| format!("{name}:{at}"));
    Ok([
        format!("root:={}", arm.root_link()),
        format!("driven:={}", driven.collect::<Vec<_>>().join(",")),
        format!("held:={}", held.collect::<Vec<_>>().join(",")),
    ])
}

/// Gazebo and the controller manager both read the description that this node publishes.
fn state_publisher(number: usize, namespace: &str, description: &str) -> Process {
    let arguments = [
        "--ros-args",
        "-r",
        &format!("__ns:={namespace}"),
        "--params-file",
        description,
        "-p",
        "use_sim_time:=true",
        "-p",
        &format!("frame_prefix:=arm{number}/"),
    ];
    let program = ("robot_state_publisher", "robot_state_publisher");
    Process::foreign(format!("state_publisher{number}"), program, &arguments, EndsRun::OnFailure)
}

fn spawn(number: usize, namespace: &str, arm: &Arm) -> Process {
    let (topic, name) = (resolve(namespace, "robot_description"), format!("arm{number}"));
    let arguments = ["-topic", &topic, "-name", &name];
    let mut process = Process::foreign(
        format!("create{number}"),
        ("ros_gz_sim", "create"),
        &arguments,
        EndsRun::OnFailure,
    );
    let base = arm.base_pose();
    let (roll, pitch, yaw) = base.rotation.euler_angles();
    let at = base.translation;
    let pose = [("x", at.x), ("y", at.y), ("z", at.z), ("R", roll), ("P", pitch), ("Y", yaw)];
    process.arguments.extend(pose.map(|(flag, value)| format!("-{flag}={value}")));
    process
}
