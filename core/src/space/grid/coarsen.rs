//! Transfers a field to a coarser mesh by L² projection.
//!
//! Interpolation would alias the detail that the wider elements cannot resolve into their low
//! modes. Projection discards that detail, and conserves the field's moments.

use num_complex::Complex64;

use super::Grid;
use super::weights::lobatto_rule;
use crate::numbers::polynomial::legendre;

/// The projection on one coarse element, which is the union of several fine ones.
pub(crate) struct Projection {
    /// The index of the element's first node on the coarse grid, and on the fine grid.
    first: usize,
    first_fine: usize,
    /// The rows of the matrix that takes the fine values to those at the element's interior nodes.
    rows: Vec<Vec<f64>>,
}

impl Projection {
    /// The index and value of each interior node, given the values at the fine grid's nodes.
    pub fn project(
        &self,
        fine: impl Fn(usize) -> Complex64,
    ) -> impl Iterator<Item = (usize, Complex64)> {
        let values: Vec<_> = (self.first_fine..)
            .take(self.rows[0].len())
            .map(fine)
            .collect();
        let value = move |row: &Vec<f64>| row.iter().zip(&values).map(|(a, b)| b * a).sum();
        (self.first + 1..).zip(self.rows.iter().map(value))
    }
}

impl Grid {
    /// The projection for each element that merges several of a finer grid of the same degree,
    /// except the one that contains the particle. It keeps the values at the element's two ends,
    /// and all but the two highest Legendre modes.
    pub(crate) fn projections_from(&self, finer: &Grid, particle: f64) -> Vec<Projection> {
        let degree = self.basis.degree;
        let (points, weights) = lobatto_rule(degree);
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
                        mode[node] += weight * (k as f64 + 0.5) * legendre(k, x);
                    }
                }
            }
            // The end values fix the two highest modes: the even modes sum to the mean of those
            // values, and the odd modes to half their difference.
            for k in [degree - 1, degree] {
                let lower = |node: usize| (k % 2..k).step_by(2).map(|j| modes[j][node]).sum();
                let mut mode: Vec<f64> = (0..count).map(lower).map(|sum: f64| -sum).collect();
                mode[0] += legendre(k, -1.0) / 2.0;
                mode[count - 1] += 0.5;
                modes[k] = mode;
            }
            let row = |&x: &f64| {
                let mut row = vec![0.0; count];
                for (k, mode) in modes.iter().enumerate() {
                    let factor = legendre(k, x);
                    (row.iter_mut().zip(mode)).for_each(|(to, from)| *to += factor * from);
                }
                row
            };
            Some(Projection {
                first,
                first_fine: from * degree,
                rows: points[1..degree].iter().map(row).collect(),
            })
        };
        (0..self.nodes().len() - 1)
            .step_by(degree)
            .filter_map(merged)
            .collect()
    }
}
