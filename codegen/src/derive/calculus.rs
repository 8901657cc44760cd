//! Works out each `d`, `delta`, `at`, `root`, `mean` and `integral` of an expression as it was written.
//!
//! A derivative by x or ρ is at fixed t, and one by σ at fixed τ. A δ becomes one of ρ − ρ_p(t).

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::algebra::{along, chained, derivative, normal};
use crate::error::Fault;
use crate::expression::{Binder, Expr, Function, Head, Var};
use crate::graph::value_at;
use crate::limits;
use crate::problem::Problem;

type Result<T> = std::result::Result<T, Fault>;

/// The parts of a chart refer to each other no deeper than this, unless they do so in a circle.
const CHART_DEPTH: usize = 8;

pub struct Calculus<'a> {
    problem: &'a Problem,
    depth: Cell<usize>,
    /// The particle's polar angle θ_p, once a δ has given it.
    polar_angle: RefCell<Option<Expr>>,
    /// The derivatives so far, by the expression's address. Each expression is kept, so that its address is not reused.
    derivatives: RefCell<HashMap<(usize, Var), [Expr; 2]>>,
}

impl<'a> Calculus<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            depth: Cell::new(0),
            polar_angle: RefCell::default(),
            derivatives: RefCell::default(),
        }
    }

    pub fn has_angle(&self) -> bool {
        self.problem.angle.is_some()
    }

    /// θ_p(t), if the δs so far have put the particle off the equator.
    pub fn moving_angle(&self) -> Option<Expr> {
        let angle = self.polar_angle.borrow().clone();
        angle.filter(|angle| !angle.is_fixed())
    }

    pub fn resolve(&self, expr: &Expr) -> Result<Expr> {
        expr.try_rewrite(&|node| match *node.head() {
            Head::Derivative(by) => self.d(&node.operands()[0], by),
            Head::Bind(binder, bound) if bound != Var::Dummy => {
                self.bind(binder, bound, node.operands())
            }
            Head::Call(Function::Delta) => self.delta(&node.operands()[0]),
            // The declared constants are the last of the problem's.
            Head::Var(Var::Constant(index)) => {
                let Problem {
                    parameters,
                    constants,
                    declared,
                    ..
                } = self.problem;
                Ok(
                    Var::Parameter(parameters.len() + constants.len() - declared.len() + index)
                        .into(),
                )
            }
            _ => Ok(node),
        })
    }

    fn of_chart<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.depth.replace(self.depth.get() + 1) > CHART_DEPTH {
            return Err(Fault::new(
                "the chart is defined through itself",
                "a derivative in it needs the chart",
            ));
        }
        let found = work();
        self.depth.set(self.depth.get() - 1);
        found
    }

    /// x(ρ), ρ(σ) and t(τ, σ).
    fn x(&self) -> Result<Expr> {
        self.of_chart(|| self.resolve(&self.problem.chart.x.expr))
    }

    fn radius(&self) -> Result<Expr> {
        self.of_chart(|| self.resolve(&self.problem.chart.radius.expr))
    }

    fn t(&self) -> Result<Expr> {
        self.of_chart(|| self.resolve(&self.problem.chart.t.expr))
    }

    pub fn d(&self, expr: &Expr, by: Var) -> Result<Expr> {
        let key = (expr.address(), by);
        if let Some([_, found]) = self.derivatives.borrow().get(&key) {
            return Ok(found.clone());
        }
        let found = along(expr, &|leaf| self.rate(leaf, by))?;
        if found.size() > limits::DERIVED_SIZE {
            let hint = format!(
                "with its derivatives worked out it may have {} parts",
                limits::DERIVED_SIZE
            );
            return Err(Fault::new("this expression is too large", hint));
        }
        self.derivatives
            .borrow_mut()
            .insert(key, [expr.clone(), found.clone()]);
        Ok(found)
    }

    fn rate(&self, leaf: &Expr, by: Var) -> Result<Expr> {
        let is_of_time = matches!(
            leaf.head(),
            Head::Call(Function::Particle | Function::Rate) | Head::Var(Var::Variable(_))
        );
        match (leaf.head(), by) {
            (Head::Var(var), _) if *var == by => return Ok(1.into()),
            (Head::Var(_), Var::Parameter(_))
            | (Head::Var(Var::Tau), Var::Sigma)
            | (Head::Var(Var::I | Var::Parameter(_) | Var::Dummy | Var::Omega), _) => {
                return Ok(0.into());
            }
            (Head::Var(_), _) => {}
            (_, Var::Parameter(_)) if is_of_time => return Err(no_derivative()),
            _ if is_of_time => {}
            _ => {
                let of = |u: &Expr| self.d(u, by);
                return match chained(leaf, &of)? {
                    Some(rate) => Ok(rate),
                    None if leaf
                        .operands()
                        .iter()
                        .all(|u| of(u).is_ok_and(|rate| rate.is_zero())) =>
                    {
                        Ok(0.into())
                    }
                    None => Err(no_derivative()),
                };
            }
        }
        // A rate is asked for only if it is needed, as the chart itself may hold derivatives.
        let times = |rate: Expr, factor: &dyn Fn() -> Result<Expr>| match rate.is_zero() {
            true => Ok(rate),
            false => Ok(rate * factor()?),
        };
        let lapse = || Ok(derivative(&self.t()?, Var::Tau));
        let slope = || Ok(derivative(&self.radius()?, Var::Sigma));
        let tilt = || self.of_chart(|| self.d(&self.t()?, Var::Sigma));
        let tortoise = || Ok(derivative(&self.x()?, Var::Radius));
        let var = match *leaf.head() {
            Head::Var(var) => Some(var),
            _ => None,
        };
        match (by, var) {
            (Var::Theta, Some(Var::Ring(order))) => raised(order, Var::Ring(order + 1)),
            (Var::Theta, Some(Var::Field(..))) => Err(Fault::new(
                "a field cannot be differentiated by the angle",
                "write its angular part with `laplacian`",
            )),
            (Var::T, _) if is_of_time => Ok(leaf.dot()),
            (Var::T, Some(Var::Tau)) => Ok(lapse()?.pow(-1)),
            (Var::T, Some(Var::Field(i, k, n))) => raised(k + n, Var::Field(i, k + 1, n)),
            (Var::T, Some(Var::Delta(j))) => Ok(
                -Expr::from(Var::Radius).dot().named("velocity") * raised(j, Var::Delta(j + 1))?
            ),
            // The projection on the harmonics puts in θ_p for θ.
            (Var::T, Some(Var::Ring(order))) if self.moving_angle().is_some() => {
                Ok(-Expr::from(Var::Theta).dot() * raised(order, Var::Ring(order + 1))?)
            }
            (Var::Tau, _) => times(self.rate(leaf, Var::T)?, &lapse),
            (Var::Sigma, _) => Ok(times(self.rate(leaf, Var::Radius)?, &slope)?
                + times(self.rate(leaf, Var::T)?, &tilt)?),
            (Var::X, Some(Var::Field(i, k, n))) => raised(k + n, Var::Field(i, k, n + 1)),
            (Var::X, _) => times(self.rate(leaf, Var::Radius)?, &|| Ok(tortoise()?.pow(-1))),
            (Var::Radius, Some(Var::X | Var::Field(..))) => {
                times(self.rate(leaf, Var::X)?, &tortoise)
            }
            (Var::Radius, Some(Var::Sigma)) => Ok(slope()?.pow(-1)),
            (Var::Radius, Some(Var::Tau)) => Ok(-tilt()? / lapse()? / slope()?),
            (Var::Radius, Some(Var::Delta(j))) => raised(j, Var::Delta(j + 1)),
            _ => Ok(0.into()),
        }
    }

    fn bind(&self, binder: Binder, bound: Var, operands: &[Expr]) -> Result<Expr> {
        let name = binder.name();
        let mut body = operands[0].clone();
        let bound = match bound {
            Var::X if self.problem.chart.radial == "x" => Var::Radius,
            other => other,
        };
        if matches!(bound, Var::Radius | Var::Sigma) && body.contains(Var::X) {
            body = body.substitute(&[(Var::X, self.x()?)]);
        }
        if bound == Var::Sigma && body.contains(Var::Radius) {
            body = body.substitute(&[(Var::Radius, self.radius()?)]);
        }
        if body.depends(&|var| var != bound && bound.binds(var)) {
            let cause = format!("this `{name}` needs the inverse of the chart");
            return Err(Fault::new(
                cause,
                "name the coordinate that its expression is written in",
            ));
        }
        if binder == Binder::At {
            return Ok(body.substitute(&[(bound, operands[1].clone())]));
        }
        if body.any(&|node| matches!(node.head(), Head::Bind(..)) && node.contains(bound)) {
            let hint = "a root or an integral cannot depend on the variable of another";
            return Err(Fault::new(
                format!("this `{name}` has another inside it"),
                hint,
            ));
        }
        let ends_are_fixed = binder == Binder::Integral || operands[1..].iter().all(Expr::is_fixed);
        if !(ends_are_fixed && body.substitute(&[(bound, Expr::pi())]).is_fixed()) {
            let hint = "its expression must be real, and depend on its own variable and the parameters alone; \
                        only an integral's ends may vary";
            return Err(Fault::new(
                format!("this `{name}` depends on too much"),
                hint,
            ));
        }
        let body = body.substitute(&[(bound, Var::Dummy.into())]);
        Ok(Expr::new(
            Head::Bind(binder, Var::Dummy),
            [&[body], &operands[1..]].concat(),
        ))
    }

    /// δ(a) = δ(ρ − ρ_p)/|∂a/∂ρ|.
    fn delta(&self, argument: &Expr) -> Result<Expr> {
        if argument.contains(Var::Theta) {
            return self.ring(argument);
        }
        let slope = self.d(argument, Var::Radius)?;
        if slope.is_zero() || !self.vanishes_on_worldline(argument)? {
            let radial = &self.problem.chart.radial;
            let hint = format!("write it as `delta({radial} - particle({radial}))`");
            return Err(Fault::new("this `delta` is not on the worldline", hint));
        }
        Ok(Expr::from(Var::Delta(0)) / slope.apply(Function::Abs).apply(Function::Particle))
    }

    /// δ(θ − θ_p), where θ_p is π/2 or a value on the worldline.
    fn ring(&self, argument: &Expr) -> Result<Expr> {
        let angle = normal(&-normal(&(argument - Var::Theta)));
        let moves = *angle.head() == Head::Call(Function::Particle)
            && !angle.contains(Var::Theta)
            && !angle.is_fixed();
        if !moves && !normal(&(argument - Var::Theta + Expr::pi() / 2)).is_zero() {
            return Err(Fault::new(
                "this `delta` is not on the equator",
                "write it as `delta(theta - pi/2)`, or on an inclined worldline as `delta(theta - particle(…))`",
            ));
        }
        if *self.polar_angle.borrow_mut().get_or_insert(angle.clone()) != angle {
            return Err(Fault::new(
                "the source lies at two polar angles",
                "write each `delta` of the angle in the same way",
            ));
        }
        Ok(Var::Ring(0).into())
    }

    /// As far as two times show. Where the defaults give no number, there is nothing to object to.
    fn vanishes_on_worldline(&self, expr: &Expr) -> Result<bool> {
        let (Some(particle), values) = (&self.problem.particle, self.problem.values()) else {
            return Ok(false);
        };
        let position = self.resolve(&particle.position.expr)?;
        let mut placed = expr
            .substitute(&[(Var::X, self.x()?)])
            .substitute(&[(Var::Radius, position)]);
        for (index, variable) in particle.variables.iter().enumerate() {
            placed =
                placed.substitute(&[(Var::Variable(index), self.resolve(&variable.start.expr)?)]);
        }
        let is_off = |t: f64| value_at(&placed, &values, &|_| t).abs() > 1e-9;
        Ok(!is_off(0.37) && !is_off(0.81))
    }
}

fn no_derivative() -> Fault {
    Fault::new(
        "this takes the derivative of something that has none here",
        "a step, a kink, a root and a mean cannot be differentiated; write the derivative out",
    )
}

/// The next derivative, after one of this order.
fn raised(order: usize, next: Var) -> Result<Expr> {
    match order < limits::DERIVATIVES {
        true => Ok(next.into()),
        false => Err(Fault::new(
            "this derivative is of too high an order",
            "an equation is of second order",
        )),
    }
}
