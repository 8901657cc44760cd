//! Taylor-mode automatic differentiation. A jet is a truncated Taylor series.
//!
//! A kernel runs once on [`Traced`] numbers, which record its operations on a [`Tape`], with
//! constant folding and common-subexpression elimination. The tape compiles to a [`Program`], in
//! which each jet has only as many coefficients as the outputs need. The program can be run at
//! several points at once, one in each SIMD lane.

mod algebra;
mod doubled;
mod execute;
mod operation;
mod program;
mod stride;
mod tape;

pub use doubled::RoundingPerturbation;
pub use program::Program;
pub use stride::StepBound;
pub use tape::{Tape, Traced};

use crate::numbers::real::Real;

/// For each of the function's N results, its value and derivatives at `at`: `count` numbers in all.
pub fn derivatives<T: Real, const N: usize>(
    function: impl for<'t> FnOnce(Traced<'t>) -> [Traced<'t>; N],
    at: T,
    count: usize,
) -> [Vec<T>; N] {
    let tape = Tape::default();
    let outputs = function(tape.variable());
    let taylor = tape.compile(&outputs, count).expand(&[at]);
    std::array::from_fn(|i| derivatives_from_taylor(&taylor[i * count..][..count]))
}

/// The derivatives a⁽ᵏ⁾ = k! aₖ, from the Taylor coefficients aₖ.
pub fn derivatives_from_taylor<T: Real>(taylor: &[T]) -> Vec<T> {
    let mut factorial = 1.0;
    let derivative = |(k, &term): (usize, &T)| {
        factorial *= k.max(1) as f64;
        term * factorial
    };
    taylor.iter().enumerate().map(derivative).collect()
}

#[cfg(test)]
mod tests;
