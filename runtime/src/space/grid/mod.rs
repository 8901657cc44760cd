//! The equation in space: Ψ_τ = Π, Π_τ = L₁Ψ + L₂Π.

mod angle;
mod coarsen;
mod collocation;
mod elements;
mod mesh;
mod viscosity;
mod walls;
mod weights;

use std::ops::Range;

pub use angle::Angle;
pub use collocation::Pointwise;
pub use mesh::{Mesh, cuts, default_edges, spread};
pub use walls::condition;
pub use weights::{barycentric, differentiation, legendre, lobatto_rule, scaled};

use num_complex::Complex64;

use super::interpolate::Basis;
use crate::error::Result;
use crate::numbers::linear::{Banded, Factors};
use crate::particle::crossing::nodes_below;
use crate::problem::coupling::Shape;

/// Nodes in increasing order, and the matrices on them. L₁ and L₂ have the same shape, and act on
/// the unknowns: the real components of a column, node by node, or of one harmonic if there is an [`Angle`].
pub struct Grid {
    pub(crate) basis: Basis,
    pub(crate) shape: Shape,
    pub(crate) l1: Banded<f64>,
    pub(crate) l2: Banded<f64>,
    /// L₁ on a constant in each component, which is −q/w, as `[unknown][component]`. The entries of L₁ sum to this only within their own rounding,
    /// which on small elements acts as a large potential.
    pub(crate) on_constant: Vec<f64>,
    pub(crate) layout: Layout,
    pub(crate) angle: Option<Angle>,
}

pub(crate) enum Layout {
    /// One polynomial; the rows of L as differential operators.
    Chebyshev(Vec<Pointwise>),
    FiniteDifference,
    Elements {
        degree: usize,
        /// The quadrature weight times w, for one real field.
        mass: Vec<f64>,
    },
}

impl Grid {
    /// The values of σ.
    #[inline]
    pub fn nodes(&self) -> &[f64] {
        &self.basis.nodes
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.l1.spans().len()
    }

    /// The unknowns at a node.
    pub(crate) fn block(&self) -> usize {
        self.unknowns() / self.nodes().len()
    }

    /// L₁ and L₂ between the complex fields i and j, where their coefficients are complex.
    pub(crate) fn complex_entries(&self, i: usize, j: usize) -> [Complex64; 2] {
        [&self.l1, &self.l2].map(|l| Complex64::new(l.get(2 * i, 2 * j), l.get(2 * i + 1, 2 * j)))
    }

    /// The j that each i has such entries for.
    pub(crate) fn complex_spans(&self) -> Vec<Range<usize>> {
        let real = self.l1.spans().iter().step_by(2);
        real.map(|span| span.start / 2..span.end / 2).collect()
    }

    /// How many nodes count as lying below a particle at σ. One that it sits on does.
    pub fn nodes_below(&self, sigma: f64) -> usize {
        nodes_below(self.nodes(), sigma)
    }

    /// The rows that read any of these columns.
    pub(crate) fn rows_reading(&self, columns: Range<usize>) -> Range<usize> {
        let spans = self.l1.spans();
        let first = spans.partition_point(|span| span.end <= columns.start);
        first..spans.partition_point(|span| span.start < columns.end)
    }

    /// Row i of L₁Ψ + L₂Π, for a column of a state.
    #[inline]
    pub(crate) fn acceleration(&self, i: usize, column: &[f64]) -> f64 {
        let pairs = column[2 * self.l1.spans()[i].start..].chunks_exact(2);
        let terms = self.l1.row(i).iter().zip(self.l2.row(i)).zip(pairs);
        terms.map(|((a, b), pair)| a * pair[0] + b * pair[1]).sum()
    }

    /// The entry of L = [0, 1; L₁, L₂] in the order of a state's column.
    pub(crate) fn generator(&self, row: usize, column: usize) -> f64 {
        match (row % 2, column % 2) {
            (0, _) => f64::from(column == row + 1),
            (_, 0) => self.l1.get(row / 2, column / 2),
            _ => self.l2.get(row / 2, column / 2),
        }
    }

    /// Factors the matrix whose entries are `entry(L₁ᵢⱼ, L₂ᵢⱼ, i == j)`.
    pub(crate) fn factor(&self, entry: impl Fn(f64, f64, bool) -> Complex64) -> Result<Factors> {
        let spans = self.l1.spans();
        Factors::new(spans, |i, row| {
            let entries = spans[i].clone().zip(self.l1.row(i)).zip(self.l2.row(i));
            for (to, ((j, &l1), &l2)) in row.iter_mut().zip(entries) {
                *to = entry(l1, l2, i == j);
            }
        })
    }

    /// The same for a matrix on the complex fields, where the entries of L₁ and L₂ are complex.
    pub(crate) fn factor_fields(
        &self,
        entry: impl Fn(Complex64, Complex64, bool) -> Complex64,
    ) -> Result<Factors> {
        if !self.shape.is_complex {
            return self.factor(|l1, l2, diagonal| entry(l1.into(), l2.into(), diagonal));
        }
        let spans = self.complex_spans();
        Factors::new(&spans, |i, row| {
            for (to, j) in row.iter_mut().zip(spans[i].clone()) {
                let [l1, l2] = self.complex_entries(i, j);
                *to = entry(l1, l2, i == j);
            }
        })
    }

    /// ½∫(wΠ² + pΨ′² + qΨ²) dσ for a column of a state, on elements.
    pub(crate) fn energy(&self, column: &[f64]) -> Option<f64> {
        let Layout::Elements { mass, .. } = &self.layout else {
            return None;
        };
        (mass.len() == self.unknowns()).then_some(())?;
        let density = |(i, span): (usize, &Range<usize>)| {
            let pull: f64 = span
                .clone()
                .map(|j| self.l1.get(i, j) * column[2 * j])
                .sum();
            mass[i] * (column[2 * i + 1].powi(2) - column[2 * i] * pull) / 2.0
        };
        Some(self.l1.spans().iter().enumerate().map(density).sum())
    }
}
