//! Slips of unit or layout in a file of waypoints.

use std::f64::consts::TAU;
use std::fmt::Display;

use super::schedule::Waypoint;
use crate::model::{Arm, Model, TaskSpace};
use crate::scenario::slips::{Doubt, Slip};
use crate::support::{Error, Table, quoted};

const COORDINATE_NAMES: [&str; 3] = ["x", "y", "z"];
const ORIENTATION_NAMES: [&str; 7] = ["roll", "pitch", "yaw", "qx", "qy", "qz", "qw"];
const TIME_WORDS: [&str; 6] = ["s", "sec", "secs", "ms", "millis", "stamp"];
const TIME_UNITS: [&str; 4] = ["(s)", "[s]", "(ms)", "[ms]"];
const INDEX_NAMES: [&str; 6] = ["", "id", "index", "n", "no", "seq"];
/// A waypoint this many lengths of the arm out of reach, or of a slide beyond its end, is in
/// another unit.
pub const FAR_OUT: f64 = 10.0;

/// Each cause begins with the file.
#[derive(Default)]
pub struct WaypointSlips(Vec<Doubt>);

impl WaypointSlips {
    pub fn add(&mut self, cause: impl Display, is_dangerous: bool) {
        self.0.push(Doubt::new(cause, is_dangerous));
    }

    pub fn at(self, key: &str, arms: usize) -> Vec<Slip> {
        self.0.into_iter().map(|doubt| doubt.at(key, 0..arms)).collect()
    }

    /// `columns` are those that are read: the outputs', and then the time's if there is one.
    pub fn check_columns(&mut self, table: &Table, columns: &[usize], model: &Model) {
        table.layout_doubt().into_iter().for_each(|doubt| self.add(doubt, false));
        table.foreign_unit(columns).into_iter().for_each(|unit| self.add(unit, true));
        let unread = Vec::from_iter((0..table.header().len()).filter(|it| !columns.contains(it)));
        let is_timed = columns.len() > model.outputs();
        let motion = unread_motion(table, &unread, model);
        let time = unread.iter().copied().find(|&it| !is_timed && could_be_time(table, it));
        for (column, advice) in [
            (motion, "since the formation is not about it"),
            (time, "so the leader goes at full speed; if it has the times, in s, name it t"),
        ] {
            if let Some(name) = column.map(|column| quoted(&table.header()[column])) {
                let cause = format!("column {name} is ignored, {advice}");
                self.add(Error::file(table.path(), cause), false);
            }
        }
    }

    /// Positions of joints that no limit of theirs refuses. `lines` has each point's.
    pub fn check_joints(
        &mut self,
        table: &Table,
        points: &[Waypoint],
        lines: &[usize],
        model: &Model,
    ) {
        let arm = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints));
        let doubt =
            arm.into_iter().flat_map(Arm::task_joints).enumerate().find_map(|(k, joint)| {
                let (most, other) = match (joint.range, joint.is_prismatic) {
                    (None, false) => (2.0 * TAU + 0.01, "degrees"),
                    (Some([lower, upper]), true) => {
                        (joint.middle().abs() + FAR_OUT * (upper - lower), "mm")
                    }
                    _ => return None,
                };
                let (point, &line) =
                    points.iter().zip(lines).find(|(it, _)| it.position[k].abs() > most)?;
                let (name, value, [unit, _]) = (&joint.name, point.position[k], joint.units());
                let cause = format!("joint `{name}` is at {value} {unit}; is that in {other}?");
                Some((table.error(line, cause), joint.is_prismatic))
            });
        doubt.into_iter().for_each(|(doubt, is_dangerous)| self.add(doubt, is_dangerous));
    }
}

/// A column that asks for a motion which the outputs do not have.
fn unread_motion(table: &Table, unread: &[usize], model: &Model) -> Option<usize> {
    let names: Vec<&str> = match model.arm().map(|arm| (arm, &arm.task.space)) {
        // A recording may have the tool's pose beside the joints, so only held joints count.
        Some((arm, TaskSpace::Joints)) => {
            let driven = arm.joints.iter().enumerate();
            let held = driven.filter(|(k, _)| !arm.task.joints.contains(k));
            let held = held.map(|(_, joint)| joint.name.as_str());
            held.chain(arm.description.held_joints().map(|(name, _)| name)).collect()
        }
        Some(_) => ORIENTATION_NAMES.to_vec(),
        None => COORDINATE_NAMES.to_vec(),
    };
    names.iter().filter_map(|name| table.column(&[name])).find(|column| unread.contains(column))
}

/// Whether the column rises, and is named as a time or comes first.
fn could_be_time(table: &Table, column: usize) -> bool {
    let is_among =
        |column, names: &[&str]| names.iter().any(|it| table.column(&[it]) == Some(column));
    let has_unit = TIME_UNITS.iter().any(|unit| table.header()[column].ends_with(unit));
    let is_first = (0..column).all(|earlier| is_among(earlier, &INDEX_NAMES));
    let is_other = || {
        [&INDEX_NAMES[..], &COORDINATE_NAMES, &ORIENTATION_NAMES]
            .iter()
            .any(|it| is_among(column, it))
            || table.counts_rows(column)
    };
    (has_unit || is_among(column, &TIME_WORDS) || is_first && !is_other()) && table.rises(column)
}
