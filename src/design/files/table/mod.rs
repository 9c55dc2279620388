//! Tables of numbers, from CSV files as people and spreadsheets save them.

mod layout;
mod record;
#[cfg(test)]
mod tests;
mod unnamed;

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use mas_gp_core::support::{Error, Result, quoted};

use self::layout::Layout;
use self::record::{Record, records};
use super::text;
use super::units::{self, Unit};

const MAX_MEGABYTES: u64 = 500;

/// In the order of preference.
const TIME_NAMES: [&str; 12] = [
    "time",
    "t",
    "seconds",
    "timestamp",
    "stamp",
    "elapsed",
    "elapsed time",
    "time from start",
    "sec",
    "secs",
    "second",
    "zeit",
];

/// A CSV file with any separator, perhaps under a title. Its rows stay on the disk.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    /// In bytes. The file may grow while it is read.
    length: u64,
    layout: Layout,
}

/// One row of a table, while it is being read.
pub struct Row<'a> {
    table: &'a Table,
    record: Record,
    marks: &'a mut DecimalMarks,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_part(path, u64::MAX)
    }

    /// The table in the first `length` bytes of a file.
    pub fn open_part(path: &Path, length: u64) -> Result<Self> {
        let metadata = path.metadata().map_err(|error| text::unreadable(path, error))?;
        if !metadata.is_file() {
            return Err(Error::file(path, "is a folder, a pipe or a device; give a file"));
        }
        if metadata.len() > MAX_MEGABYTES * 1_000_000 {
            return Err(Error::file(path, format!("is over the size limit of {MAX_MEGABYTES} MB")));
        }
        let length = length.min(metadata.len());
        Ok(Self { path: path.to_owned(), length, layout: Layout::of(path, length)? })
    }

    /// The columns' names as written; empty if the file has no header.
    pub fn header(&self) -> &[String] {
        &self.layout.header
    }

    pub fn width(&self) -> usize {
        self.layout.width
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The columns of data in a table without a header: all but pandas' index.
    pub fn unnamed_columns(&self) -> Range<usize> {
        usize::from(self.layout.has_index)..self.width()
    }

    /// How a table without names for its columns was read, where that had to be guessed.
    pub fn layout_doubt(&self) -> Option<Error> {
        self.layout.doubt.map(|(line, cause)| self.error(line, cause))
    }

    /// The index of the first of `names` that is in the header, ignoring case, punctuation and a
    /// unit in brackets.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.columns_named(name).next())
    }

    /// The columns that are named as times are, alone or before one of `units`; the likeliest first.
    pub fn time_columns(&self, units: &[Unit]) -> Vec<usize> {
        let endings = units.iter().flat_map(|unit| unit.spellings);
        let endings = Vec::from_iter([&""].into_iter().chain(endings));
        let spell = |name| endings.iter().map(move |ending| format!("{name}{ending}"));
        TIME_NAMES.into_iter().flat_map(spell).filter_map(|name| self.column(&[&name])).collect()
    }

    /// Hands each row to `read`, and fails on what makes the table's numbers ambiguous.
    pub fn for_each_row(&self, mut read: impl FnMut(&mut Row) -> Result<()>) -> Result<()> {
        let mut marks = DecimalMarks::default();
        for record in records(&self.path, self.length, self.layout.separator)? {
            let record = record?;
            if record.hides_rows {
                let cause = "a quote is not closed, and hides the rows below";
                return Err(self.error(record.line, cause));
            }
            if self.skips(&record) {
                continue;
            }
            if record.cells.len() > self.width() {
                let cause = format!(
                    "has {} values for {} columns; with decimal commas, separate them by semicolons",
                    record.cells.len(),
                    self.width()
                );
                return Err(self.error(record.line, cause));
            }
            read(&mut Row { table: self, record, marks: &mut marks })?;
        }
        match marks.ambiguity(self.layout.separator) {
            Some((line, cause)) => Err(self.error(line, cause)),
            None => Ok(()),
        }
    }

    pub fn error(&self, line: usize, cause: impl Display) -> Error {
        error_at(self.path(), line, cause)
    }

    /// Whether a record is no data: a title, a comment, or a header, which joined files repeat.
    fn skips(&self, record: &Record) -> bool {
        let layout = &self.layout;
        record.line <= layout.header_line
            || record.cells == layout.header
            || layout.has_index && record.cell(0).is_empty() && unnamed::numbers_columns(record)
            || layout.has_comments && record.is_comment()
    }

    /// Refuses columns whose names are ambiguous, or give another unit than m, s and rad.
    pub fn check_columns(&self, columns: &[usize]) -> Result<()> {
        for &column in columns {
            let Some(name) = self.header().get(column) else { continue };
            let cause = if self.columns_named(name).count() > 1 {
                format!("two columns are named {}; rename one", quoted(name))
            } else if units::is_in(name, &units::MOTION) {
                continue;
            } else if let Err(cause) = text::check_decoded(name) {
                cause
            } else {
                format!(
                    "column {} is not marked as in m, s or rad; convert it, and mend its name",
                    quoted(name)
                )
            };
            return Err(self.error(self.layout.header_line, cause));
        }
        Ok(())
    }

    /// All columns of this name, ignoring what [`column`](Self::column) ignores.
    pub fn columns_named(&self, name: &str) -> impl Iterator<Item = usize> + use<'_> {
        let wanted = normalized_name(name);
        (0..self.header().len())
            .filter(move |&column| normalized_name(&self.header()[column]) == wanted)
    }
}

