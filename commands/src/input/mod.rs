//! Reads tables of numbers, as a spreadsheet, a script or an editor may have saved them.

pub mod array;
mod header;
pub mod number;
mod records;
pub mod sheet;
pub mod text;
pub mod worldline;
