//! Continuous Gauss–Lobatto spectral elements in weak form. The mass matrix is block diagonal, with
//! one block for each node.
//!
//! Against a test function v the equation is
//!
//! ∫ w v Π_τ = −∫ (p v′Ψ′ + q vΨ) + ∫ g (vΠ′ − v′Π) + ∫ v ((dp − p′) Ψ′ + (dg − g′) Π) + [v (pΨ′ + gΠ)].
//!
//! If the third integral vanishes, the discrete energy changes only by the flux through the
//! boundaries.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::weights::{differentiation, lobatto_rule, scaled};
use super::{Basis, Grid, Layout, Mesh, angle, boundary};
use crate::error::{Error, Result};
use crate::numbers::linear::{Banded, Packed};
use crate::problem::coupling::Term;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;

/// The element matrix of one term of the weak form, and the workspace that computes it.
struct ElementMatrix {
    weights: Vec<f64>,
    slope: DMatrix<f64>,
    transpose: Packed,
    /// Whether dp = p′ and dg = g′, so that the third integral is left out.
    is_plain: bool,
    flux: Vec<f64>,
    /// The element matrix, row by row.
    local: Vec<f64>,
}

impl ElementMatrix {
    fn row(&self, i: usize) -> &[f64] {
        &self.local[i * self.transpose.rows()..][..self.weights.len()]
    }

    /// Computes the element matrix of a term whose coefficient has these values at the nodes.
    /// `half` is half the element's width.
    fn set(&mut self, term: Term, values: &[f64], half: f64) {
        let Self {
            weights,
            slope,
            transpose,
            flux,
            local,
            ..
        } = self;
        let size = weights.len();
        let stride = transpose.rows();
        local.fill(0.0);
        if term == Term::P {
            for (j, column) in flux.chunks_mut(size).take(size).enumerate() {
                for (k, entry) in column.iter_mut().enumerate() {
                    *entry = -weights[k] * values[k] / half * slope[(k, j)];
                }
            }
            transpose.add_product((flux, size), (local, stride), size.next_multiple_of(2));
        }
        for (i, row) in local.chunks_mut(stride).take(size).enumerate() {
            let row = &mut row[..size];
            let own = weights[i] * values[i];
            let change = match (term, self.is_plain) {
                (Term::P | Term::G, false) => (0..size)
                    .map(|k| weights[i] * slope[(i, k)] * (values[k] - values[i]))
                    .sum(),
                _ => 0.0,
            };
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += match term {
                    Term::P => -change / half * slope[(i, j)],
                    Term::Dp => own * slope[(i, j)],
                    Term::G => own * slope[(i, j)] - weights[j] * values[j] * slope[(j, i)],
                    _ => 0.0,
                };
            }
            row[i] = match term {
                // A constant has no derivative, so the diagonal is set to make the row sum to zero.
                Term::P | Term::Dp => -(0..size).filter(|&j| j != i).map(|j| row[j]).sum::<f64>(),
                Term::G => -change,
                Term::Q => -own * half,
                Term::W | Term::Dg => own * half,
            };
        }
    }
}

impl Grid {
    /// Spectral elements of one degree. `edges` are their end points, increasing from one boundary
    /// to the other. An end point is also placed at each kink of the coefficients.
    pub fn elements(equation: &Equation, edges: &[f64], degree: usize) -> Result<Self> {
        let mesh = Mesh::through(edges.to_vec(), &equation.kinks);
        Self::on_mesh(equation, &mesh, degree)
    }

    /// Spectral elements on a mesh that already has an end point at each kink.
    pub fn on_mesh(equation: &Equation, mesh: &Mesh, degree: usize) -> Result<Self> {
        angle::separated(equation, mesh, degree)
            .map_or_else(|| Self::coupled(equation, mesh, degree), Ok)
    }

