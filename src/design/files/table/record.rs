//! Streams a table's records, so that a long file takes no more memory than a short one.

use std::fs::File;
use std::io::{self, Read, Take};
use std::path::Path;

use mas_gp_core::support::Result;

use super::{error_at, number};
use crate::design::files::text::{self, NOT_TEXT, PADDING, unreadable};

const MAX_ROW_BYTES: u64 = 4_000_000;

/// A line that is not blank, without its empty cells at the end.
#[derive(Debug)]
pub struct Record {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether a cell has swallowed rows of numbers, as it does after a quote that is not closed.
    pub hides_rows: bool,
}

impl Record {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn numbers(&self) -> impl Iterator<Item = &String> {
        self.cells.iter().filter(|cell| number(cell).is_some())
    }

    /// How many of its cells are numbers.
    pub fn count(&self) -> usize {
        self.numbers().count()
    }

    pub fn is_comment(&self) -> bool {
        // Spreadsheet errors such as `#N/A` also start with `#`. They must be reported, not
        // skipped.
        const ERRORS: [&str; 8] =
            ["N/A", "NV", "DIV/0!", "VALUE!", "WERT!", "REF!", "NUM!", "NAME?"];
        self.cell(0).strip_prefix('#').is_some_and(|rest| !ERRORS.contains(&&*rest.to_uppercase()))
    }
}

/// The records in the first `length` bytes of a file.
pub fn records(
    path: &Path,
    length: u64,
    separator: u8,
) -> Result<impl Iterator<Item = Result<Record>>> {
    let file = File::open(path).map_err(|error| unreadable(path, error))?;
    let text = LineFeeds { text: text::decoder(file.take(length)), previous: 0 };
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.chain(&b"\n"[..]).take(MAX_ROW_BYTES));
    let mut raw = csv::StringRecord::new();
    Ok(std::iter::from_fn(move || next_record(path, &mut reader, &mut raw, separator).transpose()))
}

fn next_record(
    path: &Path,
    reader: &mut csv::Reader<Take<impl Read>>,
    raw: &mut csv::StringRecord,
    separator: u8,
) -> Result<Option<Record>> {
    while reader.read_record(raw).map_err(|error| unreadable(path, error))? {
        // A record's own position lies before the blank lines above it.
        let lines = 1 + raw.as_slice().matches('\n').count();
        let above = raw.position().map_or(1, csv::Position::line) as usize;
        let line = (reader.position().line() as usize).saturating_sub(lines).max(above);
        if reader.get_ref().limit() == 0 {
            let cause = "the row is over the size limit of 4 MB; is a quote not closed?";
            return Err(error_at(path, line, cause));
        }
        reader.get_mut().set_limit(MAX_ROW_BYTES);
        if raw.as_slice().trim_matches(is_padding).contains('\0') {
            return Err(error_at(path, line, NOT_TEXT));
        }
        let cells = raw
            .iter()
            .map(|it| it.trim_matches(is_padding).trim_matches('"').trim_start_matches('\''))
            .filter(|cell| separator != b' ' || !cell.is_empty());
        let mut cells = Vec::from_iter(cells.map(str::to_owned));
        if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
            cells.truncate(last + 1);
            let hides_rows = lines > 1 && hides_rows(raw, separator);
            return Ok(Some(Record { line, cells, hides_rows }));
        }
    }
    Ok(None)
}

/// A note may have several lines too, but none with as many numbers as the rest of its row.
fn hides_rows(raw: &csv::StringRecord, separator: u8) -> bool {
    let least = raw.iter().filter_map(number).count().max(1);
    let separator = char::from(separator);
    let mut lines = raw.iter().filter(|cell| cell.contains('\n')).flat_map(str::lines);
    lines.any(|line| {
        line.contains(separator) && line.split(separator).filter_map(number).count() >= least
    })
}

/// Files that were joined have byte-order marks within them.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || letter == '\u{feff}' || PADDING.contains(&letter)
}

/// `csv` ends a record at CR too, but counts only LF as a line. So CR becomes LF, and CR LF
/// becomes LF CR, whose CR is skipped.
struct LineFeeds<R> {
    text: R,
    previous: u8,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.text.read(buffer)?;
        for byte in &mut buffer[..length] {
            *byte = match (std::mem::replace(&mut self.previous, *byte), *byte) {
                (b'\r', b'\n') => b'\r',
                (_, b'\r') => b'\n',
                (_, other) => other,
            };
        }
        Ok(length)
    }
}
