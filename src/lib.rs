//! Wave equations with a moving point source, and what they say about a small body that orbits a
//! Schwarzschild black hole. Units are G = c = M = 1, and the body has unit mass or charge.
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

mod black_hole;

mod generated {
    include!(concat!(env!("OUT_DIR"), "/problems.rs"));
}

pub use black_hole::flux::{Flux, FluxOptions, Fluxes, Modes, flux};
pub use black_hole::mode::{Field, Mode};
pub use black_hole::orbit::Orbit;
pub use black_hole::self_force::{Estimate, SelfForce, self_force};
pub use black_hole::waveform::Waveform;
pub use discotex_runtime::{
    Check, Complex64, ControlFactors, Error, Evolution, GridKind, JumpTable, Problem, Result,
    Sample, Settings, Side, StepperKind,
};
pub use generated::problems;

/// The problem of this name, with its parameters at their defaults.
pub fn problem(name: &str) -> Result<Problem> {
    let mut all = problems();
    if let Some(index) = all.iter().position(|problem| problem.name() == name) {
        return Ok(all.swap_remove(index));
    }
    let names = all.iter().map(Problem::name);
    let nearest = names.min_by_key(|known| strsim::damerau_levenshtein(name, known));
    Err(Error::Input(format!(
        "unknown problem `{name}`; the nearest is `{}`, and `discotex list` shows them all",
        nearest.unwrap_or_default()
    )))
}

/// What the `discotex` command uses beyond the interface above. It may change with any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::black_hole::Progress;
    pub use crate::black_hole::flux::{check_options, flux_if_admitted, flux_with_progress};
    pub use crate::black_hole::self_force::{Multipole, Series, self_force_with};

    /// Control factors as they stand in JSON.
    pub fn describe(factors: &crate::ControlFactors) -> serde_json::Value {
        serde_json::json!({
            "grid": factors.grid.name(), "nodes": factors.nodes, "degree": factors.degree,
            "jumps": factors.jumps, "stepper": factors.stepper.name(), "order": factors.order,
            "dt": factors.dt, "from": factors.from, "to": factors.to,
            "switch_on": factors.switch_on, "steps": factors.steps,
        })
    }
}
