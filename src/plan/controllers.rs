//! The ros2_control controllers of each arm, and the spawners that start them.

use serde_yaml::{Mapping, Value};

use super::process::{EndsRun, Process};
use super::support::Support;
use crate::experiment::Experiment;
use crate::topics::{AgentTopics, resolve};
use crate::{Error, Result};

const TEMPLATE: &str = include_str!("../../config/ros/controllers.yaml");

/// The settings of some arms' controllers, as one file.
pub struct Controllers {
    pub file: String,
    pub spawners: Vec<Process>,
}

pub fn for_hardware(
    experiment: &Experiment,
    agents: &[usize],
    support: &mut Support,
) -> Result<Vec<Process>> {
    if experiment.settings().safety.dry_run {
        let cause = "an active effort controller that gets no command lets the arm fall; \
                     do not spawn controllers for a dry run";
        return Err(Error::input("safety.dry_run", cause));
    }
    // A driver usually has a broadcaster of the usual name, which the spawner would stumble over.
    let broadcaster = "mas_gp_joint_state_broadcaster";
    Ok(Controllers::new(experiment, agents, broadcaster, EndsRun::Never, support)?.spawners)
}

impl Controllers {
    pub fn new(
        experiment: &Experiment,
        agents: &[usize],
        broadcaster: &str,
        ends_run: EndsRun,
        support: &mut Support,
    ) -> Result<Self> {
        let settings = experiment.settings();
        let template: Value = serde_yaml::from_str(TEMPLATE).expect("the template is YAML");
        let mut nodes = Mapping::new();
        let mut arms = Vec::new();
        for &index in agents {
            let topics = AgentTopics::new(settings, index);
            let effort = effort_controller(&topics, index)?;
            // Full names, since the arms in Gazebo share a process and see each other's files.
            let mut add = |like: &str, name: &str, own: Option<(&str, Value)>| {
                let mut node = template[format!("/**/{like}")].clone();
                own.into_iter().for_each(|(key, value)| node["ros__parameters"][key] = value);
                nodes.insert(resolve(&topics.namespace, name).into(), node);
            };
            let rate = settings.rate.ceil() as u64;
            let joints = experiment.models[index].joint_names();
            add("controller_manager", "controller_manager", Some(("update_rate", rate.into())));
            add("joint_state_broadcaster", broadcaster, None);
            add("effort_controller", &effort, Some(("joints", joints.into())));
            arms.push((index + 1, topics.namespace, effort));
        }
        let file =
            support.add("controllers.yaml", serde_yaml::to_string(&nodes).expect("plain data"));

        // The broadcaster goes first: the guard can hold an arm only once it hears its joints.
        let spawner = |(number, namespace, effort): (usize, String, String)| {
            let manager = resolve(&namespace, "controller_manager");
            let own_namespace = format!("__ns:={namespace}");
            let arguments = [
                broadcaster,
                &effort,
                "-c",
                &manager,
                "-p",
                &file,
                "--switch-timeout",
                "60",
                "--ros-args",
                "-r",
                &own_namespace,
            ];
            Process::foreign(
                format!("spawner{number}"),
                ("controller_manager", "spawner"),
                &arguments,
                ends_run,
            )
        };
        Ok(Self { spawners: arms.into_iter().map(spawner).collect(), file })
    }
}

/// The name of the controller that listens on an agent's command topic.
fn effort_controller(topics: &AgentTopics, index: usize) -> Result<String> {
    let refuse = |key: &str, fitting: &str| {
        let fitting = resolve(&topics.namespace, fitting);
        let cause =
            format!("the controllers that we start use {fitting}; name that, or leave the key out");
        Error::input(format!("agents.{}.{key}", index + 1), cause)
    };
    if topics.joint_states != resolve(&topics.namespace, "joint_states") {
        return Err(refuse("joint_states_topic", "joint_states"));
    }
    let relative = topics.commands.strip_prefix(&resolve(&topics.namespace, ""));
    let name = relative
        .and_then(|topic| topic.strip_suffix("/commands"))
        .filter(|name| !name.contains('/'));
    name.map(str::to_owned).ok_or_else(|| refuse("command_topic", "CONTROLLER/commands"))
}
