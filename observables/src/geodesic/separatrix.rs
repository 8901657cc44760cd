//! The separatrix, which divides stable bound orbits from plunges.

use discotex_solvers::engine::root;
use discotex_solvers::{Error, Problem, Result};

use super::NUDGE;
use super::constants::{Jacobian, named, on_orbit};
use crate::self_force::estimate::Estimate;
use crate::source::subject::{SPIN, spin_of};

/// The search for a stable orbit multiplies p by this, so many times from 1 on.
const GROWTH: f64 = 1.1;
const STEPS: i32 = 75;
/// It uses at least this eccentricity, since the files allow unstable circular orbits.
const LEAST_E: f64 = 0.01;
/// The bracket is wider by this factor, as the separatrix of a lower eccentricity lies farther in.
const MARGIN: f64 = 1.02;

/// The file's own `separatrix` if it has one, or else the p at which the constants of motion are stationary.
pub fn find(problem: &Problem, e: f64, x: f64) -> Result<Estimate> {
    let stated = |problem: &Problem| named(problem, ["separatrix"])[0];
    let found = match stated(problem) {
        Some(_) => {
            let own = problem.clone();
            let nudged = match spin_of(problem) {
                Some(spin) => own.with(SPIN, spin * (1.0 - NUDGE))?,
                None => own,
            };
            let at = |problem: &Problem| -> Result<f64> {
                // It does not depend on p.
                Ok(stated(&on_orbit(problem, 100.0, e, x)?).unwrap_or(f64::NAN))
            };
            let value = at(problem)?;
            let error = (at(&nudged)? - value).abs() + NUDGE * value;
            Some(Estimate { value, error })
        }
        None => where_stationary(problem, e)?,
    };
    found
        .filter(|found| found.error.is_finite())
        .ok_or_else(|| {
            let name = problem.name();
            Error::Input(format!(
                "no separatrix of {name} was found at e = {e}, so it may have no stable orbit"
            ))
        })
}

/// On the separatrix the periastron is a double root of the radial potential, so moving it at a fixed apastron
/// leaves L unchanged. The derivative has a simple zero there, even at e = 0.
fn where_stationary(problem: &Problem, e: f64) -> Result<Option<Estimate>> {
    let is_stable = |p: &f64| {
        on_orbit(problem, *p, e.max(LEAST_E), 1.0).is_ok_and(|orbit| orbit.check(true).is_ok())
    };
    let Some(stable) = (0..STEPS).map(|step| GROWTH.powi(step)).find(is_stable) else {
        return Ok(None);
    };
    let derivative =
        |p: f64| -> Result<Estimate> { Ok(Jacobian::at(problem, p, e, 1.0)?.by_periastron()[1]) };
    let [low, high] = [stable / GROWTH / MARGIN, stable * MARGIN];
    let [below, above] = [derivative(low)?.value, derivative(high)?.value];
    let is_bracketed = below * above < 0.0;
    if !is_bracketed {
        return Ok(None);
    }
    // The search ends where the sign is no longer known.
    let significant = |p: f64| match derivative(p) {
        Ok(found) if found.value.abs() <= found.error => 0.0,
        found => found.map_or(f64::NAN, |found| found.value),
    };
    let value = root(significant, low, high);
    let residual = derivative(value)?;
    let least_slope = (below / (value - low))
        .abs()
        .min((above / (high - value)).abs());
    let error = (residual.value.abs() + residual.error) / least_slope;
    Ok(Some(Estimate { value, error }))
}
