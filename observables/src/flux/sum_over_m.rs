//! The sum over m of one multipole in the frequency domain, from m = l downwards.
//!
//! An equatorial orbit drives the modes with m near l most strongly. Once the flux has been seen to fall
//! so far that two modes in a row are negligible, the modes of lower m are not solved. Each is given as
//! zero, with the larger of those two as its error: no further fall is assumed.

use discotex_runtime::Result;

use super::band;
use super::goal::Goal;
use super::refine::refine;
use super::solved::Solved;
use super::sum_over_n;
use crate::radiation::magnitudes::Magnitudes;
use crate::solve::Progress;
use crate::solve::harmonics::{Radiator, Shared};
use crate::source::Source;
use crate::source::mode::Mode;

/// The skipped modes of a multipole together may have this many times the error of one that is solved.
const SKIPPED_SHARE: f64 = 2.5;

/// Some modes of one l.
pub struct Multipole<'a> {
    /// Those that are still to come, in rising order of m.
    rest: &'a [Mode],
    goal: Goal,
    /// The most that each mode so far can radiate.
    solved: Vec<Magnitudes>,
}

impl<'a> Multipole<'a> {
    /// The modes are in rising order of m.
    pub fn new(modes: &'a [Mode], goal: Goal) -> Self {
        Self {
            rest: modes,
            goal,
            solved: Vec::new(),
        }
    }

    /// A bound on each mode that is still to come, if they are negligible.
    fn bound_on_rest(&self) -> Option<Magnitudes> {
        let &[.., first, second, third] = self.solved.as_slice() else {
            return None;
        };
        // The two parities differ in size, and either can pass through zero by accident.
        let (before, bound) = (first.max(second), second.max(third));
        let is_falling = third.total_energy() < first.total_energy();
        let is_small =
            self.rest.len() as f64 * bound.total_energy() <= SKIPPED_SHARE * self.goal.absolute;
        // Where the far weaker of the two fluxes does not yet fall, the other one bounds it.
        let of_edge = |own: fn(&Magnitudes) -> [f64; 2]| {
            let sum = own(&bound).iter().sum();
            [0, 1].map(|edge| match own(&third)[edge] < own(&before)[edge] / 2.0 {
                true => own(&bound)[edge],
                false => sum,
            })
        };
        (is_falling && is_small).then(|| Magnitudes {
            energy: of_edge(|one| one.energy),
            angular_momentum: of_edge(|one| one.angular_momentum),
            amplitude: bound.amplitude,
        })
    }

    fn learn(&mut self, solved: &Solved) {
        let most = solved.upper_bound();
        self.goal.expected = most.total_energy();
        self.solved.push(most);
    }
}

/// Solves some multipoles, a mode of each at a time, so that those of a circular orbit share the vector lanes.
pub fn solve(
    source: &Source,
    shared: &Shared,
    mut multipoles: Vec<Multipole<'_>>,
    progress: Progress<'_>,
) -> Result<Vec<Solved>> {
    let mut solved = Vec::new();
    while multipoles
        .iter()
        .any(|multipole| !multipole.rest.is_empty())
    {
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
            match Radiator::new(source, shared, mode)? {
                Some(radiator) => round.push((radiator, multipole)),
                None => solved.extend(refine(source, &[mode], multipole.goal)?),
            }
        }
        let jobs: Vec<_> = round
            .iter()
            .map(|(radiator, multipole)| (radiator, multipole.goal))
            .collect();
        let found = sum_over_n::solve(source, &jobs, progress)?;
        for (one, (_, multipole)) in found.into_iter().zip(round) {
            multipole.learn(&one);
            solved.push(one);
        }
    }
    Ok(solved)
}
