//! Spatial discretisation: grids and their matrices, the jump correction, and interpolation.

pub mod at_particle;
pub mod correction;
pub mod grid;
pub mod interpolate;
pub mod slice;
pub mod state;
pub mod tail;
