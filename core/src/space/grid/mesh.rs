//! The mesh of a spectral-element grid.

use serde::{Deserialize, Serialize};

use crate::numbers::root::root;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::problem::landmarks::position_rounding;

/// The end points of the elements.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Mesh {
    /// The end points, increasing from one boundary of the domain to the other.
    pub edges: Vec<f64>,
    /// The end points at which the coefficients are not smooth, so that each side has its own
    /// limit.
    pub kinks: Vec<f64>,
}

impl Mesh {
    /// The number of elements.
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// The σ at which to evaluate the coefficients for a node of the element with these ends. A
    /// node on a kink is moved just inside the element, to give the one-sided limit.
    pub fn inside(&self, sigma: f64, ends: [f64; 2]) -> f64 {
        if !self.kinks.contains(&sigma) {
            return sigma;
        }
        let clearance = 8.0 * position_rounding([self.edges[0], self.edges[self.count()]]);
        sigma + clearance.copysign(ends[0].midpoint(ends[1]) - sigma)
    }

    /// The mesh with these end points and one at each kink. The nearest end point moves to the
    /// kink, unless it is a boundary or another kink; in that case a new one is added.
    pub fn through(mut edges: Vec<f64>, kinks: &[f64]) -> Self {
        for &kink in kinks {
            let above = edges.partition_point(|&side| side < kink);
            let nearest = above - usize::from(kink - edges[above - 1] < edges[above] - kink);
            match nearest > 0 && nearest + 1 < edges.len() && !kinks.contains(&edges[nearest]) {
                true => edges[nearest] = kink,
                false => edges.insert(above, kink),
            }
        }
        Self {
            edges,
            kinks: kinks.to_vec(),
        }
    }

    /// The mesh with element i divided into `parts(i)` equal parts.
    pub fn split(&self, parts: impl Fn(usize) -> usize) -> Self {
        let mut edges = vec![self.edges[0]];
        for (element, ends) in self.edges.windows(2).enumerate() {
            edges.extend(cuts([ends[0], ends[1]], parts(element)));
        }
        Self {
            edges,
            kinks: self.kinks.clone(),
        }
    }
}

/// Divides an interval into equal parts, and returns the upper end of each.
pub fn cuts([low, high]: [f64; 2], parts: usize) -> impl Iterator<Item = f64> {
    let inner = (1..parts).map(move |i| low + (high - low) * i as f64 / parts as f64);
    inner.chain([high])
}

/// The end points of `count` elements from `low` to `high`, evenly spaced in the increasing
/// function `measure`.
pub fn spread(measure: impl Fn(f64) -> f64, [low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let [first, last] = [low, high].map(&measure);
    let level = |i: usize| first + (last - first) * i as f64 / count as f64;
    let inner = (1..count).map(|i| root(|sigma| measure(sigma) - level(i), low, high));
    [low].into_iter().chain(inner).chain([high]).collect()
}

/// The end points of a mesh that is graded geometrically towards each compactified boundary, and
/// most strongly towards an irregular singular point, such as null infinity. The grading continues
/// as near to the boundary as the particle comes. `visited` is its least and greatest σ.
pub fn default_edges(equation: &Equation, count: usize, visited: [f64; 2]) -> Vec<f64> {
    let [low, high] = equation.space;
    let [below, above] = [Side::Below, Side::Above].map(|side| {
        let room = (visited[side as usize] - equation.space[side as usize]).abs() / (high - low);
        match equation.is_compactified(side) {
            true if equation.is_irregular(side) => (room / 8.0).clamp(1e-9, 0.01),
            true => room.clamp(1e-9, 0.08),
            false => 1e3,
        }
    });
    let measure = |sigma: f64| {
        let fraction = (sigma - low) / (high - low);
        ((fraction + below) / (1.0 - fraction + above)).ln()
    };
    spread(measure, equation.space, count)
}
