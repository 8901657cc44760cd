//! The self-force along a worldline from a table.

use std::sync::Arc;

use discotex_solvers::engine::{Trajectory, root};
use discotex_solvers::{Error, Problem, Result, require};

use super::accuracy::Accuracy;
use super::field::{Force, RetardedField};
use super::history::History;
use super::past::Past;
use super::points::{PathPoint, even_times, points, shortfall};
use super::stage::{Planner, tangential_speed};
use crate::self_force::charge::Charge;
use crate::solve::Progress;

/// The stages that are evolved between two reports of progress.
const STAGES_AT_ONCE: usize = 8;
/// A stage resolves the table over this many radii of time.
const LOOKAHEAD: f64 = 2.0;
/// The most time steps along a table.
const MOST_STEPS: usize = 2_000_000;
/// The units of progress of each of the two evolutions.
const UNITS: u64 = 500;
/// The force is reported up to this depth.
const DEEPEST: f64 = 0.9;
/// The multipoles are chosen for the path outside this depth, as a plunge would ask for too many.
const FAST_DEPTH: f64 = 0.5;

/// The result of [`along_table`].
#[non_exhaustive]
pub struct AlongTable {
    /// The mass does not change, as something else holds the particle on its path.
    pub along: Vec<PathPoint>,
    /// The last multipole that was evolved.
    pub lmax: u32,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
}

/// The first and the last τ of the problem's table.
fn span(problem: &Problem) -> Result<[f64; 2]> {
    let no_table = || {
        Error::Input(format!(
            "the particle of {} is not on a table",
            problem.name()
        ))
    };
    Ok(problem.table.as_ref().ok_or_else(no_table)?.span())
}

/// The largest tangential speed along the table, outside the depth [`FAST_DEPTH`].
fn largest_speed(charge: &Charge) -> Result<f64> {
    let [start, end] = span(charge.problem())?;
    let mut trajectory = Trajectory::from_start(&charge.equation)?;
    let end = trajectory.reach_at_most(end);
    let times = trajectory.breaks(start, end).chain([start]);
    let outside = times.filter(|&tau| charge.chart.depth(trajectory.value(0, tau)) < FAST_DEPTH);
    Ok(outside
        .map(|tau| tangential_speed(charge, &trajectory, tau))
        .fold(0.0, f64::max))
}

/// One evolution, and whether the particle's past had to be assumed.
fn evolve(
    problem: &Problem,
    accuracy: &Accuracy,
    progress: Progress<'_>,
) -> Result<(History, bool)> {
    let charge = &Charge::new(problem)?;
    let [start, mut end] = span(problem)?;
    let mut trajectory = Trajectory::from_start(&charge.equation)?;
    let excess =
        |trajectory: &Trajectory, tau: f64| charge.chart.depth(trajectory.value(0, tau)) - DEEPEST;
    require!(
        excess(&trajectory, start) < 0.0,
        "the table begins too near the horizon: the self-force is computed outside r = {:.3}",
        charge.equation.radius(charge.chart.sigma(DEEPEST))
    );
    charge.check_source(&trajectory, start)?;
    end = trajectory.reach_at_most(end);
    let mut times = trajectory.breaks(start, end).chain([end]);
    if let Some(inside) = times.find(|&tau| excess(&trajectory, tau) > 0.0) {
        end = root(|tau| excess(&trajectory, tau), start, inside);
    }
    drop(times);
    let planner = Planner {
        charge,
        accuracy,
        lmax: accuracy.lmax,
    };
    let stages = planner.stages(
        &mut trajectory,
        [start, end],
        |trajectory: &mut Trajectory, tau: f64| {
            let ahead =
                LOOKAHEAD * charge.equation.radius(trajectory.value(0, tau)) / charge.chart.lapse;
            let times: Vec<_> = trajectory
                .breaks(tau, end.min(tau + ahead))
                .chain([tau])
                .collect();
            let strides = times.into_iter().map(|tau| trajectory.stride(tau));
            strides.fold(f64::INFINITY, f64::min)
        },
    )?;
    let steps: usize = stages.iter().map(|stage| stage.steps).sum();
    require!(
        steps <= MOST_STEPS,
        "this table needs {steps} time steps, more than the limit of {MOST_STEPS}"
    );

    let past = Past::new(charge, start, &trajectory.state(start))?;
    let mut snapshots = past.field(accuracy)?;
    let mut field = RetardedField::new(charge, accuracy)?;
    let trajectory = Arc::new(trajectory);
    let mut history = History::default();
    let mut reported = 0;
    for (index, some) in stages.chunks(STAGES_AT_ONCE).enumerate() {
        for evolved in field.along(&snapshots, some, &trajectory)? {
            for sample in &evolved.samples {
                history.add(sample, &[trajectory.state(sample.tau), vec![1.0]].concat());
            }
            snapshots = evolved.field;
        }
        let done = UNITS * (index * STAGES_AT_ONCE + some.len()) as u64 / stages.len() as u64;
        progress(0, done - std::mem::replace(&mut reported, done));
    }
    Ok((history, past.is_assumed))
}

/// The self-force on the table of a problem, to a tolerance relative to its largest value. It is given at the times
/// `rows`, or at so many even `samples`. Before its first row the particle is on the tangent geodesic.
pub fn along_table(
    problem: &Problem,
    rows: &[f64],
    samples: Option<usize>,
    tolerance: f64,
    progress: Progress<'_>,
) -> Result<AlongTable> {
    super::inspiral::check_output(samples, tolerance)?;
    let charge = Charge::new(problem)?;
    let accuracy = Accuracy::new(tolerance, largest_speed(&charge)?);
    progress(2 * UNITS, 0);
    let (found, is_assumed) = evolve(problem, &accuracy, progress)?;
    let second_fit = problem.on_second_fit().unwrap_or_else(|| problem.clone());
    let (check, _) = evolve(&second_fit, &accuracy.of_check(), progress)?;

    let mut warnings = Vec::new();
    if is_assumed {
        warnings.push(
            "the geodesic that is tangent to the first row comes out of the horizon, so before that row the particle \
             is taken to have been on a circle"
                .into(),
        );
    }
    let [first, last] = found.span();
    let slack = 1e-6 * (last - first);
    let mut times: Vec<_> = rows
        .iter()
        .copied()
        .filter(|t| *t <= last + slack)
        .collect();
    let mut span = [rows[0], rows[rows.len() - 1]];
    if times.len() < rows.len() {
        warnings.push(format!("the force is given up to t = {last:.2}, where the particle is about to cross the horizon"));
        span[1] = last;
    }
    if let Some(count) = samples {
        times = even_times(span, count);
    }
    let along = points(&charge, [&found, &check], &times)?;
    warnings.extend(shortfall(along.iter(), tolerance));
    Ok(AlongTable {
        along,
        lmax: accuracy.lmax,
        warnings,
    })
}
