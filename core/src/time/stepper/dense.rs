//! DiscoTEX: the scheme's Horner polynomials as matrices, formed once. With Q = 1 it is DiscoREX.

use nalgebra::DMatrix;

use super::interface::Stepper;
use crate::error::{Error, Result};
use crate::numbers::linear::Packed;
use crate::numbers::vectors::vectorised;
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::state::State;
use crate::time::forcing::Forcing;

pub struct Dense {
    /// Q⁻¹(P − Q).
    increment: Packed,
    /// hᵏ⁺¹Q⁻¹Pₖ and −hᵏ⁺¹Q⁻¹Qₖ, in the columns of Π, where alone s is nonzero.
    sources: [Vec<Packed>; 2],
    /// Q⁻¹.
    inverse: Packed,
    change: State,
    input: State,
}

impl Dense {
    pub fn new(grid: &Grid, scheme: &Scheme, h: f64) -> Result<Self> {
        let n = grid.nodes().len();
        let a = DMatrix::from_fn(2 * n, 2 * n, |i, j| h * grid.generator(i, j));
        let identity = DMatrix::identity(2 * n, 2 * n);
        let horner = |coefficients: &[f64], on: &DMatrix<f64>| {
            let terms = coefficients.iter().rev().map(|&c| on * c);
            terms
                .reduce(|sum, term| &a * sum + term)
                .unwrap_or_else(|| on * 0.0)
        };
        let denominator = horner(scheme.denominator, &identity);
        let factors = denominator.clone().lu();
        // The rows of Ψ are far smaller than those of Π, and pivoting mixes them. One round of iterative
        // refinement gives each row its own relative accuracy, which thousands of steps need.
        let divided = |numerator: DMatrix<f64>| {
            let solved = factors
                .solve(&numerator)
                .and_then(|rough| {
                    Some(factors.solve(&(numerator - &denominator * &rough))? + rough)
                })
                .filter(|m| m.iter().all(|x| x.is_finite()));
            let matrix = solved.ok_or_else(|| {
                Error::Computation(format!(
                    "the matrices of a step of {h} are singular; shorten it"
                ))
            })?;
            Ok(Packed::from_fn(2 * n, matrix.ncols(), |i, j| {
                matrix[(i, j)]
            }))
        };
        let momenta = DMatrix::from_fn(2 * n, n, |i, j| f64::from(i == 2 * j + 1));
        let sources = |polynomials: &[&[f64]], sign: f64| -> Result<Vec<Packed>> {
            let scaled = (1..)
                .zip(polynomials)
                .map(|(k, p)| horner(p, &momenta) * (sign * h.powi(k)));
            scaled.map(divided).collect()
        };
        Ok(Self {
            increment: divided(horner(scheme.increment, &identity))?,
            sources: [
                sources(scheme.start_sources, 1.0)?,
                sources(scheme.end_sources, -1.0)?,
            ],
            inverse: divided(identity)?,
            change: State::zeros(n, 2),
            input: State::zeros(n, 2),
        })
    }
}

impl Stepper for Dense {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        let stride = state.stride;
        let input = &mut self.input.data;
        self.change.data.fill(0.0);
        let mut add = |matrix: &Packed, x: &[f64]| {
            matrix.add_product((x, stride), (&mut self.change.data, stride), 2);
        };
        add(&self.increment, &state.data);
        if let Some(forcing) = forcing {
            for (matrices, sources) in self.sources.iter().zip([forcing.start, forcing.end]) {
                input.fill(0.0);
                for (k, matrix) in matrices.iter().enumerate() {
                    for (column, input) in input.chunks_mut(stride).enumerate() {
                        input[sources.nodes.clone()].copy_from_slice(sources.get(k, column));
                    }
                    add(matrix, input);
                }
            }
            if !forcing.crossing_terms.is_empty() {
                input.fill(0.0);
                super::explicit::add_crossing_terms(input, stride, forcing.crossing_terms);
                add(&self.inverse, input);
            }
        }
        vectorised(
            #[inline(always)]
            || state.add(&self.change),
        );
    }
}
