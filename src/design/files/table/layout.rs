//! Finds a CSV file's separator and header.

use std::path::Path;

use mas_gp_core::support::Result;

use super::record::{Record, records};
use super::{number, unnamed};
use crate::design::files::units;

/// In the order of preference: `0,5;1,5` also splits at its commas.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
const SAMPLED_RECORDS: usize = 100;

#[derive(Debug, Default)]
pub struct Layout {
    pub separator: u8,
    pub header: Vec<String>,
    /// The data start below this line, counted from 1; 0 if they start at the top.
    pub header_line: usize,
    pub width: usize,
    /// False if the rows of data themselves begin like comments, as in `#1, 0.5`.
    pub has_comments: bool,
    /// Whether the first column of a table without names is pandas' index.
    pub has_index: bool,
    /// What had to be guessed of such a table, and at which line.
    pub doubt: Option<(usize, &'static str)>,
}

impl Layout {
    /// Of the table in the first `length` bytes of a file.
    pub fn of(path: &Path, length: u64) -> Result<Self> {
        let separator = separator(path, length);
        let top: Vec<Record> =
            records(path, length, separator)?.take(SAMPLED_RECORDS).collect::<Result<_>>()?;
        let has_comments = top.iter().any(|row| !row.is_comment() && row.count() > 0)
            || top.last().is_none_or(|row| row.count() == 0);
        let numeric = top.iter().filter(|row| row.count() > 0);
        let numeric = Vec::from_iter(numeric.filter(|row| !(has_comments && row.is_comment())));
        let layout = Self { separator, has_comments, ..Self::default() };

        // A title may contain numbers too, but fewer than a data row, or not in its first cell.
        let typical = numeric.iter().max_by_key(|row| row.count());
        let most = typical.map_or(0, |row| row.count());
        let first = numeric.iter().copied().find(|row| {
            2 * row.count() > most
                && typical.is_some_and(|it| it.begins_with_number() == row.begins_with_number())
        });
        let above = || top.iter().take_while(|row| first.is_none_or(|first| row.line < first.line));

        // The header is the last row of text above the data with enough cells for the columns.
        let header = above()
            .filter(|row| row.is_names())
            .filter(|row| row.cells.len() >= most || (row.filled() > 1 && !row.is_comment()))
            .max_by_key(|row| (row.filled() >= most, !row.is_comment()));
        let Some(header) = header else {
            let start = above().find(|row| row.begins_with_number()).or(first);
            let header_line = start.map_or(0, |row| row.line - 1);
            let width = first.map_or(0, |row| row.cells.len());
            return Ok(unnamed::settle(Self { header_line, width, ..layout }, &numeric));
        };
        let units = above().find(|row| row.line > header.line).filter(|row| row.is_units());
        let header_line = units.unwrap_or(header).line;
        // numpy writes the header as a comment.
        let mark = usize::from(separator == b' ' && header.cell(0) == "#");
        let header = header.cells[mark..].to_vec();
        Ok(Self { width: header.len(), header, header_line, ..layout })
    }
}

/// Picks the separator under which the most characters parse as numbers.
fn separator(path: &Path, length: u64) -> u8 {
    let score = |&separator: &u8| {
        let all = records(path, length, separator).into_iter().flatten().map_while(Result::ok);
        let split = Vec::from_iter(all.take(SAMPLED_RECORDS).filter(|row| row.cells.len() > 1));
        (split.iter().flat_map(Record::numbers).map(String::len).sum::<usize>(), split.len())
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

impl Record {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn begins_with_number(&self) -> bool {
        number(self.cell(0)).is_some()
    }

    /// Whether this could be a header: no numbers, and not a row of units or of `NaN`s.
    fn is_names(&self) -> bool {
        let is_uniform = self.cells.len() > 1 && self.cells.iter().all(|cell| cell == self.cell(0));
        self.count() == 0 && !is_uniform && !self.is_units()
    }

    fn is_units(&self) -> bool {
        self.cells.iter().all(|cell| units::is_unit(cell))
    }
}
