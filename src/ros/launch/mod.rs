//! Which processes make up a run over ROS, and the files that they read. The launch file and `up`
//! both start this list. Nothing here needs ROS.

mod backend;
mod config_files;
mod controllers;
mod gazebo;
mod hardware;
mod local_nodes;
mod process;
mod rviz;
mod scene;
mod stick_figure;
mod transport;
mod urdf_edit;

use std::path::PathBuf;

use mas_gp_core::support::{Error, Result};
use serde::Serialize;

pub use self::backend::Backend;
use self::config_files::ConfigFiles;
pub use self::controllers::{BROADCASTER, controller_names, effort_interface, name_mismatch};
pub use self::gazebo::{first_real_time_factor, update_period, with_flywheels};
pub use self::hardware::check_real_arm;
pub use self::local_nodes::{
    DomainClaim, FoundNode, domain_in_use, find_local_node, register_local_node,
};
pub use self::process::{EndsRun, Process, Role, find};
pub use self::rviz::RobotModel;
pub use self::scene::{Scene, drawing_scale};
pub use self::transport::{reaches_other_machines, without_shared_memory};
use crate::design::Experiment;

/// What to start on this machine.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Options {
    /// What moves the arms
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub backend: Backend,
    /// Start only these agents, as in --agents 1,2
    #[arg(long, value_name = "N,..", value_delimiter = ',', value_parser = agent_number)]
    pub agents: Vec<usize>,
    /// Start the leader, coordinator, recorder and simulator here [default: if agent 1 is here]
    #[arg(long, value_name = "BOOL", value_parser = clap::builder::BoolishValueParser::new())]
    pub shared: Option<bool>,
    /// Show the arms, references, graph and triggers in RViz
    #[arg(long)]
    pub rviz: bool,
    /// On hardware, start the effort controller and a joint state broadcaster, if they are missing
    #[arg(long)]
    pub spawn_controllers: bool,
}

fn agent_number(text: &str) -> Result<usize, &'static str> {
    text.trim_matches([' ', '[', ']']).parse().map_err(|_| "list agents by number, as in 1,2")
}

#[derive(Debug, Serialize)]
pub struct Plan {
    pub backend: Backend,
    /// The run's folder, if it is recorded.
    pub out: Option<PathBuf>,
    pub processes: Vec<Process>,
    #[serde(skip)]
    config_files: ConfigFiles,
    #[serde(skip)]
    scenario_arguments: Vec<String>,
}

/// Time for the recorder to catch up, and to write its report.
const NODE_GRACE_SECONDS: u32 = 60;
/// A restarted agent comes back disarmed, so a restart is safe. The limit keeps restarts from
/// hiding a lasting fault.
const RESTARTS: u32 = 5;

impl Plan {
    /// Lists the processes, without side effects. Each node loads the scenario from
    /// `scenario_arguments`, which are SCENARIO and its `--set`s.
    pub fn new(
        experiment: &Experiment,
        scenario_arguments: &[String],
        options: &Options,
        out: Option<PathBuf>,
    ) -> Result<Self> {
        let mut plan = Self {
            backend: options.backend,
            scenario_arguments: scenario_arguments.to_vec(),
            config_files: ConfigFiles::new(out.as_deref()),
            out,
            processes: Vec::new(),
        };
        plan.add_processes(experiment, options)
            .map_err(|error| experiment.scenario.locate(error))?;
        Ok(plan)
    }

    /// Finds every program, sets its transport and writes the files that it reads, so that all of
    /// them can start.
    pub fn prepare(&mut self) -> Result<()> {
        self.check_domain()?;
        self.find_programs()?;
        let transport = without_shared_memory();
        self.processes.iter_mut().for_each(|process| process.environment.extend(transport.clone()));
        self.config_files.write()
    }

    /// Refuses a simulation beside another run on this machine. The nodes look further.
    pub fn check_domain(&self) -> Result<()> {
        find_local_node(|node| self.conflicts_with(node)).map_or(Ok(()), |node| Err(node.refusal()))
    }

    fn conflicts_with(&self, node: &FoundNode) -> bool {
        // A node of Gazebo that this plan does not start may be part of the same run.
        let is_twin = || self.processes.iter().any(|process| process.name == node.name);
        match (self.backend, node.backend) {
            (Backend::Gazebo, Backend::Gazebo) => is_twin(),
            (Backend::Gazebo, Backend::Sim) => true,
            (own, other) => own.gives_way_to(other),
        }
    }

    pub fn find_programs(&mut self) -> Result<()> {
        self.processes.iter_mut().try_for_each(Process::find_program)
    }

