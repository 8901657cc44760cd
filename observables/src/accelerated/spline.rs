//! The force as a spline in τ, fitted by least squares over a window that moves forwards.
//!
//! The knots are a fraction of a light-crossing time apart, so the spline holds no high frequency. Those would make
//! the iteration diverge, through the Abraham–Lorentz term and through the fit of the sum over l. A coefficient that
//! reaches into the accepted past never changes again.

use std::array::from_fn;

use discotex_solvers::engine::horner;
use discotex_solvers::{Error, Result};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

pub const DEGREE: usize = 7;
/// The coefficients of each polynomial.
pub const TERMS: usize = DEGREE + 1;
/// The weight on the third differences of the coefficients at the ends of the data, which the data barely fix.
const STIFFNESS: f64 = 3e-3;
/// A new coefficient continues this fraction of the slope of the last two.
const CONTINUED: f64 = 0.8;

/// F_t, F_σ and F_φ.
pub type Components = [f64; 3];

/// Its interval i lies between the knots `DEGREE + i` and the next, and has the coefficients from i on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spline {
    knots: Vec<f64>,
    pub coefficients: Vec<Components>,
    /// Whether the first [`DEGREE`] coefficients belong to an accepted past.
    has_past: bool,
}

impl Spline {
    /// With no interval yet, and knots this far apart before the start.
    pub fn new(start: f64, spacing: f64) -> Self {
        Self {
            knots: (0..=DEGREE)
                .map(|k| start - (DEGREE - k) as f64 * spacing)
                .collect(),
            coefficients: vec![Components::default(); DEGREE],
            has_past: false,
        }
    }

    /// Adds knots that divide the time up to `end` evenly. [`DEGREE`] of them must lie beyond the last interval.
    pub fn add_knots(&mut self, end: f64, count: usize) {
        let start = self.knots[self.knots.len() - 1];
        let knot = |k: usize| start + (end - start) * k as f64 / count as f64;
        self.knots.extend((1..count).map(knot).chain([end]));
    }

    /// Extends it to so many intervals, by a guess at the force.
    pub fn extend(&mut self, intervals: usize) {
        while let [.., before, last] = self.coefficients[..]
            && self.intervals() < intervals
        {
            self.coefficients
                .push(from_fn(|i| last[i] + CONTINUED * (last[i] - before[i])));
        }
    }

    pub fn intervals(&self) -> usize {
        self.coefficients.len() - DEGREE
    }

    /// Drops so many intervals into the past.
    pub fn advance(&mut self, intervals: usize) {
        self.knots.drain(..intervals);
        self.coefficients.drain(..intervals);
        self.has_past = true;
    }

    /// The interval that begins at τ or holds it.
    fn interval(&self, tau: f64) -> usize {
        let passed = self.knots[DEGREE..].partition_point(|knot| *knot <= tau);
        passed.clamp(1, self.intervals()) - 1
    }

    /// The Taylor coefficients at τ of an interval's B-splines, by the Cox–de Boor recurrence.
    fn basis(&self, interval: usize, tau: f64) -> [[f64; TERMS]; TERMS] {
        let mut basis = [[0.0; TERMS]; TERMS];
        basis[DEGREE][0] = 1.0;
        for degree in 1..=DEGREE {
            for j in DEGREE + 1 - degree..TERMS {
                let [low, high] = [0, degree].map(|k| self.knots[interval + j + k]);
                let own = basis[j];
                let lower = |k: usize| k.checked_sub(1).map_or(0.0, |k| own[k]);
                basis[j] = from_fn(|k| ((tau - low) * own[k] + lower(k)) / (high - low));
                basis[j - 1] = from_fn(|k| basis[j - 1][k] + own[k] - basis[j][k]);
            }
        }
        basis
    }

