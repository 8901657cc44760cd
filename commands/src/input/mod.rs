//! Reads a table of numbers as a spreadsheet, a script or an editor may have saved it. What the
//! columns mean is the caller's to know.

pub mod array;
mod header;
pub mod number;
mod records;
pub mod sheet;
pub mod text;
