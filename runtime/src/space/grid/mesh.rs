//! Where the elements' edges go.

use serde::{Deserialize, Serialize};

use crate::numbers::root::root;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::problem::landmarks::grain;

/// The edges of elements.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Mesh {
    /// Increasing, from one end of the domain to the other.
    pub edges: Vec<f64>,
    /// The edges at which the coefficients are not smooth, so that each side has its own limit.
    pub kinks: Vec<f64>,
}

impl Mesh {
    /// The number of elements.
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// Where the coefficients are evaluated for a node of the element between these ends.
    pub(crate) fn inside(&self, sigma: f64, ends: [f64; 2]) -> f64 {
        if !self.kinks.contains(&sigma) {
            return sigma;
        }
        let clearance = 8.0 * grain([self.edges[0], self.edges[self.count()]]);
        sigma + clearance.copysign(ends[0].midpoint(ends[1]) - sigma)
    }

    /// These edges, with one at each kink: the nearest is moved there if it is free, or one is added.
    pub(crate) fn through(mut edges: Vec<f64>, kinks: &[f64]) -> Self {
        for &kink in kinks {
            let above = edges.partition_point(|&edge| edge < kink);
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

    /// The mesh with each element cut into equal parts.
    pub(crate) fn split(&self, parts: impl Fn(usize) -> usize) -> Self {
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

/// The upper ends of equal parts of an interval.
pub fn cuts([low, high]: [f64; 2], parts: usize) -> impl Iterator<Item = f64> {
    let inner = (1..parts).map(move |i| low + (high - low) * i as f64 / parts as f64);
    inner.chain([high])
}

/// The edges of `count` elements from `low` to `high`, evenly spaced in an increasing `measure`.
pub fn spread(measure: impl Fn(f64) -> f64, [low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let (first, last) = (measure(low), measure(high));
    let level = |i: usize| first + (last - first) * i as f64 / count as f64;
    let inner = (1..count).map(|i| root(|sigma| measure(sigma) - level(i), low, high));
    [low].into_iter().chain(inner).chain([high]).collect()
}

/// Elements that shrink geometrically towards a compactified edge, and most where p has a double
/// zero: there the equation has an irregular singular point, as at null infinity. They go on
/// shrinking as far as the particle comes, whose least and greatest σ are `visited`.
pub fn default_edges(equation: &Equation, count: usize, visited: [f64; 2]) -> Vec<f64> {
    let [low, high] = equation.space;
    let [below, above] = [Side::Below, Side::Above].map(|edge| {
        let room = (visited[edge as usize] - equation.space[edge as usize]).abs() / (high - low);
        match equation.is_compactified(edge) {
            true if equation.is_irregular(edge) => (room / 8.0).clamp(1e-9, 0.01),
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
