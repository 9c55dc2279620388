//! `mas_gp report`: draws a recorded run.

use std::path::PathBuf;

use mas_gp_core::support::Result;

use crate::design::scenario::Scenario;
use crate::lab::report;

#[derive(clap::Args)]
pub struct Args {
    /// A run's folder, a bag's folder, or one .mcap or .db3 file
    #[arg(value_name = "DIR")]
    source: PathBuf,
    /// The scenario that was run, for a bag that does not have it
    #[arg(long)]
    scenario: Option<String>,
    /// Override a key of that scenario (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE", requires = "scenario")]
    overrides: Vec<String>,
    /// Write report.html to this folder, not beside the bag
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the run's figures as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let scenario = args.scenario.map(|name| Scenario::load(&name, &args.overrides)).transpose()?;
    let (summary, page) = report::write_with(&args.source, scenario, args.out.as_deref())?;
    super::summary::print(&summary, args.json, page.parent())
}
