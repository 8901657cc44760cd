//! Solves the modes of a burst: groups those that are evolved together, and reuses those of a checkpoint.

use discotex_solvers::{Complex64, Result};

use super::level::{LevelSolver, Sampling};
use super::radiated::Radiated;
use super::refine::refine;
use super::stages::COARSEST;
use crate::flux::budget::ErrorBudget;
use crate::flux::mode_sum::{GROUP, ModeSum, Term, modes_of, solve_in_parallel, split_radiating};
use crate::flux::options::{FluxOptions, Modes};
use crate::solve::Progress;
use crate::source::mode::Mode;

/// Guesses at the decay of the energy with each l, and with each l − m. They only choose the first level.
const DECAY_PER_L: f64 = 0.3;
const DECAY_PER_M: f64 = 0.1;
/// With coupled multipoles, the sum is expected to end where the tail of its modes m = l is this fraction of
/// the tolerance. If it goes on, this many multipoles are solved beyond those that it asks for.
const LIKELY_TAIL: f64 = 0.25;
const LOOKAHEAD: u32 = 2;

/// The link to a checkpoint.
pub struct SavedModes<'a> {
    /// The groups of modes that were solved earlier.
    pub kept: Vec<Vec<Radiated>>,
    /// Is called with each group of modes that is solved now.
    pub keep: &'a (dyn Fn(&[Radiated]) -> Result<()> + Sync),
}

pub struct BurstSolver<'a> {
    pub levels: LevelSolver<'a>,
    pub options: &'a FluxOptions,
    pub highest_l: u32,
    pub sampling: &'a Sampling,
    pub saved: &'a SavedModes<'a>,
    pub progress: Progress<'a>,
}

impl BurstSolver<'_> {
    /// Solves the modes that the options ask for.
    pub fn sum(&self) -> Result<ModeSum<Radiated>> {
        let encounter = self.levels.encounter;
        let total = self.rough_total()?;
        // Where the multipoles are coupled, every lower l is evolved again with each new one. So a converged
        // sum solves more of them than it asks for, and holds them here.
        let looks_ahead = encounter.model.has_angle() && self.options.modes == Modes::Converged;
        let mut ahead: Vec<Radiated> = Vec::new();
        let solve = |modes: &[Mode], earlier: &[Radiated]| {
            if !looks_ahead {
                return self.solve(modes, total);
            }
            let last = modes[modes.len() - 1].l;
            let next = ahead.last().map_or(modes[0].l, |one| one.l + 1);
            if next <= last {
                let wanted = match earlier.is_empty() {
                    true => self.likely_last_l()?.max(last),
                    false => last + LOOKAHEAD,
                };
                ahead.extend(self.solve(&modes_of(next..=wanted.min(self.highest_l)), total)?);
            }
            let count = ahead.partition_point(|one| one.l <= last);
            Ok(ahead.drain(..count).collect())
        };
        ModeSum::solve(
            self.options,
            encounter.model.lowest_l,
            |l| l <= self.highest_l,
            solve,
        )
    }

    /// The energy of the mode m = l at one resolution level.
    fn leading_energy(&self, l: u32, level: i32) -> Result<f64> {
        let mode = Mode { l, m: l as i32 };
        Ok(self.levels.single(mode, level)?.flux().size())
    }

    /// A rough lower bound on the total: the energy of the lowest mode m = l, and of the dipole after a monopole.
    fn rough_total(&self) -> Result<f64> {
        let lowest = self.levels.encounter.model.lowest_l;
        let last = match self.options.modes {
            Modes::One(_) => return Ok(0.0),
            Modes::UpTo(l) => l.min(lowest.max(1)),
            Modes::Converged => lowest.max(1),
        };
        (lowest..=last).map(|l| self.leading_energy(l, 0)).sum()
    }

    /// Where the sum is likely to end, from the modes m = l at the coarsest level. It decides only how many
    /// multipoles are evolved together.
    fn likely_last_l(&self) -> Result<u32> {
        let mut total = 0.0;
        let mut previous = 0.0;
        for l in self.levels.encounter.model.lowest_l..self.highest_l {
            let energy = self.leading_energy(l, COARSEST)?;
            total += energy;
            // The tail of a geometric series is energy²/(previous − energy).
            if energy * energy <= LIKELY_TAIL * self.options.tolerance * total * (previous - energy)
            {
                return Ok(l);
            }
            previous = energy;
        }
        Ok(self.highest_l)
    }

    /// Solves the modes, the most expensive first, for a sum of at least `total`.
    fn solve(&self, modes: &[Mode], total: f64) -> Result<Vec<Radiated>> {
        let encounter = self.levels.encounter;
        let is_mirrored = encounter.model.is_mirrored();
        let has_angle = encounter.model.has_angle();
        let (mut radiating, silent) =
            split_radiating(modes, is_mirrored, |mode| Ok(encounter.radiates(mode)))?;
        let family = |mode: &Mode| match (has_angle, encounter.model.shares_operators()) {
            (true, _) => (0, false, mode.m),
            (false, true) => (mode.l, mode.is_even(), 0),
            (false, false) => (mode.l, false, mode.m),
        };
        radiating.sort_by_key(|mode| (family(mode), *mode));
        let families = radiating.chunk_by(|a, b| family(a) == family(b));
        let groups: Vec<_> = families
            .flat_map(|family| family.rchunks(if has_angle { family.len() } else { GROUP }))
            .rev()
            .collect();
        (self.progress)(groups.len() as u64, 0);
        let silent = silent.into_iter().map(|Mode { l, m }| Radiated {
            l,
            m,
            series: (vec![Complex64::ZERO; self.sampling.times.len()], 0.0),
            ..Radiated::default()
        });
        let solve = |group| {
            self.solve_group(group, total)
                .inspect(|_| (self.progress)(0, 1))
        };
        solve_in_parallel(groups.into_iter(), solve, silent)
    }

    fn solve_group(&self, modes: &[Mode], total: f64) -> Result<Vec<Radiated>> {
        let matches =
            |group: &&Vec<Radiated>| group.iter().map(Radiated::mode).eq(modes.iter().copied());
        if let Some(group) = self.saved.kept.iter().find(matches) {
            return Ok(group.clone());
        }
        let budgets: Vec<_> = modes.iter().map(|&mode| self.budget(total, mode)).collect();
        let group = refine(&self.levels, modes, &budgets, self.sampling)?;
        (self.saved.keep)(&group)?;
        Ok(group)
    }

    fn budget(&self, total: f64, Mode { l, m }: Mode) -> ErrorBudget {
        let encounter = self.levels.encounter;
        let expected = total
            * DECAY_PER_L.powi(l.saturating_sub(encounter.model.lowest_l.max(1)) as i32)
            * DECAY_PER_M.powi((l - m.unsigned_abs()) as i32);
        let is_mirrored = encounter.model.is_mirrored();
        let total = if is_mirrored { total } else { total / 2.0 };
        ErrorBudget::in_sum(self.options, encounter.model.lowest_l, l, total, expected)
    }
}
