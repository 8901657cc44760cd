//! The field that a periodic source settles into, found without waiting for it.

mod fourier;
mod harmonic;
mod periodic;
mod rounding;

pub use fourier::{BoundaryAmplitudes, Effort, ModeFrequency, Period, RadialProblem};
pub use harmonic::Harmonic;
pub use periodic::{Periodic, PeriodicMode};
