//! Splits an expression into real and imaginary parts, since the algebra treats `I` as an ordinary
//! symbol.

use crate::expression::{Expr, Function, Head, Var};

/// A higher power of a complex expression is not expanded here, but split numerically in the
/// kernel.
const HIGHEST_POWER: i32 = 4;

/// The real and the imaginary part. Every variable but `I` is real.
pub fn parts(expr: &Expr) -> [Expr; 2] {
    if !expr.contains(Var::I) {
        return [expr.clone(), 0.into()];
    }
    let operands = expr.operands();
    let one = || [1, 0].map(Expr::from);
    match (expr.head(), expr.as_power().1.integer()) {
        (Head::Var(_), _) => [0.into(), 1.into()],
        (Head::Named(_), _) => parts(&operands[0]),
        (Head::Sum, _) => {
            let (re, im): (Vec<_>, Vec<_>) = operands.iter().map(|term| parts(term).into()).unzip();
            [Expr::sum(re), Expr::sum(im)]
        }
        (Head::Product, _) => operands.iter().map(parts).fold(one(), product),
        (Head::Power, Some(n)) if n.abs() <= HIGHEST_POWER => {
            let base = match parts(&operands[0]) {
                base if n > 0 => base,
                [re, im] if re.is_zero() => [re, -im.pow(-1)],
                [re, im] => {
                    let norm = re.pow(2) + im.pow(2);
                    [re / &norm, -im / norm]
                }
            };
            std::iter::repeat_n(base, n.unsigned_abs() as usize).fold(one(), product)
        }
        _ => [Function::Re, Function::Im].map(|part| expr.apply(part)),
    }
}

fn product([a, b]: [Expr; 2], [c, d]: [Expr; 2]) -> [Expr; 2] {
    [&a * &c - &b * &d, a * d + b * c]
}
