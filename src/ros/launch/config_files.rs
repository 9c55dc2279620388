//! The files that other packages' programs read: settings, the world, robot descriptions.

use std::path::{Path, PathBuf};
use std::{env, fs, process};

use mas_gp_core::support::{Error, Result};

/// Files whose paths are fixed while planning, and which are written when the plan is prepared.
#[derive(Debug)]
pub struct ConfigFiles {
    folder: PathBuf,
    files: Vec<(PathBuf, String)>,
}

impl ConfigFiles {
    /// The files go into the run's folder, or into a temporary one if the run is not recorded.
    pub fn new(run_folder: Option<&Path>) -> Self {
        let unique =
            || format!("mas_gp-{}-{}", process::id(), jiff::Timestamp::now().as_millisecond());
        let folder =
            run_folder.map_or_else(|| env::temp_dir().join(unique()), |run| run.join("launch"));
        Self { folder, files: Vec::new() }
    }

    /// Returns the file's path.
    pub fn add(&mut self, name: &str, text: impl Into<String>) -> String {
        let path = self.folder.join(name);
        self.files.push((path.clone(), text.into()));
        path.display().to_string()
    }

    pub fn write(&self) -> Result<()> {
        if !self.files.is_empty() {
            fs::create_dir(&self.folder).map_err(|error| Error::file(&self.folder, error))?;
        }
        for (path, text) in &self.files {
            fs::write(path, text).map_err(|error| Error::file(path, error))?;
        }
        Ok(())
    }
}
