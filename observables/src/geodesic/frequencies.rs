//! The fundamental frequencies, from the equations of motion of a worldline.

use std::f64::consts::TAU;

use discotex_solvers::engine::Equation;
use discotex_solvers::{Problem, Result};

use crate::self_force::estimate::Estimate;
use crate::source::chart::Chart;
use crate::source::motion::{Motion, state_entry};

/// A worldline with no anomaly gives its epicyclic frequency by orbits of this eccentricity, and of twice it.
const SMALL_E: f64 = 1e-5;

fn motion(problem: &Problem, is_circular: bool) -> Result<Motion> {
    let equation = Equation::new(problem)?;
    Motion::of(&equation, &Chart::of(&equation)?, is_circular)
}

/// Ωr, Ωθ and Ωφ. A worldline that cannot leave the equator is that of a spherically symmetric black hole, so
/// its Ωθ is Ωφ.
pub fn frequencies(problem: &Problem, is_circular: bool) -> Result<[Estimate; 3]> {
    let own = motion(problem, is_circular)?;
    let [start, end] = own.times;
    let rate = |entry, tau| own.trajectory.rate(entry, tau);
    // The errors of integration keep the orbit from closing.
    let mismatch = (rate(own.azimuth, end) / rate(own.azimuth, start) - 1.0).abs();
    let estimate = |value: f64| Estimate {
        value,
        error: mismatch * value.abs(),
    };
    let radial = match (is_circular, state_entry(problem, "chi")) {
        (false, _) => estimate(TAU / own.period),
        (true, Some(chi)) => estimate(rate(chi, start) / rate(1, start)),
        (true, None) => epicyclic(problem)?,
    };
    let polar = (own.polar.as_ref()).map_or(own.rotation, |polar| polar.frequency);
    Ok([radial, estimate(polar), estimate(own.rotation)])
}

/// The limit of Ωr as e → 0, by Richardson extrapolation in e².
fn epicyclic(problem: &Problem) -> Result<Estimate> {
    let at =
        |e: f64| -> Result<f64> { Ok(TAU / motion(&problem.clone().with("e", e)?, false)?.period) };
    let near = at(SMALL_E)?;
    let change = at(2.0 * SMALL_E)? - near;
    Ok(Estimate {
        value: near - change / 3.0,
        error: change.abs() + near * f64::EPSILON / SMALL_E,
    })
}
