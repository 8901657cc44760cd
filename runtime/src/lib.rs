//! Runs the kernels that `discotex-codegen` emits.
//!
//! Generated code gives a list of [`Problem`]s. A problem gives [`JumpTable`]s, starts an
//! [`Evolution`] from [`Settings`], and checks itself against its exact solution.
//!
//! The items on this page are the stable interface to `discotex-core` and `discotex-solvers`. The hidden modules serve
//! generated code and the `discotex` package of the same version, and may change with any release.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod problem;

pub use discotex_solvers::{
    Check, Complex64, ControlFactors, Error, Evolution, Frequency, GridKind, JumpTable, Observer,
    Reading, Region, Request, Result, Sample, SampleError, Settings, Side, Solution, Spectrum,
    StepperKind,
};
#[doc(hidden)]
pub use discotex_solvers::{engine, interrupt, kernel, limits};
pub use problem::Problem;
