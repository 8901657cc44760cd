//! The loop over resolution levels that fluxes, bursts and the self-force share.

use discotex_solvers::Result;
use discotex_solvers::engine::{Candidate, Limit, Refinement};

/// Estimates the error of one mode or multipole from its solutions at successive resolution levels.
pub trait ErrorEstimator {
    /// A solution at one level, as the solver returns it.
    type Raw;
    /// A solution with its errors.
    type Solution;
    type Output;

    /// Takes the solution at the next level. `best_error` is the least error so far, and infinite at first.
    fn measure(&mut self, raw: Self::Raw, best_error: f64) -> Measurement<Self::Solution>;

    /// Makes the result from the best solution, whose error finer levels may have raised.
    fn finish(self, best: Self::Solution, error: f64, limit: Option<Limit>) -> Self::Output;
}

/// What one level has shown.
pub struct Measurement<T> {
    /// The solution and its error, unless this level cannot be the result.
    pub candidate: Option<Candidate<T>>,
    /// If the candidate is the best so far, its error is raised to at least this.
    pub error_floor: f64,
    /// A reason not to go on to a finer level.
    pub limit: Option<Limit>,
}

impl<T> Default for Measurement<T> {
    fn default() -> Self {
        Self {
            candidate: None,
            error_floor: 0.0,
            limit: None,
        }
    }
}

/// When a group of modes stops refining.
#[derive(Clone, Copy, PartialEq)]
pub enum Stopping {
    /// Each mode stops when it meets its own tolerance.
    Separately,
    /// They also all stop once the sum of their errors is within the sum of their tolerances.
    Together,
}

/// Refines a group of modes until each meets its tolerance or reaches a limit. `start` holds the rule for
/// giving up. At each level, `solve` is given the modes that still need it, and returns a solution for each,
/// or `None` if that level is too expensive.
pub fn refine_levels<L: Copy + PartialEq, E: ErrorEstimator>(
    levels: impl Iterator<Item = L>,
    estimators: impl IntoIterator<Item = E>,
    start: fn() -> Refinement<(L, E::Solution)>,
    stopping: Stopping,
    solve: impl Fn(L, &[&E]) -> Result<Option<Vec<E::Raw>>>,
) -> Result<Vec<E::Output>> {
    let mut group: Vec<_> = estimators.into_iter().map(|one| (one, start())).collect();
    let mut last_limit = Limit::FinestLevel;
    for level in levels {
        let (mut open, finished): (Vec<_>, Vec<_>) =
            group.iter_mut().partition(|(_, state)| state.is_open());
        if open.is_empty() {
            break;
        }
        let unfinished: Vec<_> = open.iter().map(|(estimator, _)| estimator).collect();
        let Some(solutions) = solve(level, &unfinished)? else {
            last_limit = Limit::Work;
            break;
        };
        let mut measured = Vec::new();
        for ((estimator, state), raw) in open.iter_mut().zip(solutions) {
            let best_error = state.best().map_or(f64::INFINITY, |best| best.error);
            measured.push(estimator.measure(raw, best_error));
        }
        let earlier = finished.iter().filter_map(|(_, state)| state.best());
        let current = measured.iter().filter_map(|one| one.candidate.as_ref());
        let margins = earlier.map(margin).chain(current.map(margin));
        let is_group_done = stopping == Stopping::Together && margins.sum::<f64>() >= 0.0;
        for ((_, state), measurement) in open.into_iter().zip(measured) {
            record(state, level, measurement, is_group_done);
        }
    }
    let finish = |(estimator, mut state): (E, Refinement<(L, E::Solution)>)| {
        state.stop(last_limit);
        let limit = state.limit();
        let best = state.into_best()?;
        Some(estimator.finish(best.solution.1, best.error, limit))
    };
    Ok(group.into_iter().filter_map(finish).collect())
}

/// The part of its tolerance that a solution leaves unused.
fn margin<T>(candidate: &Candidate<T>) -> f64 {
    candidate.allowed - candidate.error
}

fn record<L: Copy + PartialEq, T>(
    state: &mut Refinement<(L, T)>,
    level: L,
    measurement: Measurement<T>,
    is_group_done: bool,
) {
    if let Some(candidate) = measurement.candidate {
        state.take(Candidate {
            solution: (level, candidate.solution),
            error: candidate.error,
            allowed: match is_group_done {
                true => candidate.allowed.max(candidate.error),
                false => candidate.allowed,
            },
        });
        let is_best = state.best().is_some_and(|best| best.solution.0 == level);
        if is_best && measurement.error_floor > candidate.error {
            state.doubt(measurement.error_floor);
        }
    }
    if let Some(limit) = measurement.limit {
        state.stop(limit);
    }
}
