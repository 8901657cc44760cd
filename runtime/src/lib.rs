//! Runs the kernels that `discotex-codegen` emits.
//!
//! Generated code gives a list of [`Problem`]s. A problem gives [`JumpTable`]s, starts an
//! [`Evolution`] from [`Settings`], and checks itself against its exact solution.
//!
//! The items on this page are the stable interface. The hidden modules serve generated code and
//! the `discotex` package of the same version, and may change with any release.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod correction;
mod crossing;
mod drive;
mod edge;
mod equation;
mod error;
mod evolution;
mod exact;
mod grid;
mod interpolate;
mod jet;
mod jumps;
#[doc(hidden)]
pub mod kernel;
#[doc(hidden)]
pub mod limits;
mod linear;
mod problem;
mod real;
mod root;
mod scheme;
mod settings;
mod spherical;
mod state;
mod steady;
mod stepper;
mod vectors;
mod verify;
mod worldline;

pub use error::{Error, Result};
pub use evolution::Evolution;
pub use interpolate::Sample;
pub use jumps::JumpTable;
pub use kernel::Side;
pub use num_complex::Complex64;
pub use problem::Problem;
pub use settings::{ControlFactors, GridKind, Settings, StepperKind};
pub use verify::Check;

/// The parts that the `discotex` package builds its observables and studies from.
#[doc(hidden)]
pub mod engine {
    pub use crate::equation::Equation;
    pub use crate::evolution::Hints;
    pub use crate::exact::exact_jumps;
    pub use crate::grid::{Grid, spread};
    pub use crate::interpolate::{Discontinuity, derivative_at_nodes};
    pub use crate::jumps::JumpProgram;
    pub use crate::linear::Packed;
    pub use crate::steady::{Harmonic, Periodic, PeriodicMode};
    pub use crate::vectors::{
        Aligned, available as vector_sets, chosen as vector_set, requested as requested_vector_set,
    };
    pub use crate::worldline::Trajectory;
}
