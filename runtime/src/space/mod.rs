//! The equation on a grid: nodes and matrices, the corrections for the jumps, and the interpolator.

pub mod correction;
pub mod grid;
pub mod interpolate;
pub mod slice;
pub mod state;
pub mod tail;
