//! Finds where a table starts, what separates its cells and what its columns are called.

use super::number::parse;
use super::records::{Record, SEPARATORS, records};

/// The lines that may stand above the header.
const LONGEST_TITLE: usize = 200;
/// The rows below a header in which one must match it.
const ROWS_TRIED: usize = 20;
/// The most text below a header that is looked at, in bytes.
const TEXT_TRIED: usize = 1 << 18;

pub struct Header {
    pub names: Vec<String>,
    /// The columns that mark this as the table that is wanted. They hold numbers.
    pub keys: Vec<usize>,
    pub separator: u8,
    /// The lines and the bytes of text above the rows.
    pub lines: usize,
    pub bytes: usize,
}

/// How likely a line is to be the header. The earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    matches_rows: bool,
    is_not_comment: bool,
    keys: usize,
    line: usize,
}

impl Header {
    /// The likeliest line above the first row. `keys` picks the key columns from a line's names.
    pub fn find(text: &str, keys: impl Fn(&[String]) -> Vec<usize>) -> Option<Self> {
        let mut best: Option<(Score, Self)> = None;
        let mut bytes = 0;
        for (lines, line) in (1..).zip(text.split_inclusive('\n').take(LONGEST_TITLE)) {
            bytes += line.len();
            if best
                .as_ref()
                .is_some_and(|(_, header)| header.is_above(line))
            {
                break;
            }
            let bare = line.trim_start_matches(' ').trim_start_matches(['#', '%']);
            let is_not_comment = bare.len() == line.trim_start_matches(' ').len();
            let bare = if is_not_comment {
                bare
            } else {
                unlabelled(bare)
            };
            for separator in SEPARATORS {
                let names = names(bare, separator);
                let header = Self {
                    keys: keys(&names),
                    names,
                    separator,
                    lines,
                    bytes,
                };
                if header.keys.is_empty() || header.names.iter().any(|name| name == "=") {
                    continue;
                }
                let score = Score {
                    matches_rows: header.first_match(text).is_some(),
                    is_not_comment,
                    keys: header.keys.len(),
                    line: lines,
                };
                // Prose has spaces, and may hold one name by chance.
                let is_plain = separator != b' ' && score.keys > 1;
                if (score.matches_rows || is_plain)
                    && best.as_ref().is_none_or(|(other, _)| score > *other)
                {
                    best = Some((score, header));
                }
            }
        }
        best.map(|(_, header)| header)
    }

    /// For a table whose names the user gives. Its rows start at the first line with a number.
    pub fn given(text: &str, names: &[String], keys: &[usize]) -> Option<Self> {
        let is_title = |line: &&str| {
            let mut cells = line.split([',', ';', '\t', ' ', '"']);
            line.starts_with("# ")
                || !line.starts_with('#') && cells.all(|cell| parse(cell).is_none())
        };
        let title = || {
            text.split_inclusive('\n')
                .take(LONGEST_TITLE)
                .take_while(is_title)
        };
        let headers = SEPARATORS.into_iter().map(|separator| Self {
            names: names.to_vec(),
            keys: keys.to_vec(),
            separator,
            lines: title().count(),
            bytes: title().map(str::len).sum(),
        });
        let matches = headers.filter_map(|header| Some((header.first_match(text)?, header)));
        matches
            .min_by_key(|(line, _)| *line)
            .map(|(_, header)| header)
    }

    pub fn has_numbers(&self, record: &Record) -> bool {
        self.keys
            .iter()
            .all(|&key| parse(record.cell(key)).is_some())
    }

    fn matches(&self, record: &Record) -> bool {
        let is_prose =
            self.separator == b' ' && self.keys.len() == 1 && record.cells.len() < self.names.len();
        self.has_numbers(record) && !record.exceeds(self.names.len()) && !is_prose
    }

    /// The line of the first row that has this header's shape.
    fn first_match(&self, text: &str) -> Option<usize> {
        let body = &text[self.bytes..];
        let rows = records(
            &body[..body.floor_char_boundary(TEXT_TRIED)],
            self.separator,
            self.lines + 1,
        );
        let rows = rows.filter(|row| !row.is_marked || row.cell(0) != "#" && self.matches(row));
        rows.take(ROWS_TRIED)
            .find(|row| self.matches(row))
            .map(|row| row.line)
    }

    /// Whether `line` is one of this header's rows. A setting such as `p,10` has none.
    fn is_above(&self, line: &str) -> bool {
        let is_setting =
            self.keys.len() == 1 && self.names.iter().any(|name| parse(name).is_some());
        !is_setting
            && records(line, self.separator, 1).any(|row| !row.is_marked && self.matches(&row))
    }
}

/// A comment, without a label such as `columns:`.
fn unlabelled(comment: &str) -> &str {
    let is_word = |label: &str| label.trim().chars().all(char::is_alphabetic);
    match comment.split_once(": ") {
        Some((label, rest)) if is_word(label) => rest,
        _ => comment,
    }
}

fn names(line: &str, separator: u8) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let cells = records(line, separator, 1)
        .next()
        .map(|record| record.cells);
    for cell in cells.unwrap_or_default() {
        match names.last_mut() {
            // A unit belongs to the name before it.
            Some(name) if separator == b' ' && cell.starts_with(['[', '(']) => {
                *name = format!("{name} {cell}")
            }
            _ => names.push(cell.into_owned()),
        }
    }
    names
}
