//! Time steps, in exact arithmetic.
//!
//! A rule is Σ Q_q hᑫ U₁⁽ᑫ⁾ = Σ P_q hᑫ U₀⁽ᑫ⁾, and its coefficients make it exact on polynomials of
//! as high a degree as they can. Equal degrees of P and Q give the symmetric Hermite rules, one less
//! in P the damped ones, and Q = 1 the explicit ones.

use std::ops::RangeInclusive;

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::algebra::{derivative, expand, solve};
use crate::error::{Error, Result};
use crate::expression::{Expr, Var};

pub const HERMITE_ORDERS: RangeInclusive<usize> = 1..=12;
pub const EXPLICIT_ORDERS: RangeInclusive<usize> = 2..=7;

/// Coefficients, lowest power first.
pub type Polynomial = Vec<BigRational>;

pub struct Rule {
    pub order: usize,
    pub numerator: Polynomial,
    pub denominator: Polynomial,
    /// For each k, the weight over hᵏ of a jump in U⁽ᵏ⁾, in the fraction of the step that follows it.
    pub crossing: Vec<Polynomial>,
}

impl Rule {
    pub fn hermite(order: usize) -> Result<Self> {
        Self::new(order / 2, order.div_ceil(2))
    }

    pub fn explicit(order: usize) -> Result<Self> {
        Self::new(order, 0)
    }

    /// The rule that uses this many derivatives at the start and at the end.
    fn new(start: usize, end: usize) -> Result<Self> {
        let order = start + end;
        // The q-th derivative of τᵏ at 1; at 0 it is the same if q = k, and zero otherwise.
        let falling = |k: usize, q: usize| (0..q).map(|i| k as i64 - i as i64).product::<i64>();
        let condition = |k: usize| {
            let at_start = (1..=start).map(|q| if q == k { falling(k, q) } else { 0 });
            at_start.chain((1..=end).map(|q| -falling(k, q))).collect()
        };
        let rows: Vec<Vec<i64>> = (1..=order).map(condition).collect();
        let unknowns = solve(&rows, &vec![1; order])
            .ok_or_else(|| Error::new(format!("there is no rule of order {order}")))?;
        let [numerator, denominator] =
            [&unknowns[..start], &unknowns[start..]].map(|rest| [&[One::one()], rest].concat());
        let crossing = (0..=order).map(|k| crossing(&denominator, k)).collect();
        Ok(Self {
            order,
            numerator,
            denominator,
            crossing,
        })
    }

    /// P − Q.
    pub fn increment(&self) -> Polynomial {
        let at = |polynomial: &Polynomial, q: usize| polynomial.get(q).cloned().unwrap_or_default();
        let mut difference: Polynomial = (0..=self.order)
            .map(|q| at(&self.numerator, q) - at(&self.denominator, q))
            .collect();
        while difference.last().is_some_and(Zero::is_zero) {
            difference.pop();
        }
        difference
    }
}

/// What a source's k-th derivative is multiplied by, for each k: as U⁽ᑫ⁾ = LᑫU + Σ Lᑫ⁻¹⁻ᵏ s⁽ᵏ⁾, it
/// is the polynomial without its first k + 1 terms.
pub fn source_terms(polynomial: &Polynomial) -> Vec<Polynomial> {
    (1..polynomial.len())
        .map(|k| polynomial[k..].to_vec())
        .collect()
}

/// A piecewise polynomial is a smooth one, on which the rule is exact, plus a multiple of dᵏ/k! for
/// each jump, where d is the time since the crossing. What the rule misses of that is the weight.
fn crossing(denominator: &Polynomial, k: usize) -> Polynomial {
    let d = Var::Local(0);
    let mut piece = Expr::product((1..=k as i32).map(|i| Expr::from(d) / i));
    let mut missed = Expr::from(0);
    for coefficient in denominator {
        missed = missed + &piece * coefficient.clone();
        piece = derivative(&piece, d);
    }
    let taylor = (1..=k as i32 + 1).map(|next| {
        let value = missed.substitute(&[(d, 0.into())]);
        missed = expand(&(derivative(&missed, d) / next));
        value.number().cloned().unwrap_or_default()
    });
    taylor.collect()
}
