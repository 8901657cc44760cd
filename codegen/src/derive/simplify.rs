//! Rewrites a function of σ in the form that loses the fewest digits near a compactified boundary.
//!
//! There x and t diverge, and the divergences cancel in the coefficients. Symbolica gives several
//! equivalent forms of each sum, from the innermost outwards. Among the forms that are finite at
//! and near the most boundaries, the shortest is kept. A few identities simplify the compositions
//! of functions that are common in charts.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use super::algebra::{derivative, expand, fraction, normal, or_unchanged};
use super::parts::parts;
use crate::expression::Function::{Atan, Atanh, Cos, Cosh, Exp, Log, Sin, Sinh, Tan, Tanh};
use crate::expression::{Expr, Function, Head, Var};
use crate::graph::{function_of, nearest};

/// The distance from a boundary, as a fraction of the domain, at which a form is tested for
/// overflow.
const NEAR_EDGE: f64 = 1e-6;
/// An expression with more nodes than this is not simplified.
const LARGEST: usize = 4000;
/// The highest polynomial degree that is passed to the algebra.
const HIGHEST_DEGREE: f64 = 64.0;

pub struct Simplifier {
    /// The parameters' default values, and the domain in σ at those values.
    pub values: Vec<f64>,
    pub space: [f64; 2],
    /// The simplified form of each held subexpression ([`Function::Hold`]). It is cached, because
    /// two different forms of it would not cancel.
    held: RefCell<BTreeMap<Expr, Expr>>,
}

impl Simplifier {
    pub fn new(values: Vec<f64>, space: [f64; 2]) -> Self {
        Self {
            values,
            space,
            held: RefCell::default(),
        }
    }

    pub fn simplify(&self, expr: &Expr) -> Expr {
        if outer_size(expr) > LARGEST {
            return expr.clone();
        }
        let simple = |expr: &Expr| or_unchanged(expr, || self.shortest(&self.outwards(expr)));
        let held = simple(expr);
        if !held.calls(Function::Hold) || self.singular_edges(&held) == 0 {
            return held;
        }
        // A held subexpression may hide a factor that cancels at a boundary.
        let released = simple(&held.rewrite(&|node| match node.head() {
            Head::Call(Function::Hold) => node.operands()[0].clone(),
            _ => node,
        }));
        if self.singular_edges(&released) == 0 {
            released
        } else {
            held
        }
    }

    /// Simplifies the real and imaginary parts of a complex function.
    pub fn complex(&self, expr: &Expr) -> Expr {
        let [re, im] = parts(expr).map(|part| self.simplify(&part));
        re + im * Var::I
    }

    /// The number of boundaries at which evaluating the expression is not finite.
    fn singular_edges(&self, expr: &Expr) -> usize {
        let at = function_of(expr, &self.values);
        self.space.iter().filter(|&&edge| !at(edge).1).count()
    }

    /// Pairs (σ, value) at `count` evenly spaced points inside the domain.
    pub fn samples(&self, expr: &Expr, count: u32) -> Vec<(f64, f64)> {
        let function = function_of(expr, &self.values);
        let [low, high] = self.space;
        let points = (1..=count).map(|i| low + (high - low) * f64::from(i) / f64::from(count + 1));
        points.map(|sigma| (sigma, function(sigma).0)).collect()
    }

    fn near_edges(&self) -> [f64; 2] {
        let [low, high] = self.space;
        let margin = NEAR_EDGE * (high - low);
        [low + margin, high - margin]
    }

    /// Simplifies each node, from the innermost outwards.
    fn outwards(&self, expr: &Expr) -> Expr {
        if !expr.calls(Function::Hold) {
            return expr.rewrite(&|node| self.step(node));
        }
        if *expr.head() != Head::Call(Function::Hold) {
            let operands = expr.operands().iter().map(|operand| self.outwards(operand));
            return self.step(Expr::new(expr.head().clone(), operands.collect()));
        }
        let known = self.held.borrow().get(expr).cloned();
        known.unwrap_or_else(|| {
            let form = self.simplify(&expr.operands()[0]).apply(Function::Hold);
            self.held
                .borrow_mut()
                .extend([(expr.clone(), form.clone()), (form.clone(), form.clone())]);
            form
        })
    }

