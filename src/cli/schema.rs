//! `mas_gp schema`: the keys of a scenario file.

use mas_gp_core::support::Result;

use super::print;
use crate::design::scenario::key_docs;

#[derive(clap::Args)]
pub struct Args {
    /// Print the keys as Markdown tables, not as a JSON schema
    #[arg(long)]
    markdown: bool,
}

pub fn run(args: Args) -> Result<()> {
    print(if args.markdown { key_docs::markdown() } else { key_docs::json_schema() })
}
