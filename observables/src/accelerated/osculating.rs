//! The geodesic that is tangent to a worldline, from the turning points of its radial motion.

use discotex_solvers::Result;
use discotex_solvers::engine::{Trajectory, minimum, root};

use crate::self_force::charge::Charge;

/// A turning point is sought in steps of ln r that grow from the first size by this ratio, up to the longest.
const FIRST_STEP: f64 = 1e-9;
const GROWTH: f64 = 1.5;
const LONGEST_STEP: f64 = 0.05;
/// An orbit that reaches this depth counts as unbound.
const UNBOUND: f64 = 1e-8;
/// The relative steps in 1/r beyond a turning point from which [`Geodesic::stability`] is extrapolated.
const BEYOND: f64 = 0.02;
/// Below this, e sin χ is taken from the radial velocity.
const SMALL_SINE: f64 = 1e-4;
/// Below this e, p is found from (uʳ)² at these relative steps in 1/r.
const NEARLY_CIRCULAR: f64 = 1e-5;
const FOR_VERTEX: f64 = 2e-5;
/// Two values of p dφ/dt that are slower than light at any periastron.
const TRIAL_SPEEDS: [f64; 2] = [0.05, 0.15];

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

/// The σ at which 1/r has this value.
fn sigma_at(charge: &Charge, inverse_radius: f64) -> f64 {
    let excess = |sigma: f64| charge.equation.radius(sigma).recip() - inverse_radius;
    let [far, near] = [UNBOUND, 1.0].map(|depth| charge.chart.sigma(depth));
    root(excess, far.min(near), far.max(near))
}

/// (uʳ)² where the geodesic of this state has this 1/r.
fn radial_speed_squared(charge: &Charge, state: &[f64], inverse_radius: f64) -> Result<f64> {
    let moved = [&[sigma_at(charge, inverse_radius)], &state[1..]].concat();
    charge.of_orbit("ur_squared", &moved)
}

/// The value at `x` of the straight line through two points.
fn on_line([[x0, y0], [x1, y1]]: [[f64; 2]; 2], x: f64) -> f64 {
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

/// A point of the geodesic r = p/(1 + e cos χ).
#[derive(Clone, Copy, Debug)]
pub struct Geodesic {
    pub p: f64,
    pub e: f64,
    pub chi: f64,
    /// k = (dχ/dφ)² at periastron and at apastron. The first vanishes on the separatrix: on Schwarzschild,
    /// k = (p − 6 − 2e cos χ)/p.
    pub stability: [f64; 2],
}

impl Geodesic {
    /// With v = 1/r between the turning points v₁ and v₂, (uʳ/L)² = k (v₁ − v)(v − v₂). That gives 0/0 at a turning
    /// point, so k is extrapolated from three points beyond it.
    fn new(charge: &Charge, state: &[f64], [p, e]: [f64; 2], chi: f64) -> Result<Self> {
        let ends = [(1.0 + e) / p, (1.0 - e) / p];
        let momentum = charge.of_orbit("angular_momentum", state)?;
        let mut stability = [0.0; 2];
        for (side, step) in [BEYOND, -BEYOND].into_iter().enumerate() {
            for (count, weight) in [(1.0, 3.0), (2.0, -3.0), (3.0, 1.0)] {
                let v = ends[side] * (1.0 + count * step);
                let factors = momentum.powi(2) * (ends[0] - v) * (v - ends[1]);
                stability[side] += weight * radial_speed_squared(charge, state, v)? / factors;
            }
        }
        Ok(Self {
            p,
            e,
            chi,
            stability,
        })
    }

    /// The one that is tangent to a worldline at τ, if it is bound.
    pub fn tangent(charge: &Charge, trajectory: &Trajectory, tau: f64) -> Result<Option<Self>> {
        let state = trajectory.state(tau);
        let Some([mut p, e]) = elements(charge, &state)? else {
            return Ok(None);
        };
        if e < NEARLY_CIRCULAR {
            // The turning points are nearly a double root, so 1/p is better found as the vertex of a parabola.
            let [below, middle, above] = [-1.0, 0.0, 1.0]
                .map(|side| radial_speed_squared(charge, &state, (1.0 + side * FOR_VERTEX) / p));
            let [below, middle, above] = [below?, middle?, above?];
            p /= 1.0 + 0.5 * FOR_VERTEX * (above - below) / (2.0 * middle - above - below);
        }
        let cosine = p / charge.equation.radius(state[0]) - 1.0;
        let velocity = trajectory.rate(charge.radius, tau) / trajectory.rate(1, tau);
        let mut sine = (e * e - cosine * cosine).max(0.0).sqrt().copysign(velocity);
        if sine.abs() < SMALL_SINE {
            // That root has lost half its digits, but uʳ = e sin χ √k L/p has not.
            let [inner, outer] = Self::new(charge, &state, [p, e], 0.0)?.stability;
            let k = on_line([[1.0, inner], [-1.0, outer]], sine.atan2(cosine).cos());
            let momentum = charge.of_orbit("angular_momentum", &state)?.abs();
            sine = velocity * charge.of_orbit("dt_dtau", &state)? * p / (k.sqrt() * momentum);
        }
        let e = cosine.hypot(sine);
        let found = (e < 1.0).then(|| Self::new(charge, &state, [p, e], sine.atan2(cosine)));
        found.transpose()
    }

    /// The periastron of the geodesic (p, e) with the state there at τ = 0, if that is outside the separatrix.
    pub fn at_periastron(charge: &Charge, p: f64, e: f64) -> Option<(Self, Vec<f64>)> {
        let sigma = sigma_at(charge, (1.0 + e) / p);
        let t = charge.equation.chart(0.0, sigma)[0];
        let turning = |rotation: f64| charge.state_on_path(sigma, t, 0.0, [0.0, rotation]).ok();
        let trials = TRIAL_SPEEDS.map(|speed| speed / p);
        let states = [turning(trials[0])?, turning(trials[1])?];
        let rotation_squared = if e == 0.0 {
            // The radial acceleration is linear in (dφ/dt)².
            let point = |i: usize| {
                let path = Trajectory::through(&charge.equation, 0.0, &states[i], 0.0).ok()?;
                Some([path.second_rate(charge.radius, 0.0), trials[i].powi(2)])
            };
            on_line([point(0)?, point(1)?], 0.0)
        } else {
            // (uʳ)² at apastron is linear in L², and 1/L² is linear in 1/(dφ/dt)².
            let point = |state: &[f64]| {
                let speed = radial_speed_squared(charge, state, (1.0 - e) / p).ok()?;
                let momentum = charge.of_orbit("angular_momentum", state).ok()?;
                Some([speed, momentum.powi(2)])
            };
            let points = [point(&states[0])?, point(&states[1])?];
            let inverses = [0, 1].map(|i| [points[i][1].recip(), trials[i].powi(-2)]);
            on_line(inverses, on_line(points, 0.0).recip()).recip()
        };
        let state = turning(rotation_squared.sqrt())?;
        let found = Self::new(charge, &state, [p, e], 0.0).ok()?;
        let is_stable = found.stability.iter().all(|k| *k > 0.0);
        is_stable.then_some((found, state))
    }
}
