//! The recurrence for J_{m+2}, and the time jumps.
//!
//! The difference of the two sides, Σ J_m (σ − ξ)ᵐ/m!, solves the homogeneous equation. Its m-th
//! σ-derivative at ξ is, by Leibniz's rule, a sum over the derivatives of each coefficient. For a
//! polynomial the sum is short, so the equation is first cleared of denominators where it can be.

use std::collections::BTreeMap;

use super::algebra::{Flow, derivative, expand, fraction};
use super::operator::TERMS;
use super::simplify::{Simplifier, degree, is_small};
use crate::expression::{Expr, Head, Var};

/// Above this degree the full sum is the cheaper one.
const HIGHEST_DEGREE: i32 = 8;

/// `lead` J_{m+2} + Σ terms + Σ sums = 0, in σ = ξ and the derivatives of ξ.
pub struct Recurrence {
    pub lead: Expr,
    /// For (k, n), the factor on dᵏJ_{m+n}/dτᵏ: Σⱼ C(m, j) times the expression that goes with j.
    pub terms: BTreeMap<(usize, isize), Vec<(usize, Expr)>>,
    pub sums: Vec<Sum>,
}

/// Σᵢ C(m, i) K⁽ᵐ⁻ⁱ⁾ Uᵢ, leaving out J_{m+2}, for a coefficient K that is no polynomial.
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

pub fn recurrence(operator: &[Expr; 6], simplifier: &Simplifier) -> Recurrence {
    let coefficients = cleared(operator).unwrap_or_else(|| operator.clone());
    let (mut lead, mut sums) = (Vec::new(), Vec::new());
    let mut terms: BTreeMap<_, BTreeMap<usize, Vec<Expr>>> = BTreeMap::new();
    for ((name, [k, n], factor), coefficient) in TERMS.into_iter().zip(coefficients) {
        let partner = time_jump(k, n) * factor;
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

/// The coefficients times their common denominator, if that makes short polynomials of them all.
fn cleared(operator: &[Expr; 6]) -> Option<[Expr; 6]> {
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
    if !denominator.contains(Var::Sigma) {
        return None;
    }
    let products = operator
        .each_ref()
        .map(|coefficient| fraction(&(coefficient * &denominator)));
    let is_short = |product: &Expr| degree(product).is_some_and(|degree| degree <= HIGHEST_DEGREE);
    products.iter().all(is_short).then_some(products)
}
