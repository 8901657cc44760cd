//! Checks that the equations are well posed on their chart: they are hyperbolic, the slices are
//! spacelike, and each boundary condition matches the characteristics there.
//!
//! The checks use the parameters' defaults. The runtime repeats them for the values in use.

use nalgebra::{DMatrix, Schur};

use super::angle::Angular;
use super::geometry::Geometry;
use super::linear::Row;
use super::operator::{Entry, TERMS};
use super::simplify::Simplifier;
use crate::error::Result;
use crate::graph::{evaluate, function_of};
use crate::problem::{Boundary, Problem};

const SAMPLES: u32 = 63;
/// Rounding can split a double eigenvalue into a complex pair. A relative imaginary part below this
/// is ignored.
const SPLIT: f64 = 1e-5;
/// No wave enters at a boundary if, at the fraction `NEAR` of the domain from it, the ingoing speed
/// is less than `CLOSED` times the outgoing one.
const NEAR: f64 = 1e-6;
const CLOSED: f64 = 1e-2;

/// What the well-posedness checks need.
pub struct Posed<'a> {
    pub problem: &'a Problem,
    pub rows: &'a [Row],
    pub entries: &'a [Entry],
    pub geometry: &'a Geometry,
    pub simplifier: &'a Simplifier,
}

enum Waves {
    /// The characteristic speeds dσ/dτ, in increasing order. Each appears twice, for the real and
    /// the imaginary part.
    Speeds(Vec<f64>),
    /// The equation with this index is not hyperbolic.
    Missing(usize),
    /// The coefficients overflow, or the eigenvalue iteration fails.
    Unknown,
}

