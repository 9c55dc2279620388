//! Tables of numbers, from CSV files as people and spreadsheets save them.

mod dialect;
mod doubts;
mod numbered;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use self::dialect::{Layout, Record};
use self::numbered::NumberedRow;
use super::{Error, ErrorKind, Place, Result, Text, quoted, text};

pub const MAX_TABLE_MEGABYTES: u64 = 500;

/// A CSV file in any encoding, with any separator, perhaps under a title.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    text: String,
    layout: Layout,
}

/// The numbers on one line of a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    /// From 1.
    pub line: usize,
    pub values: Vec<f64>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(path, Text::read(path, MAX_TABLE_MEGABYTES)?.content))
    }

    /// `path` is used only in error messages.
    pub fn parse(path: &Path, text: String) -> Self {
        Self { path: path.to_owned(), layout: Layout::of(&text), text }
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
        let has_index = matches!(self.layout.numbered_row, Some((_, NumberedRow::IndexedHeader)));
        usize::from(has_index)..self.width()
    }

    /// The index of the first of `names` that is in the header, ignoring case, punctuation and a
    /// unit in brackets.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.columns_named(name).next())
    }

    /// Each row's numbers in `columns`, in that order. Other columns may hold anything.
    pub fn rows(&self, columns: &[usize]) -> Result<Vec<Row>> {
        let mut names = columns.iter().filter_map(|&column| self.header().get(column));
        names.try_for_each(|name| self.check_name(name))?;
        let mut rows = Vec::new();
        self.visit(|record, marks| {
            let values = columns.iter().map(|&column| self.number(record, column, marks));
            rows.push(Row { line: record.line, values: values.collect::<Result<_>>()? });
            Ok(())
        })?;
        Ok(rows)
    }

    /// Visits the rows of a log, in which cells may be missing. `visit` gets the row's numbers in
    /// `columns`, with NaN for an empty cell, `NaN` or `inf`, and its texts in `text_columns`.
    pub fn sparse_rows(
        &self,
        columns: &[usize],
        text_columns: &[usize],
        mut visit: impl FnMut(&[f64], &[&str]),
    ) -> Result<()> {
        self.visit(|record, marks| {
            let values = columns.iter().map(|&column| match is_missing(record.cell(column)) {
                true => Ok(f64::NAN),
                false => self.number(record, column, marks),
            });
            let texts = Vec::from_iter(text_columns.iter().map(|&column| record.cell(column)));
            visit(&values.collect::<Result<Vec<_>>>()?, &texts);
            Ok(())
        })
    }

    /// Hands each record to `read`, and fails on what makes the table's numbers ambiguous.
    fn visit(&self, mut read: impl FnMut(&Record, &mut DecimalMarks) -> Result<()>) -> Result<()> {
        let has_open_quote = self.text.matches('"').count() % 2 == 1;
        let mut marks = DecimalMarks::default();
        for record in self.records() {
            if has_open_quote && record.cells.iter().any(|cell| cell.contains('\n')) {
                let cause = "a quote is not closed, and hides the rows below";
                return Err(self.error(record.line, cause));
            }
            if record.cells.len() > self.width() {
                let cause = format!(
                    "has {} values for {} columns; with decimal commas, separate them by semicolons",
                    record.cells.len(),
                    self.width()
                );
                return Err(self.error(record.line, cause));
            }
            read(&record, &mut marks)?;
        }
        match marks.ambiguity(self.layout.separator) {
            Some((line, cause)) => Err(self.error(line, cause)),
            None => Ok(()),
        }
    }

    /// Each row's line number and its text in `column`.
    pub fn texts(&self, column: usize) -> impl Iterator<Item = (usize, String)> {
        self.records().map(move |record| (record.line, record.cell(column).to_owned()))
    }

    pub fn error(&self, line: usize, cause: impl Display) -> Error {
        let place = Place { file: Some(self.path.clone()), line: Some(line), ..Place::default() };
        Error::input(ErrorKind::File, place, format!("{}, line {line}", self.path.display()), cause)
    }

    /// The data records. Skips comments, and the repeated headers of concatenated files.
    fn records(&self) -> impl Iterator<Item = Record> {
        let has_index = self.unnamed_columns().start > 0;
        dialect::records(&self.text, self.layout.separator)
            .filter(move |record| {
                !(has_index && record.cell(0).is_empty() && record.numbers_columns())
            })
            .filter(|record| record.line > self.layout.header_line && record.cells != self.header())
            .filter(|record| !(self.layout.has_comments && record.is_comment()))
    }

    fn check_name(&self, name: &str) -> Result<()> {
        let unit = name.find(['(', '[']).map_or("", |start| dialect::base_unit(&name[start..]));
        let cause = if self.columns_named(name).count() > 1 {
            format!("two columns are named {}; rename one", quoted(name))
        } else if ["mm", "cm", "km", "in", "ft", "ms", "min", "deg", "°"].contains(&unit) {
            format!("column {} is in {unit}; convert it to m, s and rad", quoted(name))
        } else {
            return Ok(());
        };
        Err(self.error(self.layout.header_line, cause))
    }

    /// All columns of this name, ignoring what [`column`](Self::column) ignores.
    pub fn columns_named(&self, name: &str) -> impl Iterator<Item = usize> + use<'_> {
        let wanted = normalized_name(name);
        (0..self.header().len())
            .filter(move |&column| normalized_name(&self.header()[column]) == wanted)
    }

    fn number(&self, record: &Record, column: usize, marks: &mut DecimalMarks) -> Result<f64> {
        let cell = record.cell(column);
        marks.note(cell, record.line);
        number(cell).ok_or_else(|| {
            let name =
                self.header().get(column).map_or((column + 1).to_string(), |name| quoted(name));
            let cause = match cell {
                "" => "is empty; fill it in, or delete the row".to_owned(),
                _ => format!("has {}, which is not a plain, finite number", quoted(cell)),
            };
            self.error(record.line, format!("column {name} {cause}"))
        })
    }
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
