//! The sum over modes (l, m), for the fluxes of bound orbits and for bursts: which modes are solved, their
//! distribution over threads, and the error from truncating the sum over l.

use std::ops::RangeInclusive;

use discotex_solvers::Result;
use discotex_solvers::engine::Limit;
use rayon::prelude::*;

use super::options::{FluxOptions, Modes};
use crate::radiation::flux::Flux;
use crate::radiation::magnitudes::Magnitudes;
use crate::source::mode::{LARGEST_L, Mode};

/// In the time domain, the most modes of one operator that are evolved together.
pub const GROUP: usize = 4;
/// A converged sum begins with the multipoles up to this l, and adds at most so many at a time.
const FIRST_LMAX: u32 = 4;
const MOST_ADDED: f64 = 12.0;
/// Keeps the geometric series finite while the multipoles do not yet decay.
const LARGEST_RATIO: f64 = 0.96;
/// Safety factor on the geometric series, as the ratio of successive multipoles rises slowly with l.
const SAFETY: f64 = 2.0;
/// The sum stops when the tail and the modes' errors together are within this fraction of the tolerance,
/// or when the tail is below this fraction of the modes' errors.
const OF_TOLERANCE: f64 = 0.9;
const OF_MODE_ERRORS: f64 = 0.1;

/// A solved mode, as a term of the sum.
pub trait Term: Send {
    fn mode(&self) -> Mode;
    fn flux(&self) -> Flux;
    /// What kept it from meeting its error budget, if anything did.
    fn limit(&self) -> Option<Limit>;
    /// The absolute value of what it radiates.
    fn magnitudes(&self) -> Magnitudes {
        self.flux().magnitudes()
    }
}

/// The multipoles above the last l, extrapolated as a geometric series.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    /// The ratio of the energies of successive multipoles.
    pub ratio: f64,
    /// The sum of the series of each quantity.
    pub bounds: Magnitudes,
}

impl Tail {
    /// From the last four multipoles. The ratio is measured over two steps in l, so that odd and even l
    /// may differ in size, and the larger of the two ratios is used.
    fn beyond(last: [Magnitudes; 4]) -> Self {
        let ratio = |[a, b, c, d]: [f64; 4]| {
            let step = |later: f64, earlier: f64| (earlier > 0.0).then(|| later / earlier);
            let measured = [step(c, a), step(d, b)].into_iter().flatten();
            measured.reduce(f64::max).unwrap_or(1.0).min(LARGEST_RATIO)
        };
        let rest = |terms: [f64; 4]| SAFETY * (terms[2] + terms[3]) / (ratio(terms).recip() - 1.0);
        Self {
            ratio: ratio(last.map(|one| one.total_energy())).sqrt(),
            bounds: Magnitudes::combine(last, rest),
        }
    }
}

/// The solved modes, in rising order, and the multipoles that were left out.
pub struct ModeSum<T> {
    pub terms: Vec<T>,
    /// It is zero unless the sum is [`Modes::Converged`].
    pub tail: Tail,
}

impl<T: Term> ModeSum<T> {
    /// Solves the modes that the options ask for. A converged sum adds multipoles until the tail is small, or
    /// the next l is not feasible. `solve` is given the next modes with m ≥ 0, and the terms so far.
    pub fn solve(
        options: &FluxOptions,
        lowest_l: u32,
        is_feasible: impl Fn(u32) -> bool,
        mut solve: impl FnMut(&[Mode], &[T]) -> Result<Vec<T>>,
    ) -> Result<Self> {
        let mut modes = match options.modes {
            Modes::One(mode) => vec![mode.positive()],
            Modes::UpTo(l) => modes_of(lowest_l..=l),
            Modes::Converged => modes_of(lowest_l..=FIRST_LMAX.max(lowest_l + 2)),
        };
        let mut sum = Self {
            terms: Vec::new(),
            tail: Tail::default(),
        };
        while let Some(&Mode { l: last, .. }) = modes.last() {
            let solved = solve(&modes, &sum.terms)?;
            sum.terms.extend(solved);
            if options.modes != Modes::Converged {
                break;
            }
            sum.tail = Tail::beyond([3, 2, 1, 0].map(|back| {
                let multipole = sum.terms.iter().filter(|one| one.mode().l + back == last);
                multipole.map(T::magnitudes).sum()
            }));
            let wanted = (last + sum.missing_multipoles(options.tolerance)).min(LARGEST_L);
            let next = (last + 1..=wanted).rfind(|&l| is_feasible(l));
            modes = modes_of(last + 1..=next.unwrap_or(last));
        }
        Ok(sum)
    }

