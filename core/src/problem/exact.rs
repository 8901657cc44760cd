//! A problem's exact solution and initial data. Derivatives come from automatic differentiation, so
//! they are an independent check of the jump recurrence.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::numbers::jet::{Program, Tape};
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;

/// ∂τᵏ ∂σᵐ of the reported field's exact solution on one side of the particle, as `[k][m]`, for k ≤
/// `depth` and m ≤ `top`.
pub fn exact_derivatives(
    equation: &Equation,
    side: Side,
    [tau, sigma]: [f64; 2],
    top: usize,
    depth: usize,
) -> Vec<Vec<Complex64>> {
    let kernel = equation.problem.kernel;
    let values = &equation.problem.values;
    // Nested jets: each Taylor coefficient in τ is a traced function of σ, which is expanded in
    // turn.
    let inner = Tape::default();
    let point = inner.solve(2, |_| vec![1.0.into(), 0.0.into()]);
    let all = (kernel.exact)(values, side, point[0], point[1]);
    let in_time = inner.compile(&all[2 * equation.problem.shown..][..2], depth + 1);
    let outer = Tape::default();
    let coefficients = in_time.expand(&[tau.into(), outer.variable()]);
    let taylor = outer
        .compile(&coefficients, top + 1)
        .expand_double_double(&[sigma]);

    let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
    let entry = |k: usize, m: usize| {
        let [re, im] = [k, depth + 1 + k].map(|row| taylor[row * (top + 1) + m]);
        Complex64::new(re, im) * (factorial(k) * factorial(m))
    };
    (0..=depth)
        .map(|k| (0..=top).map(|m| entry(k, m)).collect())
        .collect()
}

/// The exact jumps of ∂τᵏ ∂σᵐ Ψ for a particle at `[τ, σ]`, as `[k][m]`.
pub fn exact_jumps(
    equation: &Equation,
    at: [f64; 2],
    top: usize,
    depth: usize,
) -> Vec<Vec<Complex64>> {
    let [below, above] =
        [Side::Below, Side::Above].map(|side| exact_derivatives(equation, side, at, top, depth));
    let row = |(above, below): (&Vec<Complex64>, &Vec<Complex64>)| {
        above.iter().zip(below).map(|(a, b)| a - b).collect()
    };
    above.iter().zip(&below).map(row).collect()
}

/// The exact solution on each side of the particle, compiled for evaluation at many points.
pub struct ExactField([Program; 2]);

impl ExactField {
    pub fn new(equation: &Equation) -> Self {
        let kernel = equation.problem.kernel;
        let values = &equation.problem.values;
        Self([Side::Below, Side::Above].map(|side| {
            let tape = Tape::default();
            let point = tape.solve(2, |_| vec![1.0.into(), 0.0.into()]);
            tape.compile(&(kernel.exact)(values, side, point[0], point[1]), 2)
        }))
    }

    /// [Ψ, Π] of each field, from one side's solution. At a boundary, their limits.
    pub fn at(
        &self,
        equation: &Equation,
        side: Side,
        tau: f64,
        sigma: f64,
    ) -> Result<Vec<[Complex64; 2]>> {
        let kernel = equation.problem.kernel;
        let values = &equation.problem.values;
        let inside = |sigma: f64| {
            // At a boundary σ is traced as a constant, so that a zero factor removes an infinite
            // one instead of giving NaN.
            let jets = match equation.space.contains(&sigma) {
                true => {
                    let tape = Tape::default();
                    let all = (kernel.exact)(values, side, tape.variable(), sigma.into());
                    tape.compile(&all, 2).expand(&[tau])
                }
                false => self.0[side as usize].expand(&[tau, sigma]),
            };
            jets.chunks(4)
                .flat_map(|jet| [jet[0], jet[2], jet[1], jet[3]])
                .collect()
        };
        with_limits(equation, "exact solution", sigma, inside)
    }

    /// [Ψ, Π] of each field at each node, from the solution on that node's side of the particle.
    pub fn on(
        &self,
        equation: &Equation,
        tau: f64,
        nodes: &[f64],
        particle: Option<f64>,
    ) -> Result<Vec<[Complex64; 2]>> {
        let at = |&sigma: &f64| self.at(equation, Side::of(sigma, particle), tau, sigma);
        Ok(nodes.iter().map(at).collect::<Result<Vec<_>>>()?.concat())
    }
}

/// [Ψ, Π] of each field at σ, from the file's initial data.
pub fn initial_field(equation: &Equation, tau: f64, sigma: f64) -> Result<Vec<[Complex64; 2]>> {
    let inside =
        |sigma: f64| (equation.problem.kernel.initial)(&equation.problem.values, tau, sigma);
    with_limits(equation, "initial data", sigma, inside)
}

/// Evaluates `inside` at σ, or takes its limit at a compactified boundary. Its results are the real
/// and imaginary parts of Ψ and Π. Fails, naming `what`, unless all are finite.
fn with_limits(
    equation: &Equation,
    what: &str,
    sigma: f64,
    inside: impl Fn(f64) -> Vec<f64>,
) -> Result<Vec<[Complex64; 2]>> {
    let mut sides = [Side::Below, Side::Above].into_iter();
    let parts = match sides.find(|&side| equation.space[side as usize] == sigma) {
        Some(side) if equation.is_compactified(side) => {
            let limit = |(i, direct): (usize, f64)| {
                equation
                    .limit(side, direct, |s| inside(s)[i])
                    .unwrap_or(f64::NAN)
            };
            inside(sigma).into_iter().enumerate().map(limit).collect()
        }
        _ => inside(sigma),
    };
    if parts.iter().all(|part| part.is_finite()) {
        let pair = |parts: &[f64]| [0, 2].map(|i| Complex64::new(parts[i], parts[i + 1]));
        return Ok(parts.chunks(4).map(pair).collect());
    }
    let name = equation.problem.name();
    let at = equation.coordinate();
    Err(Error::Input(format!(
        "the {what} of {name} is not finite at {at} = {sigma}"
    )))
}
