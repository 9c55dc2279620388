//! Finds the position's and the time's columns in a table of waypoints.

use std::path::Path;

use crate::model::{Arm, Model, TaskSpace};
use crate::support::{Error, Result, Table, quoted};
use crate::trajectory::outputs::describe_outputs;

const TIME_NAMES: [&str; 4] = ["t", "time", "seconds", "timestamp"];
const POSITION_NAMES: [[&str; 2]; 3] = [["x", "x1"], ["y", "x2"], ["z", "x3"]];

/// The position's columns, then the time's if there is one.
pub fn columns(path: &Path, table: &Table, model: &Model) -> Result<Vec<usize>> {
    let (outputs, header) = (model.outputs(), table.header());
    let in_joints = model.arm().filter(|arm| matches!(arm.task.space, TaskSpace::Joints));
    let wanted = match in_joints {
        Some(_) if outputs == 1 => "q1, or as the joint is named".to_owned(),
        Some(_) => format!("q1 to q{outputs}, or as the joints are named"),
        None => Vec::from_iter(POSITION_NAMES[..outputs].iter().map(|names| names[0])).join(", "),
    };
    let refuse = |cause: String| {
        let has_time = table.column(&TIME_NAMES).is_some();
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

    let is_free = |column: &usize| !columns.contains(column);
    if let Some(time) = TIME_NAMES.iter().filter_map(|name| table.column(&[name])).find(is_free) {
        columns.push(time);
        return Ok(columns);
    }
    let looks_like_time =
        |name: &&String| name.to_lowercase().contains("time") || name.starts_with("t_");
    match (0..header.len()).filter(is_free).map(|column| &header[column]).find(looks_like_time) {
        Some(name) => {
            let cause = format!("if column {} has the times, in s, name it t", quoted(name));
            Err(Error::file(path, cause + "; if not, remove it"))
        }
        None => Ok(columns),
    }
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
