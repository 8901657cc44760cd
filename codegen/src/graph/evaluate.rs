//! Numerical evaluation of expressions, for the checks and choices that a derivation makes at the
//! parameters' default values.

use std::f64::consts::PI;

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{Graph, Operation};
use crate::expression::{Binder, Expr, Function, Var};

/// The number of points in the scan for a root, the same as in a kernel.
const SCAN: i32 = 1024;
/// The number of quadrature points for a mean, which needs only a few digits here.
const MEAN_POINTS: i32 = 64;

type Inputs<'a> = &'a dyn Fn(Var) -> f64;

impl Graph {
    /// The value of every node.
    fn evaluate(&self, parameters: &[f64], inputs: Inputs<'_>) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let [a, b, c] =
                [0, 1, 2].map(|i| node.operands.get(i).map_or(f64::NAN, |&id| values[id]));
            values.push(match &node.operation {
                Operation::Constant(value) => nearest(value),
                Operation::Pi => PI,
                Operation::Input(Var::Parameter(index)) => parameters[*index],
                Operation::Input(var) => inputs(*var),
                Operation::Negate => -a,
                Operation::Add => a + b,
                Operation::Subtract => a - b,
                Operation::Multiply => a * b,
                Operation::Divide => a / b,
                Operation::Sqrt => a.sqrt(),
                Operation::WholePower(n) => a.powi(*n),
                Operation::Power => a.powf(b),
                Operation::Call(function) => elementary(*function, a),
                Operation::Bind(binder, body) => {
                    let body = function_of(body, parameters);
                    match binder {
                        Binder::Root => first_root(|s| body(s).0, a, b).unwrap_or(c),
                        _ => mean(|s| body(s).0, a, b),
                    }
                }
            });
        }
        values
    }
}

/// The first root of f between two points, by a scan and then bisection.
fn first_root(f: impl Fn(f64) -> f64, from: f64, to: f64) -> Option<f64> {
    let point = |i: i32| match f64::from(i) / f64::from(SCAN) {
        share if from * to > 0.0 => from * (to / from).powf(share),
        share => from + (to - from) * share,
    };
    let i = (0..SCAN).find(|&i| f(point(i)) * f(point(i + 1)) <= 0.0)?;
    let halved = |[a, b]: [f64; 2], _| match a.midpoint(b) {
        middle if f(a) * f(middle) <= 0.0 => [a, middle],
        middle => [middle, b],
    };
    Some((0..80).fold([point(i), point(i + 1)], halved)[0])
}

/// The mean of f over an interval, by the midpoint rule on Chebyshev points, which cluster at the
/// ends.
fn mean(f: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let angles = (0..MEAN_POINTS).map(|i| PI * (f64::from(i) + 0.5) / f64::from(MEAN_POINTS));
    let term = |angle: f64| angle.sin() * f(from + (to - from) * (angle / 2.0).sin().powi(2));
    angles.clone().map(term).sum::<f64>() / angles.map(f64::sin).sum::<f64>()
}

/// The value of an elementary function. Spherical harmonics are left to the runtime, and count as
/// 1.
fn elementary(function: Function, a: f64) -> f64 {
    match function {
        Function::Exp => a.exp(),
        Function::Log => a.ln(),
        Function::Sin => a.sin(),
        Function::Cos => a.cos(),
        Function::Tan => a.tan(),
        Function::Sinh => a.sinh(),
        Function::Cosh => a.cosh(),
        Function::Tanh => a.tanh(),
        Function::Asin => a.asin(),
        Function::Acos => a.acos(),
        Function::Atan => a.atan(),
        Function::Asinh => a.asinh(),
        Function::Acosh => a.acosh(),
        Function::Atanh => a.atanh(),
        Function::Abs => a.abs(),
        Function::Floor => a.floor(),
        Function::Erf => libm::erf(a),
        Function::Erfc => libm::erfc(a),
        Function::LambertW => lambert_w::lambert_w0(a),
        Function::Sign if a == 0.0 => 0.0,
        Function::Sign => a.signum(),
        _ => 1.0,
    }
}

/// The nearest f64.
pub fn nearest(value: &BigRational) -> f64 {
    // The general conversion is slow, and the quotient of two exact doubles is rounded correctly too.
    match (value.numer().to_i32(), value.denom().to_i32()) {
        (Some(numerator), Some(denominator)) => f64::from(numerator) / f64::from(denominator),
        _ => value.to_f64().unwrap_or(f64::NAN),
    }
}

/// The real part of an expression as a function of σ, or of its bound variable, with the same
/// operations as a kernel. The function also returns whether every intermediate value was finite.
/// All other variables are set to zero.
pub fn function_of<'a>(
    expr: &Expr,
    parameters: &'a [f64],
) -> impl Fn(f64) -> (f64, bool) + use<'a> {
    let mut graph = Graph::default();
    let [real, _] = graph.lower(expr);
    move |sigma| {
        let input = |var: Var| {
            if matches!(var, Var::Sigma | Var::Dummy) {
                sigma
            } else {
                0.0
            }
        };
        let values = graph.evaluate(parameters, &input);
        (values[real], values.iter().all(|value| value.is_finite()))
    }
}

/// The real part of an expression at one σ.
pub fn evaluate(expr: &Expr, parameters: &[f64], sigma: f64) -> f64 {
    function_of(expr, parameters)(sigma).0
}

/// The real part of an expression, given a value for each variable.
pub fn value_at(expr: &Expr, parameters: &[f64], inputs: Inputs<'_>) -> f64 {
    let mut graph = Graph::default();
    let [real, _] = graph.lower(expr);
    graph.evaluate(parameters, inputs)[real]
}
