//! Spectral viscosity: damping of the highest Legendre mode of Π in each element.
//!
//! Continuous elements have spurious grid-scale modes that do not propagate. Where the equation
//! amplifies waves, as Teukolsky's does near the horizon, these modes grow without bound, unless
//! the time step is too long to resolve them. The viscosity damps them at any time step, and does
//! not affect a resolved field. It is part of L₂, so it receives the jump correction like every
//! other term.

use super::weights::lobatto_rule;
use super::{Grid, Layout};
use crate::numbers::polynomial::legendre;

impl Grid {
    /// Adds the viscosity to a spectral-element grid, and leaves any other unchanged. The damping
    /// rate is the wave speed `speed(σ)` divided by the element's width.
    pub fn add_viscosity(&mut self, speed: impl Fn(f64) -> f64) {
        let Layout::Elements { degree, .. } = self.layout else {
            return;
        };
        let (points, weights) = lobatto_rule(degree);
        let mode: Vec<_> = (points.iter().zip(&weights))
            .map(|(&x, weight)| weight * legendre(degree, x))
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
