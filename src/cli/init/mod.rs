//! `mas_gp init`: a scenario to edit.

mod driver;
mod from_urdf;
mod posture;
mod template;
mod truth;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result, digits};

use self::from_urdf::{FirstScenario, UrdfArgs};
use super::print;
use crate::design::files::text;
use crate::design::scenario::{absolute, built_in};

#[derive(clap::Args)]
pub struct Args {
    /// The built-in scenario to start from
    #[arg(default_value = "manipulators")]
    name: String,
    /// The file to write, which must be new [default: NAME.yaml, or the URDF's name with .yaml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    arm: UrdfArgs,
}

pub fn run(Args { name, out, arm }: Args) -> Result<()> {
    let file_name = format!("{}.yaml", arm.urdf.as_deref().map_or(&*name, stem));
    let path = match out {
        Some(folder) if folder.is_dir() => folder.join(file_name),
        other => other.unwrap_or(file_name.into()),
    };
    if let Some(urdf) = &arm.urdf {
        let folder = absolute(&path).parent().map(Path::to_owned).unwrap_or_default();
        let FirstScenario { text, warnings, position_error } =
            from_urdf::scenario(urdf, &arm, &folder)?;
        write_new(&path, &text)?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        if let Some(error) = position_error {
            print(format!(
                "simulated, the tool keeps within {} mm of the path",
                digits(1e3 * error, 2)
            ))?;
        }
        return print("before it drives a real arm, settle each line marked CHECK");
    }
    let text = built_in::text(&name).ok_or_else(|| {
        let is_urdf = name.ends_with(".urdf") || name.ends_with(".xacro");
        let advice = if is_urdf { "put --urdf before it".into() } else { built_in::advice(&name) };
        Error::usage(&name, format!("no such built-in scenario; {advice}"))
    })?;
    write_new(&path, text)
}

/// `arm` for `robots/arm.urdf.xacro`.
fn stem(urdf: &str) -> &str {
    let stem = Path::new(urdf).file_stem().and_then(|stem| stem.to_str()).unwrap_or("arm");
    stem.strip_suffix(".urdf").unwrap_or(stem)
}

fn write_new(path: &Path, text: &str) -> Result<()> {
    text::write_new(path, text).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Error::file(path, "exists already; name a new file with --out"),
        _ => Error::file(path, error),
    })?;
    print(format!("wrote {}", path.display()))
}
