//! Gauss–Lobatto elements in weak form, whose mass matrix is diagonal.
//!
//! Against a test function v the equation is
//!
//! ∫ w v Π_τ = −∫ (p v′Ψ′ + q vΨ) + ∫ g (vΠ′ − v′Π) + [v (pΨ′ + gΠ)],
//!
//! so the discrete energy changes only by the flux through the edges.

use super::weights::{differentiation, lobatto_rule, scaled};
use super::{Basis, Grid, Layout, Mesh};
use crate::error::Result;
use crate::numbers::linear::{Banded, Packed};
use crate::problem::equation::Equation;
use crate::problem::kernel::Operator;

impl Grid {
    /// Elements of one degree between increasing `edges`, which start and end with the domain.
    pub fn elements(equation: &Equation, edges: &[f64], degree: usize) -> Result<Self> {
        Self::on_mesh(equation, &edges.to_vec().into(), degree)
    }

    /// The same on a mesh that may have kinks.
    pub fn on_mesh(equation: &Equation, mesh: &Mesh, degree: usize) -> Result<Self> {
        let edges = &mesh.edges;
        let (points, weights) = lobatto_rule(degree);
        let [slope, _] = differentiation(&points);
        let transpose = Packed::from_fn(degree + 1, degree + 1, |i, k| slope[(k, i)]);
        let (size, last) = (degree + 1, degree * (edges.len() - 1));
        let span = |i: usize| {
            i.saturating_sub(1) / degree * degree..(i / degree * degree + degree).min(last) + 1
        };
        let mut l1 = Banded::zeros((0..=last).map(span).collect());
        let mut l2 = l1.clone();
        let (mut nodes, mut mass) = (vec![0.0; last + 1], vec![0.0; last + 1]);
        let mut on_constant = mass.clone();
        let count = size.next_multiple_of(2);
        let (mut flux, mut stiffness) =
            (vec![0.0; count * size], vec![0.0; count * transpose.rows()]);

        for (element, ends) in edges.windows(2).enumerate() {
            let (first, half) = (element * degree, (ends[1] - ends[0]) / 2.0);
            let local = scaled(&points, [ends[0], ends[1]]);
            let at = local
                .iter()
                .map(|&sigma| equation.checked_operator(mesh.inside(sigma, [ends[0], ends[1]])));
            let at: Vec<_> = at.collect::<Result<_>>()?;
            nodes[first..first + size].copy_from_slice(&local);
            for (j, column) in flux.chunks_mut(size).take(size).enumerate() {
                for (k, entry) in column.iter_mut().enumerate() {
                    *entry = weights[k] * at[k].p / half * slope[(k, j)];
                }
            }
            stiffness.fill(0.0);
            transpose.add_product((&flux, size), (&mut stiffness, transpose.rows()), count);
            for (i, row) in stiffness
                .chunks_mut(transpose.rows())
                .take(size)
                .enumerate()
            {
                // Exact arithmetic would make the row sum to zero.
                row[i] = 0.0;
                row[i] = half * weights[i] * at[i].q - row.iter().sum::<f64>();
                on_constant[first + i] -= half * weights[i] * at[i].q;
                mass[first + i] += half * weights[i] * at[i].w;
                let pull = l1.part_mut(first + i, first..first + size);
                pull.iter_mut().zip(row).for_each(|(to, from)| *to -= *from);
                for (j, drift) in l2
                    .part_mut(first + i, first..first + size)
                    .iter_mut()
                    .enumerate()
                {
                    *drift +=
                        weights[i] * at[i].g * slope[(i, j)] - weights[j] * at[j].g * slope[(j, i)];
                }
            }
        }
        // With Π = −λΨ′ on the outgoing characteristic, the edge term is −√(g² + wp) vΠ.
        for i in [0, last] {
            let Operator { w, p, g, .. } = equation.operator(nodes[i]);
            l2.part_mut(i, i..i + 1)[0] -= (g * g + w * p).sqrt();
        }
        for (i, mass) in mass.iter().enumerate() {
            on_constant[i] /= mass;
            for matrix in [&mut l1, &mut l2] {
                matrix
                    .part_mut(i, span(i))
                    .iter_mut()
                    .for_each(|entry| *entry /= mass);
            }
        }
        let layout = Layout::Elements { degree, mass };
        Ok(Self {
            basis: Basis {
                nodes,
                degree,
                is_centred: false,
            },
            l1,
            l2,
            on_constant,
            layout,
        })
    }
}