    /// How many more multipoles the tail is expected to need to become negligible.
    fn missing_multipoles(&self, tolerance: f64) -> u32 {
        let total = self.total();
        let tail = self.tail.bounds.total_energy();
        let allowed = (OF_TOLERANCE * tolerance * total.size() - total.error)
            .max(OF_MODE_ERRORS * total.error);
        match tail > allowed {
            true => ((allowed / tail).ln() / self.tail.ratio.ln()).clamp(1.0, MOST_ADDED) as u32,
            false => 0,
        }
    }

    /// The sum of the terms. Its errors do not include the tail.
    pub fn total(&self) -> Flux {
        Flux::sum(self.terms.iter().map(T::flux))
    }

    /// Whether most of the error comes from truncating the sum over l.
    pub fn is_limited_by_tail(&self) -> bool {
        self.tail.bounds.total_energy() > self.total().error
    }

    /// The main reason that the sum missed its tolerance, for a warning.
    pub fn cause_of_error(&self) -> String {
        if self.is_limited_by_tail() {
            let last = self.terms.last().map_or(0, |one| one.mode().l);
            return format!("the multipoles above l = {last} are beyond the solver's limits");
        }
        let limited = self
            .terms
            .iter()
            .filter_map(|one| Some((one, one.limit()?)));
        match limited.max_by(|(a, _), (b, _)| a.flux().error.total_cmp(&b.flux().error)) {
            Some((one, limit)) => {
                let Mode { l, m } = one.mode();
                format!("in the mode ({l}, {m}), {limit}")
            }
            None => "the errors of the modes add up to more, so ask for a smaller tolerance".into(),
        }
    }
}

/// The modes of these multipoles with m ≥ 0.
pub fn modes_of(multipoles: RangeInclusive<u32>) -> Vec<Mode> {
    multipoles
        .flat_map(|l| (0..=l as i32).map(move |m| Mode { l, m }))
        .collect()
}

/// Splits modes into those that radiate and those that do not. It adds each −m, unless symmetry gives that.
pub fn split_radiating(
    modes: &[Mode],
    is_mirrored: bool,
    radiates: impl Fn(Mode) -> Result<bool>,
) -> Result<(Vec<Mode>, Vec<Mode>)> {
    let opposites = modes
        .iter()
        .filter(|mode| mode.m != 0 && !is_mirrored)
        .map(|&Mode { l, m }| Mode { l, m: -m });
    let mut radiating = Vec::new();
    let mut silent = Vec::new();
    for mode in modes.iter().copied().chain(opposites) {
        match radiates(mode)? {
            true => radiating.push(mode),
            false => silent.push(mode),
        }
    }
    Ok((radiating, silent))
}

/// Solves groups of modes in parallel, starting them in the order given, and returns them with the `silent`
/// ones in rising order. If several fail, the first one's error is returned, whatever the number of threads.
pub fn solve_in_parallel<G: Send, T: Term>(
    groups: impl Iterator<Item = G> + Send,
    solve: impl Fn(G) -> Result<Vec<T>> + Sync,
    silent: impl Iterator<Item = T>,
) -> Result<Vec<T>> {
    let jobs = groups.enumerate().par_bridge();
    let mut results: Vec<_> = jobs.map(|(index, group)| (index, solve(group))).collect();
    results.sort_by_key(|(index, _)| *index);
    let mut terms: Vec<_> = silent.collect();
    for (_, group) in results {
        terms.extend(group?);
    }
    terms.sort_by_key(T::mode);
    Ok(terms)
}
