//! Observables of a small body on a geodesic of a black hole: fluxes, waveforms, bursts and the
//! self-force. It is given its problems in a [`Catalogue`], so it compiles without their kernels.
//!
//! Its folders are layers, and each uses only those before it: `source`, `radiation`, `solve`,
//! `flux`, `burst`, `self_force`, `geodesic`, `accelerated`.
//!
//! The `discotex` package of the same version re-exports what is stable. The rest may change with
//! any release.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod accelerated;
mod burst;
mod catalogue;
mod flux;
mod geodesic;
mod radiation;
mod self_force;
mod solve;
mod source;

pub use burst::{
    BenchmarkOverrides, Burst, Emission, Radiated, Sampling, SavedModes, sum_of_modes,
};
pub use catalogue::{Catalogue, Shorthand};
pub use flux::amplitudes::harmonic::{Basis, Harmonic, HarmonicErrors, HarmonicIndex};
pub use flux::amplitudes::single::{SingleHarmonic, harmonic};
pub use flux::options::{FluxOptions, Method, Modes, check_options};
pub use flux::{Fluxes, flux, flux_if_admitted};
pub use geodesic::{Geodesic, Rates, Spacetime};
pub use radiation::flux::{Flux, FluxErrors};
pub use radiation::strain::Direction;
pub use radiation::waveform::Waveform;
pub use self_force::estimate::Estimate;
pub use self_force::multipole::Multipole;
pub use self_force::series::Series;
pub use self_force::{Point, Regularised, self_force_on_circle, self_force_with};
pub use solve::Progress;
pub use solve::evolved::describe;
pub use source::encounter::{Fate, Unbound};
pub use source::mode::{Field, Mode, kernels};
pub use source::orbit::Orbit;
pub use source::subject::{INCLINATION, ORBITAL, SPIN, Subject, UNBOUND};
