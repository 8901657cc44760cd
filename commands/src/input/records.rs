//! Splits text into records of trimmed cells.

use std::borrow::Cow;
use std::io::{Cursor, SeekFrom};

/// A space stands for any run of blanks.
pub const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b' '];
pub const MOST_COLUMNS: usize = 1000;

pub struct Record<'a> {
    /// The line on which it starts, counted from 1.
    pub line: usize,
    /// The byte at which it starts.
    pub offset: usize,
    pub cells: Vec<Cow<'a, str>>,
    /// Whether it starts with `#`, as comments and some rows do.
    pub is_marked: bool,
    /// Whether a quote that is never closed has taken in the lines below.
    pub is_unclosed: bool,
}

impl Record<'_> {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// Whether it has more than `width` cells, not counting empty ones at its end or a comment.
    pub fn exceeds(&self, width: usize) -> bool {
        let extra = self.cells.iter().skip(width).find(|cell| !cell.is_empty());
        extra.is_some_and(|cell| *cell != "#" && !cell.starts_with("# "))
    }
}

/// The records that are not empty, in text that starts on `line`.
pub fn records(text: &str, separator: u8, mut line: usize) -> impl Iterator<Item = Record<'_>> {
    let mut offset = 0;
    let mut reader = None;
    let all = std::iter::from_fn(move || {
        let first = text[offset..].split_inclusive('\n').next()?;
        let is_marked = first.trim_start_matches(' ').starts_with('#');
        let (cells, length) = if !first.contains('"') {
            (plain(first, separator), first.len())
        } else if is_marked {
            // A quote in a comment must not reach into the next line.
            (
                quoted(&mut quoting(first, separator), 0, separator)?.0,
                first.len(),
            )
        } else {
            quoted(
                reader.get_or_insert_with(|| quoting(text, separator)),
                offset,
                separator,
            )?
        };
        let whole = &text[offset..offset + length];
        let spans_rows =
            |cell: &Cow<str>| cell.contains('\n') && cell.contains(char::from(separator));
        let record = Record {
            line,
            offset,
            is_marked,
            is_unclosed: length > first.len()
                && (!whole.matches('"').count().is_multiple_of(2)
                    || has_misplaced_quote(whole, separator) && cells.iter().any(spans_rows)),
            cells,
        };
        offset += length;
        line += whole.matches('\n').count();
        Some(record)
    });
    all.filter(|record| record.cells.iter().any(|cell| !cell.is_empty()))
}

/// Whether a quote that should close a cell opens another, as it does after one that was left open.
fn has_misplaced_quote(record: &str, separator: u8) -> bool {
    let mut outside = record.split('"').step_by(2).skip(1);
    outside.any(|text| !text.is_empty() && !text.starts_with([char::from(separator), '\n', ' ']))
}

fn plain(line: &str, separator: u8) -> Vec<Cow<'_, str>> {
    if separator == b' ' {
        let cells = line.split_ascii_whitespace();
        return cells.take(MOST_COLUMNS + 1).map(Cow::from).collect();
    }
    let cells = line.split(char::from(separator)).map(str::trim);
    cells.take(MOST_COLUMNS + 1).map(Cow::from).collect()
}

fn quoting(text: &str, separator: u8) -> csv::Reader<Cursor<&str>> {
    // Each record refills the buffer, so it is about as long as one.
    const BUFFER: usize = 256;
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(BUFFER)
        .from_reader(Cursor::new(text))
}

/// The cells of the record at `offset`, and its length in bytes.
fn quoted(
    reader: &mut csv::Reader<Cursor<&str>>,
    offset: usize,
    separator: u8,
) -> Option<(Vec<Cow<'static, str>>, usize)> {
    let mut record = csv::StringRecord::new();
    reader
        .seek_raw(SeekFrom::Start(offset as u64), csv::Position::new())
        .ok()?;
    reader.read_record(&mut record).ok()?;
    let cells = record
        .iter()
        .map(str::trim)
        .filter(|cell| separator != b' ' || !cell.is_empty());
    let cells = cells
        .take(MOST_COLUMNS + 1)
        .map(|cell| cell.to_owned().into());
    Some((cells.collect(), reader.position().byte() as usize))
}
