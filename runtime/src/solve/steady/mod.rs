//! The field that a periodic source settles into, found without waiting for it.

mod features;
mod fourier;
mod harmonic;
mod periodic;

pub use features::resolve_features;
pub use fourier::{BoundaryAmplitudes, Effort, ModeFrequency, Period, RadialProblem};
pub use harmonic::Harmonic;
pub use periodic::{Periodic, PeriodicMode};
