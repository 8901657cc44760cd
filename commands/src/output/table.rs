//! Tables: aligned and rounded for a terminal, exact as CSV.

use std::borrow::Cow;
use std::{fmt, io};

use discotex_solvers::Complex64;

use super::printable;

/// A longer text is shown whole, but does not widen its column further.
const WIDEST_COLUMN: usize = 200;

/// The cells of a row, from anything that converts to one.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($crate::output::table::Cell::from($cell)),*] };
}
pub(crate) use row;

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

    /// The real and the imaginary part of such a result.
    pub fn parts(value: Complex64, error: f64) -> [Self; 2] {
        [value.re, value.im].map(|part| Self::measured(part, error))
    }

    pub fn error(error: f64) -> Self {
        Self::Digits(error, 2)
    }

    pub fn rounded(&self) -> String {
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

macro_rules! cell_from {
    ($variant:ident: $($source:ty),* => |$value:ident| $inner:expr) => {$(
        impl From<$source> for Cell {
            fn from($value: $source) -> Self {
                Self::$variant($inner)
            }
        }
    )*};
}
cell_from!(Text: &str, String => |text| text.to_string());
cell_from!(Plain: f64 => |number| number);
cell_from!(Plain: u32, i32 => |number| f64::from(number));
cell_from!(Plain: usize => |count| count as f64);

/// `None` leaves the cell empty.
impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or("".into(), Into::into)
    }
}

pub struct Table {
    header: Vec<Cell>,
    /// The first rows, by their index. They are made each time they are written, and never kept.
    streamed: Box<dyn Fn(usize) -> Vec<Cell> + Send + Sync>,
    streamed_count: usize,
    pushed: Vec<Vec<Cell>>,
    /// The columns that are written.
    columns: Vec<usize>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl Into<Cell>>) -> Self {
        Self::streamed(header, 0, |_| Vec::new())
    }

    /// A table of `count` rows that holds only what `row` captures.
    pub fn streamed(
        header: impl IntoIterator<Item = impl Into<Cell>>,
        count: usize,
        row: impl Fn(usize) -> Vec<Cell> + Send + Sync + 'static,
    ) -> Self {
        let header: Vec<_> = header.into_iter().map(Into::into).collect();
        Self {
            columns: (0..header.len()).collect(),
            header,
            streamed: Box::new(row),
            streamed_count: count,
            pushed: Vec::new(),
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.pushed.push(row.into_iter().collect());
    }

    fn rows(&self) -> impl Iterator<Item = Cow<'_, [Cell]>> {
        let streamed = (0..self.streamed_count).map(&self.streamed).map(Cow::from);
        streamed.chain(self.pushed.iter().map(Cow::from))
    }

    fn cells<'a>(&'a self, row: &'a [Cell]) -> impl Iterator<Item = &'a Cell> {
        self.columns.iter().map(|&column| &row[column])
    }

    pub fn first_columns(mut self, count: usize) -> Self {
        self.columns.truncate(count);
        self
    }

    pub fn without_empty_columns(self) -> Self {
        let mut columns = self.columns.clone();
        columns.retain(|&column| self.rows().any(|row| !row[column].rounded().is_empty()));
        Self { columns, ..self }
    }

    /// One header line and no comments, so that any reader takes it as it is. The conventions are
    /// the name of a last column, which holds the unit of mass.
    pub fn write_csv(&self, conventions: &str, out: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        let units = format!(
            "units ({})",
            printable(conventions)
                .replace(',', ";")
                .replace(['#', '"'], "")
        );
        writer.write_record(self.cells(&self.header).map(Cell::exact).chain([units]))?;
        for row in self.rows() {
            writer.write_record(self.cells(&row).map(Cell::exact).chain(["1".into()]))?;
        }
        writer.flush()
    }
}

struct Layout {
    width: usize,
    is_numeric: bool,
}

impl fmt::Display for Table {
    /// Columns of numbers are aligned on the right, and the others on the left.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |cell: &Cell| cell.rounded().chars().count().min(WIDEST_COLUMN);
        let layout = |name| Layout {
            width: width(name),
            is_numeric: false,
        };
        let mut layouts: Vec<_> = self.cells(&self.header).map(layout).collect();
        for row in self.rows() {
            for (cell, layout) in self.cells(&row).zip(&mut layouts) {
                layout.width = layout.width.max(width(cell));
                layout.is_numeric |= !matches!(cell, Cell::Text(_));
            }
        }
        let line = |row: &[Cell]| -> String {
            let cells = self.cells(row).map(Cell::rounded).zip(&layouts);
            cells
                .map(|(text, layout)| match layout.is_numeric {
                    true => format!("{text:>0$}  ", layout.width),
                    false => format!("{text:<0$}  ", layout.width),
                })
                .collect()
        };
        f.write_str(line(&self.header).trim_end())?;
        self.rows()
            .try_for_each(|row| write!(f, "\n{}", line(&row).trim_end()))
    }
}