    /// As [`Self::on_mesh`], with the angular terms always included in L₁ and L₂.
    pub fn coupled(equation: &Equation, mesh: &Mesh, degree: usize) -> Result<Self> {
        let coupling = &equation.coupling;
        let (points, weights) = lobatto_rule(degree);
        let size = degree + 1;
        let last = degree * mesh.count();
        let n = coupling.shape.size();
        let [slope, _] = differentiation(&points);
        let transpose = Packed::from_fn(size, size, |i, k| slope[(k, i)]);
        let count = size.next_multiple_of(2);
        let mut integrals = ElementMatrix {
            flux: vec![0.0; count * size],
            local: vec![0.0; count * transpose.rows()],
            is_plain: equation.problem.outline().is_plain,
            weights,
            slope,
            transpose,
        };
        let span = |i: usize| {
            i.saturating_sub(1) / degree * degree * n
                ..((i / degree * degree + degree).min(last) + 1) * n
        };
        let l1 = Banded::zeros((0..(last + 1) * n).map(|row| span(row / n)).collect());
        let mut grid = Self {
            basis: Basis {
                nodes: vec![0.0; last + 1],
                degree,
                is_centred: false,
            },
            shape: coupling.shape,
            l2: l1.clone(),
            l1,
            on_constant: vec![0.0; (last + 1) * n * n],
            layout: Layout::FiniteDifference,
            angle: None,
        };
        let mut mass = grid.on_constant.clone();
        let slots = coupling.slots.len();
        let mut entries = vec![0.0; size * slots];
        let mut values = vec![0.0; size];

        for (element, ends) in mesh.edges.windows(2).enumerate() {
            let first = element * degree;
            let ends = [ends[0], ends[1]];
            let nodes = scaled(&points, ends);
            for (&sigma, entries) in nodes.iter().zip(entries.chunks_mut(slots)) {
                equation.checked_entries(mesh.inside(sigma, ends), entries)?;
            }
            grid.basis.nodes[first..first + size].copy_from_slice(&nodes);
            for links in coupling.links.chunk_by(|a, b| a.slot == b.slot) {
                let term = coupling.term(&links[0]);
                if integrals.is_plain && matches!(term, Term::Dp | Term::Dg) {
                    continue;
                }
                values
                    .iter_mut()
                    .zip(entries.chunks(slots))
                    .for_each(|(to, from)| *to = from[links[0].slot]);
                integrals.set(term, &values, (ends[1] - ends[0]) / 2.0);
                for (link, i) in links
                    .iter()
                    .flat_map(|link| (0..size).map(move |i| (link, i)))
                {
                    let row = (first + i) * n + link.row;
                    let found = integrals.row(i);
                    let matrix = match term {
                        Term::W => {
                            mass[row * n + link.column] += link.factor * found[i];
                            continue;
                        }
                        Term::P | Term::Dp | Term::Q => &mut grid.l1,
                        Term::G | Term::Dg => &mut grid.l2,
                    };
                    let part = matrix.part_mut(row, first * n + link.column..(first + size) * n);
                    part.chunks_mut(n)
                        .zip(found)
                        .for_each(|(to, from)| to[0] += link.factor * from);
                    if term == Term::Q {
                        grid.on_constant[row * n + link.column] += link.factor * found[i];
                    }
                }
            }
        }
        for (side, node) in [(Side::Below, 0), (Side::Above, last)] {
            grid.add_boundary_term(node, boundary::flux(equation, side)?);
        }
        mass.chunks(n * n)
            .enumerate()
            .try_for_each(|(node, mass)| grid.divide_by_mass(node, mass))?;
        grid.layout = Layout::Elements { degree, mass };
        Ok(grid)
    }

    /// The mean of the two one-sided σ-derivatives at a node that is an edge between elements, of a function with
    /// this jump there. It differentiates on the reference element, as the rounding of the nodes' positions would
    /// cost three digits.
    pub fn mean_slope(
        &self,
        node: usize,
        value: impl Fn(usize) -> Complex64,
        jump: Complex64,
    ) -> Option<Complex64> {
        let Layout::Elements { degree, .. } = self.layout else {
            return None;
        };
        let nodes = self.nodes();
        if !node.is_multiple_of(degree) || node == 0 || node + 1 == nodes.len() {
            return None;
        }
        let [slope, _] = differentiation(&lobatto_rule(degree).0);
        let side = |first: usize, own: usize, there: Complex64| {
            let others = (0..=degree).filter(|j| *j != own);
            let sum: Complex64 = others
                .map(|j| slope[(own, j)] * (value(first + j) - there))
                .sum();
            sum / (nodes[first + degree] - nodes[first])
        };
        Some(side(node - degree, degree, value(node)) + side(node, 0, value(node) + jump))
    }

    /// Adds the boundary term to a boundary node. `None` is a Dirichlet condition, which holds the
    /// field at zero.
    fn add_boundary_term(&mut self, node: usize, flux: Option<[DMatrix<f64>; 2]>) {
        let n = self.shape.size();
        for i in 0..n {
            let row = node * n + i;
            let own = node * n..(node + 1) * n;
            let Some([on_psi, on_pi]) = &flux else {
                let span = self.l1.spans()[row].clone();
                self.l1.part_mut(row, span.clone()).fill(0.0);
                self.l2.part_mut(row, span).fill(0.0);
                self.on_constant[row * n..][..n].fill(0.0);
                continue;
            };
            for j in 0..n {
                self.l1.part_mut(row, own.clone())[j] += on_psi[(i, j)];
                self.l2.part_mut(row, own.clone())[j] += on_pi[(i, j)];
                self.on_constant[row * n + j] += on_psi[(i, j)];
            }
        }
    }

    /// Multiplies a node's rows by the inverse of its block of the mass matrix.
    fn divide_by_mass(&mut self, node: usize, mass: &[f64]) -> Result<()> {
        let n = self.shape.size();
        let cause = "the second time derivatives of the equations are not independent";
        let invert = || {
            let inverse = DMatrix::from_row_slice(n, n, mass).try_inverse();
            inverse.ok_or_else(|| Error::Input(cause.into()))
        };
        let inverse = (n > 1).then(invert).transpose()?;
        let rows = node * n..(node + 1) * n;
        let blocks = [
            self.l1.rows_mut(rows.clone()),
            self.l2.rows_mut(rows),
            &mut self.on_constant[node * n * n..][..n * n],
        ];
        for block in blocks {
            match &inverse {
                None => block.iter_mut().for_each(|entry| *entry /= mass[0]),
                Some(inverse) => {
                    let transposed =
                        DMatrix::from_column_slice(block.len() / n, n, block) * inverse.transpose();
                    block.copy_from_slice(transposed.as_slice());
                }
            }
        }
        Ok(())
    }
}
