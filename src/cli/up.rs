//! `mas_gp up`: runs the plan's nodes, where `ros2 launch` is not installed.

use std::path::PathBuf;

use mas_gp_core::support::Result;

use super::plan::Launch;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    launch: Launch,
    /// Write the bag, the samples and the report to this new folder [default: runs/NAME-TIME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write no files
    #[arg(long, conflicts_with = "out")]
    no_record: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

#[cfg(feature = "ros")]
pub fn run(args: Args) -> Result<()> {
    use crate::ros::launch::Role;
    use crate::ros::nodes::{self as ros, supervisor};

    let experiment = args.launch.experiment()?;
    let mut plan = args.launch.prepare(&experiment, args.out, !args.no_record)?;
    for recorder in plan.processes.iter_mut().filter(|process| process.role == Role::Recorder) {
        recorder.arguments.extend(args.json.then(|| "--json".to_owned()));
    }
    ros::block_on(supervisor::run(&plan))?.map_or(Ok(()), super::print)
}

#[cfg(not(feature = "ros"))]
pub fn run(_: Args) -> Result<()> {
    Err(super::nodes::needs_ros("up"))
}
