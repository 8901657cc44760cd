//! The solvers above `discotex-core`: evolutions to a tolerance, periodic states, the frequency domain,
//! quasinormal modes, and the checks against an exact solution.
//!
//! It also re-exports what the observables and the commands need of the core. `discotex-runtime` re-exports what is
//! stable; the rest may change with any release.

#![forbid(unsafe_code)]

mod mesher;
mod refinement;
mod run;
mod spectrum;
mod staged;
mod steady;
mod verify;

pub use discotex_core::error::{Error, Result};
pub use discotex_core::evolution::Evolution;
pub use discotex_core::evolution::settings::{ControlFactors, Settings};
pub use discotex_core::particle::jumps::JumpTable;
pub use discotex_core::problem::Problem;
pub use discotex_core::problem::defaults::{GridKind, StepperKind};
pub use discotex_core::problem::kernel;
pub use discotex_core::problem::kernel::Side;
pub use discotex_core::space::interpolate::Sample;
pub use discotex_core::{interrupt, limits, require};
pub use num_complex::Complex64;
pub use run::{Observer, Reading, Request, SampleError, Solution, solve};
pub use spectrum::{Frequency, Region, Spectrum, spectrum};
pub use verify::{Check, verify};

/// The parts that the observables and the studies are built from.
pub mod engine {
    pub use crate::mesher::{bisect, cells};
    pub use crate::refinement::{Candidate, Limit, Refinement};
    pub use crate::run::{Run, Saved, Snapshot};
    pub use crate::staged::{StageSettings, StagedEvolution};
    pub use crate::steady::{
        BoundaryAmplitudes, Discretisation, ModeFrequency, MonochromaticField, Period,
        PeriodicMode, PeriodicSolver, RadialProblem, Torus,
    };
    pub use discotex_core::evolution::Hints;
    pub use discotex_core::numbers::gauss::Gauss;
    pub use discotex_core::numbers::linear::Packed;
    pub use discotex_core::numbers::polynomial::{horner, shift};
    pub use discotex_core::numbers::root::{minimum, root};
    pub use discotex_core::numbers::signal::{Signal, Transform};
    pub use discotex_core::numbers::vectors::{
        Aligned, LANES, available as vector_sets, chosen as vector_set,
        requested as requested_vector_set,
    };
    pub use discotex_core::particle::forced::ForcedMotion;
    pub use discotex_core::particle::jumps::{JumpProgram, SwitchOn};
    pub use discotex_core::particle::loads::LoadProgram;
    pub use discotex_core::particle::worldline::Trajectory;
    pub use discotex_core::problem::equation::Equation;
    pub use discotex_core::problem::exact::exact_jumps;
    pub use discotex_core::problem::harmonics::Harmonics;
    pub use discotex_core::problem::separation::{Separation, Spheroidal};
    pub use discotex_core::problem::singular::SingularField;
    pub use discotex_core::problem::table::{Columns, Piece};
    pub use discotex_core::space::grid::{Grid, spread};
    pub use discotex_core::space::interpolate::{Discontinuity, derivative_at_nodes};
    pub use discotex_core::time::SourceSettings;
    pub use discotex_core::time::clock::Clock;
    pub use discotex_core::time::stepper::{Stepper, implicit};
    pub use discotex_core::time::time_loop::{GridField, TimeLoop};
}
