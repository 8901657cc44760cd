//! The discontinuous interpolator: the field and its derivatives anywhere, from either side.
//!
//! The nodes on the stencil's shorter side are shifted by the jump polynomial g, so that all of
//! them lie on one smooth extension. That is interpolated, and g is put back where it belongs.

use nalgebra::DVector;
use num_complex::Complex64;

use crate::problem::kernel::Side;
use crate::space::grid::{Grid, barycentric, differentiation};

/// The field at one point of a slice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// σ.
    pub position: f64,
    /// Ψ.
    pub psi: Complex64,
    /// Π = ∂τΨ.
    pub pi: Complex64,
    /// ∂σΨ.
    pub slope: Complex64,
    /// ∂σ²Ψ.
    pub curvature: Complex64,
}

/// Where a function jumps, and the jumps of its derivatives there.
#[derive(Clone, Copy)]
pub struct Discontinuity<'a> {
    /// σ.
    pub position: f64,
    /// J₀, J₁, ….
    pub jumps: &'a [Complex64],
}

impl Discontinuity<'_> {
    /// The d-th derivative of g at σ.
    fn polynomial(&self, d: usize, sigma: f64) -> Complex64 {
        let terms = self.jumps.iter().skip(d).enumerate().rev();
        terms.fold(Complex64::ZERO, |sum, (m, jump)| {
            jump + sum * ((sigma - self.position) / (m + 1) as f64)
        })
    }
}

/// The value and first two derivatives at σ of the extension from `side`.
fn interpolate(
    grid: &Grid,
    value: impl Fn(usize) -> Complex64,
    discontinuity: Option<Discontinuity<'_>>,
    sigma: f64,
    side: Side,
) -> [Complex64; 3] {
    let stencil = grid.stencil(sigma);
    let nodes = &grid.nodes[stencil.clone()];
    let middle = nodes[0].midpoint(nodes[nodes.len() - 1]);
    // What turns the extension from `side` into the one from the longer side.
    let shift = |d: usize, at: f64, side: Side| match (discontinuity, side) {
        (Some(jump), Side::Below) if jump.position < middle => jump.polynomial(d, at),
        (Some(jump), Side::Above) if jump.position >= middle => -jump.polynomial(d, at),
        _ => Complex64::ZERO,
    };
    let smooth =
        |i: usize| value(i) + shift(0, grid.nodes[i], side_of(grid.nodes[i], discontinuity));
    let values = DVector::from_iterator(nodes.len(), stencil.clone().map(smooth));

    let mut weights = DVector::from_vec(barycentric(nodes));
    let on_node = nodes.iter().position(|node| (sigma - node).abs() < 1e-200);
    for (j, weight) in weights.iter_mut().enumerate() {
        *weight = on_node.map_or(*weight / (sigma - nodes[j]), |node| f64::from(node == j));
    }
    weights /= weights.sum();
    let apply = |weights: &DVector<f64>| values.iter().zip(weights).map(|(v, w)| v * w).sum();
    let here: Complex64 = apply(&weights);
    // A constant has no derivative, and taking it out first saves its rounding.
    let [slope, curvature] = differentiation(nodes).map(|matrix| -> Complex64 {
        values
            .iter()
            .zip(&matrix.tr_mul(&weights))
            .map(|(v, w)| (v - here) * w)
            .sum()
    });
    let smooth = [here, slope, curvature];
    let mut result = [0, 1, 2].map(|d| smooth[d] - shift(d, sigma, side));
    if let Some(node) = on_node.filter(|_| side == side_of(sigma, discontinuity)) {
        result[0] = value(stencil.start + node);
    }
    result
}

/// The side that σ is on. The particle's own position counts as below it.
pub(crate) fn side_of(sigma: f64, discontinuity: Option<Discontinuity<'_>>) -> Side {
    match discontinuity {
        Some(jump) if sigma > jump.position => Side::Above,
        _ => Side::Below,
    }
}

/// A state's field at σ. `field(2i)` is Ψ at node i and `field(2i + 1)` is Π; `particle` is its
/// position and jump table. Without a `side`, the one that σ lies on is taken.
pub(crate) fn sample(
    grid: &Grid,
    field: impl Fn(usize) -> Complex64,
    particle: Option<(f64, &[Vec<Complex64>])>,
    position: f64,
    side: Option<Side>,
) -> Sample {
    let jump = |k: usize| {
        particle.map(|(position, table)| Discontinuity {
            position,
            jumps: &table[k],
        })
    };
    let side = side.unwrap_or_else(|| side_of(position, jump(0)));
    let [psi, slope, curvature] = interpolate(grid, |i| field(2 * i), jump(0), position, side);
    let [pi, ..] = interpolate(grid, |i| field(2 * i + 1), jump(1), position, side);
    Sample {
        position,
        psi,
        pi,
        slope,
        curvature,
    }
}

/// The first derivative, at each node, of the function with these values there.
pub fn derivative_at_nodes(
    grid: &Grid,
    values: &[Complex64],
    discontinuity: Option<Discontinuity<'_>>,
) -> Vec<Complex64> {
    let at = |&sigma: &f64| {
        interpolate(
            grid,
            |i| values[i],
            discontinuity,
            sigma,
            side_of(sigma, discontinuity),
        )
    };
    grid.nodes.iter().map(|sigma| at(sigma)[1]).collect()
}