    fn step(&self, node: Expr) -> Expr {
        let operands = node.operands();
        let better = match node.head() {
            Head::Named(_) => Some(operands[0].clone()),
            _ if !node.contains(Var::Sigma) => None,
            Head::Sum if is_small(&node) => Some(self.shortest(&node)),
            // A sum that is too large to simplify at once is simplified one term at a time.
            Head::Sum => operands
                .iter()
                .cloned()
                .reduce(|sum, term| self.shortest(&(sum + term))),
            Head::Power if operands[1].integer().is_some() => Some(distribute(&node)),
            Head::Power => self.root(&operands[0], &operands[1]),
            Head::Call(function) => self.composition(*function, &operands[0]),
            _ => None,
        };
        better.unwrap_or(node)
    }

    /// The best of several equivalent forms: the least singular at the boundaries, and then the
    /// shortest.
    fn shortest(&self, expr: &Expr) -> Expr {
        let mut forms = vec![normal(expr)];
        let near = self.near_edges();
        // A tail such as a(1 − tanh²) evaluates to exactly zero far away. Regrouped, it would leave
        // a rounding error there, which a compactified chart amplifies without bound.
        let is_tail = expr.any(&|node| *node.head() == Head::Call(Tanh))
            && near
                .map(function_of(expr, &self.values))
                .contains(&(0.0, true));
        // A pole of a reduced rational function is genuine, even if rounding hides it in another
        // form.
        let mut poles = 0;
        if is_small(expr) && !is_tail {
            let whole = fraction(expr);
            let is_rational = |factor: &Expr| {
                let (base, exponent) = factor.as_power();
                degree(&base).and(exponent.integer()).is_some()
            };
            if whole.parts(&Head::Product).iter().all(is_rational) {
                poles = self.singular_edges(&whole);
            }
            forms.extend([whole.rewrite(&by_powers), whole, expand(expr)]);
            let periodic = |node: &Expr| {
                matches!(
                    node.head(),
                    Head::Call(Sin | Cos | Tan | Sinh | Cosh | Tanh)
                )
            };
            if expr.any(&periodic) && expr.any(&|node| *node.head() == Head::Sum) {
                let plain = fraction(&expr.rewrite(&without_tangent));
                forms.extend([[Sin, Sinh], [Cos, Cosh]].map(|unwanted| {
                    fraction(&plain.rewrite(&|node| without_squares(node, unwanted)))
                }));
            }
        }
        // A form whose values differ, as on another branch of a root, is rejected.
        let has_root = |node: &Expr| {
            let (base, exponent) = node.as_power();
            exponent.integer().is_none() && base.contains(Var::Sigma)
        };
        let wanted = self.samples(expr, if expr.any(&has_root) { 256 } else { 4 });
        forms.sort_by_cached_key(|form| {
            let at = function_of(form, &self.values);
            let singular = self.singular_edges(form).max(poles);
            let overflows = near.iter().filter(|&&sigma| !at(sigma).1).count();
            (singular, overflows, varying_size(form), form.size())
        });
        let agrees = |form: &Expr| {
            self.samples(form, wanted.len() as u32)
                .iter()
                .zip(&wanted)
                .all(|((_, a), (_, b))| !b.is_finite() || (a - b).abs() <= 1e-9 * (1.0 + b.abs()))
        };
        forms
            .into_iter()
            .find(agrees)
            .unwrap_or_else(|| expr.clone())
    }

    /// Moves the factors that vanish at a boundary out of a root, as in √(u²v) = |u| √v.
    fn root(&self, base: &Expr, exponent: &Expr) -> Option<Expr> {
        exponent.number().filter(|_| is_small(base))?;
        let mut inside = Vec::new();
        let mut outside = Vec::new();
        for factor in fraction(base).parts(&Head::Product) {
            let (u, k) = factor.as_power();
            let at = function_of(&u, &self.values);
            let signs: Vec<_> = self
                .samples(&u, 31)
                .iter()
                .map(|(_, u)| u.signum())
                .collect();
            if self.space.iter().any(|&edge| at(edge).0.abs() < 1e-12)
                && signs.iter().all(|sign| *sign == signs[0])
                && (&k * exponent).integer().is_some()
            {
                let sign = Expr::from(signs[0] as i32);
                outside.push(distribute(&(u * &sign).pow(&k * exponent)));
                inside.push(sign.pow(k));
            } else {
                inside.push(factor.clone());
            }
        }
        let rest = || self.shortest(&Expr::product(inside)).pow(exponent);
        (!outside.is_empty())
            .then(rest)
            .map(|rest| rest * Expr::product(outside))
    }

