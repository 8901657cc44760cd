//! The complex amplitude of each harmonic (l, m, k, n), with its frequency and its fluxes.

pub mod harmonic;
pub mod list;
mod normalisation;
mod projection;
pub mod single;
