//! Where a run's files go.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result};

use crate::design::files::text;
use crate::design::scenario::Scenario;

/// Holds the folders that no `--out` names.
pub const RUNS: &str = "runs";

/// Makes the folder of a new run, and writes the scenario as run into it.
pub fn create(out: Option<&Path>, scenario: &Scenario) -> Result<PathBuf> {
    let folder = create_empty(out, scenario.name())?;
    save_scenario(&folder, scenario).map(|()| folder)
}

/// Writes the scenario as run, unless an interrupted command has.
pub fn save_scenario(folder: &Path, scenario: &Scenario) -> Result<()> {
    let file = folder.join("scenario.yaml");
    if file.exists() {
        return Ok(());
    }
    text::replace(&file, &scenario.to_yaml()).map_err(|error| Error::file(&file, error))
}

/// An empty folder: `out`, which must be new or empty, or else `runs/NAME-TIME`.
pub fn create_empty(out: Option<&Path>, name: &str) -> Result<PathBuf> {
    let Some(folder) = out else { return create_timestamped(name) };
    fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
    check_unused(folder).map(|()| folder.to_owned())
}

/// Fails if the folder exists and is not empty.
pub fn check_unused(folder: &Path) -> Result<()> {
    let cause = "the folder is not empty, and nothing overwrites an earlier run; name a new one";
    match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(Some(_)) => Err(Error::file(folder, cause)),
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::file(folder, error)),
        _ => Ok(()),
    }
}

/// Adds to a run's error where its files are.
pub fn mention_folder(failure: &Error, folder: &Path) -> Error {
    Error::run(format!("{failure}\nwhat was recorded is in {}", folder.display()))
}

fn create_timestamped(name: &str) -> Result<PathBuf> {
    let runs = Path::new(RUNS);
    fs::create_dir_all(runs).map_err(|error| Error::file(runs, error))?;
    let stem = format!("{name}-{}", jiff::ZonedDateTime::now().strftime("%Y%m%d-%H%M%S"));
    create_numbered(|number| runs.join(format!("{stem}{number}")), |path| fs::create_dir(path))
}

/// Creates the first path that is free, of those that `path_with` makes from "", "-2", "-3", ...
pub fn create_numbered(
    path_with: impl Fn(&str) -> PathBuf,
    create: impl Fn(&Path) -> io::Result<()>,
) -> Result<PathBuf> {
    let (mut path, mut attempt) = (path_with(""), 1);
    loop {
        match create(&path) {
            Ok(()) => return Ok(path),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            Err(error) => return Err(Error::file(&path, format!("{error}; try --out"))),
        }
        path = path_with(&format!("-{attempt}"));
    }
}
