//! The modes of a burst, refined until three successive resolution levels agree.

use discotex_solvers::engine::{Candidate, Limit, Refinement};
use discotex_solvers::{Error, Result};

use super::level::{DIGITS_PER_LEVEL, FIRST_DIGITS, LevelSolution, LevelSolver, Sampling};
use super::radiated::Radiated;
use super::stages::{self, COARSEST, FINEST};
use crate::flux::budget::ErrorBudget;
use crate::solve::refine::{ErrorEstimator, Measurement, Stopping, refine_levels};
use crate::solve::resolution::ROUNDING;
use crate::source::mode::Mode;

const HIGHEST_START: f64 = 2.0;
/// Refinement gives up after this many levels in a row without progress.
const PATIENCE: u32 = 2;
/// Two levels can agree by chance, or have an error in common. So an estimate takes three, and is at least the
/// difference of the first two over this: for an equation in which no ingoing wave grows, and for any other.
const LARGEST_GAINS: [f64; 2] = [30.0, 8.0];
/// Rounding dominates once a level lowers the error by less than this factor, and from this level on in any
/// case. It can then drift one way over several levels.
const LEAST_GAIN: f64 = 3.0;
const FIRST_NOISY: i32 = 6;

/// Solves modes that can be evolved together, in rising order: those of one operator, or those of one m where
/// the multipoles are coupled. Each keeps the solution with the least error.
pub fn refine(
    solver: &LevelSolver<'_>,
    modes: &[Mode],
    budgets: &[ErrorBudget],
    sampling: &Sampling,
) -> Result<Vec<Radiated>> {
    let first = first_level(solver, budgets, sampling);
    let estimators = modes
        .iter()
        .zip(budgets)
        .map(|(&mode, &budget)| BurstEstimator {
            solver,
            mode,
            budget,
            first_with_error: first + 2,
            previous: None,
        });
    let solve = |level, open: &[&BurstEstimator<'_>]| {
        let modes: Vec<_> = open.iter().map(|one| one.mode).collect();
        match solver.solve(&modes, level, sampling) {
            Err(Error::Input(_)) if level > first + 2 => Ok(None),
            solved => solved.map(Some),
        }
    };
    let start = || Refinement::new(PATIENCE);
    refine_levels(first..=FINEST, estimators, start, Stopping::Together, solve)
}

/// The first of the three levels that are likely to meet the budgets, and whose windows cover the sample times.
fn first_level(solver: &LevelSolver<'_>, budgets: &[ErrorBudget], sampling: &Sampling) -> i32 {
    let encounter = solver.encounter;
    let tolerances = budgets.iter().map(|one| one.relative_to(one.expected));
    let digits = -tolerances.fold(1.0, f64::min).log10();
    let middle = ((digits - FIRST_DIGITS) / DIGITS_PER_LEVEL).ceil();
    // An equation in which no wave grows is cheap, and gains little from the coarsest level.
    let lowest = COARSEST + i32::from(encounter.model.is_plain());
    let first = ((middle - 1.0).min(HIGHEST_START) as i32).max(lowest);
    let covers = |&level: &i32| {
        let mut times = sampling.chart_times(encounter.chart);
        times.all(|tau| stages::keeps(encounter, solver.features, level + 1, tau))
    };
    (first..FINEST - 2).find(covers).unwrap_or(FINEST - 2)
}

struct BurstEstimator<'a> {
    solver: &'a LevelSolver<'a>,
    mode: Mode,
    budget: ErrorBudget,
    first_with_error: i32,
    /// The previous level, with its differences from the one before as its errors.
    previous: Option<LevelSolution>,
}

