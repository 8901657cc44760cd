//! One harmonic, solved in the frequency domain to a tolerance relative to itself.

use discotex_solvers::{Error, Result, Settings, require};

use super::harmonic::{Amplitudes, Basis, Harmonic, HarmonicIndex, Kinematics};
use super::normalisation::Normalisation;
use super::projection;
use crate::catalogue::Catalogue;
use crate::flux::band::{self, Band, MOST_HARMONICS};
use crate::flux::effort::{Allowance, EffortController};
use crate::flux::options::{FluxOptions, Method, Modes, check_lowest_l, check_options};
use crate::flux::symmetry;
use crate::radiation::spectrum::Line;
use crate::solve::harmonics::{ModeSolver, OperatorCache, lines};
use crate::solve::resolution::ROUNDING;
use crate::source::Source;
use crate::source::mode::LARGEST_L;
use crate::source::orbit::Orbit;
use crate::source::subject::Subject;

/// The largest |k|.
const LARGEST_K: u32 = 3 * LARGEST_L;
/// The fraction of the tolerance for each of the quadrature over the orbit and the radial integration.
const NUMERICAL_FRACTION: f64 = 0.2;
/// A projection on a spherical harmonic ends when two terms in a row are below this fraction of the tolerance.
const NEGLIGIBLE: f64 = 0.05;
const IN_TIME_DOMAIN: &str = "a single harmonic is solved in the frequency domain; in the time domain, \
    --mode L,M --harmonics gives those of one mode";

/// The result of [`harmonic`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SingleHarmonic {
    /// Its frequency, amplitudes and fluxes.
    pub harmonic: Harmonic,
    /// Reasons to doubt it, such as a tolerance that was not met.
    pub warnings: Vec<String>,
}

/// One harmonic, without (−m, −k, −n). Its flux at each boundary meets the tolerance relative to itself, or there is a
/// warning. The options' choice of modes is not used.
pub fn harmonic(
    catalogue: &Catalogue,
    subject: &Subject,
    orbit: Orbit,
    index: HarmonicIndex,
    basis: Basis,
    options: &FluxOptions,
) -> Result<SingleHarmonic> {
    check(subject, orbit, index, options)?;
    let (source, symmetry) = symmetry::reduce(catalogue, subject, orbit, None)?;
    check_lowest_l(subject, source.subject.lowest_l, index.l)?;
    let kinematics = Kinematics::of(&source, symmetry)?;
    let solver = Solver {
        source: &source,
        normalisation: Normalisation::of(&source)?,
        shared: OperatorCache::default(),
        tolerance: options.tolerance,
    };
    let found = match symmetry {
        None => solver.in_basis(index, basis)?,
        Some(symmetry) => {
            let m = symmetry.rotation.sense() * index.m + index.k;
            let equatorial = solver.in_basis(HarmonicIndex { m, k: 0, ..index }, basis)?;
            equatorial.and_then(|one| one.rotated(symmetry, index.m))
        }
    };
    let harmonic = kinematics.harmonic(found.unwrap_or(Amplitudes {
        index,
        omega: kinematics.frequencies.of(index.m, index.k, index.n),
        boundaries: Default::default(),
    }));
    let flux = harmonic.flux;
    let boundaries = [
        (
            "infinity",
            flux.energy_infinity,
            flux.errors.energy_infinity,
        ),
        (
            "the horizon",
            flux.energy_horizon,
            flux.errors.energy_horizon,
        ),
    ];
    let tolerance = options.tolerance;
    let missed =
        (boundaries.into_iter()).filter(|(_, energy, error)| *error > tolerance * energy.abs());
    let warnings = missed.map(|(place, energy, error)| {
        format!(
            "the tolerance {tolerance:e} was not met at {place}: the relative error is about {:.1e}; \
            rounding limits a harmonic that is far weaker than its source",
            error / energy.abs().max(f64::MIN_POSITIVE)
        )
    });
    Ok(SingleHarmonic {
        harmonic,
        warnings: warnings.collect(),
    })
}

fn check(
    subject: &Subject,
    orbit: Orbit,
    index: HarmonicIndex,
    options: &FluxOptions,
) -> Result<()> {
    let HarmonicIndex { k, n, .. } = index;
    check_options(
        subject,
        &FluxOptions {
            modes: Modes::One(index.mode()),
            ..options.clone()
        },
    )?;
    require!(
        options.method == Method::Auto && options.control == Settings::default(),
        "{IN_TIME_DOMAIN}"
    );
    require!(
        k == 0 || orbit.x().abs() < 1.0,
        "an equatorial orbit has only harmonics with k = 0, not k = {k}"
    );
    require!(
        n == 0 || orbit.e() > 0.0,
        "an orbit with e = 0 has only harmonics with n = 0, not n = {n}"
    );
    require!(
        k.unsigned_abs() <= LARGEST_K,
        "|k| may be at most {LARGEST_K}, not {k}"
    );
    require!(
        n.unsigned_abs() as f64 <= MOST_HARMONICS,
        "|n| may be at most {MOST_HARMONICS}, not {n}"
    );
    Ok(())
}

