//! A source that repeats after a period, up to a phase z.
//!
//! One period of steps maps U to MU + F, and the steady state solves (z − M) U = F. Damped steps
//! on hyperboloidal slices leave M only a few eigenvalues that are not tiny, the late-time tails,
//! so GMRES needs few periods. The field at the edges is linear in U, so it is combined from those
//! same periods. Modes that share an operator advance together, as columns.

use std::sync::Arc;

use nalgebra::DVector;
use num_complex::Complex64;

use crate::error::Result;
use crate::numbers::linear::Arnoldi;
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::interpolate::Sample;

use crate::time::SourceSettings;
use crate::time::clock::Clock;
use crate::time::stepper::{Stepper, implicit};
use crate::time::time_loop::{GridField, TimeLoop};

const MOST_ITERATIONS: usize = 48;
/// The next tail can reach the edges a few times better than the last, and a flux is a square.
const SAFETY: f64 = 6.0;

/// Ψ at the lower and the upper edge, for each field at the start of each step.
type Series = Vec<[Complex64; 2]>;

/// The discretisation of one period.
pub struct Periodic<'a> {
    /// The grid.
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
    /// Whether to solve afresh in each step. That is several times slower than the condensed
    /// matrices, but its rounding errors differ from step to step, and so do not add up.
    pub precise: bool,
    /// Whether the field at the particle is wanted, and not only its radiation.
    pub reads_particle: bool,
    /// Whether a feature may send back echoes. The edges then stay quiet while one is on its way, so
    /// only the whole state shows whether the field is steady.
    pub has_echoes: bool,
}

/// One mode's steady state.
#[derive(Clone, Debug, Default)]
pub struct PeriodicMode {
    /// Ψ at the lower and the upper edge, for each field at the start of each step.
    pub edges: Series,
    /// An estimate of the relative error of the radiation, from rounding and from the field's not
    /// quite repeating.
    pub residual: f64,
    /// If it is wanted, the first field below and above the particle at the start of each step.
    pub at_particle: Vec<[Sample; 2]>,
}