    /// The Taylor coefficients at τ of one component after another, and the τ up to which they hold. The last
    /// polynomial goes on for ever.
    pub fn taylor(&self, tau: f64) -> (Vec<f64>, f64) {
        let interval = self.interval(tau);
        let basis = self.basis(interval, tau);
        let term = |index: usize| {
            let each = basis.iter().zip(&self.coefficients[interval..]);
            each.map(|(spline, own)| spline[index % TERMS] * own[index / TERMS])
                .sum()
        };
        let end = match interval + 1 < self.intervals() {
            true => self.knots[interval + TERMS],
            false => f64::INFINITY,
        };
        ((0..3 * TERMS).map(term).collect(), end)
    }

    /// The coefficients that fit these values at increasing times. Those of the past are as they were.
    pub fn fit(&self, data: &[(f64, Components)]) -> Result<Vec<Components>> {
        let count = self.coefficients.len();
        let mut normal = DMatrix::zeros(count, count);
        let mut right = DMatrix::zeros(count, 3);
        let mut add = |first: usize, row: &[f64], value: Components, weight: f64| {
            for (i, a) in (first..).zip(row) {
                (first..)
                    .zip(row)
                    .for_each(|(j, b)| normal[(i, j)] += weight * a * b);
                (0..3).for_each(|part| right[(i, part)] += weight * a * value[part]);
            }
        };
        let mut last = 0;
        for own in data.chunk_by(|a, b| self.interval(a.0) == self.interval(b.0)) {
            let interval = self.interval(own[0].0);
            let [start, end] = [DEGREE, TERMS].map(|k| self.knots[interval + k]);
            let basis = self.basis(interval, start);
            let spacing = own
                .get(1)
                .map_or(0.25, |next| (next.0 - own[0].0) / (end - start));
            for &(tau, value) in own {
                add(
                    interval,
                    &basis.map(|spline| horner(&spline, tau - start)),
                    value,
                    spacing,
                );
            }
            last = if own.len() > 1 { interval } else { last };
        }
        let fixed = if self.has_past { DEGREE } else { 0 };
        for first in (0..count - 3).filter(|&first| first >= last + 2 || first + fixed < 3) {
            add(
                first,
                &[-1.0, 3.0, -3.0, 1.0],
                Components::default(),
                STIFFNESS.powi(2),
            );
        }
        let past = DMatrix::from_fn(fixed, 3, |i, part| self.coefficients[i][part]);
        let free = count - fixed;
        let right = right.rows(fixed, free) - normal.view((fixed, 0), (free, fixed)) * past;
        let factors = normal.view((fixed, fixed), (free, free)).cholesky();
        let singular = || Error::Computation("too few samples fix the spline of the force".into());
        let solved = factors.ok_or_else(singular)?.solve(&right);
        let found = (0..free).map(|i| from_fn(|part| solved[(i, part)]));
        Ok(self.coefficients[..fixed]
            .iter()
            .copied()
            .chain(found)
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moving_window_on_uneven_knots_follows_a_smooth_function() {
        let exact = |tau: f64| [(0.2 * tau).sin(), 1.0, (0.01 * tau).exp()];
        let mut spline = Spline::new(0.0, 1.0);
        let mut ends = vec![0.0];
        for k in 0..40 {
            ends.push(ends[k] + 4.0 + (0.5 * k as f64).sin());
            spline.add_knots(ends[k + 1], 4);
        }
        for window in ends.windows(13).take(20) {
            spline.extend(48);
            let times =
                (0..=200).map(|k| window[0] + (window[12] - window[0]) * f64::from(k) / 200.0);
            let data: Vec<_> = times.map(|tau| (tau, exact(tau))).collect();
            spline.coefficients = spline.fit(&data).unwrap();
            let tau = window[0] + 1.3;
            let (taylor, _) = spline.taylor(tau);
            if window[0] > 30.0 {
                assert!(
                    (0..3).all(|i| (taylor[i * TERMS] - exact(tau)[i]).abs() < 1e-8),
                    "{tau}"
                );
                assert!((taylor[1] - 0.2 * (0.2 * tau).cos()).abs() < 1e-7);
            }
            spline.advance(4);
        }
    }
}
