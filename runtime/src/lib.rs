//! Runs the kernels that `discotex-codegen` emits.
//!
//! Generated code gives a list of [`Problem`]s. A problem gives [`JumpTable`]s, starts an
//! [`Evolution`] from [`Settings`], and checks itself against its exact solution.
//!
//! Its folders are layers, and each uses only those before it: `numbers`, `problem`, `particle`,
//! `space`, `time`, `solve`.
//!
//! The items on this page are the stable interface. The hidden modules serve generated code and
//! the `discotex` package of the same version, and may change with any release.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
#[doc(hidden)]
pub mod interrupt;
#[doc(hidden)]
pub mod limits;
mod numbers;
mod particle;
mod problem;
mod solve;
mod space;
mod time;

pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use particle::jumps::JumpTable;
pub use problem::Problem;
pub use problem::defaults::{GridKind, StepperKind};
pub use problem::kernel::Side;
pub use solve::evolution::Evolution;
pub use solve::run::{Observer, Reading, Request, SampleError, Solution};
pub use solve::settings::{ControlFactors, Settings};
pub use solve::spectrum::{Frequency, Region, Spectrum};
pub use solve::verify::Check;
pub use space::interpolate::Sample;

/// What generated code is written against.
#[doc(hidden)]
pub mod kernel {
    pub use crate::problem::kernel::*;
}

/// The parts that the `discotex` package builds its observables and studies from.
#[doc(hidden)]
pub mod engine {
    pub use crate::numbers::gauss::Gauss;
    pub use crate::numbers::linear::Packed;
    pub use crate::numbers::root::root;
    pub use crate::numbers::signal::{Signal, Transform};
    pub use crate::numbers::vectors::{
        Aligned, LANES, available as vector_sets, chosen as vector_set,
        requested as requested_vector_set,
    };
    pub use crate::particle::jumps::JumpProgram;
    pub use crate::particle::loads::LoadProgram;
    pub use crate::particle::worldline::Trajectory;
    pub use crate::problem::equation::Equation;
    pub use crate::problem::exact::exact_jumps;
    pub use crate::problem::harmonics::Harmonics;
    pub use crate::problem::separation::{Separation, Spheroidal};
    pub use crate::problem::table::Columns;
    pub use crate::solve::evolution::Hints;
    pub use crate::solve::mesher::bisect;
    pub use crate::solve::refinement::{Candidate, Limit, Refinement};
    pub use crate::solve::run::{Run, Saved, Snapshot};
    pub use crate::solve::staged::{StageSettings, StagedEvolution};
    pub use crate::solve::steady::{
        BoundaryAmplitudes, Discretisation, ModeFrequency, MonochromaticField, Period,
        PeriodicMode, PeriodicSolver, RadialProblem,
    };
    pub use crate::space::grid::{Grid, spread};
    pub use crate::space::interpolate::{Discontinuity, derivative_at_nodes};
}
