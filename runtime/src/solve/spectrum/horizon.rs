//! The solutions that are analytic at a horizon, a regular singular point of the equation.
//!
//! With Ψ = 1 there, their Frobenius series has a pole wherever det(kA′ + B) = 0 for a whole k ≥ 0:
//! at frequencies that are one surface gravity apart. Times those determinants, it has none.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Obstacle;
use super::axis::Axis;
use super::coefficients::{Coefficients, Form, Series, TERMS, Tuning, invert};
use super::transport::{Leg, Solutions};
use crate::problem::coupling::Term;

/// The poles that are removed.
const POLES: usize = 128;
/// The points of the circle from which Cauchy's integral gives a series, and the share of its radius
/// that the series serves for.
const CIRCLE: usize = 128;
const WITHIN_CIRCLE: f64 = 0.3;
/// The most that a series may differ from the true entries, times the share of the domain that lies
/// between that point and the horizon.
const RESIDUAL: f64 = 4e-15;
/// A series that reaches a smaller share of the domain stands for entries that are not analytic.
const SHORT: f64 = 1e-4;
/// No Frobenius series is tried over a length in which Ψ may change by more e-folds than this.
const GROWTH: f64 = 16.0;
/// Nor is one tried over more than this share of the distance to the next singular point.
const WITHIN_RADIUS: f64 = 0.7;

pub struct Horizon {
    position: f64,
    /// The innermost vertex up to which the series holds.
    pub reach: usize,
    /// The way to that vertex, and the distance beyond which the solutions' series converge too slowly.
    unit: f64,
    radius: f64,
    /// In that unit.
    series: Series,
    /// The entries, and their derivatives in σ.
    values: Vec<Complex64>,
    slopes: Vec<Complex64>,
}

impl Horizon {
    /// One for the axis of each layout, unless no series fits the entries.
    pub fn all(coefficients: &Coefficients, axes: &[Axis; 3]) -> Option<[Self; 3]> {
        let [low, high] = coefficients.equation.space;
        let from = |axis: &Axis, first: usize| {
            (first..axis.vertices.len()).find_map(|reach| Self::reaching(coefficients, axis, reach))
        };
        let first = from(&axes[0], 0)?;
        // Each layout neglects a different part of what is not analytic.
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
        let position = coefficients.equation.space[axis.edge as usize];
        let unit = axis.vertices[reach] - position;
        let checked = |mut series: Series| {
            for (slot, terms) in coefficients.slots.iter().zip(&mut series) {
                if slot.term == Term::P {
                    terms[0] = Complex64::ZERO;
                }
            }
            let [values, slopes] =
                [0, 1].map(|k| series.iter().map(|own| own[k]).collect::<Vec<_>>());
            let over_distance: Series = series.iter().map(|own| own[1..].to_vec()).collect();
            let radii = coefficients
                .reciprocals::<TERMS>(&over_distance)
                .map(|terms| {
                    let last = terms[TERMS - 4].norm().max(terms[TERMS - 3].norm());
                    unit.abs() * last.powf(-1.0 / (TERMS - 4) as f64)
                });
            let radius = WITHIN_RADIUS * radii.fold(f64::INFINITY, f64::min);
            let series = coefficients.converged(series)?;
            let fits = |&sigma: &f64| {
                let share = (sigma - position) / unit;
                let exact = coefficients.values(Form::Exact, sigma.into());
                let size = exact.iter().fold(0.0, |most, x| x.norm().max(most));
                let allowed = RESIDUAL * size * (high - low) / (sigma - position).abs();
                series.iter().zip(exact).all(|(terms, exact)| {
                    let sum = (terms.iter().rev()).fold(Complex64::ZERO, |sum, x| sum * share + x);
                    // A formula that is 0/0 at the horizon may have no value very close to it.
                    (sum - exact).norm() <= allowed || !exact.is_finite()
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

    /// The solutions at the inner end of some legs, which are listed from there towards the horizon.
    pub fn solutions<'a>(
        &self,
        coefficients: &'a Coefficients<'a>,
        legs: &[Leg],
        tuning: &'a Tuning,
    ) -> Result<Solutions<'a>, Obstacle> {
        let n = tuning.fields;
        let mut deepest_pole = 0.0_f64;
        let mut longest = self.radius.min(self.unit.abs());
        for field in 0..n {
            let [_, b, c] = tuning.diagonal(&self.values, field);
            let [a_slope, b_slope, _] = tuning.diagonal(&self.slopes, field);
            deepest_pole = deepest_pole.max(-(b / a_slope).re);
            let of_potential = (b / c).norm().max((a_slope / c).norm() * GROWTH);
            longest = longest.min(GROWTH * of_potential.min((a_slope / b_slope).norm()));
        }
        if deepest_pole + 2.0 > POLES as f64 {
            return Err(Obstacle::Rounding);
        }
        let mut solutions =
            Solutions::new(coefficients, tuning, Some(&vec![Complex64::ZERO; n * n]));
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
        let first = legs.iter().map(|leg| leg.to).position(leaves);
        solutions.follow(&legs[..first.ok_or(Obstacle::Rounding)?])?;
        solutions.log_factor += self.log_pole_factor(tuning);
        Ok(solutions)
    }

    /// The logarithm of the product of det(kA′ + B)/det((k + 1)A′).
    fn log_pole_factor(&self, tuning: &Tuning) -> Complex64 {
        let n = tuning.fields;
        let [a, ..] = tuning.matrices(&self.slopes);
        let [_, b, _] = tuning.matrices(&self.values);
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

/// The entries' series at a point where their formulas may be 0/0.
fn by_cauchy(coefficients: &Coefficients, position: f64, unit: f64) -> Series {
    let mut series = vec![vec![Complex64::ZERO; TERMS]; coefficients.slots.len()];
    // The entries are real on the axis, so half of the circle is enough.
    for j in 0..CIRCLE / 2 {
        let point = Complex64::from_polar(
            WITHIN_CIRCLE.recip(),
            TAU * (j as f64 + 0.5) / CIRCLE as f64,
        );
        let values = coefficients.values(Form::Exact, position + unit * point);
        for (terms, mut value) in series.iter_mut().zip(values) {
            for term in terms {
                *term += value.re * 2.0 / CIRCLE as f64;
                value /= point;
            }
        }
    }
    series
}
