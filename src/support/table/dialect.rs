//! Finds a CSV file's separator and header.

use super::number;
use super::numbered::NumberedRow;

/// In the order of preference: `0,5;1,5` also splits at its commas.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
const SAMPLED_RECORDS: usize = 100;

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
        let top: Vec<Record> = records(text, separator).take(SAMPLED_RECORDS).collect();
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
        let top = records(text, separator).take(SAMPLED_RECORDS);
        let split: Vec<Record> = top.filter(|row| row.cells.len() > 1).collect();
        (split.iter().flat_map(Record::numbers).map(String::len).sum::<usize>(), split.len())
    };
    SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

impl Record {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn is_comment(&self) -> bool {
        // Spreadsheet errors such as `#N/A` also start with `#`. They must be reported, not
        // skipped.
        const ERRORS: [&str; 8] =
            ["N/A", "NV", "DIV/0!", "VALUE!", "WERT!", "REF!", "NUM!", "NAME?"];
        self.cell(0).strip_prefix('#').is_some_and(|rest| !ERRORS.contains(&rest))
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
        self.cells.iter().all(|cell| matches!(base_unit(cell), "" | "-" | "s" | "m" | "rad"))
    }
}

/// "m" for "[m/s]".
pub fn base_unit(unit: &str) -> &str {
    unit.trim_matches(['(', ')', '[', ']', ' ']).split('/').next().unwrap_or_default()
}

pub fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // The reader cannot fail here: the text is in memory, and rows may have any length.
    reader.into_records().map_while(Result::ok).filter_map(move |record| {
        // The reader's position lies before the blank lines that it skipped.
        let start = record.position()?;
        let rest = &text.as_bytes()[start.byte() as usize..];
        let blank = rest.iter().take_while(|&&byte| byte == b'\n').count();
        let cells = record
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim_start_matches('\'').to_owned());
        let mut cells: Vec<String> =
            cells.filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Record { line: start.line() as usize + blank, cells })
    })
}
