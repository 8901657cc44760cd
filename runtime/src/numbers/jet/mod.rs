//! Taylor jets.
//!
//! A kernel runs once on [`Traced`] numbers, which record it on a [`Tape`] with its parameters
//! folded in, its zeros dropped and its repeats shared. The tape compiles to a [`Program`] in which
//! every jet is only as long as the outputs need, and the program runs at many points, one to a
//! vector lane.

mod algebra;
mod doubled;
mod execute;
mod program;
mod stride;
mod tape;

pub use doubled::Nudge;
pub use program::Program;
pub use stride::Stride;
pub use tape::{Tape, Traced};

use crate::numbers::real::Real;

/// The first `count` derivatives at `at`, the value included, of each of the function's results.
pub fn derivatives<T: Real, const N: usize>(
    function: impl for<'t> FnOnce(Traced<'t>) -> [Traced<'t>; N],
    at: T,
    count: usize,
) -> [Vec<T>; N] {
    let tape = Tape::default();
    let outputs = function(tape.variable());
    let mut taylor = tape.compile(&outputs, count).expand(&[at]).into_iter();
    std::array::from_fn(|_| {
        let mut factorial = 1.0;
        let terms = taylor.by_ref().take(count).enumerate();
        terms
            .map(|(k, term)| {
                factorial *= k.max(1) as f64;
                term * factorial
            })
            .collect()
    })
}

#[cfg(test)]
mod tests;
