//! The rows that a spreadsheet's user adds below a list, to sum it up.

use crate::input::sheet::Record;

const LABELS: [&str; 13] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "count",
    "summe",
    "gesamt",
    "totale",
];

pub fn is_labelled(row: &Record) -> bool {
    row.cells.iter().any(|cell| {
        let word = cell.trim_end_matches([':', ' ']);
        LABELS.iter().any(|label| word.eq_ignore_ascii_case(label))
    })
}

/// How many rows at the end sum up the list, given which rows are labelled. Where other rows have
/// such labels too, they are names or kinds.
pub fn count(labelled: &[bool]) -> usize {
    let last = labelled.iter().rev().take_while(|&&is| is).count();
    let above = &labelled[..labelled.len() - last];
    if above.is_empty() || above.contains(&true) {
        0
    } else {
        last
    }
}
