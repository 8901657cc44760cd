//! Wave equations with a moving point source, and the radiation and self-force of a particle that orbits a
//! black hole. Units are G = c = M = 1, and the particle has unit mass or charge.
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

pub use discotex_commands::{
    Burst, BurstOptions, ForceAtPoint, SelfForce, Strain, TotalErrors, Totals,
};
use discotex_observables::Subject;
pub use discotex_observables::accelerated::{
    Driving as SelfConsistentForce, InspiralOptions as SelfConsistentOptions,
    Outcome as SelfConsistent, PathPoint, PathValues, Radiation as SelfConsistentWaveform,
    Stop as SelfConsistentFate,
};
pub use discotex_observables::{
    Basis, Estimate, Fate, Field, Flux, FluxErrors, FluxOptions, Fluxes, Geodesic, Harmonic,
    HarmonicErrors, HarmonicIndex, Method, Mode, Modes, Orbit, Rates, SingleHarmonic, Spacetime,
    Waveform,
};
pub use discotex_runtime::{
    Check, Complex64, ControlFactors, Error, Evolution, Frequency, GridKind, JumpTable, Observer,
    Problem, Reading, Request, Result, Sample, SampleError, Settings, Side, Solution, StepperKind,
};
pub use generated::problems;

use self::internal::catalogue;

/// Another name for [`SelfForce`].
pub type OrbitSelfForce = SelfForce;

/// The problem of this name, with its parameters at their defaults.
pub fn problem(name: &str) -> Result<Problem> {
    catalogue()?.find(name).map(Problem)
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
    discotex_observables::flux(catalogue()?, &field.into(), orbit, options, &|_, _| {})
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
    let subject = Subject::Problem(problem.0.clone());
    let orbit = Orbit::of_any_hole(p, e)?;
    discotex_observables::flux(catalogue()?, &subject, orbit, options, &|_, _| {})
}

/// One harmonic (l, m, k, n) of an orbit, to the tolerance relative to itself. [`Fluxes::harmonics`] lists all those of a sum.
///
/// ```
/// use discotex::{Basis, Field, FluxOptions, HarmonicIndex, Orbit};
///
/// let index = HarmonicIndex { l: 2, m: 2, k: 0, n: 7 };
/// let orbit = Orbit::kerr(0.9, 6.0, 0.7)?;
/// let found = discotex::harmonic(Field::Gravity, orbit, index, Basis::Spheroidal, &FluxOptions::default())?;
/// assert!((found.harmonic.amplitude_infinity.norm() / 3.71143970005e-3 - 1.0).abs() < 1e-9);
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn harmonic(
    field: Field,
    orbit: Orbit,
    index: HarmonicIndex,
    basis: Basis,
    options: &FluxOptions,
) -> Result<SingleHarmonic> {
    discotex_observables::harmonic(catalogue()?, &field.into(), orbit, index, basis, options)
}

/// Kerr's black hole of this spin, which gives its bound geodesics and the rates at which fluxes change them.
///
/// ```
/// use discotex::{Field, FluxOptions, Orbit};
///
/// let kerr = discotex::kerr(0.9)?;
/// let geodesic = kerr.geodesic(6.0, 0.3, 0.5)?;
/// assert!((geodesic.separatrix.value - 4.1009081898).abs() < 1e-9);
///
/// let fluxes = discotex::flux(Field::Gravity, Orbit::kerr(0.9, 6.0, 0.0)?, &FluxOptions::default())?;
/// assert!(kerr.rates(6.0, 0.0, 1.0, &fluxes.total)?.p.value < 0.0);
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn kerr(spin: f64) -> Result<Spacetime> {
    Spacetime::new(catalogue()?, &Field::Scalar.into(), Some(spin))
}

/// The same for the black hole of a problem with `[radiation]`.
pub fn spacetime_of(problem: &Problem) -> Result<Spacetime> {
    Spacetime::new(catalogue()?, &Subject::Problem(problem.0.clone()), None)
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
    discotex_solvers::require!(
        orbit.e() == 0.0,
        "this function needs a circular orbit, e = 0; `orbit_self_force` takes any"
    );
    orbit_self_force(field, orbit, lmax, 0)
}

