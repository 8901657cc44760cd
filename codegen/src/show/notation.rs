//! Writes an expression as text, in the syntax of a problem file, or as LaTeX.

use num_traits::{One, Signed};

use crate::derive::operator::TERMS;
use crate::expression::spelling::{is_greek, spelled};
use crate::expression::{Expr, Function, Head, Var};
use crate::problem::Problem;

/// The first index of a `Var::Local` that names a system's coefficient matrix. The lower ones name
/// A, d and h of a time integrator.
pub const MATRICES: usize = 3;

pub struct Notation<'a> {
    pub problem: Option<&'a Problem>,
    pub latex: bool,
}

impl Notation<'_> {
    pub fn write(&self, expr: &Expr) -> String {
        let operands = expr.operands();
        match expr.head() {
            Head::Pi => self.name("pi"),
            Head::Var(var) => self.variable(*var),
            Head::Named(_) => self.write(&operands[0]),
            Head::Bind(binder, _) => {
                let mut arguments: Vec<_> = operands.iter().map(|a| self.write(a)).collect();
                arguments.insert(1, self.variable(Var::Dummy));
                self.name(binder.name()) + self.bracket(&arguments.join(", ")).as_str()
            }
            Head::Sum => {
                let terms: Vec<_> = operands.iter().map(|term| self.write(term)).collect();
                terms.join(" + ").replace("+ -", "- ")
            }
            Head::Call(function) => {
                let arguments: Vec<_> = operands.iter().map(|a| self.write(a)).collect();
                let name = match (function, self.latex) {
                    (Function::Rate, true) => r"\frac{d}{d\tau}".into(),
                    (Function::Rate, false) => "d/dtau".into(),
                    (_, true) => format!(r"\operatorname{{{}}}", function.name()),
                    _ => function.name().into(),
                };
                [name, self.bracket(&arguments.join(", "))].concat()
            }
            _ => self.fraction(expr),
        }
    }

    /// A name with a subscript, as in J₂.
    pub fn indexed(&self, name: &str, index: &str) -> String {
        if self.latex {
            format!("{name}_{{{index}}}")
        } else {
            format!("{name}[{index}]")
        }
    }

    pub fn name(&self, name: &str) -> String {
        match spelled(name) {
            _ if !self.latex => name.into(),
            greek if is_greek(&greek) => format!("\\{greek}"),
            _ if name.chars().count() == 1 => name.into(),
            _ => format!(r"\mathrm{{{}}}", name.replace('_', r"\_")),
        }
    }

    /// The k-th derivative in τ of J_{m+shift}.
    pub fn jump(&self, index: &str, k: usize, shift: isize) -> String {
        let index = if shift == 0 {
            index.into()
        } else {
            format!("{index}{shift:+}")
        };
        self.primed(self.indexed("J", &index), k)
    }

    pub fn primed(&self, name: String, k: usize) -> String {
        match k {
            0 => name,
            _ if self.latex => format!("{{{name}^{{({k})}}}}"),
            _ => [name, "'".repeat(k)].concat(),
        }
    }

    pub fn bracket(&self, inside: &str) -> String {
        if self.latex {
            format!(r"\left({inside}\right)")
        } else {
            format!("({inside})")
        }
    }

    pub fn times(&self) -> &'static str {
        if self.latex { r"\," } else { "*" }
    }

    fn variable(&self, var: Var) -> String {
        match (var, self.problem) {
            (Var::Parameter(i), Some(problem)) => self.name(problem.value_name(i)),
            (Var::Tau, Some(problem)) => self.name(&problem.chart.coordinates[0]),
            (Var::Sigma, Some(problem)) => self.name(&problem.chart.coordinates[1]),
            (
                Var::Variable(i),
                Some(Problem {
                    particle: Some(particle),
                    ..
                }),
            ) => self.name(&particle.variables[i].name),
            (Var::Motion(k), _) => self.primed(self.name("xi"), k),
            (Var::Jump(k, n), _) => self.jump("m", k, n as isize),
            (Var::Local(i @ MATRICES..), _) => self.name(TERMS[i - MATRICES].0),
            (Var::Local(i), _) => ["A", "d", "h"][i].into(),
            (Var::I, _) if self.latex => "i".into(),
            (Var::T, _) => "t".into(),
            (Var::Dummy, _) => "s".into(),
            (Var::Load(j), _) => self.indexed("S", &j.to_string()),
            _ => format!("{var:?}"),
        }
    }

    /// Writes a number, a product or a power as a fraction.
    fn fraction(&self, expr: &Expr) -> String {
        let mut sides: [Vec<String>; 2] = Default::default();
        let mut sign = "";
        for factor in expr.parts(&Head::Product) {
            let (base, exponent) = factor.as_power();
            if let Some(number) = factor.number() {
                sign = if number.is_negative() { "-" } else { "" };
                for (side, part) in sides
                    .iter_mut()
                    .zip([number.numer().abs(), number.denom().abs()])
                {
                    side.splice(..0, (!part.is_one()).then(|| part.to_string()));
                }
            } else if exponent.number().is_some_and(Signed::is_negative) {
                sides[1].push(self.power(&base, &-exponent));
            } else {
                sides[0].push(self.power(&base, &exponent));
            }
        }
        let [above, below] = sides.each_ref().map(|side| side.join(self.times()));
        let above = if above.is_empty() { "1".into() } else { above };
        match sides[1].len() {
            0 => format!("{sign}{above}"),
            _ if self.latex => format!(r"{sign}\frac{{{above}}}{{{below}}}"),
            1 => format!("{sign}{above}/{below}"),
            _ => format!("{sign}{above}/({below})"),
        }
    }

    fn power(&self, base: &Expr, exponent: &Expr) -> String {
        match (exponent * 2).integer() {
            Some(2) => self.tight(base),
            Some(1) if self.latex => format!(r"\sqrt{{{}}}", self.write(base)),
            Some(1) => format!("sqrt({})", self.write(base)),
            _ if self.latex => format!("{}^{{{}}}", self.tight(base), self.write(exponent)),
            _ => format!("{}^{}", self.tight(base), self.tight(exponent)),
        }
    }

    /// Writes the expression in brackets, unless it is an atom that never needs them.
    pub fn tight(&self, expr: &Expr) -> String {
        match expr.head() {
            Head::Named(_) => self.tight(&expr.operands()[0]),
            Head::Pi | Head::Var(_) | Head::Call(_) | Head::Bind(..) => self.write(expr),
            _ if expr.integer().is_some_and(|n| n >= 0) => self.write(expr),
            _ => self.bracket(&self.write(expr)),
        }
    }
}
