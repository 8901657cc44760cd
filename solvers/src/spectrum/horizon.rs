//! The solutions that are analytic at a horizon, a regular singular point of the equation.
//!
//! Normalised to Ψ = 1 there, their Frobenius series has a pole wherever det(kA′ + B) = 0 for an integer k
//! ≥ 0. Those frequencies are one surface gravity apart. Multiplying by the determinants removes the poles.

use num_complex::Complex64;

use super::axis::Axis;
use super::coefficients::{
    CoefficientSeries, Coefficients, Form, RadialEquation, TERMS, invert, sum_at,
};
use super::integrator::{PathSegment, Solutions};
use super::results::SearchFailure;
use discotex_core::numbers::cauchy;
use discotex_core::problem::coupling::Term;

/// The number of poles that are removed.
const POLES: usize = 128;
/// A series from Cauchy's integral is used within this fraction of the circle's radius.
const WITHIN_CIRCLE: f64 = 0.3;
/// The most that a series may differ from the true coefficients, times the fraction of the domain that lies
/// between that point and the horizon.
const RESIDUAL: f64 = 4e-15;
/// If a series covers a smaller fraction of the domain than this, the coefficients are not analytic.
const SHORT: f64 = 1e-4;
/// No Frobenius series is tried over a length in which Ψ may change by more e-folds than this.
const GROWTH: f64 = 16.0;
/// Nor is one tried over more than this fraction of the distance to the next singular point.
const WITHIN_RADIUS: f64 = 0.7;

pub struct Horizon {
    position: f64,
    /// The innermost vertex up to which the series holds.
    pub reach: usize,
    /// The offset of that vertex, and the distance beyond which the solutions' series converge too slowly.
    unit: f64,
    radius: f64,
    /// The coefficients' series, in units of that offset.
    series: CoefficientSeries,
    /// The coefficients at the horizon, and their derivatives in σ.
    values: Vec<Complex64>,
    slopes: Vec<Complex64>,
}

impl Horizon {
    /// One for each variant of the path, unless no series fits the coefficients.
    pub fn all(coefficients: &Coefficients, axes: &[Axis; 3]) -> Option<[Self; 3]> {
        let [low, high] = coefficients.equation.space;
        let from = |axis: &Axis, first: usize| {
            (first..axis.vertices.len()).find_map(|reach| Self::reaching(coefficients, axis, reach))
        };
        let first = from(&axes[0], 0)?;
        // Each variant neglects a different part of what is not analytic.
        let skipped = if first.unit.abs() < SHORT * (high - low) {
            4
        } else {
            0
        };
        let second = from(&axes[1], (first.reach + skipped).max(1))?;
        let third = from(&axes[2], (first.reach + 2 * skipped).max(1))?;
        Some([first, second, third])
    }

    fn reaching(coefficients: &Coefficients, axis: &Axis, reach: usize) -> Option<Self> {
        let [low, high] = coefficients.equation.space;
        let position = coefficients.equation.space[axis.side as usize];
        let unit = axis.vertices[reach] - position;
        let checked = |mut series: CoefficientSeries| {
            for (slot, terms) in coefficients.slots.iter().zip(&mut series) {
                if slot.term == Term::P {
                    terms[0] = Complex64::ZERO;
                }
            }
            let [values, slopes] =
                [0, 1].map(|k| series.iter().map(|own| own[k]).collect::<Vec<_>>());
            let over_distance: CoefficientSeries =
                series.iter().map(|own| own[1..].to_vec()).collect();
            let radii = coefficients
                .reciprocals::<TERMS>(&over_distance)
                .map(|terms| {
                    let last = terms[TERMS - 4].norm().max(terms[TERMS - 3].norm());
                    unit.abs() * last.powf(-1.0 / (TERMS - 4) as f64)
                });
            let radius = WITHIN_RADIUS * radii.fold(f64::INFINITY, f64::min);
            let series = coefficients.converged(series)?;
            let fits = |&sigma: &f64| {
                let fraction = (sigma - position) / unit;
                let exact = coefficients.values(Form::Exact, sigma.into());
                let size = exact.iter().fold(0.0, |most, x| x.norm().max(most));
                let allowed = RESIDUAL * size * (high - low) / (sigma - position).abs();
                series.iter().zip(exact).all(|(terms, exact)| {
                    // A formula that is 0/0 at the horizon may have no value very close to it.
                    (sum_at(terms, fraction.into()) - exact).norm() <= allowed || !exact.is_finite()
                })
            };
            axis.vertices[reach..].iter().all(fits).then(|| Self {
                position,
                reach,
                unit,
                radius,
                series: series.clone(),
                values,
                slopes: slopes.iter().map(|slope| slope / unit).collect(),
            })
        };
        checked(coefficients.series(Form::Exact, position.into(), unit.into()))
            .or_else(|| checked(by_cauchy(coefficients, position, unit)))
    }

