//! Spatial discretisation by the method of lines: Ψ_τ = Π, Π_τ = L₁Ψ + L₂Π.

mod angle;
mod basis;
mod boundary;
mod coarsen;
mod collocation;
mod elements;
mod mesh;
mod viscosity;
mod weights;

use std::ops::Range;

pub use angle::Angle;
pub use basis::Basis;
pub use boundary::condition;
pub use collocation::Pointwise;
pub use mesh::{Mesh, cuts, default_edges, spread};
pub use weights::{barycentric, differentiation, lobatto_rule, scaled};

use num_complex::Complex64;

use crate::error::Result;
use crate::numbers::linear::{Banded, Factors};
use crate::problem::coupling::Shape;

/// The nodes, in increasing order, and the matrices L₁ and L₂ on them.
///
/// Both matrices have the same band. They act on the unknowns, which are the real components of a
/// column, node by node. If there is an [`Angle`], they act on one harmonic at a time.
pub struct Grid {
    pub basis: Basis,
    pub shape: Shape,
    pub l1: Banded<f64>,
    pub(crate) l2: Banded<f64>,
    /// L₁ applied to a constant in each component, which is −q/w, as `[unknown][component]`. The
    /// rows of L₁ sum to this only up to rounding, and on small elements that error acts as a large
    /// spurious potential.
    pub(crate) on_constant: Vec<f64>,
    pub(crate) layout: Layout,
    pub(crate) angle: Option<Angle>,
}

/// The kind of grid, with the data that only it needs.
pub(crate) enum Layout {
    /// One Chebyshev domain, with each row of L as a differential operator.
    Chebyshev(Vec<Pointwise>),
    FiniteDifference,
    Elements {
        degree: usize,
        /// The block of the mass matrix at each node: the quadrature weight times w.
        mass: Vec<f64>,
    },
}

impl Grid {
    /// The values of σ.
    #[inline]
    pub fn nodes(&self) -> &[f64] {
        &self.basis.nodes
    }

    pub fn unknowns(&self) -> usize {
        self.l1.spans().len()
    }

    /// The number of unknowns at each node.
    pub(crate) fn block(&self) -> usize {
        self.unknowns() / self.nodes().len()
    }

    /// The entries (i, j) of L₁ and L₂ as complex numbers, for an equation with complex
    /// coefficients.
    pub(crate) fn complex_entries(&self, i: usize, j: usize) -> [Complex64; 2] {
        [&self.l1, &self.l2].map(|l| Complex64::new(l.get(2 * i, 2 * j), l.get(2 * i + 1, 2 * j)))
    }

    /// For each row i of those complex matrices, the columns j in its band.
    pub(crate) fn complex_spans(&self) -> Vec<Range<usize>> {
        let real = self.l1.spans().iter().step_by(2);
        real.map(|span| span.start / 2..span.end / 2).collect()
    }

    /// The rows whose band includes any of these columns.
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

    /// An entry of L = [0, 1; L₁, L₂], with Ψ and Π interleaved as in a column of a state.
    pub(crate) fn generator(&self, row: usize, column: usize) -> f64 {
        match (row % 2, column % 2) {
            (0, _) => f64::from(column == row + 1),
            (_, 0) => self.l1.get(row / 2, column / 2),
            _ => self.l2.get(row / 2, column / 2),
        }
    }

    /// The LU factors of the matrix whose entries are `entry(L₁ᵢⱼ, L₂ᵢⱼ, i == j)`.
    pub(crate) fn factor(&self, entry: impl Fn(f64, f64, bool) -> Complex64) -> Result<Factors> {
        let spans = self.l1.spans();
        Factors::new(spans, |i, row| {
            let entries = spans[i].clone().zip(self.l1.row(i)).zip(self.l2.row(i));
            for (to, ((j, &l1), &l2)) in row.iter_mut().zip(entries) {
                *to = entry(l1, l2, i == j);
            }
        })
    }

    /// As [`Self::factor`], with one complex unknown for each field if the coefficients are
    /// complex.
    pub fn factor_fields(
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

    /// The energy ½∫(wΠ² + pΨ′² + qΨ²) dσ of a column of a state. It is `None` except for one real
    /// field on spectral elements.
    pub(crate) fn energy(&self, column: &[f64]) -> Option<f64> {
        let Layout::Elements { mass, .. } = &self.layout else {
            return None;
        };
        (mass.len() == self.unknowns()).then_some(())?;
        let density = |(i, span): (usize, &Range<usize>)| {
            let term = |j: usize| self.l1.get(i, j) * column[2 * j];
            let force: f64 = span.clone().map(term).sum();
            mass[i] * (column[2 * i + 1].powi(2) - column[2 * i] * force) / 2.0
        };
        Some(self.l1.spans().iter().enumerate().map(density).sum())
    }
}
