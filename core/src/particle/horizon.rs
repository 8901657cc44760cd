//! The worldline and the source as the particle crosses a horizon.
//!
//! In chart time both are analytic there, but t diverges, and their formulas are differences of poles.
//! On a circle round the crossing in complex τ there is no such cancellation. So the worldline is integrated
//! along that circle, and Cauchy's integral formula gives the Taylor series at its centre.

use num_complex::Complex64;

use crate::numbers::cauchy::{self, POINTS, point};
use crate::numbers::jet::Program;
use crate::numbers::polynomial::shift;

/// The terms that are kept of any series, and those that the position may need.
pub const TERMS: usize = 56;
const POSITION_TERMS: usize = 30;
/// A function is analytic if its later terms, and those of its poles, are below this fraction of its size. That
/// leaves room for the rounding at a point that falls near another removable singularity of the formulas:
/// inside a spinning black hole, dt/dλ passes through zero.
const ANALYTIC: f64 = 1e-8;
const POSITION_ANALYTIC: f64 = 3e-14;
/// The most that a source may grow away from the real axis.
const GROWTH: f64 = 1e3;
/// A term is noise if it is below this many times the largest of those beyond [`TERMS`].
const NOISE: f64 = 3.0;

/// A circle in complex τ, and the particle's state on it.
#[derive(Clone, Debug)]
pub struct Circle {
    pub centre: f64,
    pub radius: f64,
    states: Vec<Vec<Complex64>>,
    /// σ, in powers of (τ − centre)/radius.
    pub position: Vec<f64>,
}

impl Circle {
    /// The circle through τ, if σ is analytic well beyond it. `program` gives the state's Taylor series.
    pub fn new(program: &Program, tau: f64, state: &[f64], centre: f64) -> Option<Self> {
        let radius = centre - tau;
        let terms = program.output_count() / state.len();
        let mut state: Vec<_> = state.iter().map(Complex64::from).collect();
        let mut here = -Complex64::ONE;
        let step = |j: usize| {
            let h = (point(j) - std::mem::replace(&mut here, point(j))) * radius;
            let sum = |all: &[Complex64]| all.iter().rfold(Complex64::ZERO, |sum, c| sum * h + c);
            state = program.expand(&state).chunks(terms).map(sum).collect();
            state.clone()
        };
        let states: Vec<_> = (0..POINTS).map(step).collect();
        let sigma: Vec<_> = states.iter().map(|state| vec![state[0]]).collect();
        let position = series(&sigma, POSITION_TERMS, POSITION_ANALYTIC)?.pop()?;
        Some(Self {
            centre,
            radius,
            states,
            position,
        })
    }

    /// Whether functions of the state are nowhere on the circle far larger than on the real axis, which would cost
    /// their series digits. The factor exp(−imφ) is far larger if φ changes much over the radius.
    pub fn is_well_conditioned(&self, program: &Program) -> bool {
        let size = |state: &Vec<Complex64>| largest_norm(&program.expand(state));
        let sizes = self.states.iter().step_by(POINTS / 8).map(size);
        sizes.fold(0.0, f64::max) <= GROWTH * size(&self.states[0])
    }

    /// The time from which its series are more accurate than the formulas.
    pub fn start(&self) -> f64 {
        self.centre - self.radius / 2.0
    }

    /// The series of a program's outputs, if they are analytic. Its inputs are the state and τ.
    pub fn series(&self, program: &Program) -> Option<Vec<Vec<f64>>> {
        let at = |(j, state): (usize, &Vec<Complex64>)| {
            program.expand(&[state, &[self.centre + self.radius * point(j)][..]].concat())
        };
        let values: Vec<_> = self.states.iter().enumerate().map(at).collect();
        series(&values, TERMS, ANALYTIC)
    }

    /// The Taylor coefficients at τ of one of its series.
    pub fn about(&self, series: &[f64], tau: f64) -> impl Iterator<Item = f64> {
        let mut terms = series.to_vec();
        shift(&mut terms, (tau - self.centre) / self.radius);
        let scaled = (0..).zip(terms).map(|(k, term)| term / self.radius.powi(k));
        scaled.chain(std::iter::repeat(0.0))
    }
}

fn largest_norm<'a>(values: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    values.into_iter().map(|z| z.norm()).fold(0.0, f64::max)
}

/// The Taylor series of functions from their values at each point, if every term after the first `kept` is
/// below a fraction of the largest value.
fn series(values: &[Vec<Complex64>], kept: usize, fraction: f64) -> Option<Vec<Vec<f64>>> {
    let size = largest_norm(values.iter().flatten());
    let of_function = |index: usize| {
        let term = |k: usize| cauchy::coefficient(k, |j| values[j][index]);
        let mut terms: Vec<_> = (0..2 * POINTS).map(term).collect();
        let is_analytic = terms[kept..]
            .iter()
            .all(|term| term.abs() <= fraction * size);
        let noise = terms[TERMS..]
            .iter()
            .fold(0.0, |most, term| term.abs().max(most));
        let last = terms.iter().rposition(|term| term.abs() > NOISE * noise);
        terms.truncate(last.map_or(0, |last| last + 1));
        is_analytic.then_some(terms)
    };
    (0..values[0].len()).map(of_function).collect()
}
