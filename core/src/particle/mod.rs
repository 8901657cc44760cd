//! The particle: its worldline, the nodes that it crosses, and the jumps across it.

pub mod crossing;
pub mod forced;
mod horizon;
mod integrator;
mod jump_errors;
pub mod jumps;
pub mod loads;
mod segment;
pub mod worldline;
