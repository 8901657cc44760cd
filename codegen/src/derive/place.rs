//! Puts every expression of a problem into the chart's own coordinates, and takes out its constants.

use std::cell::RefCell;

use super::algebra::derivative;
use super::calculus::Calculus;
use super::linear::Row;
use super::turn::on_entry;
use crate::error::{Fault, Result};
use crate::expression::{Expr, Function, Head, Var};
use crate::graph::evaluate;
use crate::limits;
use crate::problem::{Located, Problem};

struct Placer<'a> {
    written: &'a Problem,
    calculus: Calculus<'a>,
    constants: RefCell<Vec<(String, Expr)>>,
    /// What is put in for x and ρ, and then for t.
    known: Vec<(Var, Expr)>,
}

/// The orders in t and x of the field's derivatives at the particle, as the kernel's function takes them.
const AT_PARTICLE: [(usize, usize); 6] = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)];

/// The problem in τ and σ, or in t and σ on the worldline; and its equations. Its constants follow those that it has.
pub fn place(written: &Problem) -> Result<(Problem, Vec<Row>)> {
    let written = &with_declared_constants(written)?;
    let mut problem = written.clone();
    let mut placer = Placer {
        written,
        calculus: Calculus::new(written),
        constants: RefCell::new(written.constants.clone()),
        known: Vec::new(),
    };
    let chart = &mut problem.chart;
    placer.smooth(&mut chart.radius, "the chart")?;
    placer
        .known
        .push((Var::Radius, chart.radius.expr.named(&chart.radial)));
    placer.smooth(&mut chart.x, "the chart")?;
    placer.known.push((Var::X, chart.x.expr.named("x")));
    placer.smooth(&mut chart.t, "the chart")?;

    for end in problem
        .space
        .iter_mut()
        .chain(&mut problem.time)
        .chain(problem.angle.iter_mut().flatten())
    {
        placer.place(end)?;
    }
    if let Some(particle) = &mut problem.particle {
        let variables = particle
            .variables
            .iter_mut()
            .flat_map(|v| [&mut v.rate, &mut v.start]);
        for part in variables.chain([&mut particle.position, &mut particle.start]) {
            placer.smooth(part, "the worldline")?;
        }
        particle
            .path
            .iter_mut()
            .try_for_each(|part| placer.place(part))?;
    }
    for quantity in &mut problem.at_particle {
        placer.at_particle(&mut quantity.value)?;
    }
    if let Some(force) = &mut problem.self_force {
        for part in force.metric.iter_mut().chain(&mut force.rates) {
            placer.place(part)?;
        }
    }
    let alternatives = problem.general.iter_mut().chain(&mut problem.inclined);
    let when = alternatives.flat_map(|other| &mut other.when);
    for requirement in problem.requirements.iter_mut().chain(when) {
        for side in requirement
            .alternatives
            .iter_mut()
            .flatten()
            .flat_map(|c| &mut c.sides)
        {
            let resolved = placer
                .calculus
                .resolve(side)
                .map_err(|fault| fault.at(&requirement.place))?;
            *side = placer.in_chart(&resolved);
        }
    }
    let t = &problem.chart.t.expr;
    let tau =
        (Expr::from(Var::T) - t.substitute(&[(Var::Tau, 0.into())])) / derivative(t, Var::Tau);
    let row = |equation: &Located| {
        on_entry("this equation", &equation.place, || {
            placer.row(equation, &tau)
        })
        .map_err(|fault| fault.at(&equation.place))
    };
    let rows = written.equations.iter().map(row).collect::<Result<_>>()?;

    if let Some([_, _, l, _]) = &problem.angle
        && l.expr
            .depends(&|var| written.equations[0].expr.contains(var))
    {
        let hint = "all the harmonics share one equation; write its angular part with `laplacian`";
        return Err(written.equations[0]
            .place
            .error("this equation depends on the l that is reported", hint));
    }

    placer.known.push((Var::T, t.named("t")));
    for field in &mut problem.fields {
        placer.smooth(&mut field.factor, "a field's factor")?;
        for part in [&mut field.exact, &mut field.initial, &mut field.power]
            .into_iter()
            .flatten()
            .flatten()
        {
            placer.place(part)?;
        }
    }
    problem
        .strain
        .iter_mut()
        .try_for_each(|strain| placer.place(strain))?;
    problem.constants = placer.constants.into_inner();
    let values = problem.values();
    for (key, ends) in [("space", &problem.space), ("time", &problem.time)] {
        let [a, b] = ends.each_ref().map(|end| evaluate(&end.expr, &values, 0.0));
        if !(a < b && (b - a).is_finite()) {
            let cause = format!("`{key}` runs from {a} to {b}");
            return Err(ends[0]
                .place
                .error(cause, "it must be finite, with the smaller end first"));
        }
    }
    Ok((problem, rows))
}

