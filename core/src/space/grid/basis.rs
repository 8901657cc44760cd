//! The piecewise polynomial that represents a field between the nodes of a grid.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::particle::crossing::nodes_below;

/// The nodes of a grid, and the rule that selects the interpolation stencil at each position.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basis {
    /// The values of σ, increasing.
    pub nodes: Vec<f64>,
    /// The polynomials' degree.
    pub degree: usize,
    /// True if the stencil is centred on the position, as for finite differences, and false if it is
    /// the element that contains the position.
    pub is_centred: bool,
}

impl Basis {
    /// The indices of the nodes from which the field at σ is interpolated.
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
