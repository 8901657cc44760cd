//! Closed forms of the jumps, from the same recurrence that the kernel runs.

use crate::derive::algebra::{Flow, derivative, expand, fraction, normal};
use crate::derive::recurrence::Recurrence;
use crate::derive::{Jumps, is_small};
use crate::expression::{Expr, Function, Head, Var};
use crate::problem::{Particle, Problem};

/// J₀ … J_top, in the particle's σ, t and variables.
pub fn jumps(problem: &Problem, particle: &Particle, derived: &Jumps, top: usize) -> Vec<Expr> {
    let state = [Var::Sigma, Var::T]
        .into_iter()
        .chain((0..).map(Var::Variable));
    let flow = Flow(state.zip(derived.rates.iter().cloned()).collect());
    let rate = |expr: &Expr, k: usize| (0..k).fold(expr.clone(), |expr, _| tidy(&flow.of(&expr)));
    let [g, f] = particle.source.clone();
    let known = [
        (Var::G, g),
        (Var::F, f),
        (Var::Motion(1), derived.rates[0].clone()),
        (Var::Motion(2), rate(&derived.rates[0], 1)),
    ];
    let closed = |expr: &Expr| {
        tidy(&expr.substitute(&known).rewrite(&|node| match node.head() {
            Head::Call(Function::Rate) => rate(&node.operands()[0], 1),
            _ => node,
        }))
    };

    let Recurrence { lead, terms, sums } = &derived.recurrence;
    let mut jumps: Vec<Expr> = derived.first.iter().map(closed).collect();
    for m in 0..top.saturating_sub(1) {
        let at = |k: usize, n: isize| match usize::try_from(n).ok().and_then(|n| jumps.get(n)) {
            Some(jump) => rate(jump, k),
            None => 0.into(),
        };
        let mut parts = Vec::new();
        for (&(k, shift), weights) in terms {
            let factor = Expr::sum(weights.iter().map(|(j, weight)| weight * binomial(m, *j)));
            parts.push(factor * at(k, m as isize + shift));
        }
        for sum in sums {
            let mut coefficient = sum.coefficient.clone();
            for i in (0..=m).rev() {
                let partner = sum.partner.rewrite(&|node| match *node.head() {
                    Head::Var(Var::Jump(k, n)) => at(k, (i + n) as isize),
                    _ => node,
                });
                parts.push(&coefficient * binomial(m, i) * partner);
                coefficient = tidy(&derivative(&coefficient, Var::Sigma));
            }
        }
        jumps.push(closed(&(-Expr::sum(parts) / lead)));
    }
    jumps.truncate(top + 1);
    jumps
        .iter()
        .map(|jump| on_worldline(problem, particle, jump))
        .collect()
}

/// The same from differentiating the exact solution, which owes nothing to the recurrence.
pub fn exact_jumps(
    problem: &Problem,
    particle: &Particle,
    [below, above]: &[Expr; 2],
    top: usize,
) -> Vec<Expr> {
    let t = &problem.chart.t.expr;
    let height = t.substitute(&[(Var::Tau, 0.into())]);
    let tau = [(
        Var::Tau,
        (Expr::from(Var::T) - height) / derivative(t, Var::Tau),
    )];
    let slopes = std::iter::successors(Some(above - below), |jump| {
        Some(derivative(jump, Var::Sigma))
    });
    let jumps = slopes.take(top + 1);
    jumps
        .map(|jump| on_worldline(problem, particle, &jump.substitute(&tau)))
        .collect()
}

/// Whether the two are the same function, as far as one fraction of their difference shows.
pub fn agree(a: &Expr, b: &Expr) -> bool {
    let reduced = expand(&fraction(&(a - b))).rewrite(&|node| match node.as_power() {
        (base, n) if base == Var::I.into() => n.integer().map_or(node, |n| {
            Expr::from(-1).pow(n.div_euclid(2)) * base.pow(n.rem_euclid(2))
        }),
        _ => node,
    });
    fraction(&reduced).is_zero()
}

/// Puts the worldline in for σ, where σ is the worldline's own coordinate.
fn on_worldline(problem: &Problem, particle: &Particle, expr: &Expr) -> Expr {
    if problem.chart.radius != Var::Sigma.into() {
        return expr.clone();
    }
    let placed = expr.substitute(&[(Var::Sigma, particle.position.clone())]);
    tidy(&placed.rewrite(&|node| match node.head() {
        Head::Call(_) => Expr::new(
            node.head().clone(),
            node.operands().iter().map(tidy).collect(),
        ),
        _ => node,
    }))
}

/// One fraction where that is affordable, as it is in few unknowns whatever the degree.
fn tidy(expr: &Expr) -> Expr {
    let merged = normal(expr);
    let has_chart = merged.contains(Var::Sigma) || merged.contains(Var::Variable(0));
    if is_small(&merged) || !has_chart {
        fraction(&merged)
    } else {
        merged
    }
}

fn binomial(m: usize, j: usize) -> Expr {
    Expr::product((0..j as i32).map(|i| Expr::from(m as i32 - i) / (i + 1)))
}
