//! The coefficients of the time integrators, in exact rational arithmetic.
//!
//! A rule is Σ Q_q hᑫ U₁⁽ᑫ⁾ = Σ P_q hᑫ U₀⁽ᑫ⁾, with coefficients that make it exact on polynomials
//! of the highest possible degree. So P/Q is a Padé approximant of the exponential. Equal degrees
//! give the time-symmetric Hermite rules, a degree less in P the dissipative ones, and Q = 1 the
//! explicit ones.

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
    /// For each k, the weight of a jump in U⁽ᵏ⁾, divided by hᵏ. It is a polynomial in the fraction
    /// of the step that remains after the crossing.
    pub crossing: Vec<Polynomial>,
}

impl Rule {
    pub fn hermite(order: usize) -> Result<Self> {
        Self::new(order / 2, order.div_ceil(2))
    }

    pub fn explicit(order: usize) -> Result<Self> {
        Self::new(order, 0)
    }

    /// The rule that uses `start` derivatives at the start of the step, and `end` at its end.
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

/// For each k, the polynomial that multiplies the source's k-th derivative. Since U⁽ᑫ⁾ = LᑫU + Σ
/// Lᑫ⁻¹⁻ᵏ s⁽ᵏ⁾, its coefficients are the given ones without the first k + 1.
pub fn source_terms(polynomial: &Polynomial) -> Vec<Polynomial> {
    (1..polynomial.len())
        .map(|k| polynomial[k..].to_vec())
        .collect()
}

/// The weight of a jump in U⁽ᵏ⁾. A piecewise polynomial is a smooth one, on which the rule is
/// exact, plus a multiple of dᵏ/k! for each jump, where d is the time since the crossing. The
/// weight is the rule's residual on that term.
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
