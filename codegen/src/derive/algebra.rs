//! Every call to Symbolica.
//!
//! Users' names never reach it: a variable goes by its kind and index. Symbols are declared in a
//! fixed order and operands come back sorted, so a result does not depend on what was derived before.
//! It sees only arithmetic and elementary functions. Anything else is a symbol to it.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};

use num_rational::BigRational;
use symbolica::atom::AtomView;
use symbolica::prelude::*;

use crate::expression::{Binder, Expr, Function, Head, Var};
use crate::limits;

thread_local! {
    static VARS: RefCell<HashMap<String, Var>> = RefCell::default();
    static SYMBOLS: RefCell<BTreeMap<Var, Symbol>> = RefCell::default();
}

pub fn declare_symbols() {
    use Var::{
        Delta, Dummy, Field, I, Jump, Load, Local, Motion, Omega, Radius, Rise, Sigma, T, Tau, X,
    };
    let fixed = [Sigma, Tau, T, I, X, Radius, Rise, Omega, Dummy];
    let few = (0..32).flat_map(|i| [Local(i), Motion(i), Jump(i / 4, i % 4), Delta(i), Load(i)]);
    let angular = [Var::Theta, Var::Laplacian, Var::Eigenvalue]
        .into_iter()
        .chain((0..8).map(Var::Ring));
    let orders = limits::DERIVATIVES + 1;
    let fields = (0..limits::FIELDS * orders * orders)
        .map(|i| Field(i / orders / orders, i / orders % orders, i % orders));
    let many = (0..limits::ENTRIES).flat_map(|i| [Var::Parameter(i), Var::Variable(i)]);
    for var in fixed
        .into_iter()
        .chain(few)
        .chain(angular)
        .chain(fields)
        .chain(many)
    {
        symbol_of(var);
    }
    let _declared = parsed("our_pi + first");
}

fn symbol_of(var: Var) -> Symbol {
    let declare = || {
        let name = format!("our{var:?}")
            .replace(", ", "x")
            .replace(['(', ')'], "");
        VARS.with_borrow_mut(|vars| vars.insert(name.clone(), var));
        symbol!(&name)
    };
    SYMBOLS.with_borrow_mut(|symbols| *symbols.entry(var).or_insert_with(declare))
}

fn parsed(text: &str) -> Atom {
    try_parse!(text).expect("the generator's own text is well formed")
}

/// The parts of an expression that Symbolica takes for symbols, in the order of [`Var::Opaque`].
#[derive(Default)]
struct Mask {
    parts: Vec<Expr>,
    /// Whether a named definition is such a part.
    hides_names: bool,
}

impl Mask {
    fn atom(&mut self, expr: &Expr) -> Atom {
        let operands = expr.operands();
        match expr.head() {
            Head::Number(number) => match expr.integer() {
                Some(small) => Atom::num(small),
                None => parsed(&number.to_string()),
            },
            Head::Pi => parsed("our_pi"),
            Head::Var(var) => Atom::var(symbol_of(*var)),
            Head::Sum => operands
                .iter()
                .fold(Atom::num(0), |sum, term| sum + self.atom(term)),
            Head::Product => operands
                .iter()
                .fold(Atom::num(1), |all, factor| all * self.atom(factor)),
            Head::Power => self.atom(&operands[0]).pow(self.atom(&operands[1])),
            Head::Named(_) if !self.hides_names => self.atom(&operands[0]),
            Head::Call(function) if function.is_elementary() => {
                let call = parsed(&format!("{}(first)", function.name()));
                call.replace(parsed("first")).with(self.atom(&operands[0]))
            }
            _ => {
                let index = self
                    .parts
                    .iter()
                    .position(|known| known == expr)
                    .unwrap_or_else(|| {
                        self.parts.push(expr.clone());
                        self.parts.len() - 1
                    });
                Atom::var(symbol_of(Var::Opaque(index)))
            }
        }
    }

    fn expr(&self, atom: &Atom) -> Expr {
        let parts: Vec<_> = (0..)
            .map(Var::Opaque)
            .zip(self.parts.iter().cloned())
            .collect();
        to_expr(atom.as_view()).substitute(&parts)
    }
}

