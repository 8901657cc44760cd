//! Discontinuous Lagrange interpolation: the field and its derivatives anywhere, from either side
//! of the particle.
//!
//! The values on the shorter side of the stencil are shifted by the jump polynomial g(σ) = Σ J_m (σ
//! − ξ)ᵐ/m!, so that all of them lie on one smooth extension of the field. That extension is
//! interpolated, and the shift is undone if the shorter side is the one asked for.

use nalgebra::DVector;
use num_complex::Complex64;

pub use super::grid::Basis;
use super::grid::{Grid, barycentric, differentiation};
use crate::problem::kernel::Side;

/// The field and its derivatives at one point, at one time.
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

/// The position of a discontinuity, and the jumps of the function and its derivatives there.
#[derive(Clone, Copy)]
pub struct Discontinuity<'a> {
    /// σ.
    pub position: f64,
    /// J₀, J₁, ….
    pub jumps: &'a [Complex64],
}

impl Discontinuity<'_> {
    /// The d-th derivative of the jump polynomial g at σ.
    fn polynomial(&self, d: usize, sigma: f64) -> Complex64 {
        let terms = self.jumps.iter().skip(d).enumerate().rev();
        terms.fold(Complex64::ZERO, |sum, (m, jump)| {
            jump + sum * ((sigma - self.position) / (m + 1) as f64)
        })
    }
}

/// The interpolating polynomial of one stencil.
pub struct Patch<'a> {
    nodes: &'a [f64],
    discontinuity: Option<Discontinuity<'a>>,
    /// The function's values at the nodes, and those of its smooth extension from the longer side.
    own: Vec<Complex64>,
    smooth: Vec<Complex64>,
    weights: Vec<f64>,
}

impl<'a> Patch<'a> {
    /// The interpolant on the stencil around σ. `value` gives the function at a node, by its index.
    pub fn new(
        basis: &'a Basis,
        value: impl Fn(usize) -> Complex64,
        discontinuity: Option<Discontinuity<'a>>,
        sigma: f64,
    ) -> Self {
        let stencil = basis.stencil(sigma);
        let nodes = &basis.nodes[stencil.clone()];
        let mut patch = Self {
            nodes,
            discontinuity,
            own: stencil.map(value).collect(),
            smooth: Vec::new(),
            weights: barycentric(nodes),
        };
        let shifted = |(own, &node): (&Complex64, &f64)| {
            own + patch.shift(0, node, side_of(node, discontinuity))
        };
        patch.smooth = patch.own.iter().zip(nodes).map(shifted).collect();
        patch
    }

    /// The values at the nodes of the smooth extension from the longer side.
    pub fn smooth(&self) -> &[Complex64] {
        &self.smooth
    }

    /// The d-th derivative of the extension from the longer side, minus that of the one from
    /// `side`.
    fn shift(&self, d: usize, at: f64, side: Side) -> Complex64 {
        let middle = self.nodes[0].midpoint(self.nodes[self.nodes.len() - 1]);
        match (self.discontinuity, side) {
            (Some(jump), Side::Below) if jump.position < middle => jump.polynomial(d, at),
            (Some(jump), Side::Above) if jump.position >= middle => -jump.polynomial(d, at),
            _ => Complex64::ZERO,
        }
    }

    fn node_at(&self, sigma: f64) -> Option<usize> {
        self.nodes
            .iter()
            .position(|node| (sigma - node).abs() < 1e-200)
    }

    /// The Lagrange cardinal polynomials at σ, by the barycentric formula.
    fn cardinals(&self, sigma: f64) -> DVector<f64> {
        let on_node = self.node_at(sigma);
        let weights = DVector::from_fn(self.nodes.len(), |j, _| {
            on_node.map_or(self.weights[j] / (sigma - self.nodes[j]), |node| {
                f64::from(node == j)
            })
        });
        let sum = weights.sum();
        weights / sum
    }

    /// The weight of each node in the interpolant's value and first derivative at σ.
    pub(super) fn weights(&self, sigma: f64) -> Vec<[f64; 2]> {
        let cardinals = self.cardinals(sigma);
        let [first, _] = differentiation(self.nodes);
        let slopes = first.tr_mul(&cardinals);
        cardinals
            .iter()
            .zip(&slopes)
            .map(|(a, b)| [*a, *b])
            .collect()
    }

    fn smooth_at(&self, cardinals: &DVector<f64>) -> Complex64 {
        self.smooth.iter().zip(cardinals).map(|(v, w)| v * w).sum()
    }

    /// The value at σ of the extension from `side`. By default, that is the side on which σ lies.
    pub fn value(&self, sigma: f64, side: Option<Side>) -> Complex64 {
        let own_side = side_of(sigma, self.discontinuity);
        let side = side.unwrap_or(own_side);
        match self.node_at(sigma).filter(|_| side == own_side) {
            Some(node) => self.own[node],
            None => self.smooth_at(&self.cardinals(sigma)) - self.shift(0, sigma, side),
        }
    }

    /// The first two derivatives at σ of the same extension as in [`Self::value`].
    pub fn derivatives(&self, sigma: f64, side: Option<Side>) -> [Complex64; 2] {
        let side = side.unwrap_or(side_of(sigma, self.discontinuity));
        let cardinals = self.cardinals(sigma);
        let here = self.smooth_at(&cardinals);
        // Subtracting the value at σ changes no derivative, and reduces the rounding error.
        let smooth = differentiation(self.nodes).map(|matrix| -> Complex64 {
            let weights = matrix.tr_mul(&cardinals);
            self.smooth
                .iter()
                .zip(&weights)
                .map(|(v, w)| (v - here) * w)
                .sum()
        });
        [0, 1].map(|d| smooth[d] - self.shift(d + 1, sigma, side))
    }
}

fn side_of(sigma: f64, discontinuity: Option<Discontinuity<'_>>) -> Side {
    Side::of(sigma, discontinuity.map(|jump| jump.position))
}

/// The first derivative, at each node, of the function with these values there.
pub fn derivative_at_nodes(
    grid: &Grid,
    values: &[Complex64],
    discontinuity: Option<Discontinuity<'_>>,
) -> Vec<Complex64> {
    let at = |&sigma: &f64| {
        Patch::new(&grid.basis, |i| values[i], discontinuity, sigma).derivatives(sigma, None)[0]
    };
    grid.nodes().iter().map(at).collect()
}
