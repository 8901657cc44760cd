//! Closed forms of the jumps, from the same recurrence that the kernel runs.

use crate::derive::algebra::{Flow, derivative, expand, fraction, normal};
use crate::derive::recurrence::Recurrence;
use crate::derive::{Jumps, is_small};
use crate::expression::{Expr, Function, Head, Var};
use crate::problem::{Particle, Problem};

/// J₀ … J_top, in terms of the particle's σ, t and worldline variables. It is `None` for a system.
pub fn jumps(
    problem: &Problem,
    particle: &Particle,
    derived: &Jumps,
    top: usize,
) -> Option<Vec<Expr>> {
    let Recurrence { lead, terms, sums } = derived.recurrence.as_ref()?;
    let state = [Var::Sigma, Var::T]
        .into_iter()
        .chain((0..).map(Var::Variable));
    let flow = Flow(state.zip(derived.rates.iter().cloned()).collect());
    let rate = |expr: &Expr, k: usize| (0..k).fold(expr.clone(), |expr, _| tidy(&flow.of(&expr)));
    let known = [
        (Var::Motion(1), derived.rates[0].clone()),
        (Var::Motion(2), rate(&derived.rates[0], 1)),
    ];
    let closed = |expr: &Expr| {
        tidy(&expr.substitute(&known).rewrite(&|node| match node.head() {
            Head::Call(Function::Rate) => rate(&node.operands()[0], 1),
            _ => node,
        }))
    };

    let loads = derived.sources[0].times(&1.into());
    let first = -(loads.len() as isize);
    let mut jumps = Vec::new();
    for m in first..top as isize - 1 {
        let at = |k: usize, n: isize| match usize::try_from(n - first - 2)
            .ok()
            .and_then(|n| jumps.get(n))
        {
            Some(jump) => rate(jump, k),
            None => 0.into(),
        };
        let mut parts: Vec<_> = usize::try_from(-1 - m)
            .iter()
            .map(|&j| -&loads[j])
            .collect();
        for (&(k, shift), weights) in terms {
            let factor = Expr::sum(weights.iter().map(|(j, weight)| weight * binomial(m, *j)));
            parts.push(factor * at(k, m + shift));
        }
        for sum in sums {
            let mut coefficient = sum.coefficient.clone();
            for order in 0..=if m < 0 { m - first } else { m } {
                let partner = sum.partner.rewrite(&|node| match *node.head() {
                    Head::Var(Var::Jump(k, n)) => at(k, m - order + n as isize),
                    _ => node,
                });
                parts.push(&coefficient * binomial(m, order as usize) * partner);
                coefficient = tidy(&derivative(&coefficient, Var::Sigma));
            }
        }
        jumps.push(closed(&(-Expr::sum(parts) / lead)));
    }
    if first == -1 {
        jumps.insert(0, 0.into());
    }
    let from_value = jumps.iter().skip(usize::from(first == -3)).take(top + 1);
    Some(
        from_value
            .map(|jump| on_worldline(problem, particle, jump))
            .collect(),
    )
}

/// J₀ … J_top by differentiating the exact solution, independently of the recurrence.
pub fn exact_jumps(
    problem: &Problem,
    particle: &Particle,
    [below, above]: [&Expr; 2],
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

/// Whether a − b reduces to zero as a rational function. `false` does not prove that they differ.
pub fn agree(a: &Expr, b: &Expr) -> bool {
    let reduced = expand(&fraction(&(a - b))).rewrite(&|node| match node.as_power() {
        (base, n) if base == Var::I.into() => n.integer().map_or(node, |n| {
            Expr::from(-1).pow(n.div_euclid(2)) * base.pow(n.rem_euclid(2))
        }),
        _ => node,
    });
    fraction(&reduced).is_zero()
}

/// Substitutes the particle's position for σ, if the worldline is given in σ itself.
fn on_worldline(problem: &Problem, particle: &Particle, expr: &Expr) -> Expr {
    if problem.chart.radius.expr != Var::Sigma.into() {
        return expr.clone();
    }
    let placed = expr.substitute(&[(Var::Sigma, particle.position.expr.clone())]);
    tidy(&placed.rewrite(&|node| match node.head() {
        Head::Call(_) => Expr::new(
            node.head().clone(),
            node.operands().iter().map(tidy).collect(),
        ),
        _ => node,
    }))
}

/// Brings an expression to a common denominator if that is affordable: if it is small, or free of σ
/// and the worldline's variables, which leaves few unknowns.
fn tidy(expr: &Expr) -> Expr {
    let merged = normal(expr);
    let has_chart = merged.contains(Var::Sigma) || merged.contains(Var::Variable(0));
    if is_small(&merged) || !has_chart {
        fraction(&merged)
    } else {
        merged
    }
}

fn binomial(m: isize, j: usize) -> Expr {
    Expr::product((0..j as i32).map(|i| Expr::from(m as i32 - i) / (i + 1)))
}
