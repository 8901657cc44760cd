//! Observables of a small body on a bound geodesic of Schwarzschild: fluxes, waveforms and the
//! self-force. It is given its problems in a [`Catalogue`], so it compiles without their kernels.
//!
//! The `discotex` package of the same version re-exports what is stable. The rest may change with
//! any release.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod catalogue;
mod evolved;
mod flux;
mod mode;
mod orbit;
mod resolution;
mod self_force;
mod spectrum;
mod steady;
mod waveform;

pub use catalogue::Catalogue;
pub use flux::{Flux, FluxOptions, Fluxes, Modes, check_options, flux, flux_if_admitted};
pub use mode::{Field, Mode, kernels};
pub use orbit::Orbit;
pub use self_force::{Estimate, Multipole, SelfForce, Series, self_force, self_force_with};
pub use waveform::Waveform;

/// Is told how much more work has been found, and how much more is done.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// ∂t/∂τ in the problems' chart, where σ = 2/r.
const LAPSE: f64 = 4.0;

/// Control factors as they stand in JSON.
pub fn describe(factors: &discotex_runtime::ControlFactors) -> serde_json::Value {
    serde_json::json!({
        "grid": factors.grid.name(), "nodes": factors.nodes, "degree": factors.degree,
        "jumps": factors.jumps, "stepper": factors.stepper.name(), "order": factors.order,
        "dt": factors.dt, "from": factors.from, "to": factors.to,
        "switch_on": factors.switch_on, "steps": factors.steps,
    })
}
