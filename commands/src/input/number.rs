//! Numbers, as people, spreadsheets, Fortran and Mathematica write them.

use crate::arguments::number;

/// The decimal separators that a table is seen to use.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    points: bool,
    commas: bool,
}

impl Marks {
    pub fn observe(&mut self, cell: &str) {
        if !could_be_thousands(cell) && parse(cell).is_some() {
            let digits = without_comment(cell);
            self.points |= digits.contains('.');
            self.commas |= digits.contains(',');
        }
    }

    /// The number in a cell of the column `name`, or why there is none.
    pub fn value(self, name: &str, cell: &str) -> Result<f64, String> {
        let is_foreign = match cell.contains(',') {
            true => self.points || !self.commas,
            false => self.commas,
        };
        if is_foreign && could_be_thousands(cell) {
            return Err(format!(
                "{name} = `{cell}` is ambiguous: its mark may be a decimal one or set off thousands"
            ));
        }
        parse(cell).ok_or_else(|| match cell {
            "" => format!("{name} is missing"),
            _ => format!("{name} = `{cell:.40}` is not a finite number"),
        })
    }
}

/// A finite number, with a comma taken for a decimal mark.
pub fn parse(cell: &str) -> Option<f64> {
    let cell = without_comment(cell);
    let value = match (cell.parse::<f64>(), cell.split_once('/')) {
        (Ok(value), _) => value,
        (_, Some((above, below))) => decimal(above)? / decimal(below)?,
        (_, None) => decimal(cell)?,
    };
    value.is_finite().then_some(value)
}

/// The spelling is changed and no arithmetic done, so the result is rounded once.
fn decimal(text: &str) -> Option<f64> {
    let text = text.trim().replace(',', ".").replace('−', "-");
    let (mantissa, exponent) = ["*^", "*10^", "×10^", "D", "d", "Q", "q"]
        .iter()
        .find_map(|mark| text.split_once(mark))
        .or_else(|| bare_exponent(&text))
        .or_else(|| text.split_once(['e', 'E']))
        .unwrap_or((&text, "0"));
    // Mathematica gives the precision after a backtick.
    let (digits, precision) = mantissa.split_once('`').unwrap_or((mantissa, ""));
    let is_precision = precision
        .chars()
        .all(|c| c.is_ascii_digit() || "`.".contains(c));
    number(&format!("{digits}e{exponent}"))
        .ok()
        .filter(|_| is_precision)
}

/// Fortran drops the letter from an exponent of three digits: `0.1-100`.
fn bare_exponent(text: &str) -> Option<(&str, &str)> {
    let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub(4)?)?;
    let has_one_digit = mantissa.trim_start_matches('-').find('.')? <= 1;
    (has_one_digit
        && mantissa.ends_with(|c: char| c.is_ascii_digit())
        && exponent.starts_with(['+', '-']))
    .then_some((mantissa, exponent))
}

fn without_comment(cell: &str) -> &str {
    cell.split_once(" #")
        .map_or(cell, |(before, _)| before)
        .trim()
}

/// As `1,000` or `12.500` could.
fn could_be_thousands(cell: &str) -> bool {
    without_comment(cell)
        .split_once(['.', ','])
        .is_some_and(|(whole, rest)| {
            let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
            (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && rest.len() == 3
                && digits(whole)
                && digits(rest)
        })
}
