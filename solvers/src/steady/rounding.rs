//! The rounding error of a steady state that comes from its mesh.

use discotex_core::space::grid::Grid;

/// An element is narrow if its position is this many times its width. The factor on its rounding error was fitted to
/// fluxes with bumps 0.03 and 0.13 wide near r = 180 (flux seeds 121104 and 130162 of checks/corners).
const NARROW: f64 = 100.0;
const STIFFNESS: f64 = 0.1;

/// The relative error from the rounding of the nodes' positions. Two degrees on one mesh share part of it, so
/// their difference does not show it. In narrow elements the stiffness matrix, whose entries grow as the degree
/// squared, amplifies it.
pub(super) fn rounding(grid: &Grid) -> f64 {
    let degree = grid.basis.degree;
    let elements = grid.nodes().windows(degree + 1).step_by(degree);
    let of_element = |nodes: &[f64]| match nodes[0].abs() / (nodes[degree] - nodes[0]) {
        ratio if ratio > NARROW => ratio * STIFFNESS * (degree * degree) as f64,
        ratio => ratio,
    };
    f64::EPSILON * elements.map(of_element).sum::<f64>()
}
