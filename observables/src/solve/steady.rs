//! The field that an orbit has been driving for ever, at one resolution.

use std::sync::Arc;

use discotex_runtime::engine::{Equation, Grid, Harmonic, Periodic};
use discotex_runtime::{JumpTable, Result, StepperKind};
use num_complex::Complex64;

use super::resolution::Resolution;
use crate::radiation::spectrum::Spectrum;
use crate::source::mode::Mode;
use crate::source::{LAPSE, Source};

/// One mode's radiation.
pub struct Steady {
    pub spectrum: Spectrum,
    /// How far its field is from steady, relative to its size.
    pub residual: f64,
}

/// Solves modes of one l and parity, each to a residual of at most its entry in `enough`.
pub fn solve(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    enough: &[f64],
) -> Result<Vec<Steady>> {
    let Some(cycle) = &source.cycle else {
        return circular(source, modes, resolution, |spectrum, _, _| Steady {
            spectrum,
            residual: 0.0,
        });
    };
    let problems = source.problems(modes)?;
    let (equation, edges) = (
        Equation::new(&problems[0])?,
        resolution.edges(source.orbit.range()),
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
    let phase = |mode: &Mode| {
        Complex64::cis(-f64::from(mode.m) * cycle.period.rotation * cycle.period.duration)
    };
    let wanted = problems.iter().zip(modes).zip(enough);
    let wanted: Vec<_> = wanted
        .map(|((problem, mode), &enough)| (problem, phase(mode), enough))
        .collect();
    let spectra = periodic
        .solve(&wanted)?
        .into_iter()
        .zip(modes)
        .map(|(steady, &mode)| Steady {
            spectrum: Spectrum::of_period(
                mode,
                cycle.period,
                LAPSE * cycle.times[0],
                &steady.edges,
            ),
            residual: steady.residual,
        });
    Ok(spectra.collect())
}

/// Reads something from each mode's radiation and field, on the slice τ = 0 of a circular orbit.
pub fn circular<T>(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    read: impl Fn(Spectrum, &Equation, &Harmonic<'_>) -> T,
) -> Result<Vec<T>> {
    let problems = source.problems(modes)?;
    let equation = Equation::new(&problems[0])?;
    let tables = JumpTable::of_modes(&equation, &problems, 0.0, resolution.jumps, 0)?;
    let grid = Grid::elements(
        &equation,
        &resolution.edges([tables[0].position; 2]),
        resolution.degree,
    )?;
    let solve = |(&mode, table): (&Mode, &JumpTable)| {
        let frequency = LAPSE * f64::from(mode.m) * source.rotation();
        let field = Harmonic::solve(&grid, table.position, &table.jumps[0], frequency)?;
        let spectrum = Spectrum::single(mode, frequency / LAPSE, 0.0, field.edges());
        Ok(read(spectrum, &equation, &field))
    };
    modes.iter().zip(&tables).map(solve).collect()
}
