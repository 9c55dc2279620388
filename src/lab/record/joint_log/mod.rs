//! Reads an arm's positions and efforts from recordings that other programs made: bags with
//! `sensor_msgs/JointState`, PlotJuggler's exports, and other CSV files.

mod bag;
mod columns;
mod plotjuggler;
#[cfg(test)]
mod tests;
mod time_column;
mod topic_log;

use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result, quoted};

use super::bag::BagReader;
use crate::design::files::Table;
use crate::lab::identification::JointLog;

/// What to read of a recording.
#[derive(Debug, Clone, Default)]
pub struct LogSelection {
    /// The arm's joints.
    pub joints: Vec<String>,
    /// The topic that the user asks for.
    pub topic: Option<String>,
    /// The scenario's topic, which settles a choice between several.
    pub usual_topic: String,
    /// A CSV file's columns, by name or by number from 1. The lists are empty, or have one per joint.
    pub time: Option<String>,
    pub positions: Vec<String>,
    pub efforts: Vec<String>,
}

/// Of all recordings together. Each takes about 1 kB until the model is learned.
const MAX_READINGS: usize = 1_000_000;

/// How many more readings may be kept.
#[derive(Clone, Copy)]
struct ReadingBudget(usize);

impl ReadingBudget {
    fn spend(&mut self, path: &Path) -> Result<()> {
        self.0 = self.0.checked_sub(1).ok_or_else(|| {
            let cause = format!(
                "with this, the recordings pass the limit of {MAX_READINGS} readings; ten minutes \
                 of motion are plenty. Give a part, or choose one of several topics with --topic"
            );
            Error::file(path, cause)
        })?;
        Ok(())
    }
}

pub fn read_all<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    selection: &LogSelection,
) -> Result<Vec<JointLog>> {
    let (mut logs, mut left) = (Vec::new(), MAX_READINGS);
    for path in paths {
        let mut log = read(path, selection, ReadingBudget(left))?;
        log.rows.shrink_to_fit();
        left -= log.rows.len();
        logs.push(log);
    }
    Ok(logs)
}

fn read(path: &Path, selection: &LogSelection, budget: ReadingBudget) -> Result<JointLog> {
    if BagReader::is_bag(path) {
        return bag::read(path, selection, budget);
    }
    if path.extension().is_some_and(|extension| extension == "bag") {
        let cause = "bags of ROS 1 are not read; convert it, as with rosbags-convert";
        return Err(Error::file(path, cause));
    }
    let table = Table::open(path)?;
    if table.width() == 0 {
        return Err(Error::file(path, "has no rows"));
    }
    match selection.positions.is_empty() {
        true => plotjuggler::read(&table, selection, budget),
        false => columns::read(&table, selection, budget),
    }
}

/// The first few of a recording's names, for a message.
fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 16;
    let names = Vec::from_iter(names.into_iter().map(|name| quoted(name.as_ref())));
    match names.len() {
        0 => "none".to_owned(),
        1..=MOST => names.join(", "),
        count => format!("{} and {} more", names[..MOST].join(", "), count - MOST),
    }
}
