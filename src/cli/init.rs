//! `mas_gp init`: a scenario to edit.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::print;
use crate::scenario::built_in;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// The built-in scenario to start from
    #[arg(default_value = "manipulators")]
    name: String,
    /// The file to write, which must be new [default: NAME.yaml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(Args { name, out }: Args) -> Result<()> {
    let text = built_in::text(&name).ok_or_else(|| {
        Error::usage(&name, format!("no such built-in scenario; {}", built_in::advice(&name)))
    })?;
    let file_name = format!("{name}.yaml");
    let path = match out {
        Some(folder) if folder.is_dir() => folder.join(file_name),
        other => other.unwrap_or(file_name.into()),
    };
    let mut file = File::create_new(&path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Error::file(&path, "exists already; name a new file with --out")
        }
        _ => Error::file(&path, error),
    })?;
    file.write_all(text.as_bytes()).map_err(|error| {
        // Half a scenario could still load, with defaults in place of the rest.
        fs::remove_file(&path).ok();
        Error::file(&path, error)
    })?;
    print(format!("wrote {}", path.display()))
}
