//! Shares the modes between threads, and the tolerance between modes.

use discotex_runtime::{Result, Settings};
use rayon::prelude::*;

use super::refine::{Goal, refine};
use super::{Factors, Flux, FluxOptions, Modes, Solved};
use crate::mode::{Field, LARGEST_L, Mode};
use crate::resolution::Resolution;
use crate::spectrum::Spectrum;
use crate::steady::Source;
use crate::{Progress, evolved};

/// The most modes that advance together.
const GROUP: usize = 4;

pub fn modes_of(multipoles: std::ops::RangeInclusive<u32>) -> Vec<Mode> {
    multipoles
        .flat_map(|l| (0..=l as i32).map(move |m| Mode { l, m }))
        .collect()
}

pub struct Sum<'a> {
    pub source: Source,
    pub options: &'a FluxOptions,
    pub progress: Progress<'a>,
}

impl Sum<'_> {
    /// Adds multipoles until the rest, taken as a geometric series, is small. Gives that rest too.
    pub fn converged(&self, admit: &dyn Fn(usize) -> Result<()>) -> Result<(Vec<Solved>, f64)> {
        let (mut solved, mut multipoles) = (Vec::new(), self.source.field.lowest_l()..=4);
        loop {
            let last = *multipoles.end();
            let modes = modes_of(multipoles);
            admit(solved.len() + modes.len())?;
            solved.extend(self.solve(modes)?);
            let of = |l: u32| {
                Flux::sum(
                    solved
                        .iter()
                        .filter(|s| s.spectrum.mode.l == l)
                        .map(|s| s.flux),
                )
            };
            let [before, newest] = [last - 1, last].map(|l| of(l).energy());
            // The ratio creeps up with l.
            let ratio = (newest / before.max(f64::MIN_POSITIVE)).powf(0.9).min(0.98);
            let tail = newest * ratio / (1.0 - ratio);
            let total = Flux::sum(solved.iter().map(|solved| solved.flux));
            let allowed = (0.25 * self.options.tolerance * total.energy()).max(0.1 * total.error);
            let within_reach = |l: &u32| {
                self.source
                    .resolution(
                        &[Mode {
                            l: *l,
                            m: *l as i32,
                        }],
                        0,
                    )
                    .is_ok()
            };
            let more = ((allowed / tail).ln() / ratio.ln()).clamp(1.0, 6.0) as u32;
            let next = (last + 1..=(last + more).min(LARGEST_L)).rfind(within_reach);
            let Some(next) = next.filter(|_| tail > allowed) else {
                return Ok((solved, tail));
            };
            multipoles = last + 1..=next;
        }
    }

    /// Solves the modes in parallel, the most costly first, and gives them in order.
    pub fn solve(&self, modes: Vec<Mode>) -> Result<Vec<Solved>> {
        let (mut driven, silent): (Vec<_>, Vec<_>) = modes
            .into_iter()
            .partition(|&mode| self.source.radiates(mode));
        driven.sort_by_key(|mode| (mode.is_even(), mode.l, mode.m));
        let evolving = self.options.control != Settings::default();
        if evolving && driven.is_empty() {
            evolved::start(&self.source, silent[0], &self.options.control)?;
        }
        let families = driven.chunk_by(|a, b| (a.l, a.is_even()) == (b.l, b.is_even()));
        let groups: Vec<_> = families
            .flat_map(|family| family.rchunks(self.group_size(family)).rev())
            .rev()
            .collect();
        for group in &groups {
            self.source.resolution(group, 0)?;
        }
        (self.progress)(groups.len() as u64, 0);
        let solve = |(index, group): (usize, &[Mode])| {
            let solved = if evolving {
                self.evolve(group[0])
            } else {
                refine(&self.source, group, self.goal(group))
            };
            (self.progress)(0, 1);
            (index, solved)
        };
        let mut results: Vec<_> = groups
            .into_iter()
            .enumerate()
            .par_bridge()
            .map(solve)
            .collect();
        results.sort_by_key(|(index, _)| *index);
        let quiet = |mode: Mode| Solved {
            spectrum: Spectrum::silent(mode),
            flux: Flux::default(),
            factors: Factors::Silent,
        };
        let mut solved: Vec<_> = silent.into_iter().map(quiet).collect();
        for (_, group) in results {
            solved.extend(group?);
        }
        solved.sort_by_key(|solved| solved.spectrum.mode);
        Ok(solved)
    }

    /// Modes advance together as far as the memory for their steps allows.
    fn group_size(&self, family: &[Mode]) -> usize {
        if self.options.control != Settings::default() {
            return 1;
        }
        let steps = self
            .source
            .resolution(family, Resolution::FINEST)
            .map_or(0, |finest| finest.steps);
        (Resolution::MOST_STEPS / steps.max(1)).clamp(1, GROUP)
    }

    fn evolve(&self, mode: Mode) -> Result<Vec<Solved>> {
        let (source, field) = (&self.source, self.source.field);
        let mut evolution = evolved::start(source, mode, &self.options.control)?;
        let spectrum = evolved::finish(source, mode, &mut evolution, self.progress)?;
        let goal = Goal {
            absolute: 0.0,
            relative: self.options.tolerance.min(1e-9) / 10.0,
            expected: 1.0,
        };
        let steady = refine(source, &[mode], goal)?.remove(0);
        let error = spectrum.distance(&steady.spectrum, field) + steady.flux.error;
        let flux = Flux {
            error,
            ..spectrum.flux(field)
        };
        let factors = Factors::Evolved(*evolution.factors(), evolution.warnings().to_vec());
        Ok(vec![Solved {
            spectrum,
            flux,
            factors,
        }])
    }

    /// Shares the tolerance out. The total is guessed from the Newtonian formulas, not from other
    /// modes, so that no mode waits for another.
    fn goal(&self, group: &[Mode]) -> Goal {
        let (Source { field, orbit, .. }, tolerance) = (&self.source, self.options.tolerance);
        let (p, e2, mode) = (orbit.p(), orbit.e().powi(2), group[group.len() - 1]);
        let (leading, newtonian) = match field {
            Field::Gravity => (
                2,
                6.4 * (1.0 + 73.0 / 24.0 * e2 + 37.0 / 96.0 * e2 * e2) / p.powi(5),
            ),
            Field::Scalar => (1, (1.0 + e2 / 2.0) / (3.0 * p.powi(4))),
        };
        let total = 0.7 * newtonian * (1.0 - e2).powf(1.5);
        let rank = f64::from(mode.l - field.lowest_l());
        let share = match self.options.modes {
            Modes::UpTo(l) if l >= leading => 0.7 / f64::from(l - field.lowest_l() + 1),
            Modes::Converged => 0.18 / (rank + 1.0).powf(1.5),
            _ => {
                return Goal {
                    absolute: 0.0,
                    relative: tolerance,
                    expected: total,
                };
            }
        };
        let steps_down = mode.l.abs_diff(leading) as f64 + f64::from(mode.l as i32 - mode.m) * 2.0;
        Goal {
            absolute: tolerance * total * share / f64::from(mode.l + 1),
            relative: 0.28 * tolerance,
            expected: 1.4 * total * (1.4 * (1.0 + orbit.e()) / p).powf(steps_down),
        }
    }

    pub fn describe(&self, factors: &Factors) -> serde_json::Value {
        match factors {
            Factors::Silent => serde_json::Value::Null,
            Factors::Evolved(factors, _) => crate::describe(factors),
            Factors::Steady(resolution) => resolution.describe(self.source.orbit),
        }
    }
}
