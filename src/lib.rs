//! Wave equations with a moving point source, and what they say about a small body that orbits a
//! black hole. Units are G = c = M = 1, and the body has unit mass or charge.
//!
//! The flux of one mode:
//!
//! ```
//! use discotex::{Field, FluxOptions, Mode, Modes, Orbit};
//!
//! let mut options = FluxOptions::default();
//! options.modes = Modes::One(Mode { l: 2, m: 2 });
//! let fluxes = discotex::flux(Field::Gravity, Orbit::new(7.9456, 0.0)?, &options)?;
//! assert!((fluxes.total.energy_infinity / 1.7062195469e-4 - 1.0).abs() < 1e-9);
//! # Ok::<(), discotex::Error>(())
//! ```
//!
//! The strain of a wide orbit, seen along its axis:
//!
//! ```
//! use discotex::{Field, FluxOptions, Orbit};
//!
//! let fluxes = discotex::flux(Field::Gravity, Orbit::new(1000.0, 0.0)?, &FluxOptions::default())?;
//! let [plus, cross] = fluxes.waveform.strain(0.0, 0.0, 0.0)?;
//! assert!((plus.hypot(cross) / 4e-3 - 1.0).abs() < 0.01);
//! # Ok::<(), discotex::Error>(())
//! ```
//!
//! An evolution of any problem in the build:
//!
//! ```
//! let problem = discotex::problem("field-1")?.with("v", -0.2)?;
//! let mut evolution = problem.evolution(&discotex::Settings::default())?;
//! evolution.finish()?;
//! assert!(evolution.max_error()?.is_some_and(|error| error < 1e-10));
//! # Ok::<(), discotex::Error>(())
//! ```
//!
//! Sums over modes run on rayon's current thread pool, with the same result on any number of threads.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod generated {
    include!(concat!(env!("OUT_DIR"), "/problems.rs"));
}

use std::process::ExitCode;
use std::sync::LazyLock;

use discotex_observables::{Catalogue, Subject};
pub use discotex_observables::{
    Estimate, Field, Flux, FluxErrors, FluxOptions, Fluxes, Method, Mode, Modes, Orbit, SelfForce,
    Waveform,
};
pub use discotex_runtime::{
    Check, Complex64, ControlFactors, Error, Evolution, Frequency, GridKind, JumpTable, Observer,
    Problem, Reading, Request, Result, Sample, SampleError, Settings, Side, Solution, StepperKind,
};
pub use generated::problems;

fn catalogue() -> Result<&'static Catalogue> {
    static CATALOGUE: LazyLock<Result<Catalogue>> = LazyLock::new(|| Catalogue::new(problems()));
    CATALOGUE.as_ref().map_err(Clone::clone)
}

/// The problem of this name, with its parameters at their defaults.
pub fn problem(name: &str) -> Result<Problem> {
    catalogue()?.find(name)
}

/// The fluxes of an orbit. The grid, the step and, unless given, the modes are chosen to meet the
/// tolerance; where it cannot be met, the result has a warning and the error that was reached.
///
/// ```
/// use discotex::{Field, FluxOptions, Modes, Orbit};
///
/// let mut options = FluxOptions::default();
/// options.modes = Modes::UpTo(3);
/// let fluxes = discotex::flux(Field::Scalar, Orbit::new(7.2, 0.5)?, &options)?;
/// assert!(fluxes.total.error < 1e-9 * fluxes.total.energy());
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn flux(field: Field, orbit: Orbit, options: &FluxOptions) -> Result<Fluxes> {
    internal::flux_with_progress(field, orbit, options, &|_, _| {})
}

/// The same for a problem with `[radiation]`, on the geodesic of its own black hole that has this
/// semi-latus rectum and eccentricity.
///
/// ```
/// let problem = discotex::problem("reissner-nordstrom-scalar")?.with("Q", 0.5)?;
/// let fluxes = discotex::flux_of(&problem, 8.0, 0.0, &discotex::FluxOptions::default())?;
/// assert!(fluxes.total.error < 1e-9 * fluxes.total.energy());
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn flux_of(problem: &Problem, p: f64, e: f64, options: &FluxOptions) -> Result<Fluxes> {
    let (subject, orbit) = (Subject::Problem(problem.clone()), Orbit::of_any_hole(p, e)?);
    discotex_observables::flux(catalogue()?, &subject, orbit, options, &|_, _| {})
}

/// The self-force on a circular orbit, from the multipoles up to `lmax` and a fit to the rest.
///
/// ```
/// use discotex::{Field, Orbit};
///
/// let force = discotex::self_force(Field::Gravity, Orbit::new(10.0, 0.0)?, 25)?;
/// assert!(force.redshift.is_some_and(|z| (z.value + 0.1291222743920).abs() < 1e-9));
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn self_force(field: Field, orbit: Orbit, lmax: u32) -> Result<SelfForce> {
    discotex_observables::self_force(catalogue()?, field, orbit, lmax)
}

/// The whole `discotex` command, on the problems of this build and a crate's `own`. It reads the
/// arguments of the process and starts rayon's global pool, so call it once, as the body of `main`.
pub fn command_line(own: Vec<Problem>) -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    discotex_commands::main([problems(), own].concat(), &words).into()
}

/// The observables with their progress and their parts. It may change with any release.
#[doc(hidden)]
pub mod internal {
    pub use discotex_observables::{Multipole, Progress, Series, check_options, describe};

    use crate::{Field, FluxOptions, Fluxes, Orbit, Result, Settings, catalogue};

    pub fn flux_with_progress(
        field: Field,
        orbit: Orbit,
        options: &FluxOptions,
        progress: Progress<'_>,
    ) -> Result<Fluxes> {
        discotex_observables::flux(catalogue()?, &field.into(), orbit, options, progress)
    }

    pub fn flux_if_admitted(
        field: Field,
        orbit: Orbit,
        options: &FluxOptions,
        progress: Progress<'_>,
        admit: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Fluxes> {
        discotex_observables::flux_if_admitted(
            catalogue()?,
            &field.into(),
            orbit,
            options,
            progress,
            admit,
        )
    }

    pub fn self_force_with(
        field: Field,
        orbit: Orbit,
        lmax: u32,
        control: &Settings,
        progress: Progress<'_>,
    ) -> Result<(Vec<Series>, Vec<Multipole>)> {
        let found = discotex_observables::self_force_with(
            catalogue()?,
            field,
            orbit,
            (lmax, 0),
            control,
            progress,
        )?;
        Ok((found.series, found.multipoles))
    }
}
