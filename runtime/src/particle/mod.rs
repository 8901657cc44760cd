//! The particle: its worldline, the nodes that it crosses, and the jumps across it.

pub mod crossing;
mod course;
mod horizon;
mod jump_errors;
mod segment;
pub mod jumps;
pub mod loads;
pub mod worldline;
