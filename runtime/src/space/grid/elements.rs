//! Gauss–Lobatto elements in weak form, whose mass matrix has one block at each node.
//!
//! Against a test function v the equation is
//!
//! ∫ w v Π_τ = −∫ (p v′Ψ′ + q vΨ) + ∫ g (vΠ′ − v′Π) + ∫ v ((dp − p′) Ψ′ + (dg − g′) Π) + [v (pΨ′ + gΠ)].
//!
//! Where the third integral vanishes, the discrete energy changes only by the flux through the edges.

use nalgebra::DMatrix;

use super::weights::{differentiation, lobatto_rule, scaled};
use super::{Basis, Grid, Layout, Mesh, angle, walls};
use crate::error::{Error, Result};
use crate::numbers::linear::{Banded, Packed};
use crate::problem::coupling::Term;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;

/// The weak form's matrices on one element, for one entry of one coefficient.
struct Integrals {
    weights: Vec<f64>,
    slope: DMatrix<f64>,
    transpose: Packed,
    /// Whether to leave out dp − p′ and dg − g′.
    is_plain: bool,
    flux: Vec<f64>,
    /// The result, row by row.
    local: Vec<f64>,
}

impl Integrals {
    fn row(&self, i: usize) -> &[f64] {
        &self.local[i * self.transpose.rows()..][..self.weights.len()]
    }

    /// For a function with these values at the nodes of an element that is twice `half` long.
    fn set(&mut self, term: Term, values: &[f64], half: f64) {
        let Self {
            weights,
            slope,
            transpose,
            flux,
            local,
            ..
        } = self;
        let (size, stride) = (weights.len(), transpose.rows());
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
            let (row, own) = (&mut row[..size], weights[i] * values[i]);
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
                // Exact arithmetic would make the row sum to zero.
                Term::P | Term::Dp => -(0..size).filter(|&j| j != i).map(|j| row[j]).sum::<f64>(),
                Term::G => -change,
                Term::Q => -own * half,
                Term::W | Term::Dg => own * half,
            };
        }
    }
}

impl Grid {
    /// Elements of one degree between increasing `edges`, which start and end with the domain. An
    /// edge is put at each of the equation's kinks.
    pub fn elements(equation: &Equation, edges: &[f64], degree: usize) -> Result<Self> {
        Self::on_mesh(
            equation,
            &Mesh::through(edges.to_vec(), &equation.kinks),
            degree,
        )
    }

    /// The same on a mesh that knows its kinks.
    pub fn on_mesh(equation: &Equation, mesh: &Mesh, degree: usize) -> Result<Self> {
        angle::separated(equation, mesh, degree)
            .map_or_else(|| Self::coupled(equation, mesh, degree), Ok)
    }

    /// The same with every term in L₁ and L₂, those of an angle too.
    pub(crate) fn coupled(equation: &Equation, mesh: &Mesh, degree: usize) -> Result<Self> {
        let (coupling, (points, weights)) = (&equation.coupling, lobatto_rule(degree));
        let (size, last, n) = (degree + 1, degree * mesh.count(), coupling.shape.size());
        let [slope, _] = differentiation(&points);
        let (transpose, count) = (
            Packed::from_fn(size, size, |i, k| slope[(k, i)]),
            size.next_multiple_of(2),
        );
        let mut integrals = Integrals {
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
        let (mut mass, slots) = (grid.on_constant.clone(), coupling.slots.len());
        let (mut entries, mut values) = (vec![0.0; size * slots], vec![0.0; size]);

        for (element, ends) in mesh.edges.windows(2).enumerate() {
            let (first, ends) = (element * degree, [ends[0], ends[1]]);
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
                    let (row, found) = ((first + i) * n + link.row, integrals.row(i));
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
        for (edge, node) in [(Side::Below, 0), (Side::Above, last)] {
            grid.close(node, walls::flux(equation, edge)?);
        }
        mass.chunks(n * n)
            .enumerate()
            .try_for_each(|(node, mass)| grid.divide(node, mass))?;
        grid.layout = Layout::Elements { degree, mass };
        Ok(grid)
    }

    /// Adds an edge's term to its node. With none, the field there is held at zero.
    fn close(&mut self, node: usize, flux: Option<[DMatrix<f64>; 2]>) {
        let n = self.shape.size();
        for i in 0..n {
            let (row, own) = (node * n + i, node * n..(node + 1) * n);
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

    /// Divides a node's rows by its block of the mass matrix.
    fn divide(&mut self, node: usize, mass: &[f64]) -> Result<()> {
        let n = self.shape.size();
        let inverse = (n > 1).then(|| {
            DMatrix::from_row_slice(n, n, mass)
                .try_inverse()
                .ok_or_else(|| {
                    Error::Input(
                        "the second time derivatives of the equations are not independent".into(),
                    )
                })
        });
        let (inverse, rows) = (inverse.transpose()?, node * n..(node + 1) * n);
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
