//! The steady state of a source that repeats after a period, up to a phase z.
//!
//! One period of time steps maps U to MU + F, where M is the monodromy operator, and the steady state solves (z
//! − M) U = F. With L-stable steps on hyperboloidal slices, only the few eigenvalues of M that belong to the
//! late-time tails are not tiny, so GMRES converges in a few periods. The field at the boundaries is linear in
//! U, so it is a combination of those same periods. Modes that share an operator advance together, as columns.

use std::sync::Arc;

use nalgebra::DVector;
use num_complex::Complex64;

use discotex_core::error::Result;
use discotex_core::numbers::linear::Arnoldi;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::Problem;
use discotex_core::problem::scheme::Scheme;
use discotex_core::space::grid::Grid;
use discotex_core::space::interpolate::Sample;
use discotex_core::time::SourceSettings;
use discotex_core::time::clock::Clock;
use discotex_core::time::stepper::{Stepper, implicit};
use discotex_core::time::time_loop::TimeLoop;

const MOST_ITERATIONS: usize = 48;
/// Safety factor on the estimated error of the radiation: the next tail mode may couple to the boundaries a few
/// times more strongly than the last, and a flux is quadratic in the field.
const SAFETY: f64 = 6.0;

/// Ψ at the lower and the upper boundary, for each field at the start of each step.
type Series = Vec<[Complex64; 2]>;

/// The discretisation of one period.
pub struct PeriodicSolver<'a> {
    /// The grid.
    pub grid: Arc<Grid>,
    /// A Hermite rule, which should be L-stable (of odd order).
    pub scheme: &'static Scheme,
    /// The highest derivative whose jump is kept.
    pub jumps: usize,
    /// The worldline, which covers the period.
    pub trajectory: &'a Trajectory,
    /// The first and last time τ.
    pub times: [f64; 2],
    /// The number of steps.
    pub steps: usize,
    /// Whether to use a banded LU solve in each step. That is several times slower than static condensation,
    /// but its rounding errors differ from step to step, and so do not accumulate.
    pub precise: bool,
    /// Whether the field at the particle is wanted, and not only its radiation.
    pub reads_particle: bool,
    /// Whether a feature of the potential may produce echoes. The boundaries are quiet while an echo is in
    /// transit, so only the residual of the whole state shows whether the field is steady.
    pub has_echoes: bool,
}

/// One mode's steady state.
#[derive(Clone, Debug, Default)]
pub struct PeriodicMode {
    /// Ψ at the lower and the upper boundary, for each field at the start of each step.
    pub boundaries: Series,
    /// An estimate of the relative error of the radiation, from rounding and from incomplete convergence of GMRES.
    pub residual: f64,
    /// If it is wanted, the first field below and above the particle at the start of each step.
    pub at_particle: Vec<[Sample; 2]>,
    /// With that, Ψ and Π of each field at each node, at the start of the period.
    pub start: Vec<Complex64>,
}

impl PeriodicSolver<'_> {
    /// Solves for modes that differ only in their sources. Each comes with its phase z and its tolerance on the
    /// residual.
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
            time_loop: TimeLoop::new(grid.clone(), modes.len(), clock.steps_from(0)),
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
        let mut solvers = self.gmres_cycle(&mut map, modes, &mut starts)?;
        // A source that starts abruptly emits a burst. Where ingoing waves grow, the burst's rounding error
        // swamps the signal. So GMRES is restarted from the state just found, which emits almost no burst.
        if !problems[0].outline().is_plain {
            map.time_loop.restart(clock.steps_from(0))?;
            solvers = self.gmres_cycle(&mut map, modes, &mut starts)?;
        }
        let finish = |gmres: Gmres| gmres.finish(super::rounding::rounding(grid));
        let mut found: Vec<_> = solvers.into_iter().map(finish).collect();

        if self.reads_particle {
            map.start(starts.iter());
            let time_loop = &mut map.time_loop;
            for (mode, found) in found.iter_mut().enumerate() {
                let state = &time_loop.field.state;
                found.start = (0..map.unknowns)
                    .map(|entry| state.get(mode, entry))
                    .collect();
            }
            time_loop.restart(clock.steps_from(0))?;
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

    /// Improves each mode's initial state by one cycle of GMRES.
    fn gmres_cycle(
        &self,
        map: &mut PeriodMap<'_>,
        modes: &[(&Problem, Complex64, f64)],
        starts: &mut [DVector<Complex64>],
    ) -> Result<Vec<Gmres>> {
        let forced = map.apply(starts.iter())?;
        // The partial fractions of a step each pass the potential barrier freely, and cancel beyond it. Their
        // rounding leaves this fraction of the near field there, which doubles with each order of the scheme.
        let leak = if self.precise { 2e-18 } else { 7e-17 } * 2_f64.powi(self.scheme.order as i32);
        let each = forced.into_iter().zip(&*starts).zip(modes);
        let mut solvers: Vec<_> = each
            .map(|((forced, start), mode)| Gmres::new(forced, start * mode.1, leak, self))
            .collect();
        for _ in 0..MOST_ITERATIONS {
            let mut each = solvers.iter().zip(modes);
            if each.all(|(gmres, mode)| gmres.is_done(mode.2)) {
                break;
            }
            map.time_loop.restart_homogeneous(map.clock.steps_from(0));
            let images = map.apply(solvers.iter().map(|gmres| gmres.space.newest()))?;
            let each = solvers.iter_mut().zip(images).zip(modes);
            for ((gmres, image), &(_, phase, tolerance)) in each {
                if !gmres.is_done(tolerance) {
                    gmres.extend(image, phase);
                }
            }
        }
        for (start, gmres) in starts.iter_mut().zip(&solvers) {
            *start += gmres.space.combined(&gmres.weights);
        }
        Ok(solvers)
    }
}

