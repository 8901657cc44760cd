//! A source that repeats after a period, up to a phase z.
//!
//! One period of steps maps U to MU + F, and the steady state solves (z − M) U = F. Damped steps
//! on hyperboloidal slices leave M only a few eigenvalues that are not tiny, the late-time tails,
//! so GMRES needs few periods. Modes that share an operator advance together, as columns.

use std::sync::Arc;

use nalgebra::DVector;
use num_complex::Complex64;

use crate::drive::{Clock, Driver};
use crate::error::{Error, Result};
use crate::grid::{Grid, Layout};
use crate::linear::Arnoldi;
use crate::problem::Problem;
use crate::require;
use crate::scheme::Scheme;
use crate::state::State;
use crate::stepper::{Condensed, Forcing};
use crate::worldline::Trajectory;

const MOST_ROUNDS: usize = 5;
const MOST_ITERATIONS: usize = 40;

/// The discretisation of one period.
pub struct Periodic<'a> {
    /// A grid of elements.
    pub grid: Arc<Grid>,
    /// A Hermite rule, which should be a damped one.
    pub scheme: &'static Scheme,
    /// The highest derivative whose jump is kept.
    pub jumps: usize,
    /// The worldline, which covers the period.
    pub trajectory: &'a Trajectory,
    /// The first and last chart time.
    pub times: [f64; 2],
    /// The number of steps.
    pub steps: usize,
}

/// One mode's steady state.
#[derive(Clone, Debug, Default)]
pub struct PeriodicMode {
    /// At the start of each step: at the lower and upper edge: Ψ and Π.
    pub edges: Vec<[[Complex64; 2]; 2]>,
    /// How far the field is from repeating, relative to its size.
    pub residual: f64,
}

impl Periodic<'_> {
    /// Solves for modes that differ only in their sources. Each comes with its phase z and the
    /// residual that is enough for it.
    pub fn solve(&self, modes: &[(&Problem, Complex64, f64)]) -> Result<Vec<PeriodicMode>> {
        let degree = if let Layout::Elements { degree, .. } = self.grid.layout {
            degree
        } else {
            0
        };
        require!(
            degree > 0,
            "the steady state of a moving particle needs a grid of elements"
        );
        let [from, to] = self.times;
        let clock = Clock {
            from,
            to,
            steps: self.steps as u64,
        };
        let problems: Vec<_> = modes.iter().map(|mode| mode.0).collect();
        let mut map = PeriodMap {
            stepper: Condensed::new(
                &self.grid,
                degree,
                self.scheme,
                clock.step(),
                2 * modes.len(),
            )?,
            forcings: vec![Forcing::default(); self.steps],
            state: State::zeros(self.grid.nodes.len(), 2 * modes.len()),
            unknowns: 2 * self.grid.nodes.len(),
            h: clock.step(),
        };
        let mut driver = Driver::new(&problems, &self.grid, self.scheme, self.jumps, clock, None);
        driver.move_to(0, &self.grid, self.trajectory)?;
        for (instant, forcing) in (1..).zip(&mut map.forcings) {
            driver.move_to(instant, &self.grid, self.trajectory)?;
            map.stepper.condense(&driver.drive(), forcing);
        }

        let mut starts = vec![DVector::zeros(map.unknowns); modes.len()];
        let mut results = vec![PeriodicMode::default(); modes.len()];
        for round in 1..=MOST_ROUNDS {
            let ends = map.apply(starts.iter(), Some(&mut results))?;
            let (mut misses, mut reductions) = (Vec::new(), Vec::new());
            for (mode, &(_, phase, enough)) in modes.iter().enumerate() {
                let miss = &ends[mode] - &starts[mode] * phase;
                let before = results[mode].residual;
                let residual = residual(&miss, &ends[mode], &results[mode], map.h);
                // Once a round stops helping, what is left is rounding.
                let stalled = round > 2 && residual > 0.1 * before || round > 1 && residual < 1e-13;
                let done = residual <= enough || stalled;
                reductions.push(if done {
                    1.0
                } else {
                    (0.1 * enough / residual.min(1.0)).max(1e-15)
                });
                results[mode].residual = residual;
                misses.push(miss);
            }
            if round == MOST_ROUNDS || reductions.iter().all(|&reduction| reduction == 1.0) {
                break;
            }
            let phases: Vec<_> = modes.iter().map(|mode| mode.1).collect();
            for (start, change) in starts
                .iter_mut()
                .zip(map.gmres(misses, &phases, &reductions)?)
            {
                *start += change;
            }
        }
        Ok(results)
    }
}

