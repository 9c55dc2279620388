//! Streams the messages out of a bag, which may come from `ros2 bag record` and may be truncated.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result, sha256};

use super::raw::{EarlyEnd, RawRecord, Visitor, decode};
use super::{BagEntry, RecordedJointState, files, mcap_file, sqlite_file};
use crate::lab::record::Message;

#[derive(Debug)]
pub struct BagReader {
    files: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl BagReader {
    /// Whether this is a folder, or a file that is named or begins as a bag's.
    pub fn is_bag(path: &Path) -> bool {
        path.is_dir()
            || files::has_bag_extension(path)
            || [sqlite_file::MAGIC, mcap::MAGIC].iter().any(|magic| files::starts_with(path, magic))
    }

    /// Takes a run's folder, a bag's folder, or one of a bag's files.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_file() {
            return Ok(Self { files: vec![path.to_owned()], warnings: Vec::new() });
        }
        let inner = path.join("bag");
        let (files, warnings) = files::in_folder(if inner.is_dir() { &inner } else { path })?;
        Ok(Self { files, warnings })
    }

    /// The same for every path that leads to this bag.
    pub fn identity(&self) -> String {
        let files = self.files.iter().map(|file| file.canonicalize().unwrap_or(file.clone()));
        sha256(format!("{:?}", Vec::from_iter(files)))[..32].to_owned()
    }

    /// Visits the entries as they were recorded. Returns a warning for each file that could not
    /// be read to its end.
    pub fn read(&self, mut visit: impl FnMut(BagEntry) -> ControlFlow<()>) -> Result<Vec<String>> {
        self.read_raw(&mut |record| match BagEntry::of(record).map(&mut visit) {
            Some(ControlFlow::Break(())) => Err(EarlyEnd::Stopped),
            _ => Ok(()),
        })
    }

    /// As [`read`](Self::read), for the joint states. `visit` gets the topic, the recorder's time in
    /// ns, and the message unless it is malformed.
    pub fn read_joint_states(
        &self,
        mut visit: impl FnMut(&str, i64, Option<RecordedJointState>) -> Result<()>,
    ) -> Result<Vec<String>> {
        self.read_raw(&mut |record| match record {
            RawRecord::Message { type_name: RecordedJointState::TYPE, topic, received, bytes } => {
                visit(topic, received, decode(bytes)).map_err(EarlyEnd::Failed)
            }
            _ => Ok(()),
        })
    }

    fn read_raw(&self, visit: &mut Visitor) -> Result<Vec<String>> {
        let mut warnings = self.warnings.clone();
        for path in &self.files {
            let name = path.file_name().unwrap_or_default().display();
            let is_sqlite = files::starts_with(path, sqlite_file::MAGIC);
            let is_known = || is_sqlite || files::starts_with(path, mcap::MAGIC);
            let read = if is_sqlite { sqlite_file::read } else { mcap_file::read };
            match read(path, visit) {
                Ok(()) => {}
                Err(EarlyEnd::Stopped) => break,
                Err(EarlyEnd::Failed(error)) => return Err(error),
                Err(EarlyEnd::Corrupt(_)) if self.files.len() == 1 && !is_known() => {
                    return Err(Error::file(path, "this is no MCAP file, and no SQLite file"));
                }
                Err(EarlyEnd::Truncated) => warnings.push(format!(
                    "the recording in {name} was cut short; its last moments may be missing"
                )),
                Err(EarlyEnd::Corrupt(cause)) => warnings.push(format!(
                    "{name} is damaged ({cause}); what follows the damage in that file is missing"
                )),
            }
        }
        Ok(warnings)
    }
}