fn transformed(expr: &Expr, transform: impl FnOnce(Atom) -> Atom) -> Expr {
    let mut mask = Mask::default();
    let atom = transform(mask.atom(expr));
    mask.expr(&atom)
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
            let base = to_expr(base);
            let exponent = to_expr(exponent);
            if base == Expr::from(1).apply(Function::Exp) {
                exponent.apply(Function::Exp)
            } else {
                base.pow(exponent)
            }
        }
        AtomView::Fun(call) => {
            let arguments: Vec<_> = call.iter().map(to_expr).collect();
            let inverse = |function: Function| arguments[0].apply(function).pow(-1);
            match call.get_symbol().get_stripped_name() {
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
    transformed(expr, |atom| atom)
}

/// The variables and the opaque parts of an expression, each once.
fn leaves(expr: &Expr, found: &mut Vec<Expr>) {
    match expr.head() {
        Head::Number(_) | Head::Pi => {}
        Head::Sum | Head::Product | Head::Power => {
            expr.operands().iter().for_each(|part| leaves(part, found))
        }
        Head::Call(function) if function.is_elementary() => leaves(&expr.operands()[0], found),
        _ if found.contains(expr) => {}
        _ => found.push(expr.clone()),
    }
}

/// The derivative of an expression, given that of each variable and each opaque part in it.
pub fn along<E>(expr: &Expr, rate: &dyn Fn(&Expr) -> Result<Expr, E>) -> Result<Expr, E> {
    let mut found = Vec::new();
    let mut moving = Vec::new();
    leaves(expr, &mut found);
    for leaf in found {
        moving.extend(
            Some(rate(&leaf)?)
                .filter(|rate| !rate.is_zero())
                .map(|rate| (leaf, rate)),
        );
    }
    if moving.is_empty() {
        return Ok(0.into());
    }
    let mut mask = Mask {
        hides_names: true,
        ..Mask::default()
    };
    let atom = mask.atom(expr);
    let term = |(leaf, rate): (Expr, Expr)| {
        let var = match *leaf.head() {
            Head::Var(var) => var,
            _ => Var::Opaque(mask.parts.iter().take_while(|part| **part != leaf).count()),
        };
        mask.expr(&atom.derivative(symbol_of(var))) * rate
    };
    Ok(Expr::sum(moving.into_iter().map(term)))
}

/// The chain rule for an opaque part, if it has one. `of` differentiates an operand.
pub fn chained<E>(leaf: &Expr, of: &dyn Fn(&Expr) -> Result<Expr, E>) -> Result<Option<Expr>, E> {
    let bell = |u: &Expr| (-u.pow(2)).apply(Function::Exp) * 2 / Expr::pi().sqrt();
    Ok(Some(match (leaf.head(), leaf.operands()) {
        (Head::Named(_), [u]) => of(u)?,
        (Head::Call(linear @ (Function::Hold | Function::Re | Function::Im)), [u]) => {
            match of(u)? {
                rate if rate.is_zero() => rate,
                rate => rate.apply(*linear),
            }
        }
        (Head::Call(Function::Erf), [u]) => bell(u) * of(u)?,
        (Head::Call(Function::Erfc), [u]) => -bell(u) * of(u)?,
        (Head::Call(Function::LambertW), [u]) => of(u)? / (leaf.apply(Function::Exp) + u),
        (Head::Bind(Binder::Integral, _), [body, from, to]) if of(body)?.is_zero() => {
            let at = |end: &Expr| Ok(body.substitute(&[(Var::Dummy, end.clone())]) * of(end)?);
            at(to)? - at(from)?
        }
        _ => return Ok(None),
    }))
}

/// The partial derivative, away from any step. A part that has none gives something undefined.
pub fn derivative(expr: &Expr, var: Var) -> Expr {
    let rate = |leaf: &Expr| -> Result<Expr, Infallible> {
        Ok(match leaf.head() {
            _ if !leaf.contains(var) => 0.into(),
            Head::Var(_) => 1.into(),
            Head::Call(Function::Sign) => 0.into(),
            _ => chained::<Infallible>(leaf, &|u| Ok(derivative(u, var)))?
                .unwrap_or_else(|| leaf / 0),
        })
    };
    let Ok(found) = along(expr, &rate);
    found
}

pub fn expand(expr: &Expr) -> Expr {
    transformed(expr, |atom| atom.expand())
}

/// One fraction, in lowest terms and factored; the expression as it is, if that fails.
pub fn fraction(expr: &Expr) -> Expr {
    or_unchanged(expr, || {
        transformed(expr, |atom| atom.together().cancel().factor())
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