/// The largest miss, relative to the field at its node or to the radiation, whichever is larger.
/// A miss where the field is strong mostly fails to get out, as the field itself does. What does get
/// out has other frequencies than the radiation, and so adds to a flux only by its square.
fn residual(
    miss: &DVector<Complex64>,
    field: &DVector<Complex64>,
    mode: &PeriodicMode,
    h: f64,
) -> f64 {
    let power: f64 = mode
        .edges
        .iter()
        .flatten()
        .map(|[_, pi]| pi.norm_sqr())
        .sum();
    let radiation = (h * h * power / mode.edges.len() as f64).max(f64::MIN_POSITIVE);
    let pairs = miss.as_slice().chunks(2).zip(field.as_slice().chunks(2));
    let size = |pair: &[Complex64]| pair[0].norm_sqr() + pair[1].norm_sqr();
    let at_node = |(miss, field)| {
        (size(miss) / size(field).max(radiation))
            .sqrt()
            .max(size(miss) / radiation)
    };
    pairs.map(at_node).fold(0.0, f64::max)
}

/// One period of steps, on vectors that hold Ψ and hΠ.
struct PeriodMap {
    stepper: Condensed,
    forcings: Vec<Forcing>,
    state: State,
    unknowns: usize,
    h: f64,
}

impl PeriodMap {
    /// MU for each mode; with `record`, MU + F, and the edges on the way.
    fn apply<'v>(
        &mut self,
        starts: impl Iterator<Item = &'v DVector<Complex64>>,
        mut record: Option<&mut [PeriodicMode]>,
    ) -> Result<Vec<DVector<Complex64>>> {
        let scales = [1.0, self.h];
        for (mode, start) in starts.enumerate() {
            for (entry, value) in start.iter().enumerate() {
                self.state.set(mode, entry, value / scales[entry % 2]);
            }
        }
        for result in record.iter_mut().flat_map(|results| results.iter_mut()) {
            result.edges.clear();
        }
        for forcing in &self.forcings {
            for (mode, result) in record
                .iter_mut()
                .flat_map(|results| results.iter_mut())
                .enumerate()
            {
                let at =
                    |entry: usize| [self.state.get(mode, entry), self.state.get(mode, entry + 1)];
                result.edges.push([at(0), at(self.unknowns - 2)]);
            }
            self.stepper
                .advance(&mut self.state, record.is_some().then_some(forcing));
        }
        if !self.state.is_bounded() {
            return Err(Error::Computation("the steady field is not finite".into()));
        }
        let end = |mode: usize| {
            DVector::from_fn(self.unknowns, |entry, _| {
                self.state.get(mode, entry) * scales[entry % 2]
            })
        };
        Ok((0..self.state.columns / 2).map(end).collect())
    }

    /// Solves (z − M) x = r for each mode, until its residual has shrunk by its `reductions`.
    fn gmres(
        &mut self,
        rights: Vec<DVector<Complex64>>,
        phases: &[Complex64],
        reductions: &[f64],
    ) -> Result<Vec<DVector<Complex64>>> {
        let mut spaces: Vec<_> = rights.into_iter().map(Arnoldi::new).collect();
        let mut solutions = vec![(DVector::zeros(self.unknowns), 1.0); spaces.len()];
        for _ in 0..MOST_ITERATIONS {
            if solutions
                .iter()
                .zip(reductions)
                .all(|((_, reached), wanted)| reached <= wanted)
            {
                break;
            }
            let images = self.apply(spaces.iter().map(Arnoldi::newest), None)?;
            for (mode, image) in images.into_iter().enumerate() {
                if solutions[mode].1 > reductions[mode] {
                    spaces[mode].extend(image);
                    solutions[mode] = spaces[mode].solve_shifted(phases[mode]);
                }
            }
        }
        Ok(solutions
            .into_iter()
            .map(|(solution, _)| solution)
            .collect())
    }
}
