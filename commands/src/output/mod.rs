//! Everything that a command prints or writes.

pub mod checkpoint;
pub mod folder;
pub mod harmonics;
pub mod json;
mod lock;
pub mod plot;
pub mod progress;
pub mod rates;
pub mod report;
pub mod strain;
pub mod table;
pub mod totals;

/// Text from a user's file, with nothing in it that a terminal or an XML reader would act on.
pub fn printable(text: &str) -> String {
    let is_text = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    text.chars()
        .map(|c| if is_text(c) { c } else { ' ' })
        .collect()
}
