//! Shares the modes between threads, and adds multipoles until the sum has converged.

use discotex_runtime::engine::LANES;
use discotex_runtime::{Result, Settings};
use rayon::prelude::*;

use super::band;
use super::goal::Goal;
use super::options::{FluxOptions, Method, Modes};
use super::refine::refine;
use super::solved::{Factors, Solved};
use super::sum_over_m::{self, Multipole};
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::multipoles::converged;
use crate::solve::harmonics::{Radiator, Shared};
use crate::solve::resolution::Resolution;
use crate::solve::{Progress, evolved};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The most modes that advance together.
const GROUP: usize = 4;
/// The tolerance of the modes that the total is first measured by.
const ROUGH: f64 = 0.1;
/// An evolved mode is measured against a steady one, which beats this tolerance and the user's by a margin.
const REFERENCE_TOLERANCE: f64 = 1e-9;
const REFERENCE_MARGIN: f64 = 10.0;

pub struct Sum<'a> {
    pub source: &'a Source,
    pub options: &'a FluxOptions,
    progress: Progress<'a>,
    /// Whether the problem can be solved in the frequency domain, and whether it is.
    has_harmonics: bool,
    is_harmonic: bool,
    shared: Shared,
}

impl<'a> Sum<'a> {
    pub fn new(
        source: &'a Source,
        options: &'a FluxOptions,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let shared = Shared::default();
        let first = Mode {
            l: source.lowest_l.max(2),
            m: 2,
        };
        let has_harmonics = Radiator::new(source, &shared, first)?.is_some();
        let is_free = options.method == Method::Auto && options.control == Settings::default();
        Ok(Self {
            source,
            options,
            progress,
            has_harmonics,
            is_harmonic: is_free && has_harmonics,
            shared,
        })
    }

    /// About the least that the total can be: the flux of the first modes with m = l that radiate.
    fn rough_total(&self) -> Result<f64> {
        let last = match self.options.modes {
            Modes::One(_) => return Ok(0.0),
            Modes::UpTo(l) => l,
            Modes::Converged => LARGEST_L,
        };
        let lowest = self.source.lowest_l;
        let mut total = 0.0;
        for l in (lowest.max(1).min(last)..=last).take(2) {
            let modes = [Mode { l, m: l as i32 }];
            if total > 0.0 || !self.source.radiates(modes[0])? {
                continue;
            }
            let goal = Goal::relative(ROUGH);
            let rough = match self.has_harmonics {
                true => self.in_frequency(&[(&modes, goal)], &|_, _| {})?,
                false => refine(self.source, &modes, goal)?,
            };
            total += rough[0].flux.size();
        }
        Ok(total)
    }

    /// Adds multipoles until the rest, taken as a geometric series, is small. Gives that rest too.
    pub fn converged(
        &self,
        admit: &dyn Fn(usize) -> Result<()>,
    ) -> Result<(Vec<Solved>, Magnitudes)> {
        let is_within_reach = |&l: &u32| self.work(&[Mode { l, m: l as i32 }]).is_ok();
        let mut so_far: Option<f64> = None;
        let solve = |modes, count| {
            admit(count)?;
            let solved = self.solve(modes, so_far.map(f64::abs))?;
            *so_far.get_or_insert(0.0) += solved.iter().map(|one| one.flux.energy()).sum::<f64>();
            Ok(solved)
        };
        let (solved, tail) = converged(
            self.source.lowest_l,
            self.options.tolerance,
            is_within_reach,
            solve,
        )?;
        Ok((solved, tail.bounds))
    }

    /// Solves one mode on this thread, if it is within reach.
    pub fn single(&self, mode: Mode, goal: Goal) -> Result<Option<Solved>> {
        if mode.l > LARGEST_L || self.work(&[mode]).is_err() {
            return Ok(None);
        }
        Ok(self.steady(&[(&[mode], goal)], &|_, _| {})?.pop())
    }

    /// Solves the modes in parallel, the most costly first, and gives them in order. The tolerance is
    /// a share of the total flux, which is measured first if it is not known.
    pub fn solve(&self, modes: Vec<Mode>, total: Option<f64>) -> Result<Vec<Solved>> {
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
        // In time, the modes that advance together have one parity.
        let family = |mode: &Mode| (mode.is_even() && !self.is_harmonic, mode.l);
        driven.sort_by_key(|mode| (family(mode), mode.m));
        let evolving = self.options.control != Settings::default();
        if evolving && driven.is_empty() && !silent.is_empty() {
            evolved::start(self.source, silent[0], &self.options.control)?;
        }
        let families = driven.chunk_by(|a, b| family(a) == family(b));
        let groups: Vec<_> = families
            .flat_map(|family| family.rchunks(self.group_size(family)).rev())
            .collect();
        let mut groups = groups
            .into_iter()
            .rev()
            .map(|group| Ok((self.work(group)?, group)))
            .collect::<Result<Vec<_>>>()?;
        groups.sort_by_key(|(_, group)| std::cmp::Reverse(group[0].l));
        let total = match total {
            Some(total) => total,
            None if evolving => 0.0,
            None => self.rough_total()?,
        };
        (self.progress)(groups.iter().map(|(work, _)| work).sum(), 0);
        let goal = |group: &[Mode]| {
            let goal = Goal::of(self.source, self.options, total, group[group.len() - 1]);
            if self.can_skip() {
                goal.among_few(self.options.tolerance, total, group[0].l)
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
        let quiet = |mode: Mode| Solved::silent(self.source, mode);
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
            true => Ok(group.len() as u64 * band::work(self.source, group[0].l)?),
            false => Resolution::of(self.source, group, 0).map(|_| 1),
        }
    }

    /// Solves groups of modes that each have one l, in rising order of m. In time it is one group.
    fn steady(&self, groups: &[(&[Mode], Goal)], progress: Progress<'_>) -> Result<Vec<Solved>> {
        if !self.is_harmonic {
            let (modes, goal) = groups[0];
            return refine(self.source, modes, goal).inspect(|_| progress(0, 1));
        }
        self.in_frequency(groups, progress)
    }

    fn in_frequency(
        &self,
        groups: &[(&[Mode], Goal)],
        progress: Progress<'_>,
    ) -> Result<Vec<Solved>> {
        let multipoles = groups
            .iter()
            .map(|&(modes, goal)| Multipole::new(modes, goal));
        sum_over_m::solve(self.source, &self.shared, multipoles.collect(), progress)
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
        let steps = Resolution::of(self.source, family, Resolution::FINEST)
            .map_or(0, |finest| finest.steps);
        (Resolution::MOST_STEPS / steps.max(1)).clamp(1, GROUP)
    }

    fn evolve(&self, mode: Mode) -> Result<Vec<Solved>> {
        let source = self.source;
        let mut evolution = evolved::start(source, mode, &self.options.control)?;
        let mut spectrum = evolved::finish(source, mode, &mut evolution, self.progress)?;
        let goal =
            Goal::relative(self.options.tolerance.min(REFERENCE_TOLERANCE) / REFERENCE_MARGIN);
        let steady = refine(source, &[mode], goal)?.remove(0);
        (self.progress)(0, 1);
        let errors = spectrum.distance(&steady.spectrum) + steady.flux.error_magnitudes();
        spectrum.set_waveform_error(errors.amplitude + steady.spectrum.waveform_error());
        let flux = spectrum.flux().with_more_error(errors);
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
