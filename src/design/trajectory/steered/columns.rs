//! Finds what each column in a table of waypoints means, and refuses those that would be lost.

use mas_gp_core::model::{Arm, Model, TaskSpace};
use mas_gp_core::support::{Error, Result, quoted};

use crate::design::files::{Table, units};
use crate::design::trajectory::outputs::describe_outputs;

const POSITION_NAMES: [[&str; 2]; 3] = [["x", "x1"], ["y", "x2"], ["z", "x3"]];

/// Columns that only tell the rows apart.
const LABEL_NAMES: [&str; 15] = [
    "id", "index", "idx", "n", "no", "nr", "seq", "row", "point", "waypoint", "name", "label",
    "note", "notes", "comment",
];
/// Columns that say when to move, beside a time.
const TIMING_NAMES: [&str; 9] =
    ["nanosec", "nsec", "nsecs", "min", "minutes", "dwell", "pause", "wait", "delay"];
/// A formation that is not about joints has the first one, two or three as its outputs.
const POSE_NAMES: [&str; 13] =
    ["x", "y", "z", "roll", "pitch", "yaw", "qx", "qy", "qz", "qw", "rx", "ry", "rz"];

/// The position's columns, then the time's if there is one.
pub fn columns(table: &Table, model: &Model) -> Result<Vec<usize>> {
    let path = table.path();
    let (outputs, header) = (model.outputs(), table.header());
    let in_joints = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints));
    let wanted = match in_joints {
        Some(_) if outputs == 1 => "q1, or as the joint is named".to_owned(),
        Some(_) => format!("q1 to q{outputs}, or as the joints are named"),
        None => Vec::from_iter(POSITION_NAMES[..outputs].iter().map(|names| names[0])).join(", "),
    };
    let refuse = |cause: String| {
        let has_time = time_columns(table).next().is_some();
        let given = table.unnamed_columns().len().saturating_sub(usize::from(has_time));
        let meaning = model.arm().map(|arm| format!(". {}", describe_outputs(arm, given)));
        let hint = format!("name the columns {wanted}, and t if there are times");
        Error::file(path, format!("{cause}; {hint}{}", meaning.unwrap_or_default()))
    };
    if header.is_empty() {
        return match table.unnamed_columns().len() {
            0 => Err(Error::file(path, "there are no waypoints")),
            width if width == outputs => Ok(table.unnamed_columns().collect()),
            // One column more could be a time, a height or a row number.
            width => Err(refuse(format!("{width} columns need a header"))),
        };
    }
    let named = |names: &[&str; 2]| table.column(names).ok_or_else(|| missing(names[0]));
    let columns = match in_joints {
        Some(arm) => joint_columns(table, arm),
        None => POSITION_NAMES[..outputs].iter().map(named).collect(),
    };
    let mut columns = columns.map_err(refuse)?;

    let time = time_columns(table).find(|column| !columns.contains(column));
    columns.extend(time);
    table.check_columns(&columns)?;
    Ok(columns)
}

/// `t` comes first, since every message names it.
fn time_columns(table: &Table) -> impl Iterator<Item = usize> {
    table.column(&["t"]).into_iter().chain(table.time_columns(&[units::SECOND]))
}

/// Refuses a column of numbers that is not read, if it could be meant to change the motion.
/// Otherwise gives a warning, unless the column only labels the rows.
pub fn check_unread(
    table: &Table,
    column: usize,
    is_timed: bool,
    model: &Model,
) -> Result<Option<Error>> {
    let name = &table.header()[column];
    let about = |cause| Error::file(table.path(), format!("column {} {cause}", quoted(name)));
    let first_word = name.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
    let is_named = |known: &str| table.columns_named(known).any(|it| it == column);
    let begins_with = |known: &str| first_word.is_some_and(|it| it.eq_ignore_ascii_case(known));
    let is_among = |names: &[&str]| names.iter().any(|it| is_named(it) || begins_with(it));
    let cause = match model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints)) {
        _ if LABEL_NAMES.into_iter().any(is_named) => return Ok(None),
        Some(arm) if is_among(&held_joints(arm)) => {
            "is a joint outside plant.joints, which does not follow waypoints; remove it"
        }
        // A recording may have the tool's pose beside the joints.
        None if is_among(&POSE_NAMES[model.outputs()..]) => {
            "asks for a motion that the formation is not about; remove it, or change plant.space"
        }
        _ if !is_timed => {
            "is not understood, and without times the leader goes at full speed; if it has the \
             times, in s, name it t, and if not, remove it"
        }
        _ if is_among(&TIMING_NAMES) => {
            "would change the times; put all of each time into one column t, in s, and give a \
             point twice to pause there"
        }
        _ => return Ok(Some(about("is ignored"))),
    };
    Err(about(cause))
}

/// Whether a cell in the row with this index belongs to pandas' index, which has no name of its own.
pub fn is_row_number(name: &str, cell: &str, row: usize) -> bool {
    (name.is_empty() || name.eq_ignore_ascii_case("Unnamed: 0"))
        && cell.parse().is_ok_and(|number: usize| number == row || number == row + 1)
}

fn held_joints(arm: &Arm) -> Vec<&str> {
    let driven = arm.joints.iter().enumerate().filter(|(k, _)| !arm.task.joints.contains(k));
    let driven = driven.map(|(_, joint)| joint.name.as_str());
    driven.chain(arm.description.held_joints().map(|(name, _)| name)).collect()
}

/// All by the joints' names, or else all by number: a mix could give one column to two joints.
fn joint_columns(table: &Table, arm: &Arm) -> Result<Vec<usize>, String> {
    let names = Vec::from_iter(arm.task_joints().map(|joint| joint.name.clone()));
    let numbers = Vec::from_iter((1..=names.len()).map(|k| format!("q{k}")));
    let find = |name: &String| table.column(&[name]).ok_or_else(|| missing(name));
    let found = |names: &[String]| names.iter().filter(|name| find(name).is_ok()).count();
    if found(&names) == names.len() || found(&names) > found(&numbers) {
        return names.iter().map(find).collect();
    }
    let beyond = [0, names.len() + 1].map(|k| format!("q{k}"));
    match beyond.iter().find(|name| find(name).is_ok()) {
        Some(name) => Err(format!("column {name} leaves it unclear which column is which joint")),
        None => numbers.iter().map(find).collect(),
    }
}

fn missing(name: &str) -> String {
    format!("there is no column {name}")
}
