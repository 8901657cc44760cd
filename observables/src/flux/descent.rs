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
const FORETOLD: f64 = 20.0;
/// It is left out below this share of the error that it may have.
const LEFT_OUT: f64 = 0.5;
/// Each mode after it has at most this share of the bound before.
const LATER: f64 = 0.5;
/// Modes of one l and parity.
pub struct Descent<'a> {
    /// Those that are still to come, in rising order of m.
    rest: &'a [Mode],
    goal: Goal,
    /// At infinity and at the horizon, the most flux that the last mode has and that the next can have.
    before: [f64; 2],
    bounds: [f64; 2],
}

impl<'a> Descent<'a> {
    pub fn new(modes: &'a [Mode], goal: Goal) -> Self {
        Self {
            rest: modes,
            goal,
            before: [0.0; 2],
            bounds: [f64::INFINITY; 2],
        }
    }

    /// The next mode, if it counts.
    fn next(&mut self) -> Option<Mode> {
        let (&mode, rest) = self
            .rest
            .split_last()
            .filter(|_| self.bounds[0] + self.bounds[1] >= LEFT_OUT * self.goal.absolute)?;
        self.rest = rest;
        Some(mode)
    }

    fn learn(&mut self, solved: &Solved) {
        let most = solved
            .spectrum
            .gross_at_edges()
            .map(|energy| energy + solved.flux.error);
        let foretold = [0, 1].map(|edge| most[edge] * (most[edge] / self.before[edge]).min(1.0));
        self.bounds = [0, 1].map(|edge| most[edge].min(FORETOLD * foretold[edge]));
        (self.before, self.goal.expected) = (most, foretold[0] + foretold[1]);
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
                let first = descent.bounds[0] + descent.bounds[1];
                for (further, &mode) in (0..).zip(std::mem::take(&mut descent.rest).iter().rev()) {
                    solved.push(Solved::quiet(source, mode, first * LATER.powi(further)));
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
