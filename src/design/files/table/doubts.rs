//! What a table that can be read may have been meant to say.

use mas_gp_core::support::Error;

use super::dialect::SAMPLED_RECORDS;
use super::numbered::NumberedRow;
use super::{Table, number};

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
        let is_index = self.header().is_empty() && self.width() > 1 && self.counts_rows();
        is_index.then(|| Error::file(self.path(), cause))
    }

    /// Whether the first column begins with 0, 1, 2, ... or 1, 2, 3, ...
    fn counts_rows(&self) -> bool {
        let top = self.records().into_iter().flatten().map_while(Result::ok).take(SAMPLED_RECORDS);
        let values = Vec::from_iter(top.map(|record| number(record.cell(0))));
        let counts_from =
            |first| values.iter().zip(first..).all(|(it, k)| *it == Some(f64::from(k)));
        values.len() >= LEAST_COUNTED_ROWS && (counts_from(0) || counts_from(1))
    }
}
