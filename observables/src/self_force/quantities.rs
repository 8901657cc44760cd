//! The quantities of a problem's `[at_particle]`, by name.

use discotex_solvers::kernel::AtParticle;
use discotex_solvers::{Error, Problem, Result};

/// The quantities of the scalar field that are reported along an orbit.
pub const ALONG: [&str; 4] = ["field", "F_t", "F_r", "F_phi"];

/// A quantity of a problem's `[at_particle.orbit]`, from the particle's state and [dr/dt, dφ/dt].
pub fn of_orbit(problem: &Problem, name: &str, state: &[f64], velocity: [f64; 2]) -> Result<f64> {
    let index = index_of(problem, AtParticle::Orbit, name)?;
    Ok(problem.at_particle(state, velocity, Default::default())[index].re)
}

/// The place of a quantity among those of a problem's `[at_particle]`.
pub fn index_of(problem: &Problem, kind: AtParticle, name: &str) -> Result<usize> {
    let mut all = problem.outline().at_particle.iter();
    all.position(|own| *own == (kind, name)).ok_or_else(|| {
        Error::Input(format!(
            "the self-force needs `{name}` in [at_particle] of {}",
            problem.name()
        ))
    })
}
