//! The piecewise polynomial that represents a field between the nodes of a grid.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::weights::{lobatto_rule, scaled};
use crate::limits;
use crate::particle::crossing::nodes_below;
use crate::problem::landmarks::grain;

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
    /// Recognises the nodes of Gauss–Lobatto elements that cover the domain, and infers their degree.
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
