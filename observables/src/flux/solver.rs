//! Solves the modes of a bound orbit: chooses the method, and groups the modes that are solved together.

use discotex_solvers::engine::LANES;
use discotex_solvers::{Result, Settings, require};

use super::band;
use super::budget::ErrorBudget;
use super::mode_sum::{GROUP, ModeSum, solve_in_parallel, split_radiating};
use super::options::{FluxOptions, Method, Modes};
use super::refine::refine;
use super::solved::{Factors, Solved};
use super::sum_over_k;
use super::sum_over_m::{self, Group};
use crate::radiation::flux::Flux;
use crate::solve::harmonics::{ModeSolver, OperatorCache};
use crate::solve::resolution::Resolution;
use crate::solve::{Progress, evolved};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The tolerance of the first estimate of the total flux.
const ROUGH: f64 = 0.1;
/// An evolved mode is compared with a periodic one, which beats this tolerance and the user's by a margin.
const REFERENCE_TOLERANCE: f64 = 1e-9;
const REFERENCE_MARGIN: f64 = 10.0;
/// Fitted to the fluxes of modes, and only used to choose a first resolution: the leading mode over the
/// estimated total, and the decay with each l in units of (1 + e)/p. Each l − m counts as `DECAYS_PER_M` of those.
const LEADING_MODE: f64 = 1.4;
const DECAY: f64 = 1.4;
const DECAYS_PER_M: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
enum Approach {
    FrequencyDomain,
    /// The periodic solution in the time domain.
    Periodic,
    /// An evolution from zero initial data, with the user's numerical parameters.
    Evolution,
}

pub struct FluxSolver<'a> {
    source: &'a Source,
    options: &'a FluxOptions,
    progress: Progress<'a>,
    /// Whether the problem could be solved in the frequency domain.
    is_separable: bool,
    approach: Approach,
    shared: OperatorCache,
}

impl<'a> FluxSolver<'a> {
    pub fn new(
        source: &'a Source,
        options: &'a FluxOptions,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let shared = OperatorCache::default();
        let first = Mode {
            l: source.subject.lowest_l.max(2),
            m: 2,
        };
        let is_separable = ModeSolver::new(source, &shared, first)?.is_some();
        let approach = match options.method {
            _ if options.control != Settings::default() => Approach::Evolution,
            Method::Auto if is_separable => Approach::FrequencyDomain,
            _ => Approach::Periodic,
        };
        require!(
            !source.is_inclined() || approach == Approach::FrequencyDomain,
            "the flux of an inclined orbit is solved in the frequency domain only, which needs smooth coefficients, \
             --method auto and no numerical parameters; `run` evolves it in the time domain"
        );
        Ok(Self {
            source,
            options,
            progress,
            is_separable,
            approach,
            shared,
        })
    }

    /// Solves the modes that the options ask for. `admit` may refuse the number that the sum is about to hold.
    pub fn sum(&self, admit: &dyn Fn(usize) -> Result<()>) -> Result<ModeSum<Solved>> {
        let is_feasible = |l: u32| self.work(&[Mode { l, m: l as i32 }]).is_ok();
        let mut total: Option<f64> = None;
        let solve = |modes: &[Mode], earlier: &[Solved]| {
            admit(earlier.len() + modes.len())?;
            let solved = self.solve(modes, total.map(f64::abs))?;
            *total.get_or_insert(0.0) += solved.iter().map(|one| one.flux.energy()).sum::<f64>();
            Ok(solved)
        };
        ModeSum::solve(
            self.options,
            self.source.subject.lowest_l,
            is_feasible,
            solve,
        )
    }

