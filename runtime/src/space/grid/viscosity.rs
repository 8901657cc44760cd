//! Spectral viscosity: a damping of the highest Legendre mode of Π in each element.
//!
//! Continuous elements have spurious modes at the grid's own scale that do not travel. Where the equation
//! amplifies waves on their way, as Teukolsky's does near a horizon, these grow without bound, and only a step
//! that is too long to follow them damps them. The viscosity removes them at any step. It leaves a resolved
//! field alone, and as a part of L₂ it is corrected for the particle's jumps like every other term.

use super::weights::{legendre, lobatto_rule};
use super::{Grid, Layout};

impl Grid {
    /// Adds it to elements. `speed` gives, at σ, how fast waves are taken to cross them: the damping rate is
    /// that speed over an element's width.
    pub(crate) fn add_viscosity(&mut self, speed: impl Fn(f64) -> f64) {
        let Layout::Elements { degree, .. } = self.layout else {
            return;
        };
        let (points, weights) = lobatto_rule(degree);
        let mode: Vec<_> = (points.iter().zip(&weights))
            .map(|(&x, weight)| weight * legendre(degree, x).1)
            .collect();
        // The discrete norm of the highest Legendre polynomial.
        let norm = 2.0 / degree as f64;
        let size = self.block();
        let edges: Vec<_> = self.nodes().iter().step_by(degree).copied().collect();
        let mut mass = vec![0.0; self.nodes().len()];
        for (element, ends) in edges.windows(2).enumerate() {
            for (mass, weight) in mass[element * degree..].iter_mut().zip(&weights) {
                *mass += weight * (ends[1] - ends[0]);
            }
        }
        for (element, ends) in edges.windows(2).enumerate() {
            let first = element * degree;
            let strength = speed(ends[0]).max(speed(ends[1])) / norm;
            for (node, own) in (first..).zip(&mode) {
                for component in 0..size {
                    let columns = first * size + component..(first + degree + 1) * size;
                    let row = self.l2.part_mut(node * size + component, columns);
                    for (entry, other) in row.iter_mut().step_by(size).zip(&mode) {
                        *entry -= strength * own * other / mass[node];
                    }
                }
            }
        }
    }
}
