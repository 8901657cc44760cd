//! Solves modes harmonic by harmonic, from the highest m of each l and parity downwards.
//!
//! A shipped field's flux falls ever faster with falling m. So the modes after one that no longer counts
//! are not solved.

use discotex_runtime::Result;

use super::goal::Goal;
use super::march;
use super::refine::refine;
use super::solved::Solved;
use crate::solve::Progress;
use crate::solve::harmonics::{Radiator, Shared};
use crate::source::Source;
use crate::source::mode::Mode;

/// The next m of a parity is taken to have at most this many times the flux that the last two foretell.
const FORETOLD: f64 = 10.0;
/// It is left out below this share of the error that it may have.
const LEFT_OUT: f64 = 0.5;
/// The bounds of the modes after it fall by no more than this each, as the fall ends near m = 0.
const STEEPEST: f64 = 0.3;

/// Modes of one l and parity.
pub struct Descent<'a> {
    /// Those that are still to come, in rising order of m.
    rest: &'a [Mode],
    goal: Goal,
    /// The most flux that the last mode has, that the next can have, and the ratio of the two.
    before: f64,
    bound: f64,
    fall: f64,
}

impl<'a> Descent<'a> {
    pub fn new(modes: &'a [Mode], goal: Goal) -> Self {
        Self {
            rest: modes,
            goal,
            before: 0.0,
            bound: f64::INFINITY,
            fall: 1.0,
        }
    }

    /// The next mode, if it counts.
    fn next(&mut self) -> Option<Mode> {
        let (&mode, rest) = self
            .rest
            .split_last()
            .filter(|_| self.bound >= LEFT_OUT * self.goal.absolute)?;
        self.rest = rest;
        Some(mode)
    }

    fn learn(&mut self, solved: &Solved) {
        let most = solved.spectrum.gross() + solved.flux.error;
        let fall = (most / std::mem::replace(&mut self.before, most)).min(1.0);
        self.fall = (FORETOLD * fall).min(1.0);
        (self.bound, self.goal.expected) = (most * self.fall, most * fall);
    }
}

/// Takes some descents to their ends, a mode of each at a time. A circular orbit's modes have one
/// harmonic each, and share the vector lanes.
pub fn solve(
    source: &Source,
    shared: &Shared,
    mut descents: Vec<Descent<'_>>,
    progress: Progress<'_>,
) -> Result<Vec<Solved>> {
    let mut solved = Vec::new();
    while descents.iter().any(|descent| !descent.rest.is_empty()) {
        let mut round = Vec::new();
        for descent in &mut descents {
            let Some(mode) = descent.next() else {
                for &mode in std::mem::take(&mut descent.rest).iter().rev() {
                    solved.push(Solved::quiet(source, mode, descent.bound));
                    descent.bound *= descent.fall.max(STEEPEST);
                    progress(0, march::work(source, mode.l)?);
                }
                continue;
            };
            match Radiator::new(source, shared, mode)? {
                Some(radiator) => round.push((radiator, descent)),
                None => solved.extend(refine(source, &[mode], descent.goal)?),
            }
        }
        let jobs: Vec<_> = round
            .iter()
            .map(|(radiator, descent)| (radiator, descent.goal))
            .collect();
        for (one, (_, descent)) in march::solve(source, &jobs, progress)?
            .into_iter()
            .zip(round)
        {
            descent.learn(&one);
            solved.push(one);
        }
    }
    Ok(solved)
}
