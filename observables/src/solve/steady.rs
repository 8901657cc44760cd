//! The steady state of a bound orbit's field in the time domain, at one resolution level.

use std::sync::Arc;

use discotex_solvers::engine::{
    Equation, Grid, JumpProgram, MonochromaticField, PeriodicMode, PeriodicSolver, Trajectory,
};
use discotex_solvers::{Result, Sample, StepperKind};
use num_complex::Complex64;

use super::features::Features;
use super::resolution::Resolution;
use crate::radiation::emitter::Emitter;
use crate::radiation::spectrum::Spectrum;
use crate::source::Source;
use crate::source::mode::Mode;

/// For an eccentric orbit, reflected waves are resolved up to l plus this many times dφ/dt at periastron.
const HARMONICS_ABOVE_L: u32 = 2;

/// One mode's radiation.
pub struct Steady {
    pub spectrum: Spectrum,
    /// The relative error from rounding and from incomplete convergence to the steady state.
    pub residual: f64,
    /// If the resolution asks for it, the field below and above the particle at equal steps over the period.
    pub at_particle: Vec<[Sample; 2]>,
}

/// A mesh that also resolves the [`Features`] of the equation, at the frequencies of these modes.
pub fn with_features(
    source: &Source,
    equation: &Equation,
    modes: &[Mode],
    edges: &[f64],
) -> Result<Vec<f64>> {
    let highest_m = modes.iter().map(|mode| mode.m.unsigned_abs()).max();
    let harmonic = match source.orbit.is_circular() {
        true => highest_m.unwrap_or(0),
        false => modes[0].l + HARMONICS_ABOVE_L,
    };
    let frequency = f64::from(harmonic) * source.motion.fastest_rotation.abs() * source.chart.lapse;
    Features::of(equation)?.resolve(equation, edges, frequency)
}

/// Solves modes of one l and parity, each to a residual of at most its entry in `tolerances`.
pub fn solve(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    tolerances: &[f64],
) -> Result<Vec<Steady>> {
    let motion = &source.motion;
    if source.orbit.is_circular() {
        return circular(source, modes, resolution, |spectrum, _, field| Steady {
            spectrum,
            residual: field.rounding(),
            at_particle: Vec::new(),
        });
    }
    let problems = source.subject.problems(modes, resolution.extra)?;
    let equation = Equation::new(&problems[0])?;
    let usual = source.chart.edges(&resolution.edges(motion.range));
    let edges = with_features(source, &equation, modes, &usual)?;
    let periodic = PeriodicSolver {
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
    let wanted = problems.iter().zip(modes).zip(tolerances);
    let wanted: Vec<_> = wanted
        .map(|((problem, mode), &tolerance)| (problem, phase(mode), tolerance))
        .collect();
    let read = |(steady, &mode): (PeriodicMode, &Mode)| {
        let emitter = Emitter::new(source, mode)?;
        Ok(Steady {
            spectrum: Spectrum::of_period(
                source,
                &emitter,
                motion.times[0],
                equation.fields(),
                &steady.boundaries,
            ),
            residual: steady.residual,
            at_particle: steady.at_particle,
        })
    };
    let found = periodic.solve(&wanted)?;
    found.into_iter().zip(modes).map(read).collect()
}

/// Reads something from each mode's radiation and field, on the slice τ = 0 of a circular orbit.
pub fn circular<T>(
    source: &Source,
    modes: &[Mode],
    resolution: &Resolution,
    read: impl Fn(Spectrum, &Equation, &MonochromaticField<'_>) -> T,
) -> Result<Vec<T>> {
    let problems = source.subject.problems(modes, resolution.extra)?;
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
    // The particle must sit exactly on an element edge.
    let position = trajectory.value(0, 0.0);
    let nearest = edges
        .iter_mut()
        .min_by(|a, b| (**a - position).abs().total_cmp(&(**b - position).abs()));
    nearest.into_iter().for_each(|edge| *edge = position);
    let edges = with_features(source, &equation, modes, &edges)?;
    let grid = MonochromaticField::grid(&equation, edges, resolution.degree)?;
    let solve = |(index, &mode): (usize, &Mode)| {
        let jumps: Vec<_> = (0..equation.fields())
            .map(|field| program.field_table(0, index, field).remove(0))
            .collect();
        let frequency = source.chart.lapse * f64::from(mode.m) * source.rotation();
        let field = MonochromaticField::solve(&grid, position, &jumps, frequency)?;
        let spectrum = Spectrum::single(source, &Emitter::new(source, mode)?, 0.0, &field.edges());
        Ok(read(spectrum, &equation, &field))
    };
    modes.iter().enumerate().map(solve).collect()
}
