//! Tables without names for their columns. A first row of `0,1,2` may be data, or the header that
//! pandas gives to such columns.

use super::layout::Layout;
use super::number;
use super::record::Record;

const TAKEN_FOR_HEADER: &str = "was taken for pandas' header, which numbers the columns; name \
                                them, and keep the row if it is data";
const TAKEN_FOR_DATA: &str =
    "was taken for data; name the columns, and delete the row if it is pandas' header";
const TAKEN_FOR_TITLE: &str = "was skipped as a title; if it is data, mend its first cell";
const COUNTS_ROWS: &str = "column 1 counts the rows, as an index or a time would, but was taken for data; name the columns";

/// Fewer rows than these count up by chance.
const LEAST_COUNTED_ROWS: usize = 3;

/// Allows for pandas' header, and notes what was guessed. `rows` are the first that have numbers.
pub fn settle(layout: Layout, rows: &[&Record]) -> Layout {
    let [first, below @ ..] = rows else { return layout };
    if !below.is_empty() && numbers_columns(first) {
        let (header_line, width) = (first.line, first.cells.len());
        // No row of data begins with the empty cell that is above pandas' index.
        if first.cell(0).is_empty() {
            return Layout { header_line, width, has_index: true, ..layout };
        }
        let is_pandas = is_as_pandas_writes(below, width);
        if is_pandas && width > 1 {
            let doubt = Some((first.line, TAKEN_FOR_HEADER));
            return Layout { header_line, width, doubt, ..layout };
        }
        // A spreadsheet may have saved pandas' rows again, but a single column often begins with 0.
        if is_pandas || width > 1 {
            return Layout { doubt: Some((first.line, TAKEN_FOR_DATA)), ..layout };
        }
    }
    let (titles, data) = rows.split_at(rows.partition_point(|row| row.line <= layout.header_line));
    if let Some(title) = titles.iter().find(|row| row.cells.len() == layout.width) {
        return Layout { doubt: Some((title.line, TAKEN_FOR_TITLE)), ..layout };
    }
    if layout.width > 1 && counts_rows(data) {
        return Layout { doubt: Some((data[0].line, COUNTS_ROWS)), ..layout };
    }
    layout
}

pub fn numbers_columns(row: &Record) -> bool {
    let names = &row.cells[usize::from(row.cell(0).is_empty())..];
    names.iter().enumerate().all(|(column, name)| *name == column.to_string())
}

/// pandas writes 1.0 for 1, unless the whole column is of integers.
fn is_as_pandas_writes(rows: &[&Record], width: usize) -> bool {
    let integers = |column| rows.iter().filter(|it| it.cell(column).parse::<i64>().is_ok()).count();
    let counts = Vec::from_iter((0..width).map(integers));
    counts.contains(&0) && counts.iter().all(|it| [0, rows.len()].contains(it))
}

/// Whether the first column is 0, 1, 2, ... or 1, 2, 3, ...
fn counts_rows(rows: &[&Record]) -> bool {
    let counts_from =
        |start| rows.iter().zip(start..).all(|(row, k)| number(row.cell(0)) == Some(f64::from(k)));
    rows.len() >= LEAST_COUNTED_ROWS && (counts_from(0) || counts_from(1))
}
