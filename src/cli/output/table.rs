//! Tables: aligned and rounded for a terminal, exact as CSV.

use std::fmt;

use super::printable;

#[derive(Clone)]
pub enum Cell {
    Text(String),
    /// An input or a count, shown as it is.
    Plain(f64),
    /// A result, and how many of its digits mean something.
    Digits(f64, usize),
}

impl Cell {
    /// A result, shown as far as its absolute error allows.
    pub fn measured(value: f64, error: f64) -> Self {
        let digits = value.abs().log10().floor() - error.log10().floor() + 1.0;
        Self::Digits(value, digits.clamp(0.0, 15.0) as usize)
    }

    pub fn error(error: f64) -> Self {
        Self::Digits(error, 2)
    }

    fn rounded(&self) -> String {
        match *self {
            Self::Text(ref text) => printable(text),
            Self::Plain(value) => short(value),
            Self::Digits(0.0, _) => "0".into(),
            Self::Digits(_, 0) => "~0".into(),
            Self::Digits(value, digits) => format!("{value:.*e}", digits - 1),
        }
    }

    fn exact(&self) -> String {
        match self {
            // A spreadsheet would run such text as a formula.
            Self::Text(text)
                if text.trim_start().starts_with(['=', '+', '-', '@'])
                    && text.parse::<f64>().is_err() =>
            {
                format!("'{}", printable(text))
            }
            Self::Text(text) => printable(text),
            Self::Plain(value) | Self::Digits(value, _) => {
                format!("{value:?}").trim_end_matches(".0").into()
            }
        }
    }
}

/// A number to at most ten digits, with no trailing zeros.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    format!("{rounded:?}").trim_end_matches(".0").into()
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Plain(value)
    }
}

#[derive(Clone)]
pub struct Table {
    header: Vec<Cell>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl Into<Cell>>) -> Self {
        Self {
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].rounded().is_empty()) {
                self.header.remove(column);
                self.rows
                    .iter_mut()
                    .for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// One header line and no comments, so that any reader takes it as it is. The conventions are
    /// the name of a last column, which holds the unit of mass.
    pub fn csv(&self, conventions: &str) -> csv::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let units = format!(
            "units ({})",
            printable(conventions)
                .replace(',', ";")
                .replace(['#', '"'], "")
        );
        writer.write_record(self.header.iter().map(Cell::exact).chain([units]))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(Cell::exact).chain(["1".into()]))?;
        }
        writer
            .into_inner()
            .map_err(|error| error.into_error().into())
    }
}

impl fmt::Display for Table {
    /// Columns of numbers are aligned on the right, and the others on the left.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = [&self.header].into_iter().chain(&self.rows);
        let texts: Vec<Vec<String>> = rows
            .map(|row| row.iter().map(Cell::rounded).collect())
            .collect();
        let layout = |column: usize| {
            let width = texts
                .iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0);
            (
                width,
                self.rows
                    .iter()
                    .any(|row| !matches!(row[column], Cell::Text(_))),
            )
        };
        let layouts: Vec<_> = (0..self.header.len()).map(layout).collect();
        let line = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&layouts)
                .map(|(text, &(width, numeric))| match numeric {
                    true => format!("{text:>0$}  ", width.min(200)),
                    false => format!("{text:<0$}  ", width.min(200)),
                });
            cells.collect::<String>().trim_end().to_owned()
        };
        f.write_str(&texts.iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}
