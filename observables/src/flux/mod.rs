//! Orbit-averaged fluxes of energy and angular momentum, and their sum over modes.

pub(crate) mod amplitudes;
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
mod symmetry;
mod waveform_modes;

use std::sync::Arc;

use discotex_solvers::{Result, Settings};

use self::amplitudes::harmonic::{Basis, Harmonic};
use self::amplitudes::list::{SolvedHarmonics, check_expected};
use self::mode_sum::ModeSum;
use self::options::{FluxOptions, Modes, check_lowest_l, check_options};
use self::solved::{Factors, Solved};
use self::solver::FluxSolver;
use self::symmetry::Symmetry;
use self::waveform_modes::WaveformModes;
use crate::catalogue::Catalogue;
use crate::radiation::flux::Flux;
use crate::radiation::waveform::Waveform;
use crate::solve::Progress;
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
    solved: SolvedHarmonics,
}

impl Fluxes {
    /// Every harmonic that was solved, in rising order of (l, m, k, n). Those of −m are listed too, so their fluxes
    /// add up to the total. More than two million are refused.
    ///
    /// On Kerr, [`Basis::Spherical`] solves the further spheroidal modes that mix into those that were asked for.
    pub fn harmonics(&self, basis: Basis) -> Result<Vec<Harmonic>> {
        self.solved.list(basis)
    }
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
    let only = match options.modes {
        Modes::One(mode) => Some(mode),
        _ => None,
    };
    let (source, symmetry) = symmetry::reduce(catalogue, subject, orbit, only)?;
    let solver = FluxSolver::new(&source, options, progress)?;
    if let Modes::UpTo(l) = options.modes {
        check_lowest_l(subject, source.subject.lowest_l, l)?;
    }
    let admit = |count: usize| {
        if options.lists_harmonics {
            check_expected(&source, orbit.x(), options.modes, count)?;
        }
        admit(count)
    };
    let sum = match symmetry.zip(only) {
        Some((symmetry, mode)) => {
            admit(1)?;
            ModeSum {
                terms: solver.solve(&symmetry.needed(mode), None)?,
                tail: Default::default(),
            }
        }
        None => solver.sum(&admit)?,
    };
    let solved = &sum.terms;
    let rows = match symmetry {
        Some(symmetry) => rotated_rows(symmetry, solved, only),
        None => rows(solved, only),
    };
    let solved_total = sum.total().with_more_error(sum.tail.bounds);
    let total = match symmetry {
        Some(_) if only.is_some() => rows[0].flux,
        Some(symmetry) => symmetry.total(solved_total),
        None => solved_total,
    };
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
    let modes = rows.iter().map(|row| (row.mode, row.flux)).collect();
    let factors = rows
        .iter()
        .map(|row| row.factors.describe(&source))
        .collect();
    let mode_errors = solved
        .iter()
        .map(|one| one.flux.error_magnitudes().energy)
        .collect();
    let kind = (subject.has_strain(), source.subject.mirror);
    let period = source.motion.period;
    let parts = Arc::new(WaveformModes {
        source,
        options: options.clone(),
        spectra: sum.terms.into_iter().map(|one| one.spectrum).collect(),
        total: total.size(),
        higher_multipoles: sum.tail.bounds.amplitude,
        rotation: symmetry.map(|symmetry| symmetry.rotation),
    });
    Ok(Fluxes {
        modes,
        factors,
        solved: SolvedHarmonics {
            modes: Arc::clone(&parts),
            symmetry,
            mode_errors,
            total_errors: solved_total.error_magnitudes().energy,
        },
        waveform: Waveform::new(kind, period, move || parts.complete()),
        total,
        warnings,
    })
}

/// A mode of the result, together with −m.
struct ModeRow<'a> {
    mode: Mode,
    flux: Flux,
    factors: &'a Factors,
}

/// If `only` one mode was asked for, it keeps the sign of its m.
fn rows(solved: &[Solved], only: Option<Mode>) -> Vec<ModeRow<'_>> {
    let with_opposite = |row: &Solved| {
        let Mode { l, m } = row.spectrum.mode;
        let opposite = solved.binary_search_by_key(&Mode { l, m: -m }, |other| other.spectrum.mode);
        let opposite = opposite.into_iter().filter(|_| m != 0);
        Flux::sum(opposite.map(|index| solved[index].flux).chain([row.flux]))
    };
    let own = solved.iter().filter(|solved| solved.spectrum.mode.m >= 0);
    own.map(|row| ModeRow {
        mode: only.unwrap_or(row.spectrum.mode),
        flux: with_opposite(row),
        factors: &row.factors,
    })
    .collect()
}

/// The same from the modes of an equatorial orbit. Each row has the numerical parameters of its strongest part.
fn rotated_rows(symmetry: Symmetry, solved: &[Solved], only: Option<Mode>) -> Vec<ModeRow<'_>> {
    let mut rows = Vec::new();
    for multipole in solved.chunk_by(|a, b| a.spectrum.mode.l == b.spectrum.mode.l) {
        let l = multipole[0].spectrum.mode.l;
        for m in symmetry.rotation.orders(l).filter(|m| *m >= 0) {
            let (flux, strongest) = symmetry.mode(Mode { l, m }, multipole);
            rows.push(ModeRow {
                mode: only.unwrap_or(Mode { l, m }),
                flux,
                factors: &strongest.factors,
            });
        }
    }
    rows
}