    /// The surface gravity in τ, which is the distance between poles.
    pub fn surface_gravity(&self, coefficients: &Coefficients) -> f64 {
        let size = |term: Term, entries: &[Complex64]| {
            let each = coefficients.slots.iter().zip(entries);
            each.filter(|(slot, _)| slot.term == term)
                .fold(0.0, |most, (_, entry)| entry.norm().max(most))
        };
        size(Term::P, &self.slopes) / size(Term::G, &self.values) / 2.0
    }

    /// The solutions at the inner end of some segments, which are listed from there towards the horizon.
    pub fn solutions<'a>(
        &self,
        coefficients: &'a Coefficients<'a>,
        segments: &[PathSegment],
        radial: &'a RadialEquation,
    ) -> Result<Solutions<'a>, SearchFailure> {
        let n = radial.fields;
        let mut deepest_pole = 0.0_f64;
        let mut longest = self.radius.min(self.unit.abs());
        for field in 0..n {
            let [_, b, c] = radial.diagonal(&self.values, field);
            let [a_slope, b_slope, _] = radial.diagonal(&self.slopes, field);
            deepest_pole = deepest_pole.max(-(b / a_slope).re);
            let of_potential = (b / c).norm().max((a_slope / c).norm() * GROWTH);
            longest = longest.min(GROWTH * of_potential.min((a_slope / b_slope).norm()));
        }
        if deepest_pole + 2.0 > POLES as f64 {
            return Err(SearchFailure::Rounding);
        }
        let mut solutions =
            Solutions::new(coefficients, radial, Some(&vec![Complex64::ZERO; n * n]));
        let leaves = |sigma: Complex64| {
            let length = sigma - self.position;
            length.norm() <= longest
                && solutions.leave_horizon(
                    &self.series,
                    self.unit,
                    length,
                    deepest_pole as usize + 3,
                )
        };
        let first = segments.iter().map(|segment| segment.to).position(leaves);
        solutions.follow(&segments[..first.ok_or(SearchFailure::Rounding)?])?;
        solutions.log_factor += self.log_pole_factor(radial);
        Ok(solutions)
    }

    /// The logarithm of the product of det(kA′ + B)/det((k + 1)A′).
    fn log_pole_factor(&self, radial: &RadialEquation) -> Complex64 {
        let n = radial.fields;
        let [a, ..] = radial.matrices(&self.slopes);
        let [_, b, _] = radial.matrices(&self.values);
        let mut matrix = a.clone();
        let unit = invert(&mut matrix, n).inv();
        let mut log = Complex64::ZERO;
        let mut product = Complex64::ONE;
        for k in 0..POLES {
            for (index, entry) in matrix.iter_mut().enumerate() {
                *entry = (a[index] * k as f64 + b[index]) / (k + 1) as f64;
            }
            product *= invert(&mut matrix, n) * unit;
            if !(1e-50..1e50).contains(&product.l1_norm()) {
                log += std::mem::replace(&mut product, Complex64::ONE).ln();
            }
        }
        log + product.ln()
    }
}

/// The coefficients' series by Cauchy's integral, at a point where their formulas may be 0/0.
fn by_cauchy(coefficients: &Coefficients, position: f64, unit: f64) -> CoefficientSeries {
    let radius = unit / WITHIN_CIRCLE;
    let at = |j: usize| coefficients.values(Form::Exact, position + radius * cauchy::point(j));
    let values: Vec<_> = (0..cauchy::POINTS).map(at).collect();
    let term = |slot: usize, k: usize| {
        cauchy::coefficient(k, |j| values[j][slot]) * WITHIN_CIRCLE.powi(k as i32)
    };
    let series = |slot: usize| (0..TERMS).map(|k| term(slot, k).into()).collect();
    (0..coefficients.slots.len()).map(series).collect()
}
