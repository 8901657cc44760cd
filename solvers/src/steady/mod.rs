//! The steady state of a periodic source, solved for directly with no transient.

mod fourier;
mod harmonic;
mod periodic;
mod rounding;

pub use fourier::{
    BoundaryAmplitudes, Discretisation, ModeFrequency, Period, RadialProblem, Torus,
};
pub use harmonic::MonochromaticField;
pub use periodic::{PeriodicMode, PeriodicSolver};