impl Periodic<'_> {
    /// Solves for modes that differ only in their sources. Each comes with its phase z and the
    /// residual that is enough for it.
    pub fn solve(&self, modes: &[(&Problem, Complex64, f64)]) -> Result<Vec<PeriodicMode>> {
        let [from, to] = self.times;
        let clock = Clock {
            from,
            to,
            steps: self.steps as u64,
        };
        let problems: Vec<_> = modes.iter().map(|mode| mode.0).collect();
        let grid = &self.grid;
        let mut map = PeriodMap {
            stepper: implicit(grid, self.scheme, clock.step(), modes.len(), self.precise)?,
            time_loop: TimeLoop::new(GridField::zeros(grid.clone(), modes.len()), clock.pace(0)),
            unknowns: 2 * grid.shape.fields * grid.nodes().len(),
            clock,
        };
        let source = SourceSettings {
            modes: &problems,
            scheme: self.scheme,
            jumps: self.jumps,
            switch_on: None,
            is_untruncated: false,
        };
        map.time_loop.add_particle(self.trajectory, source, None)?;
        let mut starts = vec![DVector::zeros(map.unknowns); modes.len()];
        let mut searches = self.search(&mut map, modes, &mut starts)?;
        // A source that starts at once sends out a burst. Where waves grow on their way in, its rounding
        // swamps the signal. From the state that has now been found there is next to no burst.
        if !problems[0].outline().is_plain {
            map.time_loop.restart(clock.pace(0))?;
            searches = self.search(&mut map, modes, &mut starts)?;
        }
        let mut found: Vec<_> = searches.into_iter().map(Search::finish).collect();
        for found in &mut found {
            found.residual = found.residual.max(super::rounding::rounding(grid));
        }
        if self.reads_particle {
            map.start(starts.iter());
            let time_loop = &mut map.time_loop;
            time_loop.restart(clock.pace(0))?;
            for _ in 0..self.steps {
                for (mode, found) in found.iter_mut().enumerate() {
                    let cut = time_loop.cut(mode, 0);
                    let limits = time_loop
                        .field
                        .read(mode, 0, cut.as_ref(), |slice| slice.limits());
                    found.at_particle.extend(limits);
                }
                time_loop.advance(&mut *map.stepper, 1)?;
            }
        }
        Ok(found)
    }

    /// Corrects each mode's guess at its state at the first time.
    fn search(
        &self,
        map: &mut PeriodMap<'_>,

        modes: &[(&Problem, Complex64, f64)],
        starts: &mut [DVector<Complex64>],
    ) -> Result<Vec<Search>> {
        let forced = map.apply(starts.iter())?;
        // The terms of the poles pass the potential barrier freely, and cancel beyond it. So a
        // fraction of the near field is left there: four times more for each two orders.
        let leak = if self.precise { 2e-18 } else { 7e-17 } * 2_f64.powi(self.scheme.order as i32);
        let each = forced.into_iter().zip(&*starts).zip(modes);
        let mut searches: Vec<_> = each
            .map(|((forced, start), mode)| Search::new(forced, start * mode.1, leak, self))
            .collect();
        for _ in 0..MOST_ITERATIONS {
            if searches
                .iter()
                .zip(modes)
                .all(|(search, mode)| search.is_done(mode.2))
            {
                break;
            }
            map.time_loop.restart_homogeneous(map.clock.pace(0));
            let images = map.apply(searches.iter().map(|search| search.space.newest()))?;
            for ((search, image), &(_, phase, enough)) in searches.iter_mut().zip(images).zip(modes)
            {
                if !search.is_done(enough) {
                    search.extend(image, phase);
                }
            }
        }
        for (start, search) in starts.iter_mut().zip(&searches) {
            *start += search.space.combined(&search.weights);
        }
        Ok(searches)
    }
}

/// GMRES for one mode.
struct Search {
    space: Arnoldi,
    fields: usize,
    /// The edges over a driven period from zero data, and over a free one from each basis vector.
    forced: Series,
    free: Vec<Series>,
    best: PeriodicMode,
    /// Its state's components in the space, and whether that state is what is wanted.
    weights: Vec<Complex64>,
    is_for_state: bool,
    /// Whether waves may return after more periods than have been tried, so that the state must repeat too.
    has_echoes: bool,
    /// GMRES's own residual, and the most that the edges have changed for each unit of it.
    miss: f64,
    gain: f64,
    /// Whether that residual has sunk into rounding.
    stalled: bool,
    /// The rounding error of Ψ at the edges.
    noise: f64,
}

impl Search {
    /// From the end of a driven period, and what that would be if it had been steady.
    fn new(
        (end, forced): (DVector<Complex64>, Series),
        steady: DVector<Complex64>,
        leak: f64,
        period: &Periodic<'_>,
    ) -> Self {
        let sizes = end.iter().step_by(2).map(|psi| psi.norm());
        let noise = leak * sizes.fold(0.0, f64::max);
        let end = end - steady;
        let miss = if end.norm() > 0.0 { 1.0 } else { 0.0 };
        let best = PeriodicMode {
            edges: forced.clone(),
            residual: miss,
            at_particle: Vec::new(),
        };
        Self {
            space: Arnoldi::new(end),
            fields: period.grid.shape.fields,
            forced,
            free: Vec::new(),
            best,
            weights: Vec::new(),
            is_for_state: period.reads_particle,
            has_echoes: period.has_echoes,
            miss,
            gain: 0.0,
            stalled: false,
            noise,
        }
    }

