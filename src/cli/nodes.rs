//! The nodes as commands: `mas_gp agent`, `mas_gp plant`, ...

use std::path::PathBuf;

use super::ScenarioArgs;
use crate::ros::launch::Backend;
#[cfg(not(feature = "ros"))]
use mas_gp_core::support::Error;
use mas_gp_core::support::Result;

#[derive(clap::Subcommand)]
pub enum NodeCommand {
    /// ROS node: one agent
    Agent(ArmArgs),
    /// ROS node: holds a real arm whenever its agent does not
    Guard(ArmArgs),
    /// ROS node: starts those of a real arm's controllers that are missing
    Spawner {
        #[command(flatten)]
        arm: ArmArgs,
        /// The controllers' settings, as `plan --prepare` writes them
        #[arg(long, value_name = "FILE")]
        parameters: PathBuf,
    },
    /// ROS node: runs Gazebo, no faster than the agents can follow
    Gazebo {
        #[command(flatten)]
        node: Args,
        /// The world with the arms, as `plan --prepare` writes it
        #[arg(long, value_name = "FILE")]
        world: PathBuf,
    },
    /// ROS node: simulates all arms, behind ros2_control's topics
    Plant(Args),
    /// ROS node: the leader
    Leader(Args),
    /// ROS node: decides who stores a sample, for the centralized strategies
    Coordinator(Args),
    /// ROS node: writes the bag and the report, and prints the summary
    Recorder {
        #[command(flatten)]
        node: Args,
        /// Print one JSON object in place of the table
        #[arg(long)]
        json: bool,
    },
    /// ROS node: draws the arms, references, graph and triggers for RViz
    Markers(Args),
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// What moves the arms
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    backend: Backend,
    /// The run's folder, which its nodes share
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// ROS's own arguments, as in --ros-args -r __ns:=/left
    #[arg(long, value_name = "ARG", num_args = 0.., allow_hyphen_values = true)]
    #[arg(value_terminator = "--")]
    ros_args: Vec<String>,
}

#[derive(clap::Args)]
pub struct ArmArgs {
    /// Which one, from 1
    #[arg(long, value_name = "N")]
    agent: usize,
    #[command(flatten)]
    node: Args,
}

#[cfg(not(feature = "ros"))]
pub fn run(_: NodeCommand) -> Result<()> {
    Err(needs_ros("a node"))
}

#[cfg(not(feature = "ros"))]
pub fn needs_ros(what: &str) -> Error {
    Error::usage(
        what,
        "this mas_gp was built without ROS 2. In a checkout, scripts/demo and scripts/ros build \
         one with it, as does colcon build; `mas_gp simulate` gives the same numbers without",
    )
}

#[cfg(feature = "ros")]
pub use with_ros::run;

#[cfg(feature = "ros")]
mod with_ros {
    use indicatif::ProgressBar;

    use super::{Args, ArmArgs, NodeCommand, Result};
    use crate::cli::{build, progress, run_folder, summary, warnings};
    use crate::design::scenario::absolute;
    use crate::lab::report;
    use crate::ros::launch::agent_index;
    use crate::ros::nodes::recorder::Recorded;
    use crate::ros::nodes::{self as ros, Setup, block_on};

    pub fn run(command: NodeCommand) -> Result<()> {
        match command {
            NodeCommand::Agent(args) => {
                let (setup, index) = args.setup()?;
                block_on(ros::agent::run(&setup, index))
            }
            NodeCommand::Guard(args) => {
                let (setup, index) = args.setup()?;
                block_on(ros::guard::run(&setup, index))
            }
            NodeCommand::Spawner { arm, parameters } => {
                let (setup, index) = arm.setup()?;
                block_on(ros::spawner::run(&setup, index, &absolute(&parameters).to_string_lossy()))
            }
            NodeCommand::Gazebo { node, world } => {
                block_on(ros::gazebo::run(&node.setup()?, &world))
            }
            NodeCommand::Plant(args) => block_on(ros::plant::run(&args.setup()?)),
            NodeCommand::Leader(args) => {
                let setup = args.setup()?;
                warnings::show_unless_planned(&setup.experiment);
                block_on(ros::leader::run(&setup))
            }
            NodeCommand::Coordinator(args) => block_on(ros::coordinator::run(&args.setup()?)),
            NodeCommand::Recorder { node, json } => record(&node.setup()?, json),
            NodeCommand::Markers(args) => block_on(ros::markers::run(&args.setup()?)),
        }
    }

    fn record(setup: &Setup, json: bool) -> Result<()> {
        let ticks = setup.settings().ticks();
        let bar = if setup.is_simulated() { progress(ticks) } else { ProgressBar::hidden() };
        let Recorded { outcome, has_frames } = block_on(ros::recorder::run(setup, &bar))?;
        drop(bar);

        let folder = setup.out.as_deref();
        let Some(folder) = folder.filter(|_| has_frames) else {
            return summary::print(&outcome?, json, None);
        };
        let reported = report::write(folder);
        let summary = outcome.map_err(|failure| run_folder::mention_folder(&failure, folder))?;
        summary::print(&summary, json, Some(folder))?;
        reported.map(drop)
    }

    impl Args {
        /// Does not show the scenario's warnings, or a run would repeat them for every node.
        fn setup(self) -> Result<Setup> {
            ros::restart_without_shared_memory()?;
            let mut scenario = self.backend.adapt(self.scenario.load()?)?;
            let settings = scenario.settings();
            // Over ROS a message takes at least a tick, and the bounds must know that.
            if !self.backend.is_real() && settings.whole_ticks(settings.network.delay) == 0 {
                scenario = scenario.with(&[format!("network.delay={}", settings.period())])?;
            }
            let experiment = build(&scenario)?;
            let admitted = self.backend.check_settings(experiment.settings());
            admitted.map_err(|error| experiment.scenario.locate(error))?;
            Ok(Setup { experiment, backend: self.backend, out: self.out })
        }
    }

    impl ArmArgs {
        fn setup(self) -> Result<(Setup, usize)> {
            let setup = self.node.setup()?;
            let index = agent_index("--agent", self.agent, setup.settings().graph.agents)?;
            Ok((setup, index))
        }
    }
}