impl Row<'_> {
    /// From 1.
    pub fn line(&self) -> usize {
        self.record.line
    }

    pub fn text(&self, column: usize) -> &str {
        self.record.cell(column)
    }

    pub fn numbers(&mut self, columns: &[usize]) -> Result<Vec<f64>> {
        columns.iter().map(|&column| self.number(column)).collect()
    }

    /// For a log, in which cells may be missing: gives NaN for an empty cell, `NaN` or `inf`.
    pub fn sparse_numbers(&mut self, columns: &[usize]) -> Result<Vec<f64>> {
        let read = |&column| {
            if is_missing(self.text(column)) { Ok(f64::NAN) } else { self.number(column) }
        };
        columns.iter().map(read).collect()
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.table.error(self.line(), cause)
    }

    fn number(&mut self, column: usize) -> Result<f64> {
        let cell = self.record.cell(column);
        self.marks.note(cell, self.record.line);
        number(cell).ok_or_else(|| {
            let name = self.table.header().get(column);
            let name = name.map_or((column + 1).to_string(), |name| quoted(name));
            let cause = match text::check_decoded(cell) {
                Err(cause) => format!("has no number: {cause}"),
                Ok(()) if cell.is_empty() => "is empty; fill it in, or delete the row".to_owned(),
                Ok(()) => format!("has {}, which is not a plain, finite number", quoted(cell)),
            };
            self.error(format!("column {name} {cause}"))
        })
    }
}

fn error_at(path: &Path, line: usize, cause: impl Display) -> Error {
    Error::file(path, cause).at_line(line)
}

/// A cell's number, with a decimal point or comma.
fn number(cell: &str) -> Option<f64> {
    text::number(cell).or_else(|| text::number(&cell.replace(',', ".")))
}

/// Whether a logger, or a program that saved its file again, had no number for this cell.
fn is_missing(cell: &str) -> bool {
    let word = cell.trim_start_matches(['-', '+']);
    ["", "nan", "inf", "na", "n/a", "#n/a", "null", "none"]
        .iter()
        .any(|it| word.eq_ignore_ascii_case(it))
}

/// "Time (s)" as "time", and "v_x" as "vx".
fn normalized_name(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.chars()
        .filter(|c| c.is_alphanumeric() || *c == '\'')
        .flat_map(char::to_lowercase)
        .collect()
}

/// Detects a comma or point that was read as a decimal mark but may be a thousands separator.
#[derive(Default)]
struct DecimalMarks {
    /// For the point and the comma: the first ambiguous cell, such as 1,234, and its line.
    ambiguous: [Option<(usize, String)>; 2],
    /// For the point and the comma: whether some cell, such as 0,5, proves it a decimal mark.
    decimal: [bool; 2],
}

impl DecimalMarks {
    fn note(&mut self, cell: &str, line: usize) {
        for (index, mark) in ['.', ','].into_iter().enumerate() {
            let Some((before, after)) = cell.trim_start_matches(['-', '+']).split_once(mark) else {
                continue;
            };
            let is_group = (1..=3).contains(&before.len()) && !before.starts_with('0');
            if is_group && after.len() == 3 && after.bytes().all(|byte| byte.is_ascii_digit()) {
                self.ambiguous[index].get_or_insert_with(|| (line, cell.to_owned()));
            } else {
                self.decimal[index] = true;
            }
        }
    }

    fn ambiguity(self, separator: u8) -> Option<(usize, String)> {
        let [point, comma] = self.ambiguous;
        let [point_is_decimal, comma_is_decimal] = self.decimal;
        // Spreadsheets separate cells with semicolons when the comma is the decimal mark.
        let has_points = point_is_decimal || point.is_some();
        let comma_is_decimal =
            comma_is_decimal || (comma.is_some() && separator == b';' && !has_points);
        let (line, cell) = match (point, comma) {
            (_, Some(comma)) if !comma_is_decimal || point_is_decimal => comma,
            (Some(point), _) if comma_is_decimal => point,
            _ => return None,
        };
        let cause = "could have decimals or thousands; use one decimal mark and no other separator";
        Some((line, format!("{cell:?} {cause}")))
    }
}
