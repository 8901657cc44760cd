//! Splits an equation into its coefficients and its source:
//!
//! Σ K ∂tᵏ ∂xⁿ uᵢ = Σ Sⱼ(t) δ⁽ʲ⁾(ρ − ρ_p(t)).

use std::collections::{BTreeMap, BTreeSet};

use super::algebra::{derivative, normal};
use super::angle::{Angular, layers, projected};
use super::calculus::Calculus;
use super::source::times;
use crate::error::{Fault, Place};
use crate::expression::{Expr, Function, Head, Var};

/// The highest derivative of a field, and of δ.
const ORDER: usize = 2;

#[derive(Clone)]
pub struct Row {
    pub place: Place,
    /// K, by its column and the orders in t and x.
    pub coefficients: BTreeMap<(Column, [usize; 2]), Expr>,
    /// S₀, S₁, …, in the particle's coordinates. With an angle, each has a factor on Y, Y′ and Y″.
    pub source: Vec<Vec<Expr>>,
    /// The particle's polar angle, if it leaves the equator.
    pub polar_angle: Option<Expr>,
}

/// A field, and the matrix between its harmonics.
pub type Column = (usize, Angular);

fn is_unknown(var: Var) -> bool {
    matches!(var, Var::Field(..) | Var::Delta(_))
}

fn unknowns(expr: &Expr, found: &mut BTreeSet<Var>) {
    if let Head::Var(var) = *expr.head() {
        found.extend(Some(var).filter(|var| is_unknown(*var)));
    }
    expr.operands()
        .iter()
        .for_each(|operand| unknowns(operand, found));
}

fn changes_with_time(expr: &Expr) -> bool {
    expr.depends(&|var| matches!(var, Var::T | Var::Tau | Var::Variable(_)))
        || expr.calls(Function::Particle)
        || expr.calls(Function::Rate)
}

/// Whether it has a step at some time, or at some value of anything but the position.
fn has_step_in_time(expr: &Expr) -> bool {
    expr.any(&|node| *node.head() == Head::Call(Function::Sign) && changes_with_time(node))
}

impl Row {
    /// `equation` has been resolved.
    pub fn new(equation: &Expr, place: &Place, calculus: &Calculus<'_>) -> Result<Self, Fault> {
        let mut vars = BTreeSet::new();
        unknowns(equation, &mut vars);
        let mut coefficients = BTreeMap::new();
        let mut source = Vec::new();
        for &var in &vars {
            let factor = derivative(equation, var);
            if factor.depends(&is_unknown) {
                let hint = "each term must be a multiple of one field, one of its derivatives or one `delta`";
                return Err(Fault::new("this equation is not linear", hint));
            }
            match var {
                _ if factor.is_zero() => {}
                Var::Delta(j) if j <= ORDER => {
                    source.resize(source.len().max(j + 1), 0.into());
                    source[j] = -factor;
                }
                Var::Field(i, k, n) if k + n <= ORDER => {
                    let factor = if changes_with_time(&factor) {
                        normal(&factor)
                    } else {
                        factor
                    };
                    if changes_with_time(&factor) {
                        let hint = "only the source may depend on the time or on the particle";
                        return Err(Fault::new(
                            "a coefficient of this equation changes with time",
                            hint,
                        ));
                    }
                    if k + n == ORDER
                        && factor.any(&|node| {
                            *node.head() == Head::Call(Function::Sign) && !node.is_fixed()
                        })
                    {
                        let hint = "only the terms of lower order may have kinks and steps";
                        return Err(Fault::new(
                            "the factor of a second derivative is not smooth",
                            hint,
                        ));
                    }
                    coefficients.extend(
                        layers(&factor)?
                            .into_iter()
                            .map(|(angular, factor)| (((i, angular), [k, n]), factor)),
                    );
                }
                _ if normal(&factor).is_zero() => {}
                _ => {
                    let hint = "a field and a `delta` may each be differentiated twice";
                    return Err(Fault::new("this equation is not of second order", hint));
                }
            }
        }
        let zeros: Vec<_> = vars.into_iter().map(|var| (var, 0.into())).collect();
        if !normal(&equation.substitute(&zeros)).is_zero() {
            let hint = "the source must be concentrated on the particle";
            return Err(Fault::new(
                "a term of this equation has neither a field nor a `delta`",
                hint,
            ));
        }
        if source.iter().any(has_step_in_time) {
            return Err(Fault::new(
                "the source is not smooth",
                "`abs`, `sign` and their like are for potentials",
            ));
        }
        // The factors are functions of the field point so far.
        let mut on_particle = vec![Expr::from(0); source.len()];
        for (order, factor) in source.iter().enumerate() {
            let mut slopes = vec![factor.clone()];
            for _ in 0..order {
                slopes.push(calculus.d(&slopes[slopes.len() - 1], Var::Radius)?);
            }
            let mut delta = vec![Expr::from(0); order + 1];
            delta[order] = 1.into();
            for (sum, part) in on_particle.iter_mut().zip(times(&slopes, &delta)) {
                *sum = &*sum + part;
            }
        }
        let project = |part: Expr| {
            if calculus.has_angle() {
                projected(&part, calculus)
            } else {
                Ok(vec![part])
            }
        };
        let source: Vec<Vec<Expr>> = on_particle
            .into_iter()
            .map(project)
            .collect::<Result<_, _>>()?;
        // The change to the slices differentiates the factor on δ⁽ʲ⁾ j times, and with it Y(θ_p(t)).
        let polar_angle = calculus.moving_angle();
        let exceeds = |(j, parts): (usize, &Vec<Expr>)| {
            parts[ORDER + 1 - j..].iter().any(|part| !part.is_zero())
        };
        if polar_angle.is_some() && source.iter().enumerate().any(exceeds) {
            let hint =
                "off the equator, the two `delta`s of a term may have two derivatives between them";
            return Err(Fault::new("this source is not of second order", hint));
        }
        Ok(Self {
            polar_angle,
            place: place.clone(),
            coefficients,
            source,
        })
    }
}
