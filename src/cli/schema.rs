//! `mas_gp schema`: the keys of a scenario file.

use super::print;
use crate::error::Result;
use crate::scenario::reference;

#[derive(clap::Args)]
pub struct Args {
    /// Print the keys as Markdown tables, not as a JSON schema
    #[arg(long)]
    markdown: bool,
}

pub fn run(args: Args) -> Result<()> {
    print(if args.markdown { reference::markdown() } else { reference::json_schema() })
}
