//! Tables and paragraphs for a terminal.

const PAGE_WIDTH: usize = 100;

/// Rows of cells in aligned columns.
#[derive(Default)]
pub struct TextTable {
    rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) -> &mut Self {
        self.rows.push(cells.into_iter().map(|cell| cell.to_string()).collect());
        self
    }

    /// Renders the table below a title.
    pub fn titled(&self, title: &str) -> String {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let lines = self.rows.iter().map(|row| {
            let padded = row.iter().enumerate().map(|(k, cell)| format!("  {cell:<0$} ", width(k)));
            padded.collect::<String>().trim_end().to_owned()
        });
        std::iter::once(title.to_owned()).chain(lines).collect::<Vec<_>>().join("\n")
    }
}

/// A list of wrapped paragraphs under a title; `None` if there are none.
pub fn bullets(title: &str, items: &[String]) -> Option<String> {
    let mut text = title.to_owned();
    for item in items {
        text += "\n  -";
        let mut column = 3;
        for word in item.split_whitespace() {
            let length = 1 + word.chars().count();
            if column > 3 && column + length > PAGE_WIDTH {
                text += "\n   ";
                column = 3;
            }
            text.extend([" ", word]);
            column += length;
        }
    }
    (!items.is_empty()).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_by_characters() {
        let table = TextTable::default().row(["ξ", "1"]).row(["gain", "10"]).titled("Title");
        assert_eq!(table, "Title\n  ξ      1\n  gain   10");
    }
}
