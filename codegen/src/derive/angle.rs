//! Projects an equation on spin-weighted spherical harmonics, with ψ = Σ ψₗ Yₗ(θ) and 2π ∫ Yₗ² sin
//! θ dθ = 1.
//!
//! Each coefficient becomes a sum of functions of σ times constant matrices that couple the
//! harmonics. A source becomes a sum of functions of t times Y, Y′ and Y″ at the particle's
//! polar angle, which is π/2 unless its worldline is inclined.

use std::collections::BTreeMap;

use super::algebra::{derivative, expand, fraction, normal};
use super::calculus::Calculus;
use super::laurent::nested;
use super::parts::parts;
use super::source::times;
use crate::error::Fault;
use crate::expression::{Expr, Function, Head, Var};

/// The number of derivatives of a harmonic on the equator that a source may need: Y, Y′ and Y″.
pub const ON_EQUATOR: usize = 3;

/// An angular operator, which acts as a matrix on the harmonics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Angular {
    One,
    Cos,
    CosSquared,
    /// Minus the spin-weighted Laplacian, whose eigenvalue is (l − s)(l + s + 1).
    Laplacian,
}

/// Substitutes expressions for cos θ and sin θ.
fn with_angle(expr: &Expr, cos: &Expr, sin: &Expr) -> Expr {
    expr.rewrite(&|node| match (node.head(), node.operands()) {
        (Head::Call(Function::Cos), [angle]) if *angle == Var::Theta.into() => cos.clone(),
        (Head::Call(Function::Sin), [angle]) if *angle == Var::Theta.into() => sin.clone(),
        (Head::Call(Function::Tan), [angle]) if *angle == Var::Theta.into() => sin / cos,
        (Head::Named(_), [inner])
            if inner.contains(Var::Theta) || inner.contains(Var::Local(0)) =>
        {
            inner.clone()
        }
        _ => node,
    })
}

/// Splits a coefficient into its nonzero factors on each angular operator.
pub fn layers(coefficient: &Expr) -> Result<Vec<(Angular, Expr)>, Fault> {
    if !coefficient.contains(Var::Theta) && !coefficient.contains(Var::Laplacian) {
        return Ok(vec![(Angular::One, coefficient.clone())]);
    }
    let z = Var::Local(0);
    let whole = normal(&with_angle(
        coefficient,
        &z.into(),
        &(-Expr::from(z).pow(2) + 1).sqrt(),
    ));
    let first = derivative(&whole, z);
    let on_laplacian = derivative(&whole, Var::Laplacian);
    let second = expand(&derivative(&first, z));
    let varies = |expr: &Expr| expr.contains(z) || expr.contains(Var::Laplacian);
    if whole.contains(Var::Theta) || varies(&second) || varies(&on_laplacian) {
        let hint =
            "beside `laplacian`, a coefficient may be a polynomial in cos(theta) of degree 2";
        return Err(Fault::new(
            "this equation cannot be projected on harmonics",
            hint,
        ));
    }
    let at_zero = |expr: &Expr| expr.substitute(&[(z, 0.into()), (Var::Laplacian, 0.into())]);
    let all = [
        (Angular::One, at_zero(&whole)),
        (Angular::Cos, at_zero(&first)),
        (Angular::CosSquared, second / 2),
        (Angular::Laplacian, on_laplacian),
    ];
    Ok(all
        .into_iter()
        .filter(|(_, factor)| !factor.is_zero())
        .collect())
}

/// The coefficients of Y, Y′ and Y″ in the projection of a source, at the particle's polar angle.
pub fn projected(source: &Expr, calculus: &Calculus<'_>) -> Result<Vec<Expr>, Fault> {
    let rings: Vec<_> = (0..ON_EQUATOR)
        .map(|order| (Var::Ring(order), 0.into()))
        .collect();
    let refusal = || {
        Fault::new(
            "the source must lie on the equator",
            "each term needs `delta(theta - pi/2)`, or one of its first two derivatives",
        )
    };
    if !normal(&source.substitute(&rings)).is_zero() {
        return Err(refusal());
    }
    let moving = calculus.moving_angle();
    let [angle, cos, sin] = match &moving {
        Some(angle) => [
            angle.clone(),
            angle.apply(Function::Cos),
            angle.apply(Function::Sin),
        ],
        None => [Expr::pi() / 2, 0.into(), 1.into()],
    };
    let mut parts = vec![Expr::from(0); ON_EQUATOR];
    for order in 0..ON_EQUATOR {
        let mut slopes = vec![
            derivative(source, Var::Ring(order)) * Expr::from(Var::Theta).apply(Function::Sin),
        ];
        if slopes[0].depends(&|var| matches!(var, Var::Ring(_))) {
            return Err(refusal());
        }
        for _ in 0..order {
            slopes.push(calculus.d(&slopes[slopes.len() - 1], Var::Theta)?);
        }
        let there =
            |slope: &Expr| with_angle(slope, &cos, &sin).substitute(&[(Var::Theta, angle.clone())]);
        let mut ring = vec![Expr::from(0); order + 1];
        ring[order] = Expr::pi() * 2;
        // ∫ Y δ⁽ᵏ⁾ dθ = (−1)ᵏ Y⁽ᵏ⁾.
        for (k, part) in times(&slopes.iter().map(there).collect::<Vec<_>>(), &ring)
            .into_iter()
            .enumerate()
        {
            parts[k] = &parts[k] + part * if k == 1 { -1 } else { 1 };
        }
    }
    // Off the equator the factors are not rational in ρ alone.
    Ok(match moving {
        Some(_) => parts.iter().map(nested).collect(),
        None => parts.iter().map(collected).collect(),
    })
}

/// Collects the terms of a source that share a product of worldline quantities, with one rational
/// function of the radius ρ for each, if the result is shorter. Differentiating a product repeats
/// the same few such products in hundreds of terms.
fn collected(source: &Expr) -> Expr {
    let is_rational = |factor: &Expr| {
        !factor.any(&|node| match node.head() {
            Head::Var(var) => !matches!(var, Var::Radius | Var::Parameter(_) | Var::I),
            Head::Power => node.as_power().1.integer().is_none(),
            head => !matches!(head, Head::Number(_) | Head::Sum | Head::Product),
        })
    };
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for term in expand(source).parts(&Head::Sum) {
        let factors = term.parts(&Head::Product).iter().cloned();
        let (rational, rest): (Vec<_>, Vec<_>) = factors.partition(is_rational);
        groups
            .entry(rest)
            .or_default()
            .push(Expr::product(rational));
    }
    let whole = Expr::sum(groups.into_iter().map(|(rest, terms)| {
        let [re, im] = parts(&Expr::sum(terms)).map(|part| fraction(&part));
        (re + im * Var::I) * Expr::product(rest)
    }));
    if whole.size() < source.size() {
        whole
    } else {
        source.clone()
    }
}
