//! The mean of a field's two one-sided limits at the particle, for many modes on one grid.

use std::ops::Range;

use num_complex::Complex64;

use super::interpolate::{Basis, Patch};

/// The weights that give the mean value and slope, from nodal values and from the jumps.
pub struct ParticleWeights {
    stencil: Range<usize>,
    /// Each as `[value, slope]`.
    on_nodes: Vec<[f64; 2]>,
    on_jumps: Vec<[f64; 2]>,
}

impl ParticleWeights {
    /// For a particle at this σ, with the jumps J₀ … J_top. The nodes on its shorter side are moved to the smooth
    /// extension from the longer one.
    pub fn new(basis: &Basis, position: f64, top: usize) -> Self {
        let stencil = basis.stencil(position);
        let nodes = &basis.nodes[stencil.clone()];
        let on_nodes = Patch::new(basis, |_| Complex64::ZERO, None, position).weights(position);
        let is_low = position < nodes[0].midpoint(nodes[nodes.len() - 1]);
        let sign = if is_low { 1.0 } else { -1.0 };
        let mut on_jumps = vec![[0.0; 2]; top + 1];
        for (node, weights) in nodes.iter().zip(&on_nodes) {
            let mut power = sign * f64::from((*node <= position) == is_low);
            for (m, sums) in (1..).zip(&mut on_jumps) {
                *sums = [0, 1].map(|d| sums[d] + weights[d] * power);
                power *= (node - position) / f64::from(m);
            }
        }
        on_jumps[0][0] -= sign / 2.0;
        on_jumps[1][1] -= sign / 2.0;
        Self {
            stencil,
            on_nodes,
            on_jumps,
        }
    }

    /// The mean value and the mean σ-derivative of a function, given at each node.
    pub fn mean(&self, value: impl Fn(usize) -> Complex64, jumps: &[Complex64]) -> [Complex64; 2] {
        // Subtracting a nodal value changes no derivative, and reduces the rounding error.
        let middle = value(self.stencil.start.midpoint(self.stencil.end));
        let values = self.stencil.clone().map(|node| value(node) - middle);
        let terms = (values.zip(&self.on_nodes)).chain(jumps.iter().copied().zip(&self.on_jumps));
        let [change, slope] = terms.fold([Complex64::ZERO; 2], |sums, (term, weights)| {
            [0, 1].map(|d| sums[d] + term * weights[d])
        });
        [middle + change, slope]
    }
}
