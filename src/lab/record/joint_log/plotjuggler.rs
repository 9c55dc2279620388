//! Joint states as PlotJuggler exports them: a column for each series, and a row for each instant,
//! in which the cells of other topics are empty.
//!
//! | columns | from |
//! |---|---|
//! | `TOPIC/JOINT/position`, `TOPIC/JOINT/effort` | its parser for joint states |
//! | `TOPIC/position[0]`, `TOPIC/effort[0]`, `TOPIC/name[0]`, or with `.0` | its generic parser |
//! | `TOPIC/header/stamp`, or that with `/sec` and `/nanosec` | both |
//!
//! An export with a file for each topic leaves out `TOPIC/`. Case does not count, as in any table.

use std::collections::BTreeMap;

use mas_gp_core::support::{Error, Result};

use super::time_column::TimeColumn;
use super::topic_log::TopicLog;
use super::{LogSelection, ReadingBudget, listed};
use crate::design::files::Table;
use crate::lab::identification::JointLog;

/// Where a column belongs in a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot<'a> {
    Named(&'a str),
    Indexed(usize),
}

/// The columns of one slot, by [`FIELDS`].
type SlotColumns = [Option<usize>; 3];
const FIELDS: [&str; 3] = ["position", "effort", "name"];

pub fn read(
    table: &Table,
    selection: &LogSelection,
    mut budget: ReadingBudget,
) -> Result<JointLog> {
    let mut topics = BTreeMap::<_, BTreeMap<_, SlotColumns>>::new();
    for (column, name) in table.header().iter().enumerate() {
        let Some((topic, slot, field)) = parse(name, &selection.joints) else { continue };
        if topics.entry(topic).or_default().entry(slot).or_default()[field]
            .replace(column)
            .is_some()
        {
            return Err(Error::file(
                table.path(),
                format!("has the column {} twice", listed([name])),
            ));
        }
    }
    topics.retain(|_, slots| slots.values().any(|[position, ..]| position.is_some()));
    if topics.is_empty() {
        let cause = format!(
            "has no column such as /joint_states/{}/position, as PlotJuggler exports them. Name a \
             column for each of {} with --position and --effort; it has {}",
            selection.joints[0],
            listed(&selection.joints),
            listed(table.header())
        );
        return Err(Error::file(table.path(), cause));
    }
    let time = TimeColumn::find(table, selection)?;
    let logs = topics
        .iter()
        .map(|(topic, slots)| read_topic(table, topic, slots, &time, selection, &mut budget));
    let log = TopicLog::choose(logs.collect::<Result<_>>()?, table.path(), selection)?;
    if log.rows.is_empty()
        && topics[log.topic.as_str()].keys().all(|slot| matches!(slot, Slot::Indexed(_)))
    {
        let cause = format!(
            "its numbered columns do not tell which are {}; name them with --position and --effort",
            listed(&selection.joints)
        );
        return Err(Error::file(table.path(), cause));
    }
    log.into_log(table.path(), &selection.joints)
}

/// A column's topic, its slot, and its index in [`FIELDS`].
fn parse<'a>(column: &'a str, joints: &'a [String]) -> Option<(&'a str, Slot<'a>, usize)> {
    let split = |path: &'a str| path.rsplit_once('/').unwrap_or(("", path));
    let (path, leaf) = split(column);
    let leaf = leaf.to_ascii_lowercase();
    let (field, index) = (FIELDS.iter().enumerate())
        .find_map(|(field, name)| Some((field, leaf.strip_prefix(name)?)))?;
    if !index.is_empty() {
        let index = index.strip_prefix(['[', '.'])?.trim_end_matches(']');
        return Some((path, Slot::Indexed(index.parse().ok()?), field));
    }
    // A joint's own name may have slashes.
    let known = joints.iter().find_map(|joint| {
        let (rest, name) = path.split_at_checked(path.len().checked_sub(joint.len())?)?;
        let topic = if rest.is_empty() { rest } else { rest.strip_suffix('/')? };
        name.eq_ignore_ascii_case(joint).then_some((topic, joint.as_str()))
    });
    let (topic, joint) = known.unwrap_or_else(|| split(path));
    (!joint.is_empty()).then_some((topic, Slot::Named(joint), field))
}

fn read_topic(
    table: &Table,
    topic: &str,
    slots: &BTreeMap<Slot, SlotColumns>,
    time: &TimeColumn,
    selection: &LogSelection,
    budget: &mut ReadingBudget,
) -> Result<TopicLog> {
    // The cells of a column that does not exist are empty.
    let or_absent = |column: Option<usize>| column.unwrap_or(usize::MAX);
    let field = |field: usize| slots.values().map(move |columns| or_absent(columns[field]));
    let stamp = stamp_columns(table, topic).map(|it| it.filter(|_| selection.time.is_none()));
    let times = [time.index, or_absent(stamp[0]), or_absent(stamp[1])];
    let numbers = Vec::from_iter(times.into_iter().chain(field(0)).chain(field(1)));

    let mut log = TopicLog::new(topic);
    let joints = &selection.joints;
    let is_unnamed =
        slots.iter().all(|(slot, [.., name])| matches!(slot, Slot::Indexed(_)) && name.is_none());
    let assumes_order = is_unnamed && slots.len() == joints.len();
    if assumes_order {
        log.warnings.push(format!(
            "the columns have numbers and no joints' names, and are taken to be {} in this order; \
             if the driver's order is another, give them with --position and --effort",
            listed(joints)
        ));
    }
    let names = Vec::from_iter(field(2));
    table.for_each_row(|row| {
        let values = row.sparse_numbers(&numbers)?;
        let (positions, efforts) = values[times.len()..].split_at(slots.len());
        let entries = slots.keys().enumerate().map(|(k, slot)| {
            let name = match slot {
                Slot::Named(name) => name,
                Slot::Indexed(_) if assumes_order => joints[k].as_str(),
                Slot::Indexed(_) => row.text(names[k]),
            };
            (name, positions[k], efforts[k])
        });
        let stamp = values[1] + if stamp[1].is_some() { values[2] / 1e9 } else { 0.0 };
        if log.add(selection, [values[0], stamp], entries) {
            budget.spend(table.path())?;
        }
        Ok(())
    })?;
    log.warnings.extend(time.convert_to_seconds(&mut log.rows));
    Ok(log)
}

/// The header stamp's seconds, and its nanoseconds if they have a column of their own.
fn stamp_columns(table: &Table, topic: &str) -> [Option<usize>; 2] {
    let find = |leaves: &[&str]| {
        table.header().iter().position(|name| {
            let rest = name.strip_prefix(topic).unwrap_or_default().trim_start_matches('/');
            rest.to_ascii_lowercase()
                .strip_prefix("header/")
                .is_some_and(|leaf| leaves.contains(&leaf))
        })
    };
    match [find(&["stamp/sec"]), find(&["stamp/nanosec", "stamp/nsec"])] {
        [Some(seconds), Some(nanoseconds)] => [Some(seconds), Some(nanoseconds)],
        _ => [find(&["stamp"]), None],
    }
}
