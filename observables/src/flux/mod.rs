//! Orbit-averaged fluxes of energy and angular momentum, and their sum over modes.

mod band;
pub(crate) mod budget;
mod digits;
mod effort;
pub(crate) mod mode_sum;
pub mod options;
mod refine;
mod solved;
mod solver;
mod sum_over_k;
mod sum_over_m;
mod sum_over_n;
mod waveform_modes;

use discotex_solvers::{Result, Settings};

use self::options::{FluxOptions, Modes, check_lowest_l, check_options};
use self::solved::{Factors, Solved};
use self::solver::FluxSolver;
use self::waveform_modes::WaveformModes;
use crate::catalogue::Catalogue;
use crate::radiation::flux::Flux;
use crate::radiation::waveform::Waveform;
use crate::solve::Progress;
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};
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
    /// The radiation of these modes at null infinity.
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
    let solver = FluxSolver::new(&source, options, progress)?;
    if let Modes::UpTo(l) = options.modes {
        check_lowest_l(subject, source.subject.lowest_l, l)?;
    }
    let sum = solver.sum(admit)?;
    let total = sum.total().with_more_error(sum.tail.bounds);
    let cause = || match options.control == Settings::default() || sum.is_limited_by_tail() {
        true => sum.cause_of_error(),
        false => "the numerical parameters that were given limit it".into(),
    };
    // A coarse grid that the user chose, or a sum that ends too early, still has a true error bar.
    let is_explained = options.control != Settings::default() || sum.is_limited_by_tail();
    digits::require_a_digit(
        total,
        if is_explained {
            f64::INFINITY
        } else {
            tolerance
        },
        || solver.leading_flux(LARGEST_L),
        || format!("{}{}", cause(), solver.remedy()),
    )?;
    let solved = &sum.terms;
    let first_warning = solved.iter().find_map(|one| match &one.factors {
        Factors::Evolved { warnings, .. } => warnings.first().cloned(),
        _ => None,
    });
    let mut warnings = Vec::from_iter(first_warning);
    if total.error > tolerance * total.size() {
        let cause = cause();
        warnings.push(format!(
            "the tolerance {tolerance:e} was not met: the relative error is about {:.1e}; {cause}",
            total.error / total.size().max(f64::MIN_POSITIVE),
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
        let opposite = opposite.into_iter().filter(|_| m != 0);
        Flux::sum(opposite.map(|index| solved[index].flux).chain([row.flux]))
    };
    let modes = rows().map(|row| (label(row), with_opposite(row))).collect();
    let factors = rows().map(|row| row.factors.describe(&source)).collect();
    let symmetry = (subject.has_strain(), source.subject.mirror);
    let period = source.motion.period;
    let parts = WaveformModes {
        source,
        options: options.clone(),
        spectra: sum.terms.into_iter().map(|one| one.spectrum).collect(),
        total: total.size(),
        higher_multipoles: sum.tail.bounds.amplitude,
    };
    Ok(Fluxes {
        modes,
        factors,
        waveform: Waveform::new(symmetry, period, move || parts.complete()),
        total,
        warnings,
    })
}