    /// The algebraic form of a composition such as sin(atan u), cosh(atanh u) or exp(log u), if it
    /// has one.
    fn composition(&self, function: Function, argument: &Expr) -> Option<Expr> {
        let triangle = |opposite: &Expr, adjacent: Expr, hypotenuse: Expr| match function {
            Sin | Sinh => opposite / hypotenuse,
            Cos | Cosh => adjacent / hypotenuse,
            _ => opposite / adjacent,
        };
        let algebraic = match (function, argument.head(), argument.operands()) {
            (Sin | Cos | Tan, Head::Call(Atan), [u]) => {
                triangle(u, 1.into(), (u.pow(2) + 1).sqrt())
            }
            (Sinh | Cosh | Tanh, Head::Call(Atanh), [u]) => {
                triangle(u, 1.into(), (-u.pow(2) + 1).sqrt())
            }
            (Sinh | Cosh | Tanh, Head::Call(Function::Asinh), [u]) => {
                triangle(u, (u.pow(2) + 1).sqrt(), 1.into())
            }
            (Sinh | Cosh | Tanh, ..) => {
                let (square, _) =
                    exponential(&(argument * 2)).filter(|(_, rest)| rest.is_fixed())?;
                triangle(&(&square - 1), &square + 1, square.sqrt() * 2)
            }
            (Exp, ..) => return exponential(argument).map(|(whole, _)| whole),
            _ => return None,
        };
        Some(self.simplify(&algebraic))
    }
}

/// Rewrites exp(Σ qᵢ log uᵢ + rest) as Π uᵢ^qᵢ exp(rest), and returns that and `rest`. It is `None`
/// if there is no logarithm, or if one remains in `rest`.
fn exponential(argument: &Expr) -> Option<(Expr, Expr)> {
    let is_log = |node: &Expr| matches!(node.head(), Head::Call(Log | Atanh)) && !node.is_fixed();
    if !argument.any(&is_log) || !is_small(argument) {
        return None;
    }
    let mut powers = Vec::new();
    let mut rest = Vec::new();
    for term in expand(argument).parts(&Head::Sum) {
        let (log, q) = match term.parts(&Head::Product) {
            [log, q] if q.number().is_some() => (log, q.clone()),
            _ => (term, 1.into()),
        };
        match (log.head(), log.operands()) {
            (Head::Call(Log), [u]) => powers.push(u.pow(q)),
            (Head::Call(Atanh), [u]) => powers.push(((u + 1) / (-u + 1)).pow(q / 2)),
            _ if term.any(&is_log) => return None,
            _ => rest.push(term.clone()),
        }
    }
    let rest = Expr::sum(rest);
    Some((normal(&(Expr::product(powers) * rest.apply(Exp))), rest))
}

/// Distributes an integer power over the factors of a product.
fn distribute(power: &Expr) -> Expr {
    let (base, n) = power.as_power();
    Expr::product(base.parts(&Head::Product).iter().map(|factor| {
        let (u, k) = factor.as_power();
        u.pow(k * &n)
    }))
}

fn without_tangent(node: Expr) -> Expr {
    match (node.head(), node.operands()) {
        (Head::Call(Tan), [u]) => u.apply(Sin) / u.apply(Cos),
        (Head::Call(Tanh), [u]) => u.apply(Sinh) / u.apply(Cosh),
        _ => node,
    }
}

/// Uses sin² + cos² = 1 and cosh² − sinh² = 1 to remove the squares of two of these functions.
fn without_squares(node: Expr, unwanted: [Function; 2]) -> Expr {
    if *node.head() != Head::Sum && *node.head() != Head::Product {
        return node;
    }
    let swap = |power: Expr| {
        let (base, exponent) = power.as_power();
        match (base.head(), base.operands(), exponent.integer()) {
            (Head::Call(function), [u], Some(n @ 2..)) if unwanted.contains(function) => {
                let square = match function {
                    Sin => -u.apply(Cos).pow(2) + 1,
                    Cos => -u.apply(Sin).pow(2) + 1,
                    Sinh => u.apply(Cosh).pow(2) - 1,
                    _ => u.apply(Sinh).pow(2) + 1,
                };
                square.pow(n / 2) * base.pow(n % 2)
            }
            _ => power,
        }
    };
    // Factoring has split 1 − sin² into two sums, so the numerator is expanded first.
    let factors = node.parts(&Head::Product).iter().cloned();
    let (below, above): (Vec<_>, Vec<_>) =
        factors.partition(|factor| factor.as_power().1.integer().is_none_or(|n| n < 0));
    expand(&Expr::product(above)).rewrite(&swap) * Expr::product(below)
}

