//! The field that an orbit has been driving for ever, at one resolution.

use std::sync::Arc;

use discotex_runtime::engine::{
    Equation, Grid, Harmonic, JumpProgram, Periodic, PeriodicMode, Trajectory, resolve_features,
};
use discotex_runtime::{Result, Sample, StepperKind};
use num_complex::Complex64;

use super::resolution::Resolution;
use crate::radiation::emitter::Emitter;
use crate::radiation::spectrum::Spectrum;
use crate::source::Source;
use crate::source::mode::Mode;

/// The mesh of an eccentric orbit is first made for this many harmonics of periastron's rotation above l.
const HARMONICS_ABOVE_L: u32 = 2;

/// One mode's radiation.
pub struct Steady {
    pub spectrum: Spectrum,
    /// How far its field is from steady, relative to its size.
    pub residual: f64,
    /// If the resolution asks for it, the field below and above the particle at even steps over the period.
    pub at_particle: Vec<[Sample; 2]>,
}

/// The usual elements suit the smooth potentials of the shipped fields. A user's may need more.
pub fn with_features(
    source: &Source,
    equation: &Equation,
    modes: &[Mode],
    edges: &[f64],
) -> Result<Vec<f64>> {
    let harmonic = match source.orbit.is_circular() {
        true => modes
            .iter()
            .map(|mode| mode.m.unsigned_abs())
            .max()
            .unwrap_or(0),
        false => modes[0].l + HARMONICS_ABOVE_L,
    };
    let frequency = f64::from(harmonic) * source.motion.fastest_rotation.abs();
    resolve_features(equation, edges, source.chart.lapse * frequency)
}

/// Solves modes of one l and parity, each to a residual of at most its entry in `enough`.
pub fn solve(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    enough: &[f64],
) -> Result<Vec<Steady>> {
    let motion = &source.motion;
    if source.orbit.is_circular() {
        return circular(source, modes, resolution, |spectrum, _, field| Steady {
            spectrum,
            residual: field.rounding(),
            at_particle: Vec::new(),
        });
    }
    let problems = source.problems(modes, resolution.extra)?;
    let equation = Equation::new(&problems[0])?;
    let usual = source.chart.edges(&resolution.edges(motion.range));
    let edges = with_features(source, &equation, modes, &usual)?;
    let periodic = Periodic {
        grid: Arc::new(Grid::elements(&equation, &edges, resolution.degree)?),
        scheme: problems[0]
            .schemes()
            .find(StepperKind::Imp, resolution.order)?,
        jumps: resolution.jumps,
        trajectory: &motion.trajectory,
        times: motion.times,
        steps: resolution.steps,
        precise: resolution.precise,
        reads_particle: resolution.reads_particle,
        has_echoes: edges.len() > usual.len(),
    };
    let phase = |mode: &Mode| Complex64::cis(-f64::from(mode.m) * motion.rotation * motion.period);
    let wanted = problems.iter().zip(modes).zip(enough);
    let wanted: Vec<_> = wanted
        .map(|((problem, mode), &enough)| (problem, phase(mode), enough))
        .collect();
    let read = |(steady, &mode): (PeriodicMode, &Mode)| {
        let emitter = Emitter::new(source, mode)?;
        Ok(Steady {
            spectrum: Spectrum::of_period(
                source,
                &emitter,
                motion.times[0],
                equation.fields(),
                &steady.edges,
            ),
            residual: steady.residual,
            at_particle: steady.at_particle,
        })
    };
    periodic
        .solve(&wanted)?
        .into_iter()
        .zip(modes)
        .map(read)
        .collect()
}

/// Reads something from each mode's radiation and field, on the slice τ = 0 of a circular orbit.
pub fn circular<T>(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    read: impl Fn(Spectrum, &Equation, &Harmonic<'_>) -> T,
) -> Result<Vec<T>> {
    let problems = source.problems(modes, resolution.extra)?;
    let equation = Equation::new(&problems[0])?;
    let trajectory = Trajectory::new(&equation, 0.0)?;
    let mut program = JumpProgram::new(
        &problems.iter().collect::<Vec<_>>(),
        resolution.jumps,
        0,
        None,
    );
    program.run(&trajectory, &[0.0])?;
    let mut edges = source.chart.edges(&resolution.edges(source.motion.range));
    // The particle must sit on its edge to the last bit.
    let position = trajectory.value(0, 0.0);
    let nearest = edges
        .iter_mut()
        .min_by(|a, b| (**a - position).abs().total_cmp(&(**b - position).abs()));
    nearest.into_iter().for_each(|edge| *edge = position);
    let edges = with_features(source, &equation, modes, &edges)?;
    let grid = Harmonic::grid(&equation, edges, resolution.degree)?;
    let solve = |(index, &mode): (usize, &Mode)| {
        let jumps: Vec<_> = (0..equation.fields())
            .map(|field| program.field_table(0, index, field).remove(0))
            .collect();
        let frequency = source.chart.lapse * f64::from(mode.m) * source.rotation();
        let field = Harmonic::solve(&grid, position, &jumps, frequency)?;
        let spectrum = Spectrum::single(source, &Emitter::new(source, mode)?, 0.0, &field.edges());
        Ok(read(spectrum, &equation, &field))
    };
    modes.iter().enumerate().map(solve).collect()
}
