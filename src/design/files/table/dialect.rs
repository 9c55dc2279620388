//! Finds a CSV file's separator and header.

use std::io::Read;

use super::numbered::NumberedRow;
use super::{number, units};

/// In the order of preference: `0,5;1,5` also splits at its commas.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
pub const SAMPLED_RECORDS: usize = 100;

#[derive(Debug)]
pub struct Layout {
    pub separator: u8,
    pub header: Vec<String>,
    /// The data start below this line, counted from 1; 0 if they start at the top.
    pub header_line: usize,
    pub width: usize,
    /// False if the rows of data themselves begin like comments, as in `#1, 0.5`.
    pub has_comments: bool,
    /// A first row of `0,1,2` and its line, in a table without names for its columns.
    pub numbered_row: Option<(usize, NumberedRow)>,
    /// In such a table, the line of a title that has numbers and is as wide as the data.
    pub doubtful_title: Option<usize>,
}

/// A line that is not blank, without its empty cells at the end.
#[derive(Debug)]
pub struct Record {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Layout {
    pub fn of(text: &str) -> Self {
        let separator = separator(text);
        let top: Vec<Record> = top_records(text, separator);
        let has_comments = top.iter().any(|row| !row.is_comment() && row.count() > 0)
            || top.last().is_none_or(|row| row.count() == 0);
        let counts = |row: &&Record| !(has_comments && row.is_comment());

        // A title may contain numbers too, but fewer than a data row, or not in its first cell.
        let typical = top.iter().filter(counts).max_by_key(|row| row.count());
        let most = typical.map_or(0, Record::count);
        let is_data = |row: &&Record| {
            row.count() >= (most / 2 + 1).min(most).max(1)
                && typical
                    .is_some_and(|typical| typical.begins_with_number() == row.begins_with_number())
        };
        let first = top.iter().filter(counts).find(is_data);
        let above = || top.iter().take_while(|row| first.is_none_or(|first| row.line < first.line));

        // The header is the last row of text above the data with enough cells for the columns.
        let header = above()
            .filter(|row| row.is_names())
            .filter(|row| row.cells.len() >= most || (row.filled() > 1 && !row.is_comment()))
            .max_by_key(|row| (row.filled() >= most, !row.is_comment()));
        let Some(header) = header else {
            let start = above().find(|row| row.begins_with_number()).or(first);
            let numeric = Vec::from_iter(top.iter().filter(counts).filter(|row| row.count() > 0));
            let numbered = numeric
                .split_first()
                .and_then(|(&row, below)| Some((row, NumberedRow::of(row, below)?)));
            let (header_line, widest) = match numbered {
                Some((row, kind)) if kind != NumberedRow::Data => (row.line, Some(row)),
                _ => (start.map_or(0, |row| row.line - 1), first),
            };
            let width = widest.map_or(0, |row| row.cells.len());
            let title =
                numeric.iter().find(|row| row.line <= header_line && row.cells.len() == width);
            let numbered_row = numbered.map(|(row, kind)| (row.line, kind));
            return Self {
                separator,
                header: Vec::new(),
                header_line,
                width,
                has_comments,
                numbered_row,
                doubtful_title: title.map(|row| row.line),
            };
        };
        let units = above().find(|row| row.line == header.line + 1 && row.is_units());
        // numpy writes the header as a comment.
        let mark = usize::from(separator == b' ' && header.cell(0) == "#");
        let (header_line, header) = (units.unwrap_or(header).line, header.cells[mark..].to_vec());
        Self {
            separator,
            width: header.len(),
            header,
            header_line,
            has_comments,
            numbered_row: None,
            doubtful_title: None,
        }
    }
}

/// Picks the separator under which the most characters parse as numbers.
fn separator(text: &str) -> u8 {
    let score = |&separator: &u8| {
        let top = top_records(text, separator).into_iter();
        let split: Vec<Record> = top.filter(|row| row.cells.len() > 1).collect();
        (split.iter().flat_map(Record::numbers).map(String::len).sum::<usize>(), split.len())
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

impl Record {
    /// `None` for a blank one.
    pub fn of(raw: &csv::StringRecord, line: usize, separator: u8) -> Option<Self> {
        // DOS ends a file with Ctrl-Z, and a power cut can leave zeros there.
        let is_padding = |c: char| c.is_whitespace() || ['\x1a', '\0', '\u{feff}'].contains(&c);
        let cells = raw
            .iter()
            .map(|it| it.trim_matches(is_padding).trim_matches('"').trim_start_matches('\''));
        let cells = cells.filter(|cell| separator != b' ' || !cell.is_empty());
        let mut cells = Vec::from_iter(cells.map(str::to_owned));
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self { line, cells })
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn is_comment(&self) -> bool {
        // Spreadsheet errors such as `#N/A` also start with `#`. They must be reported, not
        // skipped.
        const ERRORS: [&str; 8] =
            ["N/A", "NV", "DIV/0!", "VALUE!", "WERT!", "REF!", "NUM!", "NAME?"];
        self.cell(0).strip_prefix('#').is_some_and(|rest| !ERRORS.contains(&&*rest.to_uppercase()))
    }

    fn numbers(&self) -> impl Iterator<Item = &String> {
        self.cells.iter().filter(|cell| number(cell).is_some())
    }

    /// How many of its cells are numbers.
    fn count(&self) -> usize {
        self.numbers().count()
    }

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

pub fn reader<R: Read>(text: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// The line on which a record begins. Its own position lies before the blank lines above it.
pub fn line_of(raw: &csv::StringRecord, end: &csv::Position) -> usize {
    let lines = 1 + raw.as_slice().matches('\n').count();
    let start = raw.position().map_or(1, |start| start.line() as usize);
    (end.line() as usize).saturating_sub(lines).max(start)
}

/// The first records of a text.
fn top_records(text: &str, separator: u8) -> Vec<Record> {
    let mut reader = reader(text.as_bytes().chain(&b"\n"[..]), separator);
    let (mut raw, mut records) = (csv::StringRecord::new(), Vec::new());
    // The reader cannot fail here: the text is in memory, and rows may have any length.
    while records.len() < SAMPLED_RECORDS && reader.read_record(&mut raw).unwrap_or(false) {
        records.extend(Record::of(&raw, line_of(&raw, reader.position()), separator));
    }
    records
}
