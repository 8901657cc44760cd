//! Shares the modes between threads, and adds multipoles until the sum has converged.

use discotex_runtime::engine::LANES;
use discotex_runtime::{Result, Settings};
use rayon::prelude::*;

use super::descent::{self, Descent};
use super::goal::Goal;
use super::march;
use super::options::{FluxOptions, Method, Modes};
use super::refine::refine;
use super::solved::{Factors, Solved};
use crate::radiation::flux::Flux;
use crate::radiation::multipoles::converged;
use crate::solve::harmonics::{Radiator, Shared};
use crate::solve::resolution::Resolution;
use crate::solve::{Progress, evolved};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The most modes that advance together.
const GROUP: usize = 4;
/// The tolerance of the modes that a problem's total is guessed from.
const ROUGH: f64 = 1e-3;
/// An evolved mode is measured against a steady one, which beats this tolerance and the user's by a margin.
const REFERENCE_TOLERANCE: f64 = 1e-9;
const REFERENCE_MARGIN: f64 = 10.0;

pub struct Sum<'a> {
    pub source: Source,
    pub options: &'a FluxOptions,
    progress: Progress<'a>,
    /// A flux that the sum is at least.
    total: f64,
    /// Whether modes are solved harmonic by harmonic.
    is_harmonic: bool,
    shared: Shared,
}

impl<'a> Sum<'a> {
    pub fn new(source: Source, options: &'a FluxOptions, progress: Progress<'a>) -> Result<Self> {
        let (shared, l) = (Shared::default(), source.lowest_l.max(2));
        let is_free = options.method == Method::Auto && options.control == Settings::default();
        let mut sum = Self {
            total: Goal::newtonian(source.field, source.orbit),
            is_harmonic: is_free && Radiator::new(&source, &shared, Mode { l, m: 2 })?.is_some(),
            shared,
            source,
            options,
            progress,
        };
        if !sum.source.shares_operators() && !matches!(options.modes, Modes::One(_)) {
            // The first two multipoles' strongest modes, roughly.
            let last = match options.modes {
                Modes::UpTo(l) => l,
                _ => LARGEST_L,
            };
            sum.total = 0.0;
            for l in (sum.source.lowest_l..=last).take(2) {
                let mode = Mode { l, m: l as i32 };
                if sum.source.radiates(mode)? {
                    sum.work(&[mode])?;
                    let rough = sum.steady(&[(&[mode], Goal::relative(ROUGH))], &|_, _| {})?;
                    sum.total += rough.iter().map(|solved| solved.flux.size()).sum::<f64>();
                }
            }
        }
        Ok(sum)
    }

    /// Adds multipoles until the rest, taken as a geometric series, is small. Gives that rest too.
    pub fn converged(&self, admit: &dyn Fn(usize) -> Result<()>) -> Result<(Vec<Solved>, f64)> {
        let is_within_reach = |&l: &u32| self.work(&[Mode { l, m: l as i32 }]).is_ok();
        let solve = |modes, count| admit(count).and_then(|()| self.solve(modes));
        let (solved, tail) = converged(
            self.source.lowest_l,
            self.options.tolerance,
            is_within_reach,
            solve,
        )?;
        Ok((solved, tail.energy))
    }

