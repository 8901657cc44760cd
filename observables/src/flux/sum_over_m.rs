//! The sum over m of one multipole in the frequency domain, from m = l downwards.
//!
//! An equatorial orbit excites the modes with m near l most strongly. Once the flux has decayed so far
//! that two modes in a row are negligible, the modes of lower m are skipped. Each is reported as zero,
//! with the larger of those two as its error: no further decay is assumed.

use discotex_solvers::Result;

use super::band;
use super::budget::ErrorBudget;
use super::refine::refine;
use super::solved::Solved;
use super::sum_over_n;
use crate::radiation::magnitudes::Magnitudes;
use crate::solve::Progress;
use crate::solve::harmonics::{ModeSolver, OperatorCache};
use crate::source::Source;
use crate::source::mode::Mode;

/// The skipped modes of a multipole together may have this many times the error of one that is solved.
const SKIPPED_BUDGET: f64 = 2.5;

/// Some modes of one l, in rising order of m, and the budget of each.
pub type Group<'a> = (&'a [Mode], ErrorBudget);

/// The state of a group's sum over m.
struct Multipole<'a> {
    /// Those that are still to come, in rising order of m.
    rest: &'a [Mode],
    budget: ErrorBudget,
    /// An upper bound on each mode that has been solved.
    solved: Vec<Magnitudes>,
}

impl Multipole<'_> {
    /// A bound on each mode that is still to come, if they are negligible.
    fn bound_on_rest(&self) -> Option<Magnitudes> {
        let &[.., first, second, third] = self.solved.as_slice() else {
            return None;
        };
        // The two parities differ in size, and either can pass through zero by accident.
        let before = first.max(second);
        let bound = second.max(third);
        let is_decaying = third.total_energy() < first.total_energy();
        let is_small =
            self.rest.len() as f64 * bound.total_energy() <= SKIPPED_BUDGET * self.budget.absolute;
        // Where the far weaker of the two fluxes does not yet decay, the other one bounds it.
        let at_boundaries = |own: fn(&Magnitudes) -> [f64; 2]| {
            let sum = own(&bound).iter().sum();
            [0, 1].map(
                |boundary| match own(&third)[boundary] < own(&before)[boundary] / 2.0 {
                    true => own(&bound)[boundary],
                    false => sum,
                },
            )
        };
        (is_decaying && is_small).then(|| Magnitudes {
            energy: at_boundaries(|one| one.energy),
            angular_momentum: at_boundaries(|one| one.angular_momentum),
            carter: at_boundaries(|one| one.carter),
            amplitude: bound.amplitude,
        })
    }

    fn record(&mut self, solved: &Solved) {
        let most = solved.upper_bound();
        self.budget.expected = most.total_energy();
        self.solved.push(most);
    }
}

/// Solves some multipoles, a mode of each at a time, so that those of a circular orbit share the vector lanes.
pub fn solve(
    source: &Source,
    shared: &OperatorCache,
    groups: &[Group<'_>],
    progress: Progress<'_>,
) -> Result<Vec<Solved>> {
    let start = |&(rest, budget)| Multipole {
        rest,
        budget,
        solved: Vec::new(),
    };
    let mut multipoles: Vec<_> = groups.iter().map(start).collect();
    let mut solved = Vec::new();
    while multipoles.iter().any(|one| !one.rest.is_empty()) {
        let mut round = Vec::new();
        for multipole in &mut multipoles {
            if let Some(bound) = multipole.bound_on_rest() {
                for &mode in std::mem::take(&mut multipole.rest) {
                    solved.push(Solved::skipped(source, mode, bound));
                    progress(0, band::work(source, mode.l)?);
                }
            }
            let Some(&mode) = multipole.rest.split_off_last() else {
                continue;
            };
            match ModeSolver::new(source, shared, mode)? {
                Some(radiator) => round.push((radiator, multipole)),
                None => solved.extend(refine(source, &[mode], multipole.budget)?),
            }
        }
        let jobs = round.iter().map(|(radiator, one)| (radiator, one.budget));
        let found = sum_over_n::solve(source, jobs, progress)?;
        for (one, (_, multipole)) in found.into_iter().zip(round) {
            multipole.record(&one);
            solved.push(one);
        }
    }
    Ok(solved)
}
