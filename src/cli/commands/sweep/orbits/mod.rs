//! Reads a list of orbits as a spreadsheet, a script or an editor may have saved it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::cli::arguments::number;
use crate::cli::failure::{Failure, Result};

const LARGEST_FILE: u64 = 64 << 20;
const MOST_ROWS: usize = 1_000_000;
const MOST_COLUMNS: usize = 1000;
/// The lines that may stand above the header.
const LONGEST_TITLE: usize = 200;

pub struct List {
    /// The names of the columns other than p and e.
    pub others: Vec<String>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub line: usize,
    /// p and e, or why they cannot be read.
    pub orbit: std::result::Result<[f64; 2], String>,
    pub others: Vec<String>,
}

pub fn read(path: &Path) -> Result<List> {
    let mut bytes = Vec::new();
    (std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)))
    .map_err(|error| Failure::reading(path, error))?;
    parse(&bytes).map_err(|cause| Failure::reading(path, cause))
}

fn parse(bytes: &[u8]) -> std::result::Result<List, String> {
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(format!(
            "the file is larger than the limit of {LARGEST_FILE} bytes"
        ));
    }
    let encoding = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            return Err("this is a workbook or an archive; save it as CSV".into());
        }
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding
        .decode(bytes)
        .0
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let mut offset = 0;
    for (index, line) in text.split_inclusive('\n').take(LONGEST_TITLE).enumerate() {
        offset += line.len();
        for delimiter in [b',', b';', b'\t', b' '] {
            let names = records(line.trim_start_matches('#'), delimiter)
                .next()
                .unwrap_or_default()
                .1;
            let has = |wanted: &str| names.iter().any(|name| column(name) == Some(wanted));
            // With spaces between the names, a title such as "orbits in p and e" would pass too.
            let is_title = delimiter == b' '
                && !text[offset..]
                    .trim_start()
                    .starts_with(|c: char| c.is_ascii_digit());
            if has("p") && has("e") && !is_title && !starts_with_header(&text[offset..]) {
                return table(&names, &text[offset..], delimiter, index + 1);
            }
        }
    }
    Err("no header with the columns `p` and `e` was found; separate them by commas, semicolons or tabs".into())
}

/// Whether the next line that is not blank is a header, which makes the one before it a title.
fn starts_with_header(text: &str) -> bool {
    let line = text.trim_start().lines().next().unwrap_or_default();
    let cells = || {
        line.split([',', ';', '\t'])
            .map(|cell| column(cell.trim_matches('"')))
    };
    cells().any(|name| name == Some("p")) && cells().any(|name| name == Some("e"))
}

/// Each record's trimmed cells, and the line on which it starts, counted from 1.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, Vec<String>)> + '_ {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'));
    reader
        .from_reader(text.as_bytes())
        .into_records()
        .flatten()
        .map(move |record| {
            let (line, byte) = record
                .position()
                .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            // The reader's position lies before the blank lines and comments that it passed over.
            let rest = text.get(byte..).unwrap_or_default().lines();
            let skipped = rest
                .take_while(|line| line.is_empty() || line.starts_with('#'))
                .count();
            let cells = record.iter().map(|cell| cell.trim().to_owned());
            let cells = cells.filter(|cell| delimiter != b' ' || !cell.is_empty());
            (line + skipped, cells.take(MOST_COLUMNS).collect())
        })
}

/// Which of our columns a name means, whatever its case, spacing or unit.
fn column(name: &str) -> Option<&'static str> {
    let stem = name.split(['(', '[', '/']).next().unwrap_or_default();
    let letters: String = stem.chars().filter(|c| c.is_alphanumeric()).collect();
    match letters.to_lowercase().as_str() {
        "p" | "semilatusrectum" => Some("p"),
        "e" | "ecc" | "eccentricity" => Some("e"),
        _ => None,
    }
}

fn table(
    names: &[String],
    body: &str,
    delimiter: u8,
    header_line: usize,
) -> std::result::Result<List, String> {
    let [p, e] = ["p", "e"].map(|wanted| {
        let found: Vec<_> = (0..names.len())
            .filter(|&i| column(&names[i]) == Some(wanted))
            .collect();
        match found[..] {
            [a, b, ..] => Err(format!(
                "the columns `{}` and `{}` could both be {wanted}; rename one",
                names[a], names[b]
            )),
            _ => Ok(found[0]),
        }
    });
    let (p, e) = (p?, e?);
    let others: Vec<_> = (0..names.len())
        .filter(|&i| i != p && i != e && !names[i].is_empty())
        .collect();
    let filled =
        || records(body, delimiter).filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    match filled().take(MOST_ROWS + 1).count() {
        0 => return Err("there are no orbits below the header".into()),
        count if count > MOST_ROWS => {
            return Err(format!("there are more rows than the limit of {MOST_ROWS}"));
        }
        _ => {}
    }
    let uses = |mark: char| {
        let is_decimal = |cell: &String| cell.contains(mark) && !could_be_thousands(cell);
        filled().any(|(_, cells)| [p, e].iter().any(|&i| cells.get(i).is_some_and(is_decimal)))
    };
    let (points, commas) = (uses('.'), uses(','));
    let value = |cell: &str, name: &str| {
        if could_be_thousands(cell)
            && if cell.contains(',') {
                points || !commas
            } else {
                commas
            }
        {
            return Err(format!(
                "{name} = `{cell}` is ambiguous: its mark may be a decimal one or set off thousands"
            ));
        }
        number(&cell.replace(',', ".")).map_err(|_| match cell {
            "" => format!("{name} is missing"),
            _ => format!(
                "{name} = `{}` is not a finite number",
                cell.chars().take(40).collect::<String>()
            ),
        })
    };
    let has_open_quote = !body.matches('"').count().is_multiple_of(2);
    let row = |(line, cells): (usize, Vec<String>)| {
        let cell = |i: usize| cells.get(i).map_or("", String::as_str);
        let orbit = if cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
            Err("it has more cells than the header; with decimal commas, separate them by semicolons".into())
        } else if cells
            .iter()
            .any(|cell| cell.contains('\n') && cell.contains(char::from(delimiter)))
            && has_open_quote
        {
            Err("a quote is not closed, so the lines after it cannot be read".into())
        } else {
            value(cell(p), "p").and_then(|p| Ok([p, value(cell(e), "e")?]))
        };
        Row {
            line: header_line + line,
            orbit,
            others: others.iter().map(|&i| cell(i).to_owned()).collect(),
        }
    };
    Ok(List {
        rows: filled().map(row).collect(),
        others: others.iter().map(|&i| names[i].clone()).collect(),
    })
}

/// As `1,000` or `12.500` could.
fn could_be_thousands(cell: &str) -> bool {
    cell.split_once(['.', ',']).is_some_and(|(whole, rest)| {
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && digits(whole)
            && digits(rest)
    })
}

#[cfg(test)]
mod tests;