/// The self-force on any bound orbit of Schwarzschild, averaged over proper time. The scalar
/// field's is also given at `samples` points of the orbit, up to 4096.
///
/// ```
/// use discotex::{Field, Orbit};
///
/// let force = discotex::orbit_self_force(Field::Scalar, Orbit::new(10.0, 0.2)?, 10, 4)?;
/// assert!(force.f_t.value > force.f_t.error);
/// assert!((force.along[2].r - 12.5).abs() < 1e-12);
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn orbit_self_force(
    field: Field,
    orbit: Orbit,
    lmax: u32,
    samples: usize,
) -> Result<SelfForce> {
    discotex_commands::self_force(catalogue()?, field, orbit, lmax, samples)
}

/// The orbit of a scalar charge that its own field accelerates, from periastron of a geodesic of Schwarzschild.
/// The coupling is q²/(μM), for a charge q of initial mass μ.
///
/// ```
/// use discotex::{Orbit, SelfConsistentFate, SelfConsistentOptions};
///
/// let mut options = SelfConsistentOptions::default();
/// options.to = Some(80.0);
/// options.tolerance = 1e-2;
/// let found = discotex::self_consistent(Orbit::new(9.0, 0.0)?, 0.05, &options)?;
/// assert_eq!(found.fate, SelfConsistentFate::Bound);
/// let [first, last] = [0, found.along.len() - 1].map(|index| found.along[index]);
/// assert!(last.values.energy + last.errors.energy < first.values.energy);
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn self_consistent(
    orbit: Orbit,
    coupling: f64,
    options: &SelfConsistentOptions,
) -> Result<SelfConsistent> {
    let subject = Field::Scalar.into();
    discotex_commands::self_consistent(catalogue()?, &subject, orbit, coupling, options)
}

/// The radiation of a particle that comes from infinity, with this energy (at least 1) and angular
/// momentum per unit mass, and escapes or falls in.
///
/// ```
/// use discotex::{BurstOptions, Fate, Field, Modes};
///
/// let mut options = BurstOptions::default();
/// options.modes = Modes::UpTo(2);
/// options.tolerance = 1e-4;
/// let infall = discotex::burst(Field::Gravity, 1.0, 0.0, &options)?;
/// assert_eq!(infall.fate, Fate::Plunge);
/// assert!((infall.total.energy_infinity / 9.137e-3 - 1.0).abs() < 1e-3);
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn burst(
    field: Field,
    energy: f64,
    angular_momentum: f64,
    options: &BurstOptions,
) -> Result<Burst> {
    discotex_commands::burst(
        catalogue()?,
        &field.into(),
        energy,
        angular_momentum,
        options,
    )
}

/// The same for a problem with `[radiation]`, on a geodesic of its own black hole.
pub fn burst_of(
    problem: &Problem,
    energy: f64,
    angular_momentum: f64,
    options: &BurstOptions,
) -> Result<Burst> {
    let subject = Subject::Problem(problem.0.clone());
    discotex_commands::burst(catalogue()?, &subject, energy, angular_momentum, options)
}

/// The whole `discotex` command, on the problems of this build and a crate's `own`. It reads the
/// arguments of the process and starts rayon's global pool, so call it once, as the body of `main`.
pub fn command_line(own: Vec<Problem>) -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    discotex_commands::main(internal::problems(own), &words).into()
}

/// For the packages of this version. It may change with any release.
#[doc(hidden)]
pub mod internal {
    use std::sync::LazyLock;

    use discotex_observables::Catalogue;

    /// The problems of this build and a crate's `own`, as the solvers take them.
    pub fn problems(own: Vec<crate::Problem>) -> Vec<discotex_solvers::Problem> {
        let all = crate::problems().into_iter().chain(own);
        all.map(|problem| problem.0).collect()
    }

    /// The problems of this build.
    pub fn catalogue() -> crate::Result<&'static Catalogue> {
        static CATALOGUE: LazyLock<crate::Result<Catalogue>> =
            LazyLock::new(|| Catalogue::new(problems(Vec::new()), discotex_commands::FIELDS));
        CATALOGUE.as_ref().map_err(Clone::clone)
    }
}
