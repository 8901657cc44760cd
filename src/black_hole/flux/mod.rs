//! Orbit-averaged fluxes of energy and angular momentum, and their sum over modes.

mod refine;

use discotex_runtime::{ControlFactors, Result, Settings, require};
use rayon::prelude::*;

use self::refine::{Goal, refine};
use super::mode::{Field, LARGEST_L, Mode, check_lmax};
use super::orbit::Orbit;
use super::resolution::Resolution;
use super::spectrum::Spectrum;
use super::steady::Source;
use super::waveform::Waveform;
use super::{Progress, evolved};

/// The most modes that advance together.
const GROUP: usize = 4;

/// Which modes to sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modes {
    /// As many as the tolerance needs.
    #[default]
    Converged,
    /// All up to this l.
    UpTo(u32),
    /// One, together with −m.
    One(Mode),
}

/// What to ask of [`flux`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FluxOptions {
    /// The modes.
    pub modes: Modes,
    /// The error allowed, relative to the total energy flux of those modes. The default is 1e-9.
    pub tolerance: f64,
    /// If any factor is set, each mode is evolved from zero data with it, instead of being solved
    /// for. Its error is then its distance from the steady state.
    pub control: Settings,
}

impl Default for FluxOptions {
    fn default() -> Self {
        Self {
            modes: Modes::Converged,
            tolerance: 1e-9,
            control: Settings::default(),
        }
    }
}

/// What leaves the orbit in unit coordinate time, averaged over it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flux {
    /// Energy, to infinity.
    pub energy_infinity: f64,
    /// Energy, into the black hole.
    pub energy_horizon: f64,
    /// Angular momentum, to infinity.
    pub angular_momentum_infinity: f64,
    /// Angular momentum, into the black hole.
    pub angular_momentum_horizon: f64,
    /// An estimate of the absolute error of [`Self::energy`].
    pub error: f64,
}

impl Flux {
    /// Energy, to infinity and the horizon together.
    pub fn energy(&self) -> f64 {
        self.energy_infinity + self.energy_horizon
    }

    fn sum(parts: impl DoubleEndedIterator<Item = Self>) -> Self {
        parts.rfold(Self::default(), |a, b| Self {
            energy_infinity: a.energy_infinity + b.energy_infinity,
            energy_horizon: a.energy_horizon + b.energy_horizon,
            angular_momentum_infinity: a.angular_momentum_infinity + b.angular_momentum_infinity,
            angular_momentum_horizon: a.angular_momentum_horizon + b.angular_momentum_horizon,
            error: a.error + b.error,
        })
    }
}

/// The result of [`flux`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fluxes {
    /// Each mode, in rising order. One with m ≠ 0 includes −m.
    pub modes: Vec<(Mode, Flux)>,
    /// Their sum. For [`Modes::Converged`] its error covers the modes that were left out.
    pub total: Flux,
    /// The radiation of these modes at infinity.
    pub waveform: Waveform,
    /// Reasons to doubt the result, such as a tolerance that was not met.
    pub warnings: Vec<String>,
    #[doc(hidden)]
    pub factors: Vec<serde_json::Value>,
}

/// How a mode was found.
#[derive(Clone)]
enum Factors {
    Silent,
    Steady(Resolution),
    Evolved(ControlFactors, Vec<String>),
}

impl From<Resolution> for Factors {
    fn from(resolution: Resolution) -> Self {
        Self::Steady(resolution)
    }
}

struct Solved {
    spectrum: Spectrum,
    flux: Flux,
    factors: Factors,
}

/// The fluxes of an orbit. The grid, the step and, unless given, the modes are chosen to meet the
/// tolerance; where it cannot be met, the result has a warning and the error that was reached.
///
/// ```
/// use discotex::{Field, FluxOptions, Modes, Orbit};
///
/// let mut options = FluxOptions::default();
/// options.modes = Modes::UpTo(3);
/// let fluxes = discotex::flux(Field::Scalar, Orbit::new(7.2, 0.5)?, &options)?;
/// assert!(fluxes.total.error < 1e-9 * fluxes.total.energy());
/// # Ok::<(), discotex::Error>(())
/// ```
pub fn flux(field: Field, orbit: Orbit, options: &FluxOptions) -> Result<Fluxes> {
    flux_with_progress(field, orbit, options, &|_, _| {})
}