impl ErrorEstimator for BurstEstimator<'_> {
    type Raw = LevelSolution;
    type Solution = Radiated;
    type Output = Radiated;

    fn measure(&mut self, mut current: LevelSolution, _: f64) -> Measurement<Radiated> {
        let encounter = self.solver.encounter;
        if let Some(previous) = &self.previous {
            set_differences(&mut current, previous);
        }
        let level = current.level;
        let mut radiated = current.radiated.clone();
        let previous = self.previous.replace(current);
        let Some(previous) = previous.filter(|_| level >= self.first_with_error) else {
            return Measurement::default();
        };
        let largest_gain = LARGEST_GAINS[usize::from(!encounter.model.is_plain())];
        limit_gain(&mut radiated, &previous.radiated, level, largest_gain);
        // Every level has the same rounding of the orbit, to which the multipole l is sensitive as rˡ.
        let rounding = ROUNDING + 2.0 * f64::from(radiated.l + 1) * encounter.rounding;
        radiated.set_errors(std::array::from_fn(|part| {
            radiated.total_errors[part] + rounding * radiated.totals[part].abs()
        }));
        if self.solver.features.is_some() {
            allow_for_reflection(&mut radiated);
        }
        let energy = radiated.flux().size();
        Measurement {
            candidate: Some(Candidate {
                error: radiated.error(encounter.frequency()),
                allowed: self.budget.relative_to(energy) * energy.max(f64::MIN_POSITIVE),
                solution: radiated,
            }),
            ..Measurement::default()
        }
    }

    fn finish(self, mut best: Radiated, error: f64, limit: Option<Limit>) -> Radiated {
        let measured = best.error(self.solver.encounter.frequency());
        let factor = error / measured.max(f64::MIN_POSITIVE);
        best.set_errors(best.total_errors.map(|error| error * factor));
        Radiated { limit, ..best }
    }
}

/// Sets the errors to the differences from the previous level. Those of the totals are added in absolute value
/// over the frequency bands, so that they cannot cancel.
fn set_differences(current: &mut LevelSolution, previous: &LevelSolution) {
    let new = &mut current.radiated;
    let old = &previous.radiated;
    new.total_errors = std::array::from_fn(|part| {
        let pairs = current.bands.iter().zip(&previous.bands);
        pairs.map(|(a, b)| (a[part] - b[part]).abs()).sum()
    });
    new.series.1 = (new.series.0.iter().zip(&old.series.0))
        .map(|(a, b)| (a - b).norm())
        .fold(0.0, f64::max);
    // Two spectra can cross by chance, so each frequency takes the largest difference near it.
    let differences: Vec<_> = (new.spectrum.iter().zip(&old.spectrum))
        .map(|(a, b)| (a[0] - b[0]).abs())
        .collect();
    for (index, [_, error]) in new.spectrum.iter_mut().enumerate() {
        let nearby = differences[index.saturating_sub(3)..].iter().take(7);
        *error = nearby.copied().fold(0.0, f64::max);
    }
}

/// Raises each error to that of the previous level over `largest_gain`; or, where the errors no longer
/// decrease, to the spread of all three levels.
fn limit_gain(current: &mut Radiated, previous: &Radiated, level: i32, largest_gain: f64) {
    let errors = current
        .total_errors
        .iter_mut()
        .chain([&mut current.series.1]);
    let errors = errors.chain(current.spectrum.iter_mut().map(|[_, error]| error));
    let earlier = previous.total_errors.into_iter().chain([previous.series.1]);
    let earlier = earlier.chain(previous.spectrum.iter().map(|[_, error]| *error));
    for (error, earlier) in errors.zip(earlier) {
        *error = match level >= FIRST_NOISY || LEAST_GAIN * *error > earlier {
            true => *error + earlier,
            false => error.max(earlier / largest_gain),
        };
    }
}

/// A narrow feature of the potential reflects outgoing waves into the black hole, and their errors with them.
/// So the totals at the horizon are claimed to no more digits than those at infinity.
fn allow_for_reflection(radiated: &mut Radiated) {
    let mut errors = radiated.total_errors;
    for [infinity, horizon] in [[0, 1], [2, 3]] {
        let ratio = (radiated.totals[horizon] / radiated.totals[infinity]).abs();
        errors[horizon] = errors[horizon].max((errors[infinity] * ratio).min(errors[infinity]));
    }
    radiated.set_errors(errors);
}
