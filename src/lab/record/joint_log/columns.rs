//! A CSV file whose columns the user names.

use mas_gp_core::model::JointVector;
use mas_gp_core::support::{Error, Result, quoted};

use super::time_column::TimeColumn;
use super::{LogSelection, ReadingBudget, listed};
use crate::design::files::{Table, units};
use crate::lab::identification::{JointLog, LogRow};

pub fn read(
    table: &Table,
    selection: &LogSelection,
    mut budget: ReadingBudget,
) -> Result<JointLog> {
    let time = TimeColumn::find(table, selection)?;
    let mut columns = vec![time.index];
    for (flag, names) in [("--position", &selection.positions), ("--effort", &selection.efforts)] {
        for name in names {
            let column = find(table, flag, name)?;
            if columns.contains(&column) {
                let cause =
                    format!("{flag} names the column {}, which is in use already", quoted(name));
                return Err(Error::file(table.path(), cause));
            }
            columns.push(column);
        }
    }
    let mut rows = Vec::new();
    table.for_each_row(|row| {
        let values = row.sparse_numbers(&columns)?;
        if values[1..].iter().any(|value| value.is_finite()) {
            budget.spend(table.path())?;
            let (position, effort) = JointVector::split(&values[1..]);
            rows.push(LogRow { time: values[0], position, effort });
        }
        Ok(())
    })?;
    let mut warnings = Vec::from_iter(time.convert_to_seconds(&mut rows));
    let names = columns[1..].iter().filter_map(|&column| table.header().get(column));
    if !names.clone().all(|name| units::is_in(name, &units::MOTION_AND_EFFORT)) {
        let names = listed(names);
        warnings.push(format!(
            "the units in the names {names} are not applied; --position-unit and --effort-scale convert"
        ));
    }
    Ok(JointLog { path: table.path().to_owned(), topic: None, rows, warnings })
}

/// The column with exactly this name, or else with a name like it, or with this number from 1.
pub fn find(table: &Table, flag: &str, name: &str) -> Result<usize> {
    let (header, name) = (table.header(), name.trim());
    let mut found = Vec::from_iter((0..header.len()).filter(|&column| header[column] == name));
    // A loose match ignores what is in brackets, and `effort[7]` is not `effort[0]`.
    if found.is_empty() && !name.contains('[') {
        found.extend(table.columns_named(name));
    }
    let cause = match (&found[..], name.parse::<usize>()) {
        (&[column], _) => return Ok(column),
        ([], Ok(number)) if (1..=table.width()).contains(&number) => return Ok(number - 1),
        ([], _) if header.is_empty() => format!(
            "has no header, so {flag} must give the columns' numbers, from 1 to {}",
            table.width()
        ),
        ([], _) => format!("has no column {} for {flag}; it has {}", quoted(name), listed(header)),
        _ => format!(
            "has {} columns that are named like {}; give {flag} the number of one, from 1",
            found.len(),
            quoted(name)
        ),
    };
    Err(Error::file(table.path(), cause))
}
