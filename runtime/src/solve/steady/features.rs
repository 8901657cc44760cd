//! Adapts the elements of a steady state to features of the coefficients, such as a narrow or distant bump.

use crate::error::{Error, Result};
use crate::problem::equation::Equation;
use crate::solve::mesher::{Demand, of_coefficients};
use crate::space::grid::Grid;

const MOST_ELEMENTS: usize = 3000;
/// The cells of the mesher, which no element may be wider than.
const DEMAND: Demand = Demand {
    degree: 12,
    target: 1e-13,
    most_elements: MOST_ELEMENTS,
    data_moves: false,
};
/// The most that a reflected wave's phase may turn across an element.
const RADIANS: f64 = 4.0;
/// An element is narrow if its position is this many times its width. The factor on its rounding was fitted to
/// fluxes with bumps 0.03 and 0.13 wide near r = 180, from the corner study's flux seeds 121104 and 130162.
const NARROW: f64 = 100.0;
const STIFFNESS: f64 = 0.1;

/// The relative error from the rounding of the nodes' positions, which two degrees on one mesh share in part.
/// In the narrow elements of a feature the stiffness matrix, whose entries grow as the degree squared, adds its own.
pub(super) fn rounding(grid: &Grid) -> f64 {
    let degree = grid.basis.degree;
    let elements = grid.nodes().windows(degree + 1).step_by(degree);
    let of_element = |nodes: &[f64]| match nodes[0].abs() / (nodes[degree] - nodes[0]) {
        ratio if ratio > NARROW => ratio * STIFFNESS * (degree * degree) as f64,
        ratio => ratio,
    };
    f64::EPSILON * elements.map(of_element).sum::<f64>()
}

/// Halves elements until they resolve the coefficients, and the waves that the features reflect, up to
/// this frequency in τ.
pub fn resolve_features(equation: &Equation, edges: &[f64], frequency: f64) -> Result<Vec<f64>> {
    let too_many = || {
        Error::Input(format!(
            "the coefficients of {}, and the waves that they reflect, need more than the limit of {MOST_ELEMENTS} elements",
            equation.problem.name()
        ))
    };
    let cells = of_coefficients(equation, DEMAND)?
        .ok_or_else(too_many)?
        .edges;
    // Beyond the outermost features, waves only leave.
    let reflecting = [cells[1], cells[cells.len() - 2]];
    let is_too_wide = |[low, high]: [f64; 2]| {
        let first = cells.partition_point(|edge| *edge <= low).max(1) - 1;
        let mut overlapping = cells[first..].windows(2).take_while(|cell| cell[0] < high);
        let inner = [low.max(reflecting[0]), high.min(reflecting[1])];
        let slowest = |sigma: f64| {
            equation
                .speeds(sigma)
                .into_iter()
                .fold(f64::INFINITY, f64::min)
        };
        overlapping.any(|cell| high - low > cell[1] - cell[0])
            || inner[0] < inner[1]
                && frequency * (inner[1] - inner[0])
                    > RADIANS * slowest(inner[0].midpoint(inner[1]))
    };
    let mut pending: Vec<_> = edges[1..].iter().rev().copied().collect();
    let mut resolved = vec![edges[0]];
    while let Some(&high) = pending.last() {
        let low = resolved[resolved.len() - 1];
        match is_too_wide([low, high]) {
            true => pending.push(low.midpoint(high)),
            false => resolved.extend(pending.pop()),
        }
        if resolved.len() + pending.len() > MOST_ELEMENTS {
            return Err(too_many());
        }
    }
    Ok(resolved)
}
