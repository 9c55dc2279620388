//! A recording of an arm's joints as it was read, with all its flaws.

use std::fmt::Display;
use std::path::PathBuf;

use mas_gp_core::model::JointVector;
use mas_gp_core::support::Error;

/// The positions and efforts at one time, in s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LogRow {
    pub time: f64,
    pub position: JointVector,
    pub effort: JointVector,
}

#[derive(Debug, Clone, Default)]
pub struct JointLog {
    pub path: PathBuf,
    pub topic: Option<String>,
    /// In the order of the file. Any number may be missing, and is then not finite.
    pub rows: Vec<LogRow>,
    /// What its reader had to guess or leave out.
    pub warnings: Vec<String>,
}

impl JointLog {
    pub fn error(&self, cause: impl Display) -> Error {
        Error::file(&self.path, cause)
    }

    /// The finite positions of a joint.
    pub fn positions(&self, joint: usize) -> impl Iterator<Item = f64> + Clone {
        self.rows.iter().map(move |row| row.position[joint]).filter(|it| it.is_finite())
    }
}
