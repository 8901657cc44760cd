//! The discontinuous interpolator: the field and its derivatives anywhere, from either side.
//!
//! The nodes on the stencil's shorter side are shifted by the jump polynomial g, so that all of
//! them lie on one smooth extension. That is interpolated, and g is put back where it belongs.

use std::ops::Range;

use nalgebra::DVector;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::limits;
use crate::particle::crossing::nodes_below;
use crate::problem::kernel::Side;
use crate::problem::landmarks::grain;
use crate::space::grid::{Grid, barycentric, differentiation, lobatto_rule, scaled};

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

/// Nodes, and which of them make up the polynomial at each position.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basis {
    /// The values of σ, increasing.
    pub nodes: Vec<f64>,
    /// The polynomials' degree.
    pub degree: usize,
    /// Whether a polynomial is centred on the position, and does not belong to an element.
    pub is_centred: bool,
}

impl Basis {
    /// That of Gauss–Lobatto elements across a domain, if these are their nodes.
    pub fn of_elements(nodes: &[f64], domain: [f64; 2]) -> Option<Self> {
        let count = nodes
            .len()
            .checked_sub(1)
            .filter(|&last| [nodes[0], nodes[last]] == domain)?;
        let fits = |&degree: &usize| {
            let points = lobatto_rule(degree).0;
            nodes.windows(degree + 1).step_by(degree).all(|element| {
                let ends = [element[0], element[degree]];
                let near = |(a, b): (&f64, f64)| (a - b).abs() <= grain(domain);
                ends[0] < ends[1] && element.iter().zip(scaled(&points, ends)).all(near)
            })
        };
        let degree = (2..=limits::DEGREE)
            .filter(|degree| count.is_multiple_of(*degree))
            .find(fits)?;
        Some(Self {
            nodes: nodes.to_vec(),
            degree,
            is_centred: false,
        })
    }

    /// The nodes whose polynomial stands for the field at σ.
    pub fn stencil(&self, sigma: f64) -> Range<usize> {
        let last = self.nodes.len() - 1;
        let node = nodes_below(&self.nodes, sigma).clamp(1, last) - 1;
        let first = match self.is_centred {
            true => node.saturating_sub(self.degree / 2).min(last - self.degree),
            false => node - node % self.degree,
        };
        first..first + self.degree + 1
    }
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

/// The polynomial through one stencil.
pub struct Patch<'a> {
    nodes: &'a [f64],
    discontinuity: Option<Discontinuity<'a>>,
    /// At the nodes: the function, and its extension from the longer side.
    own: Vec<Complex64>,
    smooth: Vec<Complex64>,
    weights: Vec<f64>,
}

impl<'a> Patch<'a> {
    /// The one that stands for the function at σ.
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

    /// The extension from the longer side, at the nodes.
    pub fn smooth(&self) -> &[Complex64] {
        &self.smooth
    }

    /// What turns the d-th derivative of the extension from `side` into that from the longer side.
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

    /// Lagrange's polynomials at σ.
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

    fn smooth_at(&self, cardinals: &DVector<f64>) -> Complex64 {
        self.smooth.iter().zip(cardinals).map(|(v, w)| v * w).sum()
    }

    /// The value at σ of the extension from `side`, or from the side that σ lies on.
    pub fn value(&self, sigma: f64, side: Option<Side>) -> Complex64 {
        let own_side = side_of(sigma, self.discontinuity);
        let side = side.unwrap_or(own_side);
        match self.node_at(sigma).filter(|_| side == own_side) {
            Some(node) => self.own[node],
            None => self.smooth_at(&self.cardinals(sigma)) - self.shift(0, sigma, side),
        }
    }

    /// Its first two derivatives.
    pub fn derivatives(&self, sigma: f64, side: Option<Side>) -> [Complex64; 2] {
        let side = side.unwrap_or(side_of(sigma, self.discontinuity));
        let cardinals = self.cardinals(sigma);
        let here = self.smooth_at(&cardinals);
        // A constant has no derivative, and taking it out first saves its rounding.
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
