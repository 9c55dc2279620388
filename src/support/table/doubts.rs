//! What a table that can be read may have been meant to say.

use super::numbered::NumberedRow;
use super::{Table, number};
use crate::support::{Error, quoted};

/// Neither m, s nor rad. Lower case, and without a plural's s.
const FOREIGN_UNITS: [&str; 32] = [
    "mm",
    "cm",
    "dm",
    "km",
    "um",
    "µm",
    "μm",
    "millimeter",
    "millimetre",
    "centimeter",
    "centimetre",
    "inch",
    "inche",
    "ms",
    "msec",
    "millisecond",
    "us",
    "µs",
    "μs",
    "usec",
    "ns",
    "nsec",
    "min",
    "minute",
    "h",
    "deg",
    "degree",
    "°",
    "mrad",
    "rpm",
    "rev",
    "%",
];
/// Fewer rows than these count up by chance.
const LEAST_COUNTED_ROWS: usize = 3;

impl Table {
    /// How a table without names for its columns was read, where that had to be guessed.
    pub fn layout_doubt(&self) -> Option<Error> {
        match self.layout.numbered_row {
            Some((line, NumberedRow::Header)) => Some(self.error(
                line,
                "was taken for pandas' header, which numbers the columns; name them, and keep the \
                 row if it is data",
            )),
            Some((line, NumberedRow::Data)) => Some(self.error(
                line,
                "was taken for data; name the columns, and delete the row if it is pandas' header",
            )),
            Some((_, NumberedRow::IndexedHeader)) => None,
            None => self.skipped_row().or_else(|| self.unnamed_index()),
        }
    }

    fn skipped_row(&self) -> Option<Error> {
        let cause = "was skipped as a title; if it is data, mend its first cell";
        self.layout.doubtful_title.map(|line| self.error(line, cause))
    }

    fn unnamed_index(&self) -> Option<Error> {
        let cause = "column 1 counts the rows, as an index or a time would, but was taken for \
                     data; name the columns";
        let is_index = self.header().is_empty() && self.width() > 1 && self.counts_rows(0);
        is_index.then(|| Error::file(&self.path, cause))
    }

    /// One of `columns` whose name gives a unit that it is not read in.
    pub fn foreign_unit(&self, columns: &[usize]) -> Option<Error> {
        let is_foreign = |unit: &str| {
            [unit, unit.trim_end_matches('s')].iter().any(|unit| FOREIGN_UNITS.contains(unit))
        };
        let name = columns.iter().filter_map(|&column| self.header().get(column)).find(|name| {
            let units = name.find(['(', '[']).map_or("", |start| &name[start..]).to_lowercase();
            // ms⁻¹ and ms^-1 are m/s, and stay in one piece.
            units.split(['(', '[', ')', ']', '/', ' ']).any(is_foreign)
        })?;
        let cause = format!("column {} is read in m, s and rad; convert it", quoted(name));
        Some(self.error(self.layout.header_line, cause))
    }

    /// Whether the column holds 0, 1, 2, ... or 1, 2, 3, ...
    pub fn counts_rows(&self, column: usize) -> bool {
        self.steps(column).is_some_and(|(first, steps)| {
            [0.0, 1.0].contains(&first)
                && steps.len() + 1 >= LEAST_COUNTED_ROWS
                && steps.iter().all(|&step| step == 1.0)
        })
    }

    /// Whether the column holds a larger number in every row.
    pub fn rises(&self, column: usize) -> bool {
        self.steps(column)
            .is_some_and(|(_, steps)| !steps.is_empty() && steps.iter().all(|&it| it > 0.0))
    }

    /// The column's first number, and the steps to the next ones. `None` unless all are numbers.
    fn steps(&self, column: usize) -> Option<(f64, Vec<f64>)> {
        let values: Vec<f64> =
            self.texts(column).map(|(_, it)| number(&it)).collect::<Option<_>>()?;
        Some((*values.first()?, values.windows(2).map(|pair| pair[1] - pair[0]).collect()))
    }
}