/// The problem with the entries of `[constants]` appended to the constants that it has.
fn with_declared_constants(written: &Problem) -> Result<Problem> {
    let mut problem = written.clone();
    let first = problem.constants.len();
    let unresolved = written
        .declared
        .iter()
        .map(|(name, _)| (name.clone(), 0.into()));
    problem.constants.extend(unresolved);
    for (index, (_, Located { expr, place })) in written.declared.iter().enumerate() {
        let resolved = on_entry("this constant", place, || {
            Calculus::new(&problem).resolve(expr)
        });
        problem.constants[first + index].1 = resolved.map_err(|fault| fault.at(place))?;
    }
    Ok(problem)
}

impl Placer<'_> {
    fn row(&self, equation: &Located, tau: &Expr) -> std::result::Result<Row, Fault> {
        let resolved = self.calculus.resolve(&equation.expr)?;
        let mut row = Row::new(&resolved, &equation.place, &self.calculus)?;
        for coefficient in row.coefficients.values_mut() {
            *coefficient = self.in_chart(coefficient);
        }
        for part in row.source.iter_mut().flatten().chain(&mut row.polar_angle) {
            let on_worldline = part.rewrite(&|node| match node.head() {
                Head::Call(Function::Particle) => node.operands()[0].clone(),
                Head::Var(Var::Tau) => tau.clone(),
                _ => node,
            });
            *part = self.in_chart(&on_worldline);
        }
        Ok(row)
    }

    fn place(&self, located: &mut Located) -> Result<()> {
        let Located { expr, place } = located;
        let resolved = on_entry("this entry", place, || self.calculus.resolve(expr))
            .and_then(|resolved| resolved.try_rewrite(&|node| self.in_closed_form(node)))
            .map_err(|fault| fault.at(place))?;
        *expr = self.in_chart(&resolved);
        if expr.size() > limits::SIZE {
            let hint = format!("with the chart put in, it may have {} parts", limits::SIZE);
            return Err(place.error("this expression is too large", hint));
        }
        Ok(())
    }

    /// The real and imaginary parts of the field's derivatives become the locals that follow the velocity.
    fn at_particle(&self, located: &mut Located) -> Result<()> {
        self.place(located)?;
        let input = |(index, (k, n)): (usize, (usize, usize))| {
            let [re, im] = [2, 3].map(|first| Expr::from(Var::Local(first + 2 * index)));
            (Var::Field(0, k, n), re + im * Var::I)
        };
        let inputs: Vec<_> = AT_PARTICLE.into_iter().enumerate().map(input).collect();
        located.expr = located.expr.substitute(&inputs);
        match located.expr.depends(&|var| matches!(var, Var::Field(..))) {
            true => Err(located.place.error(
                "this derivative is of too high an order",
                "the field may be differentiated twice",
            )),
            false => Ok(()),
        }
    }

    /// Off the worldline, the particle is known only if its position is a formula in t.
    fn in_closed_form(&self, node: Expr) -> std::result::Result<Expr, Fault> {
        let particle = self
            .written
            .particle
            .as_ref()
            .filter(|particle| particle.variables.is_empty());
        match (node.head(), particle) {
            (Head::Call(Function::Particle), Some(particle)) if !node.contains(Var::Sigma) => {
                let in_radius = node.operands()[0]
                    .substitute(&[(Var::X, self.calculus.resolve(&self.written.chart.x.expr)?)]);
                Ok(in_radius
                    .substitute(&[(Var::Radius, self.calculus.resolve(&particle.position.expr)?)]))
            }
            (Head::Call(Function::Particle | Function::Rate), _) => Err(Fault::new(
                "this needs the worldline as a formula in t",
                "only a source can follow a worldline that is given by rates",
            )),
            _ => Ok(node),
        }
    }

    fn smooth(&self, located: &mut Located, what: &str) -> Result<()> {
        self.place(located)?;
        match located
            .expr
            .any(&|node| *node.head() == Head::Call(Function::Sign) && !node.is_fixed())
        {
            true => Err(located
                .place
                .error(format!("{what} must be smooth"), "it has a kink or a step")),
            false => Ok(()),
        }
    }

    fn in_chart(&self, expr: &Expr) -> Expr {
        let first = self.written.parameters.len();
        let constant = |node: &Expr, name: &str| {
            let mut constants = self.constants.borrow_mut();
            let index = constants
                .iter()
                .position(|(_, known)| known == node)
                .unwrap_or_else(|| {
                    constants.push((name.into(), node.clone()));
                    constants.len() - 1
                });
            Expr::from(Var::Parameter(first + index))
        };
        hoisted(expr, "constant", &constant).substitute(&self.known)
    }
}

/// Replaces each root or integral that the parameters fix. `name` is that of the definition that it is.
fn hoisted(expr: &Expr, name: &str, constant: &dyn Fn(&Expr, &str) -> Expr) -> Expr {
    if !expr.has_binder() {
        return expr.clone();
    }
    let inner = match expr.head() {
        Head::Named(name) => name,
        _ => "constant",
    };
    let operands = expr
        .operands()
        .iter()
        .map(|operand| hoisted(operand, inner, constant));
    match Expr::new(expr.head().clone(), operands.collect()) {
        node if matches!(node.head(), Head::Bind(..)) && node.is_fixed() => constant(&node, name),
        node => node,
    }
}