    /// Solves the modes in parallel, the most costly first, and gives them in order.
    pub fn solve(&self, modes: Vec<Mode>) -> Result<Vec<Solved>> {
        let (mut driven, mut silent) = (Vec::new(), Vec::new());
        let opposite = |&Mode { l, m }: &Mode| {
            (m != 0 && !self.source.subject.is_mirrored()).then_some(Mode { l, m: -m })
        };
        for mode in modes
            .iter()
            .copied()
            .chain(modes.iter().filter_map(opposite))
        {
            if self.source.radiates(mode)? {
                &mut driven
            } else {
                &mut silent
            }
            .push(mode);
        }
        driven.sort_by_key(|mode| (mode.is_even(), mode.l, mode.m));
        let evolving = self.options.control != Settings::default();
        if evolving && driven.is_empty() && !silent.is_empty() {
            evolved::start(&self.source, silent[0], &self.options.control)?;
        }
        let families = driven.chunk_by(|a, b| (a.l, a.is_even()) == (b.l, b.is_even()));
        let groups: Vec<_> = families
            .flat_map(|family| family.rchunks(self.group_size(family)).rev())
            .collect();
        let mut groups = groups
            .into_iter()
            .rev()
            .map(|group| Ok((self.work(group)?, group)))
            .collect::<Result<Vec<_>>>()?;
        groups.sort_by_key(|(_, group)| std::cmp::Reverse(group[0].l));
        (self.progress)(groups.iter().map(|(work, _)| work).sum(), 0);
        let goal = |group: &[Mode]| {
            let goal = Goal::of(
                &self.source,
                self.options,
                self.total,
                group[group.len() - 1],
            );
            if self.can_skip() {
                goal.among_few(self.options.tolerance, self.total, group[0].l)
            } else {
                goal
            }
        };
        let groups: Vec<_> = groups
            .into_iter()
            .map(|(_, group)| (group, goal(group)))
            .collect();
        let solve = |(index, some): (usize, &[(&[Mode], Goal)])| match evolving {
            true => (index, self.evolve(some[0].0[0])),
            false => (index, self.steady(some, self.progress)),
        };
        let together = if self.is_harmonic && self.source.orbit.is_circular() {
            LANES
        } else {
            1
        };
        let mut results: Vec<_> = groups
            .chunks(together)
            .enumerate()
            .par_bridge()
            .map(solve)
            .collect();
        results.sort_by_key(|(index, _)| *index);
        let quiet = |mode: Mode| Solved::quiet(&self.source, mode, 0.0);
        let mut solved: Vec<_> = silent.into_iter().map(quiet).collect();
        for (_, group) in results {
            solved.extend(group?);
        }
        solved.sort_by_key(|solved| solved.spectrum.mode);
        Ok(solved)
    }

    /// The units of progress that some modes of one l count for. It refuses those that are out of reach.
    fn work(&self, group: &[Mode]) -> Result<u64> {
        match self.is_harmonic {
            true => Ok(group.len() as u64 * march::work(&self.source, group[0].l)?),
            false => Resolution::of(&self.source, group, 0).map(|_| 1),
        }
    }

    /// Solves groups of modes that each have one l and parity, in rising order of m. In time it is one group.
    fn steady(&self, groups: &[(&[Mode], Goal)], progress: Progress<'_>) -> Result<Vec<Solved>> {
        if !self.is_harmonic {
            let (modes, goal) = groups[0];
            return refine(&self.source, modes, goal).inspect(|_| progress(0, 1));
        }
        let descents = groups
            .iter()
            .map(|&(modes, goal)| Descent::new(modes, goal));
        descent::solve(&self.source, &self.shared, descents.collect(), progress)
    }

    /// Whether modes that do not count are left out.
    fn can_skip(&self) -> bool {
        self.is_harmonic
            && self.options.modes == Modes::Converged
            && self.source.subject.is_mirrored()
    }

    /// In time, modes advance together as far as the memory for their steps allows.
    fn group_size(&self, family: &[Mode]) -> usize {
        if self.is_harmonic {
            return if self.can_skip() { family.len() } else { 1 };
        }
        if self.options.control != Settings::default() || !self.source.shares_operators() {
            return 1;
        }
        let steps = Resolution::of(&self.source, family, Resolution::FINEST)
            .map_or(0, |finest| finest.steps);
        (Resolution::MOST_STEPS / steps.max(1)).clamp(1, GROUP)
    }

    fn evolve(&self, mode: Mode) -> Result<Vec<Solved>> {
        let source = &self.source;
        let mut evolution = evolved::start(source, mode, &self.options.control)?;
        let spectrum = evolved::finish(source, mode, &mut evolution, self.progress)?;
        let goal =
            Goal::relative(self.options.tolerance.min(REFERENCE_TOLERANCE) / REFERENCE_MARGIN);
        let steady = refine(source, &[mode], goal)?.remove(0);
        (self.progress)(0, 1);
        let error = spectrum.distance(&steady.spectrum) + steady.flux.error;
        let flux = Flux {
            error,
            ..spectrum.flux()
        };
        let factors = Factors::Evolved {
            used: *evolution.factors(),
            warnings: evolution.warnings().to_vec(),
        };
        Ok(vec![Solved {
            spectrum,
            flux,
            factors,
            limit: None,
        }])
    }
}
