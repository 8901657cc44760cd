//! The operator −∂t² + ∂x² − V in the chart, times |c dx/dσ|:
//!
//! −w Ψ_ττ + p Ψ_σσ + p′ Ψ_σ − q Ψ + 2g Ψ_τσ + g′ Ψ_τ.

use super::algebra::{Flow, derivative};
use super::geometry::Geometry;
use super::simplify::Simplifier;
use crate::expression::{Expr, Var};
use crate::graph::function_of;

/// Each coefficient's name, the orders in τ and σ of the derivative that it goes with, and the
/// factor between them.
pub const TERMS: [(&str, [usize; 2], i32); 6] = [
    ("w", [2, 0], -1),
    ("p", [0, 2], 1),
    ("dp", [0, 1], 1),
    ("q", [0, 0], -1),
    ("g", [1, 1], 2),
    ("dg", [1, 0], 1),
];

/// The coefficients, in the order of [`TERMS`].
pub fn coefficients(geometry: &Geometry, potential: &Expr, simplifier: &Simplifier) -> [Expr; 6] {
    // Here Jump(k, n) stands for ∂τᵏ ∂σⁿ Ψ, and the locals for dσ/dx, dh/dx and their derivatives.
    let [a, b, da, db, v] = [0, 1, 2, 3, 4].map(|i| Expr::from(Var::Local(i)));
    let raised = |dk: usize, dn: usize| {
        let lowest = [(0, 0), (0, 1), (1, 0)].into_iter();
        lowest.map(move |(k, n)| (Var::Jump(k, n), Var::Jump(k + dk, n + dn).into()))
    };
    let d_tau = Flow(raised(1, 0).collect());
    let d_sigma = Flow(
        raised(0, 1)
            .chain([(Var::Local(0), da), (Var::Local(1), db)])
            .collect(),
    );
    let d_t = |u: &Expr| d_tau.of(u) / &geometry.lapse;
    let d_x = |u: &Expr| d_sigma.of(u) * &a - d_t(u) * &b;

    let psi = Expr::from(Var::Jump(0, 0));
    let wave = d_x(&d_x(&psi)) - d_t(&d_t(&psi)) - v * &psi;
    let scaled = wave * &geometry.lapse * geometry.sign / &a;

    let slope = |expr: &Expr| simplifier.simplify(&derivative(expr, Var::Sigma));
    let (stretch, boost) = (&geometry.stretch, &geometry.boost);
    let actual = [
        stretch.clone(),
        boost.clone(),
        slope(stretch),
        slope(boost),
        potential.clone(),
    ];
    let actual: Vec<_> = (0..).map(Var::Local).zip(actual).collect();
    TERMS.map(|(_, [k, n], factor)| {
        let general = super::algebra::fraction(&(derivative(&scaled, Var::Jump(k, n)) / factor));
        simplifier.simplify(&general.substitute(&actual))
    })
}

/// A coefficient's limit at an edge. Where simplifying has not removed a singularity, the formula
/// is left as it stands, and the runtime takes the limit numerically.
pub fn at_edge(coefficient: &Expr, edge: &Expr, position: f64, simplifier: &Simplifier) -> Expr {
    let value = coefficient.substitute(&[(Var::Sigma, edge.clone())]);
    match function_of(coefficient, &simplifier.values)(position) {
        (_, true) => simplifier.simplify(&value),
        _ => coefficient.clone(),
    }
}
