//! A source that repeats after a period, up to a phase z.
//!
//! One period of steps maps U to MU + F, and the steady state solves (z − M) U = F. Damped steps
//! on hyperboloidal slices leave M only a few eigenvalues that are not tiny, the late-time tails,
//! so GMRES needs few periods. The field at the edges is linear in U, so it is combined from those
//! same periods. Modes that share an operator advance together, as columns.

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

const MOST_ITERATIONS: usize = 24;
/// The next tail can reach the edges a few times better than the last, and a flux is a square.
const SAFETY: f64 = 6.0;

/// Ψ at the lower and the upper edge, at the start of each step.
type Series = Vec<[Complex64; 2]>;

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
    /// Ψ at the lower and the upper edge, at the start of each step.
    pub edges: Series,
    /// An estimate of the relative error that is left in their rate of change, from the field's
    /// not quite repeating.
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

        let zero = DVector::zeros(map.unknowns);
        let forced = map.apply(modes.iter().map(|_| &zero), true)?.into_iter();
        let mut searches: Vec<_> = forced.map(Search::new).collect();
        for _ in 0..MOST_ITERATIONS {
            if searches
                .iter()
                .zip(modes)
                .all(|(search, mode)| search.is_done(mode.2))
            {
                break;
            }
            let images = map.apply(searches.iter().map(|search| search.space.newest()), false)?;
            for ((search, image), &(_, phase, enough)) in searches.iter_mut().zip(images).zip(modes)
            {
                if !search.is_done(enough) {
                    search.extend(image, phase);
                }
            }
        }
        Ok(searches.into_iter().map(|search| search.best).collect())
    }
}

/// GMRES for one mode.
struct Search {
    space: Arnoldi,
    /// The edges over a driven period from zero data, and over a free one from each basis vector.
    forced: Series,
    free: Vec<Series>,
    best: PeriodicMode,
    /// GMRES's own residual, and the most that the edges have changed for each unit of it.
    miss: f64,
    gain: f64,
}

impl Search {
    fn new((end, forced): (DVector<Complex64>, Series)) -> Self {
        let miss = if end.norm() > 0.0 { 1.0 } else { 0.0 };
        let best = PeriodicMode {
            edges: forced.clone(),
            residual: miss,
        };
        Self {
            space: Arnoldi::new(end),
            forced,
            free: Vec::new(),
            best,
            miss,
            gain: 0.0,
        }
    }

    /// Below this, GMRES's residual is rounding.
    fn is_done(&self, enough: f64) -> bool {
        self.best.residual <= enough || self.miss < 1e-16
    }

    fn extend(&mut self, (image, series): (DVector<Complex64>, Series), phase: Complex64) {
        self.space.extend(image);
        self.free.push(series);
        let (weights, miss) = self.space.solve_shifted(phase);
        let mut edges = self.forced.clone();
        for (weight, series) in weights.iter().zip(&self.free) {
            for (sum, psi) in edges
                .as_flattened_mut()
                .iter_mut()
                .zip(series.as_flattened())
            {
                *sum += weight * psi;
            }
        }
        let (new, old) = (edges.as_flattened(), self.best.edges.as_flattened());
        let power = |at: &dyn Fn(usize) -> Complex64| {
            (2..new.len())
                .map(|i| (at(i) - at(i - 2)).norm_sqr())
                .sum::<f64>()
        };
        let change =
            (power(&|i| new[i] - old[i]) / power(&|i| new[i]).max(f64::MIN_POSITIVE)).sqrt();
        // The first change is the start-up noise, which says little about the tails that follow.
        let earlier = if self.free.len() > 2 { self.gain } else { 0.0 };
        (self.gain, self.miss) = (earlier.max(change / self.miss), miss);
        self.best = PeriodicMode {
            edges,
            residual: SAFETY * self.gain * miss,
        };
    }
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
    /// MU for each mode, or MU + F if `driven`, and the edges on the way.
    fn apply<'v>(
        &mut self,
        starts: impl Iterator<Item = &'v DVector<Complex64>>,
        driven: bool,
    ) -> Result<Vec<(DVector<Complex64>, Series)>> {
        let (scales, mut all) = ([1.0, self.h], Vec::new());
        for (mode, start) in starts.enumerate() {
            for (entry, value) in start.iter().enumerate() {
                self.state.set(mode, entry, value / scales[entry % 2]);
            }
            all.push(Vec::with_capacity(self.forcings.len()));
        }
        for forcing in &self.forcings {
            for (mode, series) in all.iter_mut().enumerate() {
                series.push([0, self.unknowns - 2].map(|entry| self.state.get(mode, entry)));
            }
            self.stepper
                .advance(&mut self.state, driven.then_some(forcing));
        }
        if !self.state.is_bounded() {
            return Err(Error::Computation("the steady field is not finite".into()));
        }
        let end = |mode: usize| {
            DVector::from_fn(self.unknowns, |entry, _| {
                self.state.get(mode, entry) * scales[entry % 2]
            })
        };
        Ok((0..).map(end).take(all.len()).zip(all).collect())
    }
}
