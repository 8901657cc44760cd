//! A table's rows. Only the text is kept, and each pass splits it again, so a table takes no more
//! memory than its file.

use super::header::Header;
use super::number::{Marks, parse};
pub use super::records::Record;
use super::records::{MOST_COLUMNS, records};

const MOST_ROWS: usize = 1_000_000;

pub struct Sheet {
    text: String,
    header: Header,
}

/// What one pass over the rows shows.
pub struct Survey {
    pub rows: usize,
    pub marks: Marks,
}

impl Sheet {
    /// `keys` picks, from the names on a line, the columns of numbers that are wanted, or none if
    /// the line is no header. Names that are `given` stand for a header.
    pub fn new(
        text: String,
        given: Option<&[String]>,
        keys: impl Fn(&[String]) -> Vec<usize>,
    ) -> Option<Self> {
        let header = match given {
            Some(names) => Header::given(&text, names, &keys(names)),
            None => Header::find(&text, keys),
        }?;
        Some(Self { text, header })
    }

    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// The text above the rows, the header with it.
    pub fn title(&self) -> &str {
        &self.text[..self.header.bytes]
    }

    pub fn rows(&self) -> impl Iterator<Item = Record<'_>> {
        self.records().filter(|record| self.is_row(record))
    }

    /// The row that `rows` gave with this offset.
    pub fn row_at(&self, offset: usize, line: usize) -> Option<Record<'_>> {
        let text = self.text.get(self.header.bytes + offset..)?;
        records(text, self.header.separator, line).next()
    }

    /// Why a row's cells cannot be told apart, if they cannot.
    pub fn check(&self, row: &Record) -> Result<(), String> {
        if row.is_unclosed {
            Err("a quote is not closed, so the lines after it cannot be read".into())
        } else if row.exceeds(self.names().len()) {
            Err(match self.header.separator {
                b' ' => "it has more cells than the header; put a name with spaces in quotes",
                _ => "it has more cells than the header; with decimal commas, separate them by semicolons",
            }
            .into())
        } else {
            Ok(())
        }
    }

    /// Checks the limits, and warns of lines that look like rows and are not read.
    pub fn survey(&self, warnings: &mut Vec<String>) -> Result<Survey, String> {
        if self.names().len() > MOST_COLUMNS {
            return Err(format!(
                "there are more columns than the limit of {MOST_COLUMNS}"
            ));
        }
        let mut above = records(self.title(), self.header.separator, 1);
        if let Some(record) =
            above.find(|record| !record.is_marked && self.header.has_numbers(record))
        {
            warnings.push(format!(
                "line {} is above the header, so it is not read",
                record.line
            ));
        }
        let mut rows = 0;
        let mut marks = Marks::default();
        let mut hidden = Vec::new();
        for mut record in self.records() {
            if self.is_row(&record) {
                rows += 1;
                if rows > MOST_ROWS {
                    return Err(format!("there are more rows than the limit of {MOST_ROWS}"));
                }
                self.header
                    .keys
                    .iter()
                    .for_each(|&key| marks.observe(record.cell(key)));
                continue;
            }
            record.cells[0] = record
                .cell(0)
                .trim_start_matches(['#', ' '])
                .to_owned()
                .into();
            if self.header.separator == b' ' && record.cell(0).is_empty() {
                record.cells.remove(0);
            }
            if record.cells.len() == self.names().len() && self.header.has_numbers(&record) {
                hidden.push(record.line);
            }
        }
        if let Some(first) = hidden.first() {
            warnings.push(format!(
                "rows that are commented out are not read: {} of them, from line {first}",
                hidden.len()
            ));
        }
        Ok(Survey { rows, marks })
    }

    fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let body = &self.text[self.header.bytes..];
        records(body, self.header.separator, self.header.lines + 1)
    }

    /// A line that starts with `#` is a row if that is part of a name or of a spreadsheet's error.
    fn is_row(&self, record: &Record) -> bool {
        if !record.is_marked {
            return true;
        }
        let first = record.cell(0);
        let keys = &self.header.keys;
        let width = self.names().len();
        let rest = first.trim_start_matches('#');
        let is_value =
            |&key: &usize| parse(record.cell(key)).is_some() || is_error(record.cell(key));
        if rest.is_empty() {
            // A spreadsheet fills a column that is too narrow with `#`.
            return self.header.separator != b' '
                && record.cells.len() == width
                && keys.iter().any(is_value);
        }
        let is_name = !(keys.contains(&0)
            || rest.starts_with(' ')
            || rest.contains('.') && parse(rest).is_some());
        let has_cells = record.cells.len() == width && keys.iter().any(is_value)
            || self.header.has_numbers(record);
        is_error(first) || is_name && has_cells
    }
}

/// As `#N/A`, `#DIV/0!` and `#NAME?` are, in any language of a spreadsheet.
fn is_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|code| {
        let is_upper_case = code.starts_with(char::is_alphabetic)
            && !code.contains(|c: char| c.is_lowercase() || c == ' ');
        is_upper_case && (code.ends_with(['!', '?']) || code.starts_with("N/") || code == "NV")
    })
}