/// Whether writing the expression as one expanded fraction is affordable.
pub fn is_small(expr: &Expr) -> bool {
    let mut unknowns = BTreeSet::new();
    let degree = degrees(expr, &mut unknowns).into_iter().fold(0.0, f64::max);
    let monomials: f64 = (1..=unknowns.len())
        .map(|i| 1.0 + degree / i as f64)
        .product();
    outer_size(expr) <= 400 && degree <= HIGHEST_DEGREE && monomials <= 2e5
}

/// The number of nodes, with each call that is opaque to the algebra counted as one.
fn outer_size(expr: &Expr) -> usize {
    match expr.head() {
        Head::Call(function) if !function.is_elementary() => 1,
        Head::Bind(..) => 1,
        _ => 1 + expr.operands().iter().map(outer_size).sum::<usize>(),
    }
}

/// Bounds on the degrees of the numerator and the denominator. Whatever is not rational counts as
/// an unknown.
fn degrees(expr: &Expr, unknowns: &mut BTreeSet<Expr>) -> [f64; 2] {
    let operands = expr.operands();
    match (expr.head(), expr.as_power().1.integer()) {
        (Head::Number(_), _) => [0.0; 2],
        (Head::Sum | Head::Product | Head::Named(_), _) => {
            let each = operands.iter().map(|operand| degrees(operand, unknowns));
            each.fold([0.0; 2], |[a, b], [c, d]| match expr.head() {
                Head::Sum => [(a + d).max(b + c), b + d],
                _ => [a + c, b + d],
            })
        }
        _ if outer_size(expr) == 1 => {
            unknowns.insert(expr.clone());
            [1.0, 0.0]
        }
        (Head::Power, Some(n)) => {
            let [a, b] = degrees(&operands[0], unknowns).map(|d| d * f64::from(n).abs());
            if n < 0 { [b, a] } else { [a, b] }
        }
        _ => {
            unknowns.insert(expr.clone());
            // The algebra takes exp(n) for a polynomial of degree n in e.
            let power_of_e = match (expr.head(), operands) {
                (Head::Call(Exp), [u]) => u.number().map_or(0.0, |n| nearest(n).abs()),
                _ => 0.0,
            };
            let inside = operands
                .iter()
                .flat_map(|operand| degrees(operand, &mut BTreeSet::new()));
            [
                if inside.fold(power_of_e, f64::max) > HIGHEST_DEGREE {
                    f64::INFINITY
                } else {
                    1.0
                },
                0.0,
            ]
        }
    }
}

/// An upper bound on the degree in σ, or `None` if the expression is not a polynomial in σ.
pub fn degree(expr: &Expr) -> Option<i32> {
    let mut degrees = expr.operands().iter().map(degree);
    match expr.head() {
        _ if !expr.contains(Var::Sigma) => Some(0),
        Head::Var(_) => Some(1),
        Head::Sum | Head::Named(_) => degrees.try_fold(0, |most, next| Some(most.max(next?))),
        Head::Product => degrees.try_fold(0_i32, |total, next| total.checked_add(next?)),
        Head::Power => degrees
            .next()??
            .checked_mul(expr.as_power().1.integer().filter(|n| *n > 0)?),
        _ => None,
    }
}

/// Rewrites a short polynomial in σ in Horner form, with its coefficients factored.
fn by_powers(node: Expr) -> Expr {
    let Some(top @ 1..=8) = degree(&node).filter(|_| *node.head() == Head::Sum) else {
        return node;
    };
    let mut taylor = node;
    let coefficients: Vec<_> = (1..=top + 1)
        .map(|next| {
            let value = fraction(&taylor.substitute(&[(Var::Sigma, 0.into())]));
            taylor = derivative(&taylor, Var::Sigma) / next;
            value
        })
        .collect();
    coefficients
        .iter()
        .rfold(0.into(), |sum: Expr, c| sum * Var::Sigma + c)
}

/// The size of an expression, with each part that does not depend on σ counting as one.
fn varying_size(expr: &Expr) -> usize {
    let inside = expr.operands().iter().filter(|_| expr.contains(Var::Sigma));
    1 + inside.map(varying_size).sum::<usize>()
}
