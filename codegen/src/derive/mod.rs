//! The algebra: from a problem to the formulas of its kernel. It all runs inside [`in_turn`].

pub mod algebra;
mod geometry;
pub mod operator;
mod particle;
pub mod poles;
pub mod recurrence;
pub mod schemes;
mod simplify;
mod turn;

use geometry::Geometry;
use recurrence::Recurrence;
use simplify::Simplifier;
pub use simplify::is_small;
pub use turn::in_turn;
use turn::on_entry;

use crate::error::Result;
use crate::expression::{Expr, Var};
use crate::graph::evaluate;
use crate::problem::Problem;

pub struct Derivation {
    /// In the order of [`operator::TERMS`].
    pub operator: [Expr; 6],
    /// The same at the lower and the upper edge.
    pub edges: [[Expr; 6]; 2],
    pub jumps: Option<Jumps>,
    /// On the side of smaller σ, and of larger.
    pub exact: Option<[Expr; 2]>,
    pub initial: Option<[Expr; 2]>,
}

/// What is derived only if there is a particle.
pub struct Jumps {
    /// d/dτ of σ, t and the worldline's variables.
    pub rates: Vec<Expr>,
    /// J₀ and J₁, for real G and F.
    pub first: [Expr; 2],
    pub recurrence: Recurrence,
    /// (DJ)_m.
    pub time_jump: Expr,
}

pub fn derive(problem: &Problem) -> Result<Derivation> {
    let values = problem.values();
    let space = problem
        .space
        .each_ref()
        .map(|edge| evaluate(&edge.expr, &values, 0.0));
    let simplifier = Simplifier { values, space };
    let (chart, potential) = (&problem.chart, &problem.potential);
    let geometry = on_entry("the chart", &chart.x.place, || {
        Geometry::new(problem, &simplifier)
    })?;
    let operator = on_entry("the potential", &potential.place, || {
        operator::coefficients(&geometry, &potential.expr, &simplifier)
    });
    let edges = [0, 1].map(|side| {
        let edge = &problem.space[side];
        let limit = |k: &Expr| operator::at_edge(k, &edge.expr, space[side], &simplifier);
        on_entry("the potential at this edge", &edge.place, || {
            operator.each_ref().map(limit)
        })
    });
    let jumps = problem.particle.as_ref().map(|particle| {
        let (rates, first) = on_entry("the worldline", &particle.place, || {
            particle::derive(particle, &chart.radius, &geometry, &simplifier)
        });
        let recurrence = on_entry("the potential's jumps", &potential.place, || {
            recurrence::recurrence(&operator, &simplifier)
        });
        Jumps {
            rates,
            first,
            recurrence,
            time_jump: recurrence::time_jump(1, 0),
        }
    });
    // Without a chart nothing diverges, and the user's own form is the best.
    let charted = problem.chart.x.expr != Var::Sigma.into();
    let tidy = |pair: &[Expr; 2]| {
        pair.each_ref().map(|expr| {
            if charted {
                simplifier.simplify(expr)
            } else {
                expr.clone()
            }
        })
    };
    let exact = problem.exact.as_ref().map(tidy);
    Ok(Derivation {
        operator,
        edges,
        jumps,
        exact: exact.map(|[left, right]| {
            if geometry.sign > 0 {
                [left, right]
            } else {
                [right, left]
            }
        }),
        initial: problem.initial.as_ref().map(tidy),
    })
}
