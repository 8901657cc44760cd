//! The source along the worldline: the coefficients of δ and its derivatives.

use crate::numbers::jet::{Program, Tape};
use crate::numbers::vectors::{LANES, chosen};
use crate::problem::Problem;

/// A problem's source, as a function of the particle's state.
pub struct LoadProgram {
    pub(super) program: Program,
    entries: usize,
}

impl LoadProgram {
    /// For a problem that has a particle.
    pub fn new(problem: &Problem) -> Self {
        let Problem { kernel, values, .. } = problem;
        let tape = Tape::default();
        let entries = 2 + kernel.outline.variables.len();
        tape.expect_no_repeats();
        let state = tape.solve(entries, |state| (kernel.rates)(values, state));
        let program = tape.compile(&(kernel.source)(values, &state, 1.0.into()), 1);
        Self { program, entries }
    }

    /// The same for the rate in τ of one entry of the state.
    pub fn of_rate(problem: &Problem, entry: usize) -> Self {
        let tape = Tape::default();
        let entries = 2 + problem.outline().variables.len();
        let state = tape.polynomials(entries, 1);
        let program = tape.compile(&[(problem.kernel.rates)(&problem.values, &state)[entry]], 1);
        Self { program, entries }
    }

    /// The coefficients, in the kernel's order, for each of several concatenated states.
    pub fn run(&self, states: &[f64]) -> Vec<f64> {
        if states.len() == self.entries {
            return self.program.expand(states);
        }
        let width = self.program.output_count();
        let mut memory = self.program.workspace();
        let mut loads = vec![0.0; states.len() / self.entries * width];
        let mut inputs = vec![[0.0; LANES]; self.entries];
        for (some, loads) in states
            .chunks(LANES * self.entries)
            .zip(loads.chunks_mut(LANES * width))
        {
            let count = some.len() / self.entries;
            for (entry, input) in inputs.iter_mut().enumerate() {
                *input =
                    std::array::from_fn(|lane| some[lane.min(count - 1) * self.entries + entry]);
            }
            self.program
                .expand_lanes(chosen().1, &inputs, count, &mut memory, loads);
        }
        loads
    }
}
