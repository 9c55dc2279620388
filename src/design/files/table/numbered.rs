//! A first row of `0,1,2`: the header that pandas gives to columns without names, or data.

use super::dialect::Record;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberedRow {
    /// It begins with an empty cell, above pandas' index. No row of data does.
    IndexedHeader,
    /// The rows below are written as pandas writes them.
    Header,
    /// They are not, but a spreadsheet may have saved them again.
    Data,
}

impl NumberedRow {
    /// `None` if the row does not number the columns.
    pub fn of(row: &Record, below: &[&Record]) -> Option<Self> {
        if below.is_empty() || !row.numbers_columns() {
            return None;
        }
        // pandas writes 1.0 for 1, unless the whole column is of integers.
        let integers = |column| below.iter().filter(|it| is_integer(it.cell(column))).count();
        let counts = Vec::from_iter((0..row.cells.len()).map(integers));
        let is_pandas =
            counts.contains(&0) && counts.iter().all(|it| [0, below.len()].contains(it));
        match (row.cell(0).is_empty(), row.cells.len(), is_pandas) {
            (true, ..) => Some(Self::IndexedHeader),
            // A single column of data often begins with 0.
            (false, 1, _) => is_pandas.then_some(Self::Data),
            (false, _, true) => Some(Self::Header),
            (false, _, false) => Some(Self::Data),
        }
    }
}

impl Record {
    pub fn numbers_columns(&self) -> bool {
        let names = &self.cells[usize::from(self.cell(0).is_empty())..];
        names.iter().enumerate().all(|(column, name)| *name == column.to_string())
    }
}

fn is_integer(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}