/// GMRES for one mode.
struct Gmres {
    space: Arnoldi,
    fields: usize,
    /// Ψ at the boundaries over one forced period from the initial guess, and over one homogeneous period from
    /// each Krylov vector.
    forced: Series,
    free: Vec<Series>,
    best: PeriodicMode,
    /// The best state's coefficients in the Krylov basis; and whether the tolerance applies to that state, not
    /// to its radiation.
    weights: Vec<Complex64>,
    is_for_state: bool,
    /// Whether echoes may return after more periods than have been tried, so that the whole state must converge too.
    has_echoes: bool,
    /// The relative residual of GMRES; and the largest change of the boundary values per unit of that residual.
    residual_norm: f64,
    sensitivity: f64,
    /// Whether that residual has reached rounding level.
    stalled: bool,
    /// The rounding error of Ψ at the boundaries.
    noise: f64,
}

impl Gmres {
    /// From the result of one forced period, and the final state that a steady solution would have had.
    fn new(
        (end, forced): (DVector<Complex64>, Series),
        steady: DVector<Complex64>,
        leak: f64,
        period: &PeriodicSolver<'_>,
    ) -> Self {
        let sizes = end.iter().step_by(2).map(|psi| psi.norm());
        let noise = leak * sizes.fold(0.0, f64::max);
        let end = end - steady;
        let residual_norm = if end.norm() > 0.0 { 1.0 } else { 0.0 };
        let best = PeriodicMode {
            boundaries: forced.clone(),
            residual: residual_norm,
            ..PeriodicMode::default()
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
            residual_norm,
            sensitivity: 0.0,
            stalled: false,
            noise,
        }
    }

    /// The rounding error, relative to the part of Ψ that varies.
    fn rounding(&self) -> f64 {
        let values = self.best.boundaries.as_flattened();
        let count = (self.best.boundaries.len() / self.fields) as f64;
        let variance = |place: usize| {
            let series = values.iter().skip(place).step_by(2 * self.fields);
            let mean = series.clone().sum::<Complex64>() / count;
            series.map(|psi| (psi - mean).norm_sqr()).sum::<f64>() / count
        };
        let signal = (0..2 * self.fields).map(variance).sum::<f64>().sqrt();
        self.noise / signal.max(self.noise).max(f64::MIN_POSITIVE)
    }

    fn is_done(&self, tolerance: f64) -> bool {
        let is_met = match self.is_for_state {
            true => self.residual_norm <= tolerance,
            false => self.residual() <= tolerance.max(self.rounding() / 10.0),
        };
        is_met || self.stalled
    }

    /// The relative error of the radiation, apart from rounding.
    fn residual(&self) -> f64 {
        match self.has_echoes {
            true => self.best.residual.max(SAFETY * self.residual_norm),
            false => self.best.residual,
        }
    }

    fn finish(self, mesh_rounding: f64) -> PeriodicMode {
        PeriodicMode {
            residual: self.residual().max(self.rounding()).max(mesh_rounding),
            ..self.best
        }
    }

    fn extend(&mut self, (image, series): (DVector<Complex64>, Series), phase: Complex64) {
        self.space.extend(image);
        self.free.push(series);
        let (weights, norm) = self.space.solve_shifted(phase);
        let mut boundaries = self.forced.clone();
        for (weight, series) in weights.iter().zip(&self.free) {
            let sums = boundaries.as_flattened_mut().iter_mut();
            for (sum, psi) in sums.zip(series.as_flattened()) {
                *sum += weight * psi;
            }
        }
        let new = boundaries.as_flattened();
        let old = self.best.boundaries.as_flattened();
        let power = |at: &dyn Fn(usize) -> Complex64| {
            (2 * self.fields..new.len())
                .map(|i| (at(i) - at(i - 2 * self.fields)).norm_sqr())
                .sum::<f64>()
        };
        let change =
            (power(&|i| new[i] - old[i]) / power(&|i| new[i]).max(f64::MIN_POSITIVE)).sqrt();
        // The first changes are the start-up transient, which says little about the tails that follow.
        if self.free.len() <= 2 {
            self.sensitivity = 0.0;
        }
        self.sensitivity = self.sensitivity.max(change / self.residual_norm);
        self.stalled = norm < 1e-16 || norm < 1e-13 && norm > 0.7 * self.residual_norm;
        self.residual_norm = norm;
        self.best.boundaries = boundaries;
        self.best.residual = SAFETY * self.sensitivity * norm;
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
    /// Sets each mode's state, and returns the number of modes.
    fn start<'v>(&mut self, starts: impl Iterator<Item = &'v DVector<Complex64>>) -> usize {
        let scales = [1.0, self.clock.step()];
        let state = &mut self.time_loop.field.state;
        let set = |(mode, start): (usize, &DVector<Complex64>)| {
            for (entry, value) in start.iter().enumerate() {
                state.set(mode, entry, value / scales[entry % 2]);
            }
        };
        starts.enumerate().map(set).count()
    }

    /// For each mode MU + F, or MU if the loop is homogeneous; and Ψ at the boundaries during the period.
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
