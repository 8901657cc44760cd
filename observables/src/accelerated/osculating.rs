//! The geodesic that is tangent to a worldline, from the turning points of its radial motion.

use discotex_solvers::Result;
use discotex_solvers::engine::{minimum, root};

use crate::self_force::charge::Charge;

/// A turning point is sought in steps of ln r that grow from the first size by this ratio, up to the longest.
const FIRST_STEP: f64 = 1e-9;
const GROWTH: f64 = 1.5;
const LONGEST_STEP: f64 = 0.05;
/// An orbit that reaches this depth counts as unbound.
const UNBOUND: f64 = 1e-8;

/// The osculating p and e at a state of the particle, if that geodesic is bound.
pub fn elements(charge: &Charge, state: &[f64]) -> Result<Option<[f64; 2]>> {
    let Charge {
        chart, equation, ..
    } = charge;
    charge.of_orbit("ur_squared", state)?;
    let start = chart.depth(state[0]).ln();
    let sigma = |offset: f64| chart.sigma((start + offset).exp());
    let speed = |offset: f64| {
        let moved = [&[sigma(offset)], &state[1..]].concat();
        charge.of_orbit("ur_squared", &moved).unwrap_or(f64::NAN)
    };
    // Rounding can put the particle just beyond a turning point.
    let floor = speed(0.0).min(0.0);
    let speed = |offset: f64| speed(offset) - floor + f64::EPSILON;
    let turning_point = |direction: f64| {
        let mut step = FIRST_STEP;
        let mut passed = [(0.0, speed(0.0)); 2];
        while (UNBOUND.ln()..0.0).contains(&(start + passed[1].0 + direction * step)) {
            let [before, last] = passed;
            let mut next = last.0 + direction * step;
            let value = speed(next);
            // Near the separatrix the barrier is narrower than a step.
            if last.1 < before.1 && last.1 < value {
                let lowest = minimum(speed, before.0.min(next), before.0.max(next));
                next = if speed(lowest) < 0.0 { lowest } else { next };
            }
            if speed(next) < 0.0 {
                return Some(equation.radius(sigma(root(speed, before.0, next))));
            }
            passed = [last, (next, value)];
            step = (GROWTH * step).min(LONGEST_STEP);
        }
        None
    };
    let ends = turning_point(1.0).zip(turning_point(-1.0));
    Ok(ends.map(|(inner, outer)| {
        [2.0 * inner * outer, outer - inner].map(|top| top / (inner + outer))
    }))
}
