//! Gazebo's world, with an arm and a controller manager for each agent.

mod flywheels;
mod urdf_rewrite;

use mas_gp_core::model::{Arm, Model};
use mas_gp_core::support::{Error, Result};
use mas_gp_core::wire::topics::{AgentTopics, resolve};
use serde_json::json;

pub use self::flywheels::with_flywheels;
use super::{ConfigFiles, EndsRun, Process, controller_names, name_mismatch};
use crate::design::Experiment;
use crate::design::scenario::{Friction, Settings};
use crate::lab::simulation::{SimulatedPlant, TrueArm};

const WORLD: &str = include_str!("../../../../config/ros/world.sdf");
/// Physics steps per controller update. Each step wakes every node through `/clock`, so fewer is
/// better. But a controller manager stamps joint states with the last `/clock` that it received, so
/// it takes two steps to give consecutive updates different stamps.
const STEPS_PER_UPDATE: u64 = 2;

/// The world's file, and the other packages' processes that it needs. `parameters` is the file
/// with the controllers' settings.
pub fn world(
    experiment: &Experiment,
    parameters: &str,
    config_files: &mut ConfigFiles,
) -> Result<(String, Vec<Process>)> {
    let settings = experiment.settings();
    let clock = ["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"];
    let bridge = ("ros_gz_bridge", "parameter_bridge");
    let mut processes = vec![Process::foreign("clock_bridge", bridge, &clock, EndsRun::Always)];
    // With all arms in the world from the start, Gazebo loads none while another moves.
    let mut models = String::new();
    for (index, model) in experiment.models.iter().enumerate() {
        let (arm, number) = (model.arm().expect("the backend admits only arms"), index + 1);
        let namespace = checked_namespace(settings, index)?;
        let in_urdf = |cause| Error::key(settings.for_agent(index).key("plant.urdf"), cause);
        let truth = TrueArm::new(settings, experiment.scenario.files(), index, arm)?;
        let physics = urdf_rewrite::for_physics(&truth, &namespace, parameters).map_err(in_urdf)?;
        models += &include(number, &config_files.add(&format!("arm{number}.urdf"), physics), arm);

        let start = SimulatedPlant::of(experiment, index)?;
        let description =
            urdf_rewrite::for_manager(arm, start.true_coordinates()).map_err(in_urdf)?;
        // JSON is YAML, and its quotes keep the XML from being read as anything but text.
        let values = json!({ "robot_description": description });
        let file = format!("/**:\n  ros__parameters: {values}\n");
        let file = config_files.add(&format!("description{number}.yaml"), file);
        processes.push(state_publisher(number, &namespace, &file));
    }
    let world = WORLD.replace("  </world>", &format!("{}{models}  </world>", physics(settings)));
    Ok((config_files.add("world.sdf", world), processes))
}

/// Warnings about settings of the simulated arms that Gazebo cannot honour.
pub fn warnings(experiment: &Experiment) -> impl Iterator<Item = &'static str> {
    let settings = experiment.settings();
    let (plant, plants) = (&settings.plant, || settings.each_agent().map(|agent| agent.plant));
    let mut payloads = plants().filter_map(|plant| plant.payload);
    let has_noise = plants().any(|plant| plant.sensor_noise.is_some());
    let has_smoothing = plants()
        .filter_map(|plant| plant.friction.clone())
        .any(|friction| friction.smoothing != Friction::default().smoothing);
    let has_own_delay = plant.true_command_delay.is_some() || plant.command_jitter > 0.0;
    let has_rotor = |is_prismatic| {
        (experiment.models.iter().filter_map(Model::arm).flat_map(|arm| &arm.dynamics.bodies))
            .any(|body| body.rotor_inertia > 0.0 && body.is_prismatic == is_prismatic)
    };
    [
        (!plant.unknown.is_empty(), "Gazebo leaves plant.unknown out; use friction and payload"),
        (has_noise, "Gazebo leaves sensor_noise out"),
        (has_smoothing, "Gazebo leaves friction.smoothing out: its friction sticks and slips"),
        (has_own_delay, "Gazebo leaves plant.true_command_delay and command_jitter out"),
        (payloads.any(|payload| payload.at > 0.0), "Gazebo attaches the payload from the start"),
        (
            has_rotor(false),
            "Gazebo has no rotors: rotor_inertia becomes a flywheel on each link, for the agents too",
        ),
        (has_rotor(true), "Gazebo leaves the rotor_inertia of prismatic joints out, as do the agents"),
    ]
    .into_iter()
    .filter_map(|(applies, text)| applies.then_some(text))
}

