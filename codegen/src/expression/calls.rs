//! The functions that a problem file can call, and the expressions that they expand to.

use std::ops::RangeInclusive;

use super::{Binder, Expr, Function, Head, Var};
use crate::error::Fault;
use crate::limits;

const RECIPROCALS: [(&str, Function); 6] = [
    ("sec", Function::Cos),
    ("csc", Function::Sin),
    ("cot", Function::Tan),
    ("sech", Function::Cosh),
    ("csch", Function::Sinh),
    ("coth", Function::Tanh),
];
const COMPOSED: [&str; 8] = [
    "laplacian",
    "sqrt",
    "ln",
    "dot",
    "d",
    "heaviside",
    "min",
    "max",
];

/// The name of every function, in lower case.
pub fn names() -> impl Iterator<Item = &'static str> {
    let named = Function::NAMED.into_iter().chain(RECIPROCALS);
    (named.map(|(name, _)| name).chain(COMPOSED)).chain(Binder::ALL.map(Binder::name))
}

/// How many arguments a function takes.
pub fn arity(name: &str) -> RangeInclusive<usize> {
    match name {
        "ylm" | "dylm" | "min" | "max" => 2..=2,
        "d" => 2..=1 + limits::DERIVATIVES,
        "at" => 3..=3,
        "mean" | "integral" => 4..=4,
        "root" => 4..=5,
        _ => 1..=1,
    }
}

/// The expression for a call of one of [`names`]. The number of arguments must match its [`arity`].
pub fn call(name: &str, mut arguments: Vec<Expr>) -> Result<Expr, Fault> {
    let first = arguments[0].clone();
    if let Some((_, function)) = RECIPROCALS.iter().find(|(known, _)| *known == name) {
        return Ok(first.apply(*function).pow(-1));
    }
    if let Some(binder) = Binder::ALL.into_iter().find(|binder| binder.name() == name) {
        let bound = variable(name, &arguments.remove(1))?;
        return Ok(Expr::new(Head::Bind(binder, bound), arguments));
    }
    let function = Function::from_name(name);
    let is_real = function.is_some_and(Function::takes_real_numbers)
        || matches!(name, "heaviside" | "min" | "max");
    if is_real && arguments.iter().any(|argument| argument.contains(Var::I)) {
        return Err(Fault::new(
            format!("`{name}` takes real numbers only"),
            "this has `I` in it",
        ));
    }
    let step = |u: Expr| (u.apply(Function::Sign) + 1) / 2;
    Ok(match (name, function) {
        ("floor" | "ylm" | "dylm", _) if !arguments.iter().all(Expr::is_fixed) => {
            return Err(Fault::new(
                format!("`{name}` takes real parameters only"),
                "it cannot depend on what varies",
            ));
        }
        ("abs", _) if !first.is_fixed() => first.apply(Function::Sign) * first,
        (_, Some(function)) => Expr::new(Head::Call(function), arguments),
        ("sqrt", _) => first.sqrt(),
        ("ln", _) => first.apply(Function::Log),
        ("laplacian", _) if first.contains(Var::Theta) => {
            return Err(Fault::new(
                "`laplacian` takes a field",
                "this depends on the angle itself",
            ));
        }
        ("laplacian", _) => -first * Var::Laplacian,
        ("dot", _) => first.dot(),
        ("heaviside", _) => step(first),
        ("min" | "max", _) => {
            let second = &arguments[1];
            let lead = (&first - second) * if name == "max" { 1 } else { -1 };
            step(lead.clone()) * first + step(-lead) * second
        }
        _ => arguments[1..].iter().try_fold(first, |expr, by| {
            Ok(Expr::new(Head::Derivative(variable(name, by)?), vec![expr]))
        })?,
    })
}

/// The variable that an argument names.
fn variable(function: &str, argument: &Expr) -> Result<Var, Fault> {
    match *argument.head() {
        Head::Var(var) if var.is_spatial() => Ok(var),
        Head::Var(var @ Var::Parameter(_)) => Ok(var),
        Head::Var(var @ (Var::T | Var::Tau | Var::Theta)) if function == "d" => Ok(var),
        _ => Err(Fault::new(
            format!(
                "`{function}` needs the name of a coordinate or a parameter after its expression"
            ),
            match function {
                "d" => "write it as in `d(u, x, x)`".into(),
                "at" => "write it as in `at(f, r, 3)`".into(),
                _ => format!("write it as in `{function}(f, r, 1, 3)`"),
            },
        )),
    }
}
