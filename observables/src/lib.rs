//! Observables of a small body on a bound geodesic of Schwarzschild, through the shipped kernels.

mod evolved;
pub mod flux;
pub mod mode;
pub mod orbit;
pub mod resolution;
pub mod self_force;
mod spectrum;
pub mod steady;
pub mod waveform;

/// Is told how much more work has been found, and how much more is done.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// ∂t/∂τ in the problems' chart, where σ = 2/r.
const LAPSE: f64 = 4.0;
