//! The field that a periodic source settles into, found without waiting for it.

mod harmonic;
mod periodic;

pub use harmonic::Harmonic;
pub use periodic::{Periodic, PeriodicMode};
