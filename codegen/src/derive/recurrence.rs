//! The recurrence for the jumps J_m = [∂σᵐΨ] at the particle, and the jumps of the time
//! derivatives.
//!
//! The difference of the two sides, Σ J_m (σ − ξ)ᵐ/m!, solves the homogeneous equation.
//! Differentiating that equation m times at σ = ξ gives J_{m+2}, by Leibniz's rule, as a sum over
//! the derivatives of each coefficient. For a polynomial coefficient the sum is short, so
//! denominators are cleared first where possible.
//!
//! If the term m = −1 stands for δ, m = −2 for δ′, and so on, the same formula holds for negative
//! m, with the source on its right side. So it also gives the junction conditions: δ″ determines
//! J₋₁, which is a δ in the field itself; δ′ determines J₀; and δ determines J₁.

use std::collections::BTreeMap;

use super::algebra::{Flow, derivative, expand, fraction};
use super::operator::TERMS;
use super::simplify::{Simplifier, degree, is_small};
use crate::expression::{Expr, Head, Var};
use crate::graph::evaluate;

/// Above this polynomial degree, the general Leibniz sum is cheaper than writing out its terms.
const HIGHEST_DEGREE: i32 = 8;

/// `lead` J_{m+2} + Σ terms + Σ sums = s₋₁₋ₘ. Its coefficients depend on σ = ξ and on the
/// τ-derivatives of ξ.
pub struct Recurrence {
    pub lead: Expr,
    /// For each (k, n), the coefficient of dᵏJ_{m+n}/dτᵏ, as pairs (j, aⱼ) that stand for Σⱼ C(m,
    /// j) aⱼ.
    pub terms: BTreeMap<(usize, isize), Vec<(usize, Expr)>>,
    pub sums: Vec<Sum>,
}

/// The Leibniz sum Σᵢ C(m, i) K⁽ᵐ⁻ⁱ⁾ Uᵢ, without its J_{m+2} term, for a coefficient K that is not
/// a short polynomial.
pub struct Sum {
    pub name: &'static str,
    pub coefficient: Expr,
    /// Uᵢ, in which `Jump(k, n)` is dᵏJ_{i+n}/dτᵏ.
    pub partner: Expr,
}

/// The jump of ∂τᵏ ∂σᵐ⁺ⁿ Ψ. At fixed σ, ∂τ acts as (DJ)_m = J̇_m − ξ̇ J_{m+1}.
pub fn time_jump(k: usize, n: usize) -> Expr {
    let jumps = (0..k)
        .flat_map(|a| (n..n + k - a).map(move |b| (a, b)))
        .map(|(a, b)| {
            let rate =
                Expr::from(Var::Jump(a + 1, b)) - Expr::from(Var::Jump(a, b + 1)) * Var::Motion(1);
            (Var::Jump(a, b), rate)
        });
    let motion = (1..k).map(|a| (Var::Motion(a), Var::Motion(a + 1).into()));
    let flow = Flow(jumps.chain(motion).collect());
    (0..k).fold(Var::Jump(0, n).into(), |jump, _| expand(&flow.of(&jump)))
}

/// The combination of jumps that each of the six coefficients multiplies in the equation's m-th
/// derivative.
pub fn partners() -> [Expr; 6] {
    TERMS.map(|(_, [k, n], factor)| time_jump(k, n) * factor)
}

/// The coefficient of J_{m+2} in each of the [`partners`].
pub fn lead_factors() -> [Expr; 6] {
    partners().map(|partner| derivative(&partner, Var::Jump(0, 2)))
}

/// The recurrence of one real field, from its coefficients in the order of [`TERMS`].
pub fn recurrence(coefficients: &[Expr], simplifier: &Simplifier) -> Recurrence {
    let mut lead = Vec::new();
    let mut sums = Vec::new();
    let mut terms: BTreeMap<_, BTreeMap<usize, Vec<Expr>>> = BTreeMap::new();
    for (((name, ..), partner), coefficient) in TERMS
        .into_iter()
        .zip(partners())
        .zip(coefficients.iter().cloned())
    {
        let on = |k: usize, n: usize| derivative(&partner, Var::Jump(k, n));
        lead.push(coefficient.named(name) * on(0, 2));
        let Some(degree) = degree(&coefficient).filter(|&degree| degree <= HIGHEST_DEGREE) else {
            sums.push(Sum {
                name,
                coefficient,
                partner,
            });
            continue;
        };
        let mut current = coefficient;
        for j in 0..=degree as usize {
            for (k, n) in (0..=2).flat_map(|k| (0..=2 - k).map(move |n| (k, n))) {
                let label = if j == 0 {
                    name.into()
                } else {
                    format!("{name}_{j}")
                };
                let weight = current.named(&label) * on(k, n);
                if !weight.is_zero() && (k, n, j) != (0, 2, 0) {
                    let term = terms.entry((k, n as isize - j as isize)).or_default();
                    term.entry(j).or_default().push(weight);
                }
            }
            current = simplifier.simplify(&derivative(&current, Var::Sigma));
        }
    }
    let summed = |term: BTreeMap<usize, Vec<Expr>>| {
        term.into_iter()
            .map(|(j, weights)| (j, Expr::sum(weights)))
            .collect()
    };
    Recurrence {
        lead: Expr::sum(lead),
        terms: terms
            .into_iter()
            .map(|(key, term)| (key, summed(term)))
            .collect(),
        sums,
    }
}

/// The coefficients' common denominator, and the coefficients multiplied by it. It is `None` unless
/// they all become short polynomials and the denominator is nonzero at both boundaries.
pub fn cleared(operator: &[Expr], simplifier: &Simplifier) -> Option<(Expr, Vec<Expr>)> {
    let mut powers: BTreeMap<Expr, i32> = BTreeMap::new();
    for coefficient in operator.iter().filter(|k| degree(k).is_none()) {
        let whole = is_small(coefficient).then(|| fraction(coefficient))?;
        for (base, exponent) in whole.parts(&Head::Product).iter().map(Expr::as_power) {
            if base.contains(Var::Sigma) {
                degree(&base)?;
                let power = powers.entry(base).or_default();
                *power = (*power).max(-exponent.integer()?);
            }
        }
    }
    let denominator = Expr::product(powers.into_iter().map(|(base, power)| base.pow(power)));
    let size = |sigma: f64| evaluate(&denominator, &simplifier.values, sigma).abs();
    let [low, high] = simplifier.space;
    if !denominator.contains(Var::Sigma)
        || size(low).min(size(high)) < 1e-12 * size(low.midpoint(high))
    {
        return None;
    }
    let products: Vec<_> = operator
        .iter()
        .map(|coefficient| fraction(&(coefficient * &denominator)))
        .collect();
    let is_short = |product: &Expr| degree(product).is_some_and(|degree| degree <= HIGHEST_DEGREE);
    products
        .iter()
        .all(is_short)
        .then_some((denominator, products))
}
