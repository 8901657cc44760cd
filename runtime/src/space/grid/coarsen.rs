//! Carries a field to wider elements by projection.
//!
//! Interpolation would turn detail that the wider elements cannot hold into an error of the same size in
//! their slow modes. Projection drops that detail, and keeps the field's moments.

use num_complex::Complex64;

use super::Grid;
use super::weights::{legendre, lobatto_rule};

/// One element that is the union of several of another grid's.
pub(crate) struct Merged {
    /// Its first node on each grid.
    first: usize,
    first_before: usize,
    /// From the values on the finer grid to its own, row by row.
    rows: Vec<Vec<f64>>,
}

impl Merged {
    /// The nodes inside it with their values, from those at the finer grid's nodes.
    pub fn project(
        &self,
        before: impl Fn(usize) -> Complex64,
    ) -> impl Iterator<Item = (usize, Complex64)> {
        let values: Vec<_> = (self.first_before..)
            .take(self.rows[0].len())
            .map(before)
            .collect();
        let value = move |row: &Vec<f64>| row.iter().zip(&values).map(|(a, b)| b * a).sum();
        (self.first + 1..).zip(self.rows.iter().map(value))
    }
}

impl Grid {
    /// Its elements that merge some of a finer grid of the same degree, but for the one that holds the particle.
    /// Each keeps the values at its ends, and all the Legendre modes that this leaves free.
    pub(crate) fn merged_from(&self, finer: &Grid, particle: f64) -> Vec<Merged> {
        let degree = self.basis.degree;
        let (points, weights) = lobatto_rule(degree);
        let polynomial = |k: usize, x: f64| if k == 0 { 1.0 } else { legendre(k, x).1 };
        let edges: Vec<_> = finer.nodes().iter().step_by(degree).copied().collect();
        let merged = |first: usize| {
            let [low, high] = [first, first + degree].map(|node| self.nodes()[node]);
            let [from, to] = [low, high].map(|end| edges.iter().position(|edge| *edge == end));
            let (from, to) = from.zip(to)?;
            if to - from < 2 || (low..=high).contains(&particle) {
                return None;
            }
            let count = (to - from) * degree + 1;
            let mut modes = vec![vec![0.0; count]; degree + 1];
            for (element, ends) in edges[from..=to].windows(2).enumerate() {
                for (node, weight) in (element * degree..).zip(&weights) {
                    let x = 2.0 * (finer.nodes()[from * degree + node] - low) / (high - low) - 1.0;
                    let weight = weight * (ends[1] - ends[0]) / (high - low);
                    for (k, mode) in modes[..degree - 1].iter_mut().enumerate() {
                        mode[node] += weight * (k as f64 + 0.5) * polynomial(k, x);
                    }
                }
            }
            // The even modes add up to the mean of the values at the ends, and the odd ones to half their difference.
            for k in [degree - 1, degree] {
                let lower = |node: usize| (k % 2..k).step_by(2).map(|j| modes[j][node]).sum();
                let mut mode: Vec<f64> = (0..count).map(lower).map(|sum: f64| -sum).collect();
                mode[0] += polynomial(k, -1.0) / 2.0;
                mode[count - 1] += 0.5;
                modes[k] = mode;
            }
            let row = |&x: &f64| {
                let mut row = vec![0.0; count];
                for (k, mode) in modes.iter().enumerate() {
                    let factor = polynomial(k, x);
                    (row.iter_mut().zip(mode)).for_each(|(to, from)| *to += factor * from);
                }
                row
            };
            Some(Merged {
                first,
                first_before: from * degree,
                rows: points[1..degree].iter().map(row).collect(),
            })
        };
        (0..self.nodes().len() - 1)
            .step_by(degree)
            .filter_map(merged)
            .collect()
    }
}
