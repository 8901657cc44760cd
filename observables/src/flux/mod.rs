//! Orbit-averaged fluxes of energy and angular momentum, and their sum over modes.

mod refine;
mod sum;

use discotex_runtime::{ControlFactors, Result, Settings, require};

use self::sum::{Sum, modes_of};
use super::Progress;
use super::catalogue::Catalogue;
use super::mode::{Field, Mode, check_lmax};
use super::orbit::Orbit;
use super::resolution::Resolution;
use super::spectrum::Spectrum;
use super::steady::Source;
use super::waveform::Waveform;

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

/// The fluxes of an orbit, to the tolerance or with a warning.
pub fn flux(
    catalogue: &Catalogue,
    field: Field,
    orbit: Orbit,
    options: &FluxOptions,
    progress: Progress<'_>,
) -> Result<Fluxes> {
    flux_if_admitted(catalogue, field, orbit, options, progress, &|_| Ok(()))
}

/// As [`flux`]. Before any modes are solved, `admit` is told how many the result will
/// then hold, and may refuse.
pub fn flux_if_admitted(
    catalogue: &Catalogue,
    field: Field,
    orbit: Orbit,
    options: &FluxOptions,
    progress: Progress<'_>,
    admit: &dyn Fn(usize) -> Result<()>,
) -> Result<Fluxes> {
    check_options(field, options)?;
    let tolerance = options.tolerance;
    let sum = Sum {
        source: Source::new(catalogue, field, orbit)?,
        options,
        progress,
    };
    let given = |modes: Vec<Mode>| admit(modes.len()).and_then(|()| sum.solve(modes));
    let (solved, tail) = match options.modes {
        Modes::One(Mode { l, m }) => (given(vec![Mode { l, m: m.abs() }])?, 0.0),
        Modes::UpTo(l) => (given(modes_of(field.lowest_l()..=l))?, 0.0),
        Modes::Converged => sum.converged(admit)?,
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