impl Posed<'_> {
    pub fn check(&self) -> Result<()> {
        let chart = &self.problem.chart;
        let [low, high] = self.simplifier.space;
        for i in 1..=SAMPLES {
            let sigma = low + (high - low) * f64::from(i) / f64::from(SAMPLES + 1);
            let at = format!("{} = {sigma:.3}", chart.coordinates[1]);
            match self.waves(sigma) {
                Waves::Missing(row) => {
                    let hint = format!(
                        "at {at} its second derivatives do not give each field two real wave speeds"
                    );
                    return Err(self.rows[row]
                        .place
                        .error("this equation is not hyperbolic", hint));
                }
                Waves::Speeds(all)
                    if all[all.len() / 2 - 1] >= 0.0 || all[all.len() / 2] <= 0.0 =>
                {
                    let boost = evaluate(&self.geometry.boost, &self.simplifier.values, sigma);
                    let hint = format!(
                        "dt/dx along a slice is {boost:.3} at {at}, and waves must run both ways"
                    );
                    let place = if boost == 0.0 {
                        &self.rows[0].place
                    } else {
                        &chart.t.place
                    };
                    return Err(place.error("the slices are not spacelike", hint));
                }
                _ => {}
            }
        }
        (0..2).try_for_each(|side| self.check_edge(side))
    }

    /// The characteristic speeds: the λ at which w λ² + 2g λ − p is singular. Complex entries are
    /// written as real 2 × 2 blocks.
    fn waves(&self, sigma: f64) -> Waves {
        let size = 2 * self.rows.len();
        let [w, p, g] = ["w", "p", "g"].map(|name| {
            let mut matrix = DMatrix::zeros(size, size);
            for entry in self
                .entries
                .iter()
                .filter(|entry| TERMS[entry.term].0 == name && entry.angular == Angular::One)
            {
                let [i, j] = [2 * entry.row, 2 * entry.column];
                let turn = usize::from(entry.is_imaginary);
                let value = evaluate(&entry.expr, &self.simplifier.values, sigma);
                matrix[(i + turn, j)] = value;
                matrix[(i + 1 - turn, j + 1)] = if entry.is_imaginary { -value } else { value };
            }
            matrix
        });
        if !(w.sum() + p.sum() + g.sum()).is_finite() {
            return Waves::Unknown;
        }
        let is_bad = |i: &usize| {
            w[(*i, *i)] == 0.0 || g[(*i, *i)].powi(2) + w[(*i, *i)] * p[(*i, *i)] <= 0.0
        };
        let missing = Waves::Missing((0..size).find(is_bad).unwrap_or(0) / 2);
        let Some(inverse) = w.clone().try_inverse() else {
            return missing;
        };
        let mut companion = DMatrix::zeros(2 * size, 2 * size);
        companion
            .view_mut((0, size), (size, size))
            .fill_with_identity();
        companion
            .view_mut((size, 0), (size, size))
            .copy_from(&(&inverse * &p));
        companion
            .view_mut((size, size), (size, size))
            .copy_from(&(&inverse * &g * -2.0));
        // A shift keeps the QR iteration from stalling on eigenvalues that are equal and opposite.
        let shift = companion.amax().sqrt() / 3.0;
        let shifted = companion + DMatrix::from_diagonal_element(2 * size, 2 * size, shift);
        let Some(schur) = Schur::try_new(shifted, 1e-14, 10_000) else {
            return Waves::Unknown;
        };
        let roots = schur.complex_eigenvalues().map(|root| root - shift);
        let largest = roots.iter().map(|root| root.norm()).fold(0.0, f64::max);
        if largest <= SPLIT * shift || roots.iter().any(|root| root.im.abs() > SPLIT * largest) {
            return missing;
        }
        let mut speeds: Vec<_> = roots.iter().map(|root| root.re).collect();
        speeds.sort_by(f64::total_cmp);
        Waves::Speeds(speeds)
    }

    fn check_edge(&self, side: usize) -> Result<()> {
        let Simplifier { values, space, .. } = self.simplifier;
        let (boundary, place) = &self.problem.boundaries[side];
        let near = |share: f64| space[side] + share * (space[1 - side] - space[side]);
        let stretch = |share: f64| evaluate(&self.geometry.stretch, values, near(share)).abs();
        let is_infinite = match stretch(0.0) {
            exact if exact.is_finite() => exact <= 1e-13 * stretch(0.5),
            _ => stretch(NEAR) <= 0.01 * stretch(1e-3),
        };
        let edge = format!("{} = {}", self.problem.chart.coordinates[1], space[side]);
        if let Waves::Speeds(all) = self.waves(near(NEAR)) {
            let middle = all.len() / 2;
            let [inward, outward] =
                [[all[all.len() - 1], all[middle - 1]], [all[0], all[middle]]][side];
            let is_closed = inward.abs() < CLOSED * outward.abs();
            let cause = format!("waves enter the domain at {edge}");
            match (boundary, is_closed) {
                (_, false) if is_infinite => {
                    let hint = "x is infinite there, so the slices must reach future null infinity: t ≈ |x|";
                    return Err(self.problem.chart.t.place.error(cause, hint));
                }
                (Boundary::Outflow, false) => {
                    return Err(place.error(
                        cause,
                        "x is finite there, so use `radiation` or a wall, not `outflow`",
                    ));
                }
                (Boundary::Dirichlet | Boundary::Neumann, _) if is_infinite => {
                    return Err(place.error(
                        format!("there can be no wall at {edge}"),
                        "x is infinite there; use `outflow`",
                    ));
                }
                _ => {}
            }
        }
        let grows = |entry: &&Entry| {
            let at = function_of(&entry.expr, values);
            let sizes = [1e-3, 1e-4, 1e-5, 1e-6].map(|share| at(near(share)).0.abs());
            let is_finite = at(space[side]).0.abs() < 1e3 * sizes[3] && !is_infinite;
            !is_finite && sizes[0] > 1e-6 && sizes.windows(2).all(|pair| pair[1] > 3.0 * pair[0])
        };
        match self.entries.iter().find(grows) {
            None => Ok(()),
            Some(entry) => Err(self.rows[entry.row].place.error(
                format!("this equation is singular at the boundary {edge}, as that of a massive field or of anti-de Sitter space is"),
                "end the domain short of it, with `radiation` or `dirichlet`; or divide the field's growth out in [fields]",
            )),
        }
    }
}
