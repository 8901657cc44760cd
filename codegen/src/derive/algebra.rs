//! Every call to Symbolica.
//!
//! Users' names never reach it: a variable goes by its kind and index. Symbols are declared in a
//! fixed order and operands come back sorted, so a result does not depend on what was derived before.

use std::cell::RefCell;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use num_rational::BigRational;
use symbolica::atom::AtomView;
use symbolica::prelude::*;

use crate::expression::{Expr, Function, Head, Var};
use crate::limits;

thread_local! {
    static VARS: RefCell<HashMap<String, Var>> = RefCell::default();
}

pub fn declare_symbols() {
    let fixed = [Var::Sigma, Var::Tau, Var::T, Var::I, Var::G, Var::F];
    let few = (0..16).flat_map(|i| [Var::Local(i), Var::Motion(i), Var::Jump(i / 4, i % 4)]);
    let many = (0..limits::ENTRIES).flat_map(|i| [Var::Parameter(i), Var::Variable(i)]);
    for var in fixed.into_iter().chain(few).chain(many) {
        symbol_of(var);
    }
    let _declared =
        parsed("our_pi + our_abs(first) + our_floor(first) + our_ylm(first) + our_dylm(second)");
}

fn symbol_of(var: Var) -> Symbol {
    let name = format!("our{var:?}")
        .replace(", ", "x")
        .replace(['(', ')'], "");
    VARS.with_borrow_mut(|vars| vars.insert(name.clone(), var));
    symbol!(&name)
}

fn parsed(text: &str) -> Atom {
    try_parse!(text).expect("the generator's own text is well formed")
}

fn to_atom(expr: &Expr) -> Atom {
    let mut operands = expr.operands().iter().map(to_atom);
    let mut next = || operands.next().unwrap_or_default();
    match expr.head() {
        Head::Number(number) => match expr.integer() {
            Some(small) => Atom::num(small),
            None => parsed(&number.to_string()),
        },
        Head::Pi => parsed("our_pi"),
        Head::Var(var) => Atom::var(symbol_of(*var)),
        Head::Sum => operands.fold(Atom::num(0), |sum, term| sum + term),
        Head::Product => operands.fold(Atom::num(1), |product, factor| product * factor),
        Head::Power => next().pow(next()),
        Head::Named(_) => next(),
        Head::Call(function) => {
            let prefix = if function.is_for_parameters() {
                "our_"
            } else {
                ""
            };
            let slots = &["first", "second"][..expr.operands().len()];
            let call = parsed(&format!("{prefix}{}({})", function.name(), slots.join(",")));
            slots
                .iter()
                .fold(call, |call, slot| call.replace(parsed(slot)).with(next()))
        }
    }
}

/// What has no real value, such as an infinity, comes back as 1/0.
fn to_expr(atom: AtomView<'_>) -> Expr {
    let undefined = || Expr::from(0).pow(-1);
    let sorted = |parts: Vec<AtomView<'_>>| {
        let mut parts: Vec<_> = parts.into_iter().map(to_expr).collect();
        parts.sort();
        parts
    };
    match atom {
        AtomView::Num(_) => {
            Rational::try_from(atom).map_or_else(|_| undefined(), |q| exact(&q).into())
        }
        AtomView::Var(var) => match var.get_symbol().get_stripped_name() {
            "our_pi" | "𝜋" => Expr::pi(),
            "𝑒" => Expr::from(1).apply(Function::Exp),
            name => {
                VARS.with_borrow(|vars| vars.get(name).map_or_else(undefined, |&var| var.into()))
            }
        },
        AtomView::Add(sum) => Expr::sum(sorted(sum.iter().collect())),
        AtomView::Mul(product) => Expr::product(sorted(product.iter().collect())),
        AtomView::Pow(power) => {
            let (base, exponent) = power.get_base_exp();
            let (base, exponent) = (to_expr(base), to_expr(exponent));
            if base == Expr::from(1).apply(Function::Exp) {
                exponent.apply(Function::Exp)
            } else {
                base.pow(exponent)
            }
        }
        AtomView::Fun(call) => {
            let arguments: Vec<_> = call.iter().map(to_expr).collect();
            let inverse = |function: Function| arguments[0].apply(function).pow(-1);
            match call
                .get_symbol()
                .get_stripped_name()
                .trim_start_matches("our_")
            {
                "sqrt" => arguments[0].sqrt(),
                "sec" => inverse(Function::Cos),
                "csc" => inverse(Function::Sin),
                "cot" => inverse(Function::Tan),
                "sech" => inverse(Function::Cosh),
                "csch" => inverse(Function::Sinh),
                "coth" => inverse(Function::Tanh),
                name => Function::from_name(name).map_or_else(undefined, |function| {
                    Expr::new(Head::Call(function), arguments)
                }),
            }
        }
    }
}

fn exact(number: &Rational) -> BigRational {
    let text = format!("{}/{}", number.numerator(), number.denominator());
    text.parse().expect("a rational prints as two integers")
}

/// The expression with like terms and like factors merged.
pub fn normal(expr: &Expr) -> Expr {
    to_expr(to_atom(expr).as_view())
}

pub fn derivative(expr: &Expr, var: Var) -> Expr {
    if !expr.contains(var) {
        return 0.into();
    }
    to_expr(to_atom(expr).derivative(symbol_of(var)).as_view())
}

pub fn expand(expr: &Expr) -> Expr {
    to_expr(to_atom(expr).expand().as_view())
}

/// One fraction, in lowest terms and factored; the expression as it is, if that fails.
pub fn fraction(expr: &Expr) -> Expr {
    or_unchanged(expr, || {
        to_expr(to_atom(expr).together().cancel().factor().as_view())
    })
}

/// Another form of the expression, or the expression itself if the algebra fails on the way.
pub fn or_unchanged(expr: &Expr, form: impl FnOnce() -> Expr) -> Expr {
    catch_unwind(AssertUnwindSafe(form)).unwrap_or_else(|_| expr.clone())
}

/// The x with M x = b, for M given row by row.
pub fn solve(rows: &[Vec<i64>], right: &[i64]) -> Option<Vec<BigRational>> {
    let matrix = |entries: &[i64], columns: usize| {
        let entries = entries.iter().copied().map(Rational::from).collect();
        Matrix::from_linear(entries, right.len() as u32, columns as u32, Q).ok()
    };
    let solution = &matrix(&rows.concat(), right.len())?.inv().ok()? * &matrix(right, 1)?;
    Some(
        (0..right.len() as u32)
            .map(|i| exact(&solution[(i, 0)]))
            .collect(),
    )
}

/// A derivative along a flow: each variable comes with its rate.
pub struct Flow(pub Vec<(Var, Expr)>);

impl Flow {
    pub fn of(&self, expr: &Expr) -> Expr {
        Expr::sum(
            self.0
                .iter()
                .map(|(var, rate)| derivative(expr, *var) * rate),
        )
    }
}

/// The value of `var` that makes an expression which is linear in it zero.
pub fn solve_linear(expr: &Expr, var: Var) -> Expr {
    -expand(&expr.substitute(&[(var, 0.into())])) / expand(&derivative(expr, var))
}