    /// The rounding error, relative to the part of Ψ that varies.
    fn rounding(&self) -> f64 {
        let (edges, count) = (
            &self.best.edges,
            (self.best.edges.len() / self.fields) as f64,
        );
        let variance = |place: usize| {
            let series = edges
                .as_flattened()
                .iter()
                .skip(place)
                .step_by(2 * self.fields);
            let mean = series.clone().sum::<Complex64>() / count;
            series.map(|psi| (psi - mean).norm_sqr()).sum::<f64>() / count
        };
        self.noise
            / (0..2 * self.fields)
                .map(variance)
                .sum::<f64>()
                .sqrt()
                .max(self.noise)
                .max(f64::MIN_POSITIVE)
    }

    fn is_done(&self, enough: f64) -> bool {
        let is_met = match self.is_for_state {
            true => self.miss <= enough,
            false => self.residual() <= enough.max(self.rounding() / 10.0),
        };
        is_met || self.stalled
    }

    /// The relative error of the radiation, but for rounding.
    fn residual(&self) -> f64 {
        match self.has_echoes {
            true => self.best.residual.max(SAFETY * self.miss),
            false => self.best.residual,
        }
    }

    fn finish(self) -> PeriodicMode {
        PeriodicMode {
            residual: self.residual().max(self.rounding()),
            ..self.best
        }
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
            (2 * self.fields..new.len())
                .map(|i| (at(i) - at(i - 2 * self.fields)).norm_sqr())
                .sum::<f64>()
        };
        let change =
            (power(&|i| new[i] - old[i]) / power(&|i| new[i]).max(f64::MIN_POSITIVE)).sqrt();
        // The first change is the start-up noise, which says little about the tails that follow.
        let earlier = if self.free.len() > 2 { self.gain } else { 0.0 };
        self.stalled = miss < 1e-16 || miss < 1e-13 && miss > 0.7 * self.miss;
        (self.gain, self.miss) = (earlier.max(change / self.miss), miss);
        self.best = PeriodicMode {
            edges,
            residual: SAFETY * self.gain * miss,
            at_particle: Vec::new(),
        };
        self.weights = weights;
    }
}

/// One period of steps, on vectors that hold Ψ and hΠ.
struct PeriodMap<'a> {
    stepper: Box<dyn Stepper>,
    time_loop: TimeLoop<&'a Trajectory>,
    unknowns: usize,
    clock: Clock,
}

impl PeriodMap<'_> {
    /// Sets each mode's state, and counts them.
    fn start<'v>(&mut self, starts: impl Iterator<Item = &'v DVector<Complex64>>) -> usize {
        let scales = [1.0, self.clock.step()];
        let set = |(mode, start): (usize, &DVector<Complex64>)| {
            for (entry, value) in start.iter().enumerate() {
                self.time_loop
                    .field
                    .state
                    .set(mode, entry, value / scales[entry % 2]);
            }
        };
        starts.enumerate().map(set).count()
    }

    /// MU for each mode, or MU + F with a driver, and the edges on the way.
    fn apply<'v>(
        &mut self,
        starts: impl Iterator<Item = &'v DVector<Complex64>>,
    ) -> Result<Vec<(DVector<Complex64>, Series)>> {
        let mut all = vec![Series::new(); self.start(starts)];
        for _ in 0..self.clock.steps {
            let state = &self.time_loop.field.state;
            let last = self.unknowns - 2 * state.shape.fields;
            for (mode, series) in all.iter_mut().enumerate() {
                let ends = |field: usize| [0, last].map(|node| state.get(mode, node + 2 * field));
                series.extend((0..state.shape.fields).map(ends));
            }
            self.time_loop.advance(&mut *self.stepper, 1)?;
        }
        self.time_loop.field.check_bounded(self.clock.to)?;
        let scales = [1.0, self.clock.step()];
        let state = &self.time_loop.field.state;
        let end = |mode: usize| {
            DVector::from_fn(self.unknowns, |entry, _| {
                state.get(mode, entry) * scales[entry % 2]
            })
        };
        Ok((0..all.len()).map(end).zip(all).collect())
    }
}