    /// Warnings about settings that the backend cannot honour.
    pub fn warnings(&self, experiment: &Experiment) -> impl Iterator<Item = &'static str> {
        (self.backend == Backend::Gazebo)
            .then(|| gazebo::warnings(experiment))
            .into_iter()
            .flatten()
    }

    fn add_processes(&mut self, experiment: &Experiment, options: &Options) -> Result<()> {
        let settings = experiment.settings();
        self.backend.check_settings(settings)?;
        let agents = options.agent_indices(settings.graph.agents)?;

        if options.shared.unwrap_or(agents.contains(&0)) {
            self.add_node(Role::Recorder, None);
            match self.backend {
                Backend::Sim => _ = self.add_node(Role::Plant, None),
                Backend::Gazebo => self.add_gazebo(experiment)?,
                Backend::Hardware => {}
            }
            self.add_node(Role::Leader, None);
            if settings.learning.strategy.is_centralized() {
                self.add_node(Role::Coordinator, None);
            }
        }
        for &index in &agents {
            if self.backend.drives_hardware(settings) {
                check_real_arm(experiment, index)?;
            }
            if self.backend.is_real() {
                self.add_node(Role::Guard, Some(index));
            }
            self.add_node(Role::Agent, Some(index));
        }
        if options.spawn_controllers && self.backend == Backend::Hardware {
            self.add_spawners(experiment, &agents)?;
        }
        if options.rviz {
            self.add_node(Role::Markers, None);
            self.processes.push(rviz::process(experiment, self.backend, &mut self.config_files));
        }
        Ok(())
    }

    fn add_gazebo(&mut self, experiment: &Experiment) -> Result<()> {
        let agents: Vec<_> = (0..experiment.models.len()).collect();
        let parameters = self.add_spawners(experiment, &agents)?;
        let (world, helpers) = gazebo::world(experiment, &parameters, &mut self.config_files)?;
        self.processes.extend(helpers);
        self.add_node(Role::Gazebo, None).arguments.extend(["--world".into(), world]);
        Ok(())
    }

    /// Adds a controller spawner per agent, and returns the path of the controllers' settings.
    fn add_spawners(&mut self, experiment: &Experiment, agents: &[usize]) -> Result<String> {
        if experiment.settings().safety.dry_run && self.backend == Backend::Hardware {
            let cause = "an active effort controller that gets no command lets the arm fall; \
                         do not spawn controllers for a dry run";
            return Err(Error::key("safety.dry_run", cause));
        }
        let file =
            controllers::parameter_file(experiment, self.backend, agents, &mut self.config_files)?;
        for &index in agents {
            let spawner = self.add_node(Role::Spawner, Some(index));
            spawner.arguments.extend(["--parameters".into(), file.clone()]);
        }
        Ok(file)
    }

    fn add_node(&mut self, role: Role, agent: Option<usize>) -> &mut Process {
        let command = format!("{role:?}").to_lowercase();
        let number = agent.map(|index| (index + 1).to_string());
        let is_real = self.backend.is_real();
        // The leader and the recorder are not restarted: they would begin the path and the bag
        // again.
        let restarts = is_real && matches!(role, Role::Agent | Role::Guard | Role::Coordinator);
        // An agent stands in for a lost guard.
        let may_hold_arm = is_real && matches!(role, Role::Agent | Role::Guard);
        let mut arguments = vec![command.clone()];
        match &self.out {
            // A restarted node needs the run's settings, even if the user's file has changed since.
            Some(out) if restarts => {
                arguments.push(out.join("scenario.yaml").display().to_string())
            }
            _ => arguments.extend_from_slice(&self.scenario_arguments),
        }
        if let Some(number) = &number {
            arguments.extend(["--agent".into(), number.clone()]);
        }
        arguments.extend(["--backend".into(), self.backend.to_string()]);
        if let Some(out) = &self.out {
            arguments.extend(["--out".into(), out.display().to_string()]);
        }

        self.processes.push(Process {
            name: command + &number.unwrap_or_default(),
            role,
            package: "mas_gp",
            program: "mas_gp".into(),
            arguments,
            environment: Default::default(),
            ends_run: match role {
                Role::Gazebo => EndsRun::Always,
                Role::Spawner if self.backend == Backend::Gazebo => EndsRun::OnFailure,
                // One process exiting must never shut down a guard or another arm's agent.
                _ if is_real => EndsRun::Never,
                Role::Markers => EndsRun::Never,
                // The others end by themselves when the simulation does; the recorder is the last.
                Role::Recorder => EndsRun::Always,
                _ => EndsRun::OnFailure,
            },
            restarts: if restarts { RESTARTS } else { 0 },
            grace: if may_hold_arm { Process::UNLIMITED_GRACE } else { NODE_GRACE_SECONDS },
        });
        self.processes.last_mut().expect("it was just added")
    }
}

/// The index (from 0) of the agent whose number (from 1) was given to `flag`, if it exists.
pub fn agent_index(flag: &str, number: usize, count: usize) -> Result<usize> {
    if !(1..=count).contains(&number) {
        let cause = format!("agent {number} does not exist (they are 1 to {count})");
        return Err(Error::usage(flag, cause));
    }
    Ok(number - 1)
}

impl Options {
    /// The indices (from 0) of the agents to start on this machine.
    pub fn agent_indices(&self, count: usize) -> Result<Vec<usize>> {
        for &number in &self.agents {
            agent_index("--agents", number, count)?;
        }
        let is_here = |index: &usize| self.agents.is_empty() || self.agents.contains(&(index + 1));
        Ok((0..count).filter(is_here).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::scenario::Scenario;

    fn plan(backend: Backend) -> Plan {
        let stop = ["safety.stop_service=brakes".to_owned()];
        let scenario = Scenario::load(backend.default_scenario(), &stop).unwrap();
        let options = Options { backend, agents: vec![2], ..Options::default() };
        Plan::new(&Experiment::new(&scenario).unwrap(), &[], &options, None).unwrap()
    }

    #[test]
    fn a_simulation_conflicts_with_every_guard_but_those_of_its_own_run() {
        use Backend::{Gazebo, Hardware, Sim};
        let nodes = [(Hardware, "guard1"), (Gazebo, "guard2"), (Gazebo, "guard1"), (Sim, "leader")];
        let nodes =
            nodes.map(|(backend, name)| FoundNode { backend, name: name.into(), process: None });
        let conflicts = |backend| {
            let plan = plan(backend);
            nodes.each_ref().map(|node| plan.conflicts_with(node))
        };
        assert_eq!(conflicts(Sim), [true, true, true, false]);
        assert_eq!(conflicts(Gazebo), [true, true, false, true]);
        assert_eq!(conflicts(Hardware), [false; 4]);
    }
}
