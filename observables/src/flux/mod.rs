//! Orbit-averaged fluxes of energy and angular momentum, and their sum over modes.

mod band;
mod effort;
pub(crate) mod goal;
pub mod options;
mod refine;
mod solved;
mod sum;
mod sum_over_m;
mod sum_over_n;
mod waveform_modes;

use discotex_runtime::{Error, Result, Settings, require};

use self::options::{FluxOptions, Modes, check_options};
use self::solved::{Factors, Solved};
use self::sum::Sum;
use self::waveform_modes::WaveformModes;
use crate::catalogue::Catalogue;
use crate::radiation::flux::Flux;
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::multipoles::modes_of;
use crate::radiation::waveform::Waveform;
use crate::solve::Progress;
use crate::source::Source;
use crate::source::mode::Mode;
use crate::source::orbit::Orbit;
use crate::source::subject::Subject;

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

/// The fluxes of an orbit, to the tolerance or with a warning.
pub fn flux(
    catalogue: &Catalogue,
    subject: &Subject,
    orbit: Orbit,
    options: &FluxOptions,
    progress: Progress<'_>,
) -> Result<Fluxes> {
    flux_if_admitted(catalogue, subject, orbit, options, progress, &|_| Ok(()))
}

/// As [`flux`]. Before any modes are solved, `admit` is told how many the result will
/// then hold, and may refuse.
pub fn flux_if_admitted(
    catalogue: &Catalogue,
    subject: &Subject,
    orbit: Orbit,
    options: &FluxOptions,
    progress: Progress<'_>,
    admit: &dyn Fn(usize) -> Result<()>,
) -> Result<Fluxes> {
    check_options(subject, options)?;
    let tolerance = options.tolerance;
    let source = Source::new(catalogue, subject.clone(), orbit)?;
    let sum = Sum::new(&source, options, progress)?;
    let lowest = source.lowest_l;
    if let Modes::UpTo(l) = options.modes {
        require!(
            l >= lowest,
            "{} radiates in modes with l >= {lowest}, not l = {l}",
            subject.name()
        );
    }
    let given = |modes: Vec<Mode>| admit(modes.len()).and_then(|()| sum.solve(modes, None));
    let (solved, tail) = match options.modes {
        Modes::One(Mode { l, m }) => (given(vec![Mode { l, m: m.abs() }])?, Magnitudes::default()),
        Modes::UpTo(l) => (given(modes_of(lowest..=l))?, Magnitudes::default()),
        Modes::Converged => sum.converged(admit)?,
    };
    let total = Flux::sum(solved.iter().map(|solved| solved.flux)).with_more_error(tail);
    if !(total.energy() + total.error + total.angular_momentum_infinity).is_finite() {
        return Err(Error::Computation("the flux is not finite".into()));
    }
    let mut warnings = Vec::new();
    for solved in &solved {
        if let Factors::Evolved {
            warnings: found, ..
        } = &solved.factors
        {
            warnings.extend(found.iter().take(usize::from(warnings.is_empty())).cloned());
        }
    }
    if total.error > tolerance * total.size() {
        warnings.push(format!(
            "the tolerance {tolerance:e} was not met: the relative error is about {:.1e}; {}",
            total.error / total.size().max(f64::MIN_POSITIVE),
            what_limited(&solved, tail.total_energy(), options)
        ));
    }
    let label = |solved: &Solved| match options.modes {
        Modes::One(mode) => mode,
        _ => solved.spectrum.mode,
    };
    let rows = || solved.iter().filter(|solved| solved.spectrum.mode.m >= 0);
    let with_opposite = |row: &Solved| {
        let Mode { l, m } = row.spectrum.mode;
        let opposite = solved.binary_search_by_key(&Mode { l, m: -m }, |other| other.spectrum.mode);
        Flux::sum(
            opposite
                .into_iter()
                .filter(|_| m != 0)
                .map(|index| solved[index].flux)
                .chain([row.flux]),
        )
    };
    let modes = rows().map(|row| (label(row), with_opposite(row))).collect();
    let factors = rows().map(|row| row.factors.describe(&source)).collect();
    let (field, period) = (source.field, source.motion.period);
    let parts = WaveformModes {
        source,
        options: options.clone(),
        spectra: solved.into_iter().map(|solved| solved.spectrum).collect(),
        total: total.size(),
        higher_multipoles: tail.amplitude,
    };
    Ok(Fluxes {
        modes,
        factors,
        waveform: Waveform::new(field, period, move || parts.complete()),
        total,
        warnings,
    })
}

/// The cause of most of the error. `tail` is that of the modes that were left out.
fn what_limited(solved: &[Solved], tail: f64, options: &FluxOptions) -> String {
    if tail > solved.iter().map(|solved| solved.flux.error).sum::<f64>() {
        let last = solved.last().map_or(0, |solved| solved.spectrum.mode.l);
        return format!("the multipoles above l = {last} are out of reach");
    }
    if options.control != Settings::default() {
        return "the control factors that were given limit it".into();
    }
    let limited = solved
        .iter()
        .filter_map(|solved| Some((solved, solved.limit?)));
    match limited.max_by(|(a, _), (b, _)| a.flux.error.total_cmp(&b.flux.error)) {
        Some((solved, limit)) => {
            let Mode { l, m } = solved.spectrum.mode;
            format!("in the mode ({l}, {m}), {limit}")
        }
        None => "the modes' shares of it add up to too much, so ask for a smaller one".into(),
    }
}
