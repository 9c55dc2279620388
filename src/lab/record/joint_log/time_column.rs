//! Finds a table's time, and its unit.

use mas_gp_core::support::{Error, Result, digits, median, quoted};

use super::{LogSelection, columns, listed};
use crate::design::files::{Table, units};
use crate::lab::identification::LogRow;

/// For each of [`units::TIMES`]: where the name gives no unit, steps below this are in that one.
const STEPS_BELOW: [f64; 4] = [0.24, 120.0, 1.2e5, f64::INFINITY];

pub struct TimeColumn {
    pub index: usize,
    name: String,
}

impl TimeColumn {
    pub fn find(table: &Table, selection: &LogSelection) -> Result<Self> {
        let index = match &selection.time {
            Some(name) => columns::find(table, "--time", name)?,
            None => table.time_columns(&units::TIMES).first().copied().ok_or_else(|| {
                let cause = match table.header() {
                    [] => "has no header; give the number of the time's column with --time".into(),
                    names => {
                        format!("name the time's column with --time; it has {}", listed(names))
                    }
                };
                Error::file(table.path(), cause)
            })?,
        };
        let name = table.header().get(index).cloned().unwrap_or_else(|| (index + 1).to_string());
        Ok(Self { index, name })
    }

    /// Returns a warning if the unit had to be guessed, unless it is s and the name gives no other.
    pub fn convert_to_seconds(&self, rows: &mut [LogRow]) -> Option<String> {
        let times = rows.iter().filter(|row| row.position[0].is_finite()).map(|row| row.time);
        let steps = times.clone().zip(times.skip(1)).map(|(earlier, later)| later - earlier);
        let step = median(steps.filter(|&step| step > 0.0))?;
        let guessed = units::TIMES[STEPS_BELOW.iter().position(|&most| step < most)?];
        let named = units::of_time(&self.name);
        let unit = named.unwrap_or(guessed);
        for row in rows {
            row.time *= unit.size;
        }
        if named.is_some() || unit == units::SECOND && units::is_in(&self.name, &[unit]) {
            return None;
        }
        Some(format!(
            "column {} steps by {}, so it is taken to be in {}",
            quoted(&self.name),
            digits(step, 3),
            unit.spellings[0]
        ))
    }
}
