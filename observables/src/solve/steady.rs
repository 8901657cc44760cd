//! The field that an orbit has been driving for ever, at one resolution.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_runtime::engine::{Equation, Grid, Harmonic, Periodic, Trajectory};
use discotex_runtime::{Error, JumpTable, Problem, Result, StepperKind};
use num_complex::Complex64;

use super::LAPSE;
use super::catalogue::Catalogue;
use super::mode::{Field, Mode, kernels};
use super::orbit::Orbit;
use super::resolution::Resolution;
use super::spectrum::Spectrum;

/// One radial period of an eccentric orbit.
pub struct Cycle {
    trajectory: Trajectory,
    /// The chart times of two periastra.
    times: [f64; 2],
    /// Ωφ, and the radial period in t.
    pub rhythm: [f64; 2],
}

/// What all the modes of one orbit share.
pub struct Source {
    pub field: Field,
    pub orbit: Orbit,
    pub cycle: Option<Cycle>,
    kernels: Vec<Problem>,
}

impl Source {
    pub fn new(catalogue: &Catalogue, field: Field, orbit: Orbit) -> Result<Self> {
        let mut source = Self {
            field,
            orbit,
            cycle: None,
            kernels: kernels(catalogue, field)?,
        };
        let cycle = || -> Result<Cycle> {
            let problem = source.problem(Mode { l: 2, m: 2 })?;
            let [chi, phi] = ["chi", "phi"].map(|name| {
                2 + problem
                    .outline()
                    .variables
                    .iter()
                    .take_while(|known| **known != name)
                    .count()
            });
            let mut trajectory = Trajectory::from_start(&Equation::new(&problem)?)?;
            let times = [trajectory.first_time(), trajectory.time_when(chi, TAU)?];
            let period = LAPSE * (times[1] - times[0]);
            let rhythm = [trajectory.value(phi, times[1]) / period, period];
            Ok(Cycle {
                trajectory,
                times,
                rhythm,
            })
        };
        source.cycle = (!orbit.is_circular()).then(cycle).transpose()?;
        Ok(source)
    }

    /// Ωφ.
    pub fn rotation(&self) -> f64 {
        self.cycle
            .as_ref()
            .map_or(self.orbit.fastest_rotation(), |cycle| cycle.rhythm[0])
    }

    /// Whether the mode carries any flux.
    pub fn radiates(&self, mode: Mode) -> bool {
        self.field.is_driven(mode) && (mode.m != 0 || self.cycle.is_some())
    }

    /// For modes of one l and parity, in rising order of m.
    pub fn resolution(&self, modes: &[Mode], level: usize) -> Result<Resolution> {
        let (orbit, highest) = (self.orbit, modes[modes.len() - 1]);
        let Some(cycle) = &self.cycle else {
            return Ok(Resolution::circular(orbit, modes[0], level));
        };
        Resolution::eccentric(orbit, cycle.rhythm, highest, level).ok_or_else(|| {
            Error::Input(format!(
                "at e = {} the multipole l = {} needs more than the limit of {} steps in a period",
                orbit.e(),
                highest.l,
                Resolution::MOST_STEPS
            ))
        })
    }

    pub fn problem(&self, mode: Mode) -> Result<Problem> {
        let is_odd = self.field == Field::Gravity && !mode.is_even();
        let problem = self.kernels[usize::from(is_odd)].clone();
        let problem = problem
            .with("p", self.orbit.p())?
            .with("e", self.orbit.e())?;
        problem.with("l", mode.l.into())?.with("m", mode.m.into())
    }

    fn problems(&self, modes: &[Mode]) -> Result<Vec<Problem>> {
        modes.iter().map(|&mode| self.problem(mode)).collect()
    }

    /// The radiation of modes of one l and parity. Beside each comes how far its field is from
    /// steady, which is to be at most its entry in `enough`.
    pub fn solve(
        &self,
        modes: &[Mode],
        resolution: &Resolution,
        enough: &[f64],
    ) -> Result<Vec<(Spectrum, f64)>> {
        let Some(cycle) = &self.cycle else {
            return self.circular(modes, resolution, |spectrum, _, _| (spectrum, 0.0));
        };
        let problems = self.problems(modes)?;
        let (equation, edges) = (
            Equation::new(&problems[0])?,
            resolution.edges(self.orbit.range()),
        );
        let periodic = Periodic {
            grid: Arc::new(Grid::elements(&equation, &edges, resolution.degree)?),
            scheme: problems[0]
                .schemes()
                .find(StepperKind::Imp, resolution.order)?,
            jumps: resolution.jumps,
            trajectory: &cycle.trajectory,
            times: cycle.times,
            steps: resolution.steps,
            precise: resolution.precise,
        };
        let phase =
            |mode: &Mode| Complex64::cis(-f64::from(mode.m) * cycle.rhythm[0] * cycle.rhythm[1]);
        let wanted = problems.iter().zip(modes).zip(enough);
        let wanted: Vec<_> = wanted
            .map(|((problem, mode), &enough)| (problem, phase(mode), enough))
            .collect();
        let spectra = periodic
            .solve(&wanted)?
            .into_iter()
            .zip(modes)
            .map(|(steady, &mode)| {
                (
                    Spectrum::of_period(mode, cycle.rhythm, LAPSE * cycle.times[0], &steady.edges),
                    steady.residual,
                )
            });
        Ok(spectra.collect())
    }

    /// Reads something from each mode's radiation and field, on the slice τ = 0 of a circular orbit.
    pub fn circular<T>(
        &self,
        modes: &[Mode],
        resolution: &Resolution,
        read: impl Fn(Spectrum, &Equation, &Harmonic<'_>) -> T,
    ) -> Result<Vec<T>> {
        let problems = self.problems(modes)?;
        let equation = Equation::new(&problems[0])?;
        let tables = JumpTable::of_modes(&equation, &problems, 0.0, resolution.jumps, 0)?;
        let grid = Grid::elements(
            &equation,
            &resolution.edges([tables[0].position; 2]),
            resolution.degree,
        )?;
        let solve = |(&mode, table): (&Mode, &JumpTable)| {
            let frequency = LAPSE * f64::from(mode.m) * self.rotation();
            let field = Harmonic::solve(&grid, table.position, &table.jumps[0], frequency)?;
            let spectrum = Spectrum::single(mode, frequency / LAPSE, 0.0, field.edges());
            Ok(read(spectrum, &equation, &field))
        };
        modes.iter().zip(&tables).map(solve).collect()
    }
}
