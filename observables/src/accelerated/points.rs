//! The path and the force at chosen times, with their errors from a second evolution.

use discotex_solvers::{Error, Result};
use serde::Serialize;

use super::history::{History, Instant};
use super::osculating::elements;
use super::series::TimeSeries;
use crate::self_force::charge::Charge;

/// Two evolutions can agree at one time by chance, so the largest difference within this many steps counts.
const NEARBY_STEPS: usize = 24;
/// The entries of [`numbers`] that describe the path. Their errors accumulate, so they never count as shrinking.
const OF_PATH: usize = 5;
/// Safety factor on the difference of two paths, in which errors of either sign have been summed.
const SAFETY: f64 = 3.0;
/// The relative rounding error of any quantity.
const ROUNDING: f64 = 1e-14;

/// The particle and the force on it. The force is that on a unit charge, in covariant components.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct PathValues {
    pub r: f64,
    pub phi: f64,
    /// −u_t.
    pub energy: f64,
    /// u_φ.
    pub angular_momentum: f64,
    /// Relative to the first.
    pub mass: f64,
    pub regular_field: f64,
    #[serde(rename = "F_t")]
    pub f_t: f64,
    #[serde(rename = "F_r")]
    pub f_r: f64,
    #[serde(rename = "F_phi")]
    pub f_phi: f64,
    /// The semi-latus rectum and the eccentricity of the osculating geodesic, if that is bound.
    pub p: Option<f64>,
    pub e: Option<f64>,
}

/// One point of a worldline.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathPoint {
    /// The Schwarzschild time.
    pub t: f64,
    /// The particle and the force then.
    #[serde(flatten)]
    pub values: PathValues,
    /// The absolute error of each of those.
    pub errors: PathValues,
}

impl PathValues {
    fn new(
        [
            r,
            phi,
            energy,
            angular_momentum,
            mass,
            regular_field,
            f_t,
            f_r,
            f_phi,
        ]: [f64; 9],
        elements: Option<[f64; 2]>,
    ) -> Self {
        Self {
            r,
            phi,
            energy,
            angular_momentum,
            mass,
            regular_field,
            f_t,
            f_r,
            f_phi,
            p: elements.map(|[p, _]| p),
            e: elements.map(|[_, e]| e),
        }
    }

    /// The largest of F_t, F_r and F_φ/r in absolute value, at this radius.
    fn force_size(&self, r: f64) -> f64 {
        self.f_t.abs().max(self.f_r.abs()).max(self.f_phi.abs() / r)
    }
}

/// In the order of the fields of [`PathValues`].
fn numbers(charge: &Charge, instant: &Instant) -> Result<[f64; 9]> {
    let Instant {
        state,
        mass,
        force: [field, f_t, f_r, f_phi],
        ..
    } = instant;
    let [energy, spin] = ["energy", "angular_momentum"].map(|name| charge.of_orbit(name, state));
    let radius = charge.equation.radius(state[0]);
    Ok([
        radius,
        state[charge.azimuth],
        energy?,
        spin?,
        *mass,
        *field,
        *f_t,
        *f_r,
        *f_phi,
    ])
}

/// At each step of the first evolution, the errors of its [`numbers`].
fn errors(charge: &Charge, [found, check]: [&History; 2]) -> Result<TimeSeries> {
    let mut all = TimeSeries::default();
    let mut errors = [0.0_f64; 9];
    let [first, last] = check.span();
    for &tau in &found.particle.times {
        let own = found.at_tau(charge, tau)?;
        let t = own.state[1];
        let values = numbers(charge, &own)?;
        let others = numbers(charge, &check.at(charge, t)?)?;
        for (index, error) in errors.iter_mut().enumerate() {
            // Beyond the second evolution the last difference stands.
            let is_compared =
                (first..=last).contains(&t) || found.span()[1] == t && t - last < 1e-9 * t.abs();
            let difference = if is_compared {
                (values[index] - others[index]).abs()
            } else {
                *error
            };
            *error = match index.checked_sub(OF_PATH) {
                None if is_compared => (SAFETY * difference)
                    .max(*error)
                    .max(ROUNDING * values[index].abs()),
                None => *error,
                Some(part) if is_compared => difference + own.errors[part],
                Some(part) => difference.max(own.errors[part]),
            };
        }
        all.push(tau, errors);
    }
    all.widen(NEARBY_STEPS);
    Ok(all)
}

/// The errors of p and e: their largest change when the state moves by the difference between two evolutions, scaled
/// up to the errors of the energy and the angular momentum.
fn element_errors(
    charge: &Charge,
    state: &[f64],
    own: [f64; 2],
    errors: &[f64],
) -> Result<[f64; 2]> {
    let mut sums = own.map(|value| ROUNDING * value);
    for entry in 2..state.len() {
        let mut changes = [0.0_f64; 2];
        for (name, error) in [("energy", errors[2]), ("angular_momentum", errors[3])] {
            for sign in [-1.0, 1.0] {
                let mut moved = state.to_vec();
                moved[entry] += sign * error;
                if charge.of_orbit(name, &moved)? != charge.of_orbit(name, state)? {
                    let other = elements(charge, &moved)?.unwrap_or([own[0] * 2.0, 1.0]);
                    changes = [0, 1].map(|i| changes[i].max((other[i] - own[i]).abs()));
                }
            }
        }
        sums = [0, 1].map(|i| sums[i] + changes[i]);
    }
    Ok(sums)
}

/// The points of the first evolution at these values of t.
pub fn points(charge: &Charge, histories: [&History; 2], times: &[f64]) -> Result<Vec<PathPoint>> {
    let all_errors = errors(charge, histories)?;
    let point = |&t: &f64| {
        let instant = histories[0].at(charge, t)?;
        let values = numbers(charge, &instant)?;
        let errors = all_errors.row(all_errors.index(instant.tau));
        if values.iter().chain(errors).any(|value| !value.is_finite()) {
            return Err(Error::Computation(format!(
                "the self-force is not finite at t = {t}"
            )));
        }
        let own = elements(charge, &instant.state)?;
        let of_elements = own
            .map(|own| element_errors(charge, &instant.state, own, errors))
            .transpose()?;
        Ok(PathPoint {
            t,
            values: PathValues::new(values, own),
            errors: PathValues::new(std::array::from_fn(|i| errors[i]), of_elements),
        })
    };
    times.iter().map(point).collect()
}

/// A warning if the force's error at some of these points is above the tolerance, relative to the largest force.
pub fn shortfall<'a>(
    points: impl Iterator<Item = &'a PathPoint> + Clone,
    tolerance: f64,
) -> Option<String> {
    let size = points
        .clone()
        .map(|point| point.values.force_size(point.values.r))
        .fold(0.0, f64::max);
    let error = |point: &PathPoint| point.errors.force_size(point.values.r);
    let worst = points.max_by(|a, b| error(a).total_cmp(&error(b)))?;
    (error(worst) > tolerance * size).then(|| {
        format!(
            "the tolerance {tolerance:e} was not met: at t = {:.1} the force's error is about {:.1e} of its largest value",
            worst.t,
            error(worst) / size.max(f64::MIN_POSITIVE)
        )
    })
}

/// So many even times, with both ends.
pub fn even_times([first, last]: [f64; 2], count: usize) -> Vec<f64> {
    let inner = (0..count - 1).map(|k| first + (last - first) * k as f64 / (count - 1) as f64);
    inner.chain([last]).collect()
}
