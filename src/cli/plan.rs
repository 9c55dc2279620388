//! `mas_gp plan`: the processes of a run over ROS.

use std::path::PathBuf;

use mas_gp_core::Controller;
use mas_gp_core::support::{Error, Result};

use super::{print, run_folder, warnings};
use crate::design::Experiment;
use crate::design::scenario::{Scenario, absolute};
use crate::lab::record::dataset::{check_models, config_with_dataset};
use crate::lab::simulation::{SimulatedPlant, simulated_agent};
use crate::ros::launch::{Options, Plan};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    launch: Launch,
    /// Record in this folder, which must be new or empty
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Get ready to start: find the programs, and write the run's folder and the files they read
    #[arg(long)]
    prepare: bool,
    /// Record in runs/NAME-TIME, unless --out names a folder
    #[arg(long, requires = "prepare")]
    record: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// What to run over ROS, as `plan` and `up` take it.
#[derive(clap::Args)]
pub struct Launch {
    /// A YAML file, or the name of a built-in scenario [default: manipulators,
    /// manipulators_gazebo or manipulators_hardware, by the backend]
    scenario: Option<String>,
    /// Override a key, as in --set learning.noise_std=0.05 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    #[command(flatten)]
    pub options: Options,
}

impl Launch {
    /// Loads and checks the scenario, and shows its warnings.
    pub fn experiment(&self) -> Result<Experiment> {
        let scenario = Scenario::load(self.scenario(), &self.overrides)?;
        warnings::build_or_explain(&self.options.backend.adapt(scenario)?).inspect(warnings::show)
    }

    /// A plan that is ready to start. It has a new run's folder if `out` names one, or if `record`.
    pub fn prepare(
        &self,
        experiment: &Experiment,
        out: Option<PathBuf>,
        record: bool,
    ) -> Result<Plan> {
        // A plan that cannot start must not use up its folder.
        let mut trial = self.plan(experiment, None)?;
        trial.find_programs()?;
        trial.check_domain()?;
        self.check_nodes(experiment)?;
        trial.warnings(experiment).for_each(|warning| tracing::warn!("{warning}"));
        // The plant would be refused too, but only once the other nodes have heard the first run.
        #[cfg(feature = "ros")]
        if trial.processes.iter().any(|process| process.role == crate::ros::launch::Role::Plant) {
            crate::ros::nodes::DomainClaim::take()?;
        }
        let create = || run_folder::create(out.as_deref(), &experiment.scenario);
        let folder = (record || out.is_some()).then(create).transpose()?;
        let mut plan = self.plan(experiment, folder)?;
        plan.prepare()?;
        Ok(plan)
    }

    /// Builds the agents and plants here first, so that bad input is refused before any of them
    /// starts.
    fn check_nodes(&self, experiment: &Experiment) -> Result<()> {
        let (settings, is_real) = (experiment.settings(), self.options.backend.is_real());
        for index in self.options.agent_indices(settings.graph.agents)? {
            if is_real {
                let config = config_with_dataset(experiment, index)?;
                Controller::new(&config).map_err(|error| experiment.scenario.locate(error))?;
            } else {
                simulated_agent(experiment, index)?;
                SimulatedPlant::of(experiment, index)?;
            }
        }
        if !is_real && experiment.settings().timing().delay_ticks() == 0 {
            tracing::warn!(
                "over ROS a message takes at least one tick: this runs as if network.delay were {}",
                settings.period()
            );
        }
        Ok(())
    }

    fn plan(&self, experiment: &Experiment, out: Option<PathBuf>) -> Result<Plan> {
        let mut arguments = vec![self.scenario().to_owned()];
        arguments.extend(
            self.overrides.iter().flat_map(|assignment| ["--set".into(), assignment.clone()]),
        );
        Plan::new(experiment, &arguments, &self.options, out.as_deref().map(absolute))
            .map(warnings::mark_shown)
    }

    fn scenario(&self) -> &str {
        self.scenario.as_deref().unwrap_or(self.options.backend.default_scenario())
    }
}

pub fn run(args: Args) -> Result<()> {
    let experiment = args.launch.experiment()?;
    let plan = match args.prepare {
        true => args.launch.prepare(&experiment, args.out, args.record)?,
        false => {
            let agents = args.launch.options.agent_indices(experiment.graph.len())?;
            check_models(&experiment, agents)?;
            args.launch.plan(&experiment, args.out)?
        }
    };
    if args.json {
        return print(serde_json::to_string(&plan).map_err(|error| Error::usage("--out", error))?);
    }
    plan.processes.iter().try_for_each(print)
}