/// As [`flux`], telling how far it has come.
pub fn flux_with_progress(
    field: Field,
    orbit: Orbit,
    options: &FluxOptions,
    progress: Progress<'_>,
) -> Result<Fluxes> {
    check_options(field, options)?;
    let tolerance = options.tolerance;
    let sum = Sum {
        source: Source::new(field, orbit)?,
        options,
        progress,
    };
    let (solved, tail) = match options.modes {
        Modes::One(Mode { l, m }) => (sum.solve(vec![Mode { l, m: m.abs() }])?, 0.0),
        Modes::UpTo(l) => (sum.solve(modes_of(field.lowest_l()..=l))?, 0.0),
        Modes::Converged => sum.converged()?,
    };
    let mut total = Flux::sum(solved.iter().map(|solved| solved.flux));
    total.error += tail;
    if !(total.energy() + total.error + total.angular_momentum_infinity).is_finite() {
        return Err(discotex_runtime::Error::Computation(
            "the flux is not finite".into(),
        ));
    }
    let mut warnings = Vec::new();
    for solved in &solved {
        if let Factors::Evolved(_, found) = &solved.factors {
            warnings.extend(found.iter().take(usize::from(warnings.is_empty())).cloned());
        }
    }
    if total.error > tolerance * total.energy() {
        warnings.push(format!(
            "the tolerance {tolerance:e} was not met: the relative error is about {:.1e}",
            total.error / total.energy().max(f64::MIN_POSITIVE)
        ));
    }
    let label = |solved: &Solved| match options.modes {
        Modes::One(mode) => mode,
        _ => solved.spectrum.mode,
    };
    Ok(Fluxes {
        modes: solved
            .iter()
            .map(|solved| (label(solved), solved.flux))
            .collect(),
        factors: solved
            .iter()
            .map(|solved| sum.describe(&solved.factors))
            .collect(),
        waveform: Waveform::new(
            &sum.source,
            solved.into_iter().map(|solved| solved.spectrum).collect(),
        ),
        total,
        warnings,
    })
}

/// Refuses what is wrong whatever the orbit.
pub fn check_options(field: Field, options: &FluxOptions) -> Result<()> {
    let tolerance = options.tolerance;
    require!(
        tolerance > 0.0 && tolerance < 1.0,
        "the tolerance must lie between 0 and 1, not {tolerance}"
    );
    match options.modes {
        Modes::One(mode) => field.check(mode),
        Modes::UpTo(l) => check_lmax(field, l),
        Modes::Converged => Ok(()),
    }
}

fn modes_of(multipoles: std::ops::RangeInclusive<u32>) -> Vec<Mode> {
    multipoles
        .flat_map(|l| (0..=l as i32).map(move |m| Mode { l, m }))
        .collect()
}

struct Sum<'a> {
    source: Source,
    options: &'a FluxOptions,
    progress: Progress<'a>,
}

impl Sum<'_> {
    /// Adds multipoles until the rest, taken as a geometric series, is small. Gives that rest too.
    fn converged(&self) -> Result<(Vec<Solved>, f64)> {
        let (mut solved, mut multipoles) = (Vec::new(), self.source.field.lowest_l()..=4);
        loop {
            let last = *multipoles.end();
            solved.extend(self.solve(modes_of(multipoles))?);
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
    fn solve(&self, modes: Vec<Mode>) -> Result<Vec<Solved>> {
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

    fn describe(&self, factors: &Factors) -> serde_json::Value {
        match factors {
            Factors::Silent => serde_json::Value::Null,
            Factors::Evolved(factors, _) => crate::internal::describe(factors),
            Factors::Steady(resolution) => resolution.describe(self.source.orbit),
        }
    }
}
