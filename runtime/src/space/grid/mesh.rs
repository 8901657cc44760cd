//! Where the elements' edges go.

use crate::numbers::root::root;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;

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
    let middle = equation.operator(low.midpoint(high)).p;
    let [below, above] = [Side::Below, Side::Above].map(|edge| {
        let slope = equation.operator(equation.space[edge as usize]).dp * (high - low);
        let room = (visited[edge as usize] - equation.space[edge as usize]).abs() / (high - low);
        match equation.is_compactified(edge) {
            true if slope.abs() < 1e-6 * middle => (room / 8.0).clamp(1e-9, 0.01),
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
