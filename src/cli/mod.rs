//! The command line: one file per subcommand, which parses its flags, calls the other folders and
//! prints the result.

mod ablation;
mod check;
mod dynamics;
mod fit;
mod identify;
mod init;
mod montecarlo;
mod nodes;
mod plan;
mod posture_search;
mod report;
mod reproduce;
mod run_folder;
mod schema;
mod simulate;
mod single_runs;
mod summary;
mod terminal;
mod unfinished;
mod up;
mod warnings;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use mas_gp_core::support::{Error, Result};
use tracing_subscriber::util::SubscriberInitExt;

use crate::design::Experiment;
use crate::design::scenario::Scenario;
use crate::lab::record::dataset;
use crate::lab::simulation::UnknownDynamics;

/// Robot arms follow a leader in formation while each learns its dynamics online.
#[derive(Parser)]
#[command(name = "mas_gp", version)]
#[command(after_help = "Exit status: 0 done, 1 a run that failed, 2 bad input.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(hide = true)]
    Dynamics(dynamics::Args),
    /// Run all agents in one process
    Simulate(simulate::Args),
    /// Run each agent as a ROS 2 node of its own
    Up(up::Args),
    /// Validate a scenario, and print its arms and its certificate
    Check(check::Args),
    /// Compare strategies over many random starts
    Montecarlo(montecarlo::Args),
    /// Show what the relay, looking ahead, the prior, the observer and the learning each add
    Ablation(ablation::Args),
    /// Run the paper's experiments, and print our figures beside the published ones
    Reproduce(reproduce::Args),
    /// Print the processes of a run over ROS, for launch files
    Plan(plan::Args),
    /// Write a commented scenario to edit: a built-in one, or one for your URDF
    Init(init::Args),
    /// Print the JSON schema of scenario files, for editors
    Schema(schema::Args),
    /// Draw a recorded run as one HTML page
    Report(report::Args),
    /// Fit the hyperparameters to a recorded run, and write a scenario that uses them
    Fit(fit::Args),
    /// Learn an arm's friction, masses and payload from recordings of its joint states
    Identify(identify::Args),
    #[command(flatten)]
    Node(nodes::NodeCommand),
}

/// A scenario, as every command takes it.
#[derive(clap::Args, Debug, Clone)]
pub struct ScenarioArgs {
    /// A YAML file, or the name of a built-in scenario (manipulators, toy, convoy, ...)
    pub scenario: String,
    /// Override a key, as in --set learning.noise_std=0.05 (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<Scenario> {
        Scenario::load(&self.scenario, &self.overrides)
    }

    /// Loads and checks the scenario, and shows its warnings.
    pub fn experiment(&self) -> Result<Experiment> {
        warnings::build_or_explain(&self.load()?).inspect(warnings::show)
    }
}

/// Builds the experiment. It also checks the keys that only a simulation reads, so that every
/// command accepts the same scenarios, and adds the slips of the data sets.
pub fn build(scenario: &Scenario) -> Result<Experiment> {
    let mut experiment = Experiment::new(scenario)?;
    experiment.slips.extend(dataset::slips(&experiment));
    for index in 0..experiment.graph.len() {
        UnknownDynamics::of(&experiment, index)?;
    }
    Ok(experiment)
}

/// A progress bar on standard error, shown only if that is a terminal.
pub fn progress(total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left  {msg}")
        .expect("the template is valid");
    ProgressBar::new(total).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// Writes a line to standard output. A closed pipe, as with `| head`, is not an error.
pub fn print(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::run(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints the error, and returns the exit status. A supervised node prints to standard output,
/// which its supervisor reads; everything else prints to standard error.
fn report_error(error: &Error, is_node: bool) -> u8 {
    #[cfg(feature = "ros")]
    let is_supervised = crate::ros::nodes::supervisor::is_supervised();
    #[cfg(not(feature = "ros"))]
    let is_supervised = false;
    if !(is_node && is_supervised && print(error).is_ok()) {
        _ = writeln!(std::io::stderr(), "error: {error}");
    }
    if error.is_bad_input() { 2 } else { 1 }
}

/// Runs the program with the process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    // Reporting a failed write would panic, and a guard must outlive its terminal.
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr).without_time();
    let log = log.with_target(false).log_internal_errors(false).finish();
    #[cfg(feature = "ros")]
    let log =
        tracing_subscriber::layer::SubscriberExt::with(log, crate::ros::nodes::rosout::Rosout);
    log.init();
    let is_node = matches!(cli.command, Command::Node(_));
    let outcome = match cli.command {
        Command::Dynamics(args) => dynamics::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Up(args) => up::run(args),
        Command::Node(node) => nodes::run(node),
        Command::Plan(args) => plan::run(args),
        Command::Init(args) => init::run(args),
        Command::Schema(args) => schema::run(args),
        Command::Report(args) => report::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Identify(args) => identify::run(args),
        Command::Check(args) => check::run(args),
        Command::Montecarlo(args) => montecarlo::run(args),
        Command::Ablation(args) => ablation::run(args),
        Command::Reproduce(args) => reproduce::run(args),
    };
    let status = outcome.err().map_or(0, |error| report_error(&error, is_node));
    #[cfg(feature = "ros")]
    crate::ros::nodes::exit_if_stuck(status);
    ExitCode::from(status)
}
