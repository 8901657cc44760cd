//! Collocation grids, which impose the equation at each node: Chebyshev and finite differences.

use std::ops::Range;

use super::weights::{chebyshev_points, differentiation, fornberg, scaled};
use super::{Basis, Grid, Layout};
use crate::error::Result;
use crate::numbers::linear::Banded;
use crate::problem::coupling::Shape;
use crate::problem::equation::Equation;
use crate::problem::kernel::{Operator, Side};

/// Π_τ at a node, as the coefficients of (Ψ, Ψ′, Ψ″) and of (Π, Π′, Π″).
pub type Pointwise = [[f64; 3]; 2];

impl Grid {
    /// Chebyshev collocation with one polynomial of degree n.
    pub fn chebyshev(equation: &Equation, n: usize) -> Result<Self> {
        let nodes = scaled(&chebyshev_points(n), equation.space);
        let [first, second] = differentiation(&nodes);
        let weights = |i: usize, _: &[f64]| {
            (0..=n)
                .map(|j| [f64::from(i == j), first[(i, j)], second[(i, j)]])
                .collect()
        };
        collocate(
            equation,
            nodes,
            vec![0..n + 1; n + 1],
            weights,
            Layout::Chebyshev,
        )
    }

    /// Finite differences on n + 1 nodes, with stencils of `order` + 1 nodes.
    ///
    /// One-sided stencils of high order are unstable on a uniform grid. So the last few nodes
    /// cluster at each boundary, by the map of Kosloff and Tal-Ezer (J. Comput. Phys. 104, 457
    /// (1993)).
    pub fn finite_difference(equation: &Equation, n: usize, order: usize) -> Result<Self> {
        let alpha = 1.0 / (order as f64 / n as f64).cosh();
        let stretch = |z: &f64| (alpha * z).asin() / alpha.asin();
        let points: Vec<_> = chebyshev_points(n).iter().map(stretch).collect();
        let first = |i: usize| i.saturating_sub(order / 2).min(n - order);
        let spans: Vec<_> = (0..=n).map(|i| first(i)..first(i) + order + 1).collect();
        let weights = |i: usize, nodes: &[f64]| fornberg(&nodes[first(i)..][..=order], nodes[i]);
        let nodes = scaled(&points, equation.space);
        collocate(equation, nodes, spans, weights, |_| {
            Layout::FiniteDifference
        })
    }
}

/// Assembles L₁ and L₂. `weights(i, nodes)` gives, for each node of `spans[i]`, its weights in the
/// value and the first two derivatives at node i.
fn collocate(
    equation: &Equation,
    nodes: Vec<f64>,
    spans: Vec<Range<usize>>,
    weights: impl Fn(usize, &[f64]) -> Vec<[f64; 3]>,
    layout: impl FnOnce(Vec<Pointwise>) -> Layout,
) -> Result<Grid> {
    let mut matrices = [Banded::zeros(spans.clone()), Banded::zeros(spans.clone())];
    let rows: Vec<_> = nodes
        .iter()
        .map(|&sigma| pointwise(equation, sigma))
        .collect::<Result<_>>()?;
    let degree = spans[0].len() - 1;
    for (i, span) in spans.into_iter().enumerate() {
        let weights = weights(i, &nodes);
        for (matrix, [a, b, c]) in matrices.iter_mut().zip(rows[i]) {
            for (entry, weight) in matrix.part_mut(i, span.clone()).iter_mut().zip(&weights) {
                *entry = a * weight[0] + b * weight[1] + c * weight[2];
            }
        }
    }
    let [l1, l2] = matrices;
    let on_constant = rows.iter().map(|row| row[0][0]).collect();
    let layout = layout(rows);
    let is_centred = matches!(layout, Layout::FiniteDifference);
    Ok(Grid {
        basis: Basis {
            nodes,
            degree,
            is_centred,
        },
        shape: Shape::ONE,
        l1,
        l2,
        on_constant,
        layout,
        angle: None,
    })
}

/// The equation at σ, solved for Π_τ. At a radiation boundary it is replaced by the time derivative
/// of the Sommerfeld condition: Π_τ = −λΠ_σ.
fn pointwise(equation: &Equation, sigma: f64) -> Result<Pointwise> {
    for side in [Side::Below, Side::Above] {
        if sigma == equation.space[side as usize] && !equation.is_compactified(side) {
            return Ok([[0.0; 3], [0.0, -equation.outgoing_speed(side), 0.0]]);
        }
    }
    let Operator { w, p, dp, q, g, dg } = equation.checked_entries(sigma, &mut [0.0; 6])?;
    Ok([[-q / w, dp / w, p / w], [dg / w, 2.0 * g / w, 0.0]])
}
