//! Taylor integration of the worldline under a force that is a given polynomial in τ.

use super::integrator::accurate_length;
use super::jumps::SwitchOn;
use super::segment::TERMS;
use crate::error::{Error, Result};
use crate::numbers::jet::{Program, Tape, Traced};
use crate::numbers::polynomial::horner;
use crate::problem::equation::Equation;
use crate::problem::table::Piece;
use crate::require;

/// A piece has this fraction of the length over which its values are accurate, as the jumps also need some twenty
/// of its derivatives.
const FOR_DERIVATIVES: f64 = 0.3;
/// A piece shorter than this fraction of the time means that the worldline is singular.
const SHORTEST: f64 = 1e-14;

/// The equation of motion of `[self_force.rates]`.
pub struct ForcedMotion {
    equation: Equation,
    program: Program,
}

impl ForcedMotion {
    /// For the components F_t, F_σ and F_φ as polynomials of so many terms, times the coupling and a ramp in t.
    pub fn new(equation: &Equation, terms: usize, coupling: f64, ramp: SwitchOn) -> Result<Self> {
        let problem = &equation.problem;
        let entries = 2 + problem.outline().variables.len();
        let tape = Tape::default();
        let mut is_given = false;
        let all = tape.solve(entries + 1 + 3 * terms, |all| {
            let (state, force) = all.split_at(entries + 1);
            let factor = ramp.factor(state[1]) * coupling;
            let mut inputs: Vec<_> = force.chunks(terms).map(|own| own[0] * factor).collect();
            inputs.push(state[entries]);
            let mut rates =
                (problem.kernel.forced_rates)(&problem.values, &state[..entries], &inputs);
            is_given = !rates.is_empty();
            rates.extend((1..=force.len()).map(|i| match i % terms {
                0 => Traced::from(0.0),
                k => force[i] * k as f64,
            }));
            rates
        });
        require!(
            is_given,
            "{} has no [self_force.rates] for its general worldline, as parts/scalar-charge.toml gives",
            problem.name()
        );
        Ok(Self {
            equation: equation.clone(),
            program: tape.compile(&all[..=entries], TERMS),
        })
    }

    /// The next piece of the worldline, from `span[0]` and at most to `span[1]`. `force` holds the Taylor
    /// coefficients of each component there. The state, whose last entry is the mass, moves to the piece's end.
    pub fn step(&self, state: &mut [f64], span: [f64; 2], force: &[f64]) -> Result<Piece> {
        let taylor = self.program.expand(&[state, force].concat());
        let length = FOR_DERIVATIVES * accurate_length(&taylor, 0.0);
        let [start, goal] = span;
        if taylor.iter().any(|term| !term.is_finite()) || length < SHORTEST * start.abs().max(1.0) {
            return Err(Error::Computation(format!(
                "the forced worldline is not finite and smooth at t = {}",
                state[1]
            )));
        }
        let end = match ((goal - start) / length).ceil() {
            ..=1.0 => goal,
            count => start + (goal - start) / count,
        };
        for (value, terms) in state.iter_mut().zip(taylor.chunks(TERMS)) {
            *value = horner(terms, end - start);
        }
        state[1] = self.equation.chart(end, state[0])[0];
        Ok(Piece {
            span: [start, end],
            window: [start, end],
            taylor: taylor.chunks(TERMS).map(Vec::from).collect(),
        })
    }
}
