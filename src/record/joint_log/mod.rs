//! Reads an arm's positions and efforts from recordings that other programs made: bags with
//! `sensor_msgs/JointState`, PlotJuggler's exports, and other CSV files.

mod bag;
mod columns;
mod plotjuggler;
#[cfg(test)]
mod tests;
mod time_column;
mod topic_log;

use std::path::Path;

use super::bag::BagReader;
use crate::learning::identification::JointLog;
use crate::support::{Error, Result, Table, quoted};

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

pub fn read(path: &Path, selection: &LogSelection) -> Result<JointLog> {
    if BagReader::is_bag(path) {
        return bag::read(path, selection);
    }
    if path.extension().is_some_and(|extension| extension == "bag") {
        let cause = "bags of ROS 1 are not read; convert it, as with rosbags-convert";
        return Err(Error::file(path, cause));
    }
    read_table(&Table::read(path)?, selection)
}

fn read_table(table: &Table, selection: &LogSelection) -> Result<JointLog> {
    if table.width() == 0 {
        return Err(Error::file(table.path(), "has no rows"));
    }
    match selection.positions.is_empty() {
        true => plotjuggler::read(table, selection),
        false => columns::read(table, selection),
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
