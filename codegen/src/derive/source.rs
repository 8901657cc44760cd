//! Transforms the source to the slices of constant τ: Σ sⱼ(τ) δ⁽ʲ⁾(σ − ξ(τ)).
//!
//! A distribution is stored as its coefficients of δ, δ′, …, which are functions on the worldline.

use super::algebra::{derivative, normal};
use super::geometry::Geometry;
use super::simplify::Simplifier;
use crate::expression::{Expr, Function, Head, Var};

/// A function times a distribution, given the function's derivatives:
/// f δ⁽ⁿ⁾ = Σ (−1)ⁱ C(n, i) f⁽ⁱ⁾ δ⁽ⁿ⁻ⁱ⁾.
pub fn times(slopes: &[Expr], parts: &[Expr]) -> Vec<Expr> {
    let part = |j: usize| {
        let mut weight = Expr::from(1);
        let terms = (0..)
            .zip(slopes.iter().zip(&parts[j..]))
            .map(|(i, (slope, part))| {
                let term = slope * part * &weight;
                weight = -&weight * (j as i32 + i + 1) / (i + 1);
                term
            });
        Expr::sum(terms)
    };
    (0..parts.len()).map(part).collect()
}

/// Splits f = g exp(u), with complex u, into (g, u). The algebra cannot simplify the real and
/// imaginary parts of such an exponential.
fn without_phase(f: &Expr) -> (Expr, Expr) {
    let mut rest = Vec::new();
    let mut exponents = Vec::new();
    for factor in normal(f).parts(&Head::Product) {
        let (base, power) = factor.as_power();
        match (base.head(), base.operands()) {
            (Head::Call(Function::Exp), [u]) if u.contains(Var::I) => exponents.push(u * power),
            _ => rest.push(factor.clone()),
        }
    }
    (
        if exponents.is_empty() {
            f.clone()
        } else {
            Expr::product(rest)
        },
        Expr::sum(exponents),
    )
}

/// The coefficients sⱼ, for j < `count`, of `scale` times Σ Sⱼ(t) δ⁽ʲ⁾(ρ − ρ_p(t)). [`Var::Load`]
/// stands for Sⱼ.
///
/// On a slice, δ(ρ − ρ_p) = δ(σ − ξ) (dt/dτ)/(c |ρ′|). Its derivatives are taken at fixed t, with
/// ∂ρ = (∂σ − (h′/c) ∂τ)/ρ′.
pub fn on_slices(
    count: usize,
    scale: &Expr,
    geometry: &Geometry,
    simplifier: &Simplifier,
) -> Vec<Expr> {
    let slopes = |f: &Expr, name: &str, count: usize| {
        let (f, exponent) = &without_phase(f);
        let turning = simplifier.complex(&derivative(exponent, Var::Sigma));
        let next = |f: &Expr| Some(simplifier.complex(&(derivative(f, Var::Sigma) + f * &turning)));
        let mut all = Vec::new();
        let mut current = None;
        for order in 0..count {
            current = current
                .as_ref()
                .map_or_else(|| Some(simplifier.complex(f)), next);
            all.extend(
                current
                    .iter()
                    .map(|f| f.named(&format!("{}{name}", "d".repeat(order)))),
            );
        }
        match exponent.is_zero() {
            true => all,
            false => all
                .iter()
                .map(|f| f * exponent.apply(Function::Exp).named("phase"))
                .collect(),
        }
    };
    let Geometry {
        lapse, tilt, slope, ..
    } = geometry;
    let across = slopes(&slope.pow(-1), "across", count);
    let lag = slopes(&(tilt / lapse / slope), "lag", count);
    let rate = |f: &Expr| f.apply(Function::Rate);
    let sign = simplifier.samples(slope, 1)[0].1.signum() as i32;
    let density =
        (rate(&Var::T.into()).named("clock") * &across[0] * sign / lapse).named("density");

    let mut parts: Vec<Expr> = Vec::new();
    for j in (0..count).rev() {
        let in_space: Vec<_> = [0.into()]
            .into_iter()
            .chain(parts.iter().cloned())
            .collect();
        let rates = parts.iter().map(rate).chain([0.into()]);
        let in_time: Vec<_> = rates
            .zip(&in_space)
            .map(|(rate, lower)| rate - lower * Var::Motion(1))
            .collect();
        let both = times(&across, &in_space)
            .into_iter()
            .zip(times(&lag, &in_time));
        parts = both.map(|(in_space, in_time)| in_space - in_time).collect();
        parts[0] = &parts[0] + &density * Var::Load(j);
    }
    times(&slopes(scale, "scale", count), &parts)
}
