//! Finds a table's time, and its unit.

use mas_gp_core::support::{Error, Result, digits, median, quoted};

use super::{LogSelection, columns, listed};
use crate::design::files::Table;
use crate::lab::identification::LogRow;

/// In the order of preference, without a unit. Case and punctuation do not count.
const USUAL_NAMES: [&str; 9] =
    ["time", "t", "timestamp", "stamp", "elapsed", "elapsedtime", "seconds", "secs", "zeit"];

struct TimeUnit {
    spellings: &'static [&'static str],
    seconds: f64,
    /// Where the name gives no unit, steps below this are taken to be in this one.
    steps_below: f64,
}

const UNITS: [TimeUnit; 4] = [
    TimeUnit { spellings: &["s", "sec", "secs", "seconds"], seconds: 1.0, steps_below: 0.24 },
    TimeUnit { spellings: &["ms", "msec", "millis"], seconds: 1e-3, steps_below: 120.0 },
    TimeUnit {
        spellings: &["µs", "μs", "us", "usec", "micros"],
        seconds: 1e-6,
        steps_below: 1.2e5,
    },
    TimeUnit { spellings: &["ns", "nsec", "nanos"], seconds: 1e-9, steps_below: f64::INFINITY },
];

pub struct TimeColumn {
    pub index: usize,
    name: String,
}

impl TimeColumn {
    pub fn find(table: &Table, selection: &LogSelection) -> Result<Self> {
        let index = match &selection.time {
            Some(name) => columns::find(table, "--time", name)?,
            None => usual_column(table).ok_or_else(|| {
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

    /// Returns a warning if the unit had to be guessed, and is not s.
    pub fn convert_to_seconds(&self, rows: &mut [LogRow]) -> Option<String> {
        let name = self.name.to_lowercase();
        let last_word = name.split(|c: char| !c.is_alphabetic()).rfind(|word| !word.is_empty());
        let named =
            UNITS.iter().find(|unit| last_word.is_some_and(|it| unit.spellings.contains(&it)));
        let times = rows.iter().filter(|row| row.position[0].is_finite()).map(|row| row.time);
        let steps = times.clone().zip(times.skip(1)).map(|(earlier, later)| later - earlier);
        let step = median(steps.filter(|&step| step > 0.0))?;
        let unit = named.or_else(|| UNITS.iter().find(|unit| step < unit.steps_below))?;
        rows.iter_mut().for_each(|row| row.time *= unit.seconds);
        (named.is_none() && unit.seconds != 1.0).then(|| {
            format!(
                "column {} steps by {}, so it is taken to be in {}",
                quoted(&self.name),
                digits(step, 3),
                unit.spellings[0]
            )
        })
    }
}

fn usual_column(table: &Table) -> Option<usize> {
    let units = UNITS.iter().flat_map(|unit| unit.spellings);
    let names = USUAL_NAMES.iter().flat_map(|name| {
        std::iter::once(&"").chain(units.clone()).map(move |unit| format!("{name}{unit}"))
    });
    names.into_iter().find_map(|name| table.column(&[&name]))
}