/// Returns an arm's namespace. Fails if the scenario has gravity compensation for it, or names
/// topics other than those that Gazebo's controllers use.
fn checked_namespace(settings: &Settings, index: usize) -> Result<String> {
    let agent = settings.for_agent(index);
    if agent.plant.gravity_compensated {
        let key = agent.key("plant.gravity_compensated");
        return Err(Error::key(key, "nothing compensates gravity in Gazebo; set it to false"));
    }
    let AgentTopics { namespace, joint_states, commands, .. } = settings.topics(index);
    let names = controller_names(settings, index)?;
    let own_commands = format!("{}/commands", names.controller);
    for (key, name, expected) in [
        ("command_topic", commands, &*own_commands),
        ("joint_states_topic", joint_states, "joint_states"),
        ("controller_manager", names.manager, "controller_manager"),
    ] {
        if name != resolve(&namespace, expected) {
            return Err(name_mismatch(index, key, &namespace, expected));
        }
    }
    Ok(namespace)
}

/// The time between two updates of a controller manager, in ns: a whole number of steps.
pub fn update_period(settings: &Settings) -> i64 {
    let asked = (1e9 / settings.rate.ceil()) as u64;
    asked.next_multiple_of(STEPS_PER_UPDATE).max(STEPS_PER_UPDATE) as i64
}

/// Gazebo starts slower than real time, and with at most 50 ticks in a real second, because the
/// nodes are busiest during discovery.
pub fn first_real_time_factor(settings: &Settings) -> f64 {
    (50.0 / settings.rate).min(0.25)
}

fn physics(settings: &Settings) -> String {
    let factor = first_real_time_factor(settings);
    // Gazebo rounds down to whole ns.
    let step = ((update_period(settings) as u64 / STEPS_PER_UPDATE) as f64 + 0.5) / 1e9;
    format!(
        r#"    <physics name="steps" type="ignored">
      <max_step_size>{step}</max_step_size>
      <real_time_factor>{factor}</real_time_factor>
    </physics>
"#
    )
}

fn include(number: usize, file: &str, arm: &Arm) -> String {
    let (base, file) = (arm.base_pose, quick_xml::escape::escape(file));
    let ([x, y, z], (roll, pitch, yaw)) = (base.translation.into(), base.rotation.euler_angles());
    format!(
        "    <include>
      <name>arm{number}</name>
      <uri>{file}</uri>
      <pose>{x} {y} {z} {roll} {pitch} {yaw}</pose>
    </include>
"
    )
}

/// A robot_state_publisher that only gives the controller manager its URDF. Its other topics are
/// remapped away, because the agent publishes TF on every backend.
fn state_publisher(number: usize, namespace: &str, description: &str) -> Process {
    let namespace = format!("__ns:={namespace}");
    let mut arguments = vec!["--ros-args", "--params-file", description];
    for remap in [&namespace, "joint_states:=~/_joint_states", "/tf_static:=~/_tf_static"] {
        arguments.extend(["-r", remap]);
    }
    let program = ("robot_state_publisher", "robot_state_publisher");
    Process::foreign(format!("state_publisher{number}"), program, &arguments, EndsRun::OnFailure)
}