/// Its functions return `None` for a harmonic that the orbit does not excite.
struct Solver<'a> {
    source: &'a Source,
    normalisation: Normalisation<'a>,
    shared: OperatorCache,
    tolerance: f64,
}

impl Solver<'_> {
    fn in_basis(&self, index: HarmonicIndex, basis: Basis) -> Result<Option<Amplitudes>> {
        let model = &self.source.subject;
        if index.m.unsigned_abs() > index.l {
            return Ok(None);
        }
        if let Some(mirror) = model.mirror.filter(|_| index.m < 0) {
            let opposite = index.opposite();
            let sign = self.normalisation.field_sign(opposite.mode())?;
            return Ok(self
                .in_basis(opposite, basis)?
                .map(|one| one.mirrored(mirror, sign)));
        }
        match basis == Basis::Spherical && model.has_angle() {
            true => self.spherical(index),
            false => self.spheroidal(index),
        }
    }

    /// Adds the spheroidal harmonics in rising order. The last two count as the error of the rest.
    fn spherical(&self, index: HarmonicIndex) -> Result<Option<Amplitudes>> {
        let project = |parts: &[Amplitudes]| -> Result<_> {
            Ok(projection::project(self.source, parts, |mode| mode.l == index.l, [0.0; 2])?.pop())
        };
        let mut parts = Vec::new();
        let mut rest = [0.0; 2];
        for l in self.source.subject.lowest_l.max(index.m.unsigned_abs())..=LARGEST_L {
            parts.extend(self.spheroidal(HarmonicIndex { l, ..index })?);
            let Some(sum) = project(&parts)? else {
                match l > index.l {
                    true => return Ok(None),
                    false => continue,
                }
            };
            rest = [0.0; 2];
            for part in parts.iter().rev().take(2) {
                let term = project(&[*part])?
                    .map(|term| term.boundaries)
                    .unwrap_or_default();
                for (side, rest) in rest.iter_mut().enumerate() {
                    let size = sum.boundaries[side].amplitude.norm().max(f64::MIN_POSITIVE);
                    *rest += term[side].amplitude.norm() / size;
                }
            }
            if l >= index.l + 2 && rest[0].max(rest[1]) <= NEGLIGIBLE * self.tolerance {
                break;
            }
        }
        Ok(project(&parts)?.map(|mut sum| {
            for (own, rest) in sum.boundaries.iter_mut().zip(rest) {
                own.error += rest * own.amplitude.norm();
                own.energy_error += rest * (2.0 + rest) * own.energy.abs();
            }
            sum
        }))
    }

    fn spheroidal(&self, index: HarmonicIndex) -> Result<Option<Amplitudes>> {
        let source = self.source;
        let mode = index.mode();
        let is_odd = (index.l as i32 + index.m + index.k) % 2 != 0;
        if !source.is_driven(mode)? || is_odd && source.subject.has_reflection_parity {
            return Ok(None);
        }
        band::expected_harmonics(source, mode.l)?;
        let solver = ModeSolver::new(source, &self.shared, mode)?;
        let solver = solver.ok_or_else(|| {
            Error::Input(format!(
                "{} has no solution in the frequency domain, and {IN_TIME_DOMAIN}",
                source.subject.name()
            ))
        })?;
        let solver = solver.with_k(index.k);
        let omega = solver.frequency(index.n);
        let indices = match source.orbit.is_circular() {
            true => [0.0; 2],
            false => Band::new(source, mode, index.k).indices(&[index.n]),
        };
        let mut controller = EffortController::new(self.tolerance);
        let found = loop {
            let found = lines(&[(&solver, omega)], controller.effort(indices))?;
            let each = (found[0].wave.energy)
                .map(|energy| NUMERICAL_FRACTION * self.tolerance * energy.abs());
            let allowance = Allowance {
                total: f64::INFINITY,
                each,
                aims: each,
            };
            if controller.accepts(&found, indices, allowance) {
                break found[0];
            }
        };
        let mut wave = found.wave;
        wave.amplitude_error += ROUNDING * wave.amplitude.norm();
        wave.energy_errors = [0, 1].map(|side| {
            found.error(side) + (ROUNDING + source.period_error) * wave.energy[side].abs()
        });
        let line = Line {
            k: index.k,
            n: index.n,
            omega,
            wave: &wave,
        };
        Ok(Some(self.normalisation.line(
            &source.problem(mode)?,
            mode,
            line,
        )))
    }
}