    /// The end of the message for a sum that has no correct digit: how it was solved, and what to try.
    pub fn remedy(&self) -> &'static str {
        match self.approach {
            Approach::FrequencyDomain => "",
            Approach::Evolution => "; refine them, or leave them out",
            Approach::Periodic if self.is_separable => {
                "; the time domain does not converge here, so try --method auto"
            }
            Approach::Periodic => {
                "; the time domain does not converge here, and the frequency domain needs one field, \
                 smooth coefficients and an orbit that is symmetric in time"
            }
        }
    }

    /// Solves one mode on this thread, unless it is beyond the solver's limits.
    pub fn single(&self, mode: Mode, budget: ErrorBudget) -> Result<Option<Solved>> {
        if mode.l > LARGEST_L || self.work(&[mode]).is_err() {
            return Ok(None);
        }
        let in_frequency = self.approach == Approach::FrequencyDomain;
        self.periodic_mode(mode, budget, in_frequency).map(Some)
    }

    fn periodic_mode(&self, mode: Mode, budget: ErrorBudget, in_frequency: bool) -> Result<Solved> {
        if self.source.is_inclined() {
            return sum_over_k::single(self.source, &self.shared, mode, budget);
        }
        let groups = [(&[mode][..], budget)];
        let mut solved = match in_frequency {
            true => sum_over_m::solve(self.source, &self.shared, &groups, &|_, _| {})?,
            false => refine(self.source, &[mode], budget)?,
        };
        Ok(solved.remove(0))
    }

    /// A rough lower bound on the sum that the options ask for.
    fn rough_total(&self) -> Result<f64> {
        match self.options.modes {
            Modes::One(_) => Ok(0.0),
            Modes::UpTo(l) => Ok(self.leading_flux(l)?.size()),
            Modes::Converged => Ok(self.leading_flux(LARGEST_L)?.size()),
        }
    }

    /// The rough flux of the first mode with m = l that radiates, up to l = `last`.
    pub fn leading_flux(&self, last: u32) -> Result<Flux> {
        let mut total = Flux::default();
        for l in (self.source.subject.lowest_l.max(1).min(last)..=last).take(2) {
            let mode = Mode { l, m: l as i32 };
            if total.size() == 0.0 && self.source.radiates(mode)? {
                let budget = ErrorBudget::relative(ROUGH);
                let rough = self.periodic_mode(mode, budget, self.is_separable)?;
                total = rough.flux;
            }
        }
        Ok(total)
    }

    /// Solves the modes, the highest l first. The tolerance is relative to the total flux, which is
    /// estimated first if it is not known.
    pub fn solve(&self, modes: &[Mode], total: Option<f64>) -> Result<Vec<Solved>> {
        let source = self.source;
        let is_mirrored = source.subject.is_mirrored();
        let (mut radiating, silent) =
            split_radiating(modes, is_mirrored, |mode| source.radiates(mode))?;
        if self.approach == Approach::Evolution && radiating.is_empty() {
            // Bad numerical parameters are refused even if there is nothing to evolve.
            evolved::start(source, silent[0], &self.options.control)?;
        }
        // In the time domain, the modes that are solved together have one parity.
        let in_frequency = self.approach == Approach::FrequencyDomain;
        let family = |mode: &Mode| (mode.is_even() && !in_frequency, mode.l);
        radiating.sort_by_key(|mode| (family(mode), mode.m));
        let families = radiating.chunk_by(|a, b| family(a) == family(b)).rev();
        let mut groups: Vec<_> = families
            .flat_map(|family| family.rchunks(self.group_size(family)))
            .collect();
        let work = groups.iter().map(|group| self.work(group));
        let work = work.sum::<Result<u64>>()?;
        groups.sort_by_key(|group| std::cmp::Reverse(group[0].l));
        let total = match total {
            Some(total) => total,
            None if self.approach == Approach::Evolution => 0.0,
            None => self.rough_total()?,
        };
        (self.progress)(work, 0);
        let groups: Vec<_> = groups
            .into_iter()
            .map(|group| (group, self.budget(total, group[group.len() - 1])))
            .collect();
        let shares_lanes = in_frequency && source.orbit.is_circular() && !source.is_inclined();
        let per_job = if shares_lanes { LANES } else { 1 };
        let progress = self.progress;
        let solve = |job: &[Group<'_>]| match self.approach {
            _ if source.is_inclined() => self.inclined(job[0]),
            Approach::FrequencyDomain => sum_over_m::solve(source, &self.shared, job, progress),
            Approach::Periodic => refine(source, job[0].0, job[0].1).inspect(|_| progress(0, 1)),
            Approach::Evolution => Ok(vec![self.evolve(job[0].0[0])?]),
        };
        let silent = silent.into_iter().map(|mode| Solved::silent(source, mode));
        solve_in_parallel(groups.chunks(per_job), solve, silent)
    }

    /// Solves a whole multipole of an inclined orbit, or the one mode that was asked for.
    fn inclined(&self, (modes, budget): Group<'_>) -> Result<Vec<Solved>> {
        let solved = match self.options.modes {
            Modes::One(_) => modes
                .iter()
                .map(|&mode| self.periodic_mode(mode, budget, true))
                .collect(),
            _ => sum_over_k::multipole(self.source, &self.shared, modes, budget),
        };
        (self.progress)(0, self.work(modes)?);
        solved
    }

    /// For modes of one l, of which this has the highest m, in a sum of at least `total`.
    fn budget(&self, total: f64, mode: Mode) -> ErrorBudget {
        let source = self.source;
        let Mode { l, m } = mode.positive();
        let is_mirrored = source.subject.is_mirrored();
        let total = if is_mirrored { total } else { total / 2.0 };
        let decays = f64::from(l.abs_diff(source.subject.lowest_l.max(1)))
            + f64::from(l as i32 - m) * DECAYS_PER_M;
        let decay = DECAY * (1.0 + source.orbit.e()) / source.orbit.p();
        let expected = LEADING_MODE * total * decay.powf(decays);
        let budget = ErrorBudget::in_sum(self.options, source.subject.lowest_l, l, total, expected);
        match self.skips_modes() {
            true => budget.with_skipping(self.options.tolerance, total, l),
            false => budget,
        }
    }

    /// The units of progress for some modes of one l. It refuses those beyond the solver's limits.
    fn work(&self, group: &[Mode]) -> Result<u64> {
        if self.source.is_inclined() && !matches!(self.options.modes, Modes::One(_)) {
            band::admit_inclined_sum(self.source, group[0].l)?;
        }
        match self.approach {
            Approach::FrequencyDomain => {
                Ok(group.len() as u64 * band::work(self.source, group[0].l)?)
            }
            _ => Resolution::of(self.source, group, 0).map(|_| 1),
        }
    }

    /// Whether negligible modes are skipped.
    fn skips_modes(&self) -> bool {
        self.approach == Approach::FrequencyDomain
            && self.options.modes == Modes::Converged
            && self.source.subject.is_mirrored()
    }

    /// In the time domain, modes are solved together as far as the memory for their steps allows.
    fn group_size(&self, family: &[Mode]) -> usize {
        if self.skips_modes() || self.source.is_inclined() {
            return family.len();
        }
        if self.approach != Approach::Periodic || !self.source.subject.shares_operators() {
            return 1;
        }
        let steps = Resolution::of(self.source, family, Resolution::FINEST)
            .map_or(0, |finest| finest.steps);
        (Resolution::MOST_STEPS / steps.max(1)).clamp(1, GROUP)
    }

    /// Evolves a mode from zero initial data. Its error is its difference from the periodic solution.
    fn evolve(&self, mode: Mode) -> Result<Solved> {
        let source = self.source;
        let mut evolution = evolved::start(source, mode, &self.options.control)?;
        let mut spectrum = evolved::finish(source, mode, &mut evolution, self.progress)?;
        let tolerance = self.options.tolerance.min(REFERENCE_TOLERANCE) / REFERENCE_MARGIN;
        let periodic = self.periodic_mode(mode, ErrorBudget::relative(tolerance), false)?;
        (self.progress)(0, 1);
        let errors = spectrum.distance(&periodic.spectrum) + periodic.flux.error_magnitudes();
        spectrum.set_waveform_error(errors.amplitude + periodic.spectrum.waveform_error());
        Ok(Solved {
            flux: spectrum.flux().with_more_error(errors),
            spectrum,
            factors: Factors::Evolved {
                used: *evolution.factors(),
                warnings: evolution.warnings().to_vec(),
            },
            limit: None,
        })
    }
}
