//! The radiation at infinity as a function of retarded time.

use std::f64::consts::{PI, SQRT_2};
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use discotex_solvers::kernel::Mirror;
use discotex_solvers::{Result, require};
use num_complex::Complex64;

use super::spectrum::{Line, Spectrum};
use super::strain::Direction;
use crate::source::mode::Mode;

/// The spherical-harmonic modes of a waveform.
#[derive(Clone, Debug)]
pub struct Spherical {
    /// In rising order.
    pub spectra: Vec<Spectrum>,
    /// A bound on the waveforms of all the modes above the last l together.
    pub higher_multipoles: f64,
    /// Those of Ωφ, Ωθ and Ωr.
    pub frequency_errors: [f64; 3],
    /// If the spectra are those of an equatorial orbit, the matrix of each l that rotates them.
    pub rotation: Option<Vec<Matrix>>,
}

/// A row for each m, with the weights of m' from −l to l.
type Matrix = Vec<(i32, Vec<f64>)>;

/// A mode at the time u, and the value whose conjugate, times the mode's mirror sign, is the mode −m.
/// The reflection in the equator changes the sign of the harmonics with odd k.
fn with_reflection(spectrum: &Spectrum, mirror: Option<Mirror>, u: f64) -> [Complex64; 2] {
    let rows = spectrum.rows_at_infinity(u);
    rows.fold([Complex64::ZERO; 2], |[own, reflected], (k, value)| {
        let is_odd = k % 2 != 0 && mirror == Some(Mirror::L);
        [own + value, reflected + if is_odd { -value } else { value }]
    })
}

impl Spherical {
    /// A mode of the orbit that was solved, before any rotation.
    fn solved_mode(&self, mode: Mode, mirror: Option<Mirror>, u: f64) -> Complex64 {
        let find = |mode: Mode| {
            let index = (self.spectra)
                .binary_search_by_key(&mode, |spectrum| spectrum.mode)
                .ok()?;
            Some(&self.spectra[index])
        };
        let mirrored = || {
            let [_, reflected] = with_reflection(find(mode.positive())?, mirror, u);
            Some(mode.mirror_sign(mirror?) * reflected.conj())
        };
        let own = find(mode).map(|spectrum| spectrum.at_infinity(u));
        own.or_else(mirrored).unwrap_or_default()
    }
}

/// The modes that were summed, at infinity. The retarded time is u = t − x, which on Schwarzschild
/// is t − r − 2 log(r/2 − 1), and on Kerr tends to that far away.
///
/// Its first use solves the further modes that it needs: on Kerr, the spheroidal modes that mix into the
/// spherical ones that were asked for.
#[derive(Clone)]
pub struct Waveform {
    has_strain: bool,
    mirror: Option<Mirror>,
    period: f64,
    complete: Arc<dyn Fn() -> Result<Spherical> + Send + Sync + RefUnwindSafe>,
    spherical: OnceLock<Result<Spherical>>,
}

impl std::fmt::Debug for Waveform {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Waveform")
            .field("has_strain", &self.has_strain)
            .field("period", &self.period)
            .finish_non_exhaustive()
    }
}

impl Waveform {
    pub(crate) fn new(
        (has_strain, mirror): (bool, Option<Mirror>),
        period: f64,
        complete: impl Fn() -> Result<Spherical> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self {
            has_strain,
            mirror,
            period,
            complete: Arc::new(complete),
            spherical: OnceLock::new(),
        }
    }

    fn spherical(&self) -> Result<&Spherical> {
        let found = self.spherical.get_or_init(|| (self.complete)());
        found.as_ref().map_err(Clone::clone)
    }

    /// The time from one periastron to the next, or of one turn of a circular orbit.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// An estimate of the largest absolute error of any mode or polarisation, within two periods of
    /// u = 0. Waves that carry little power are left out, so it goes as the root of the tolerance. It is
    /// infinite if the further modes could not be solved.
    pub fn error(&self) -> f64 {
        self.error_until(2.0 * self.period).unwrap_or(f64::INFINITY)
    }

    /// The same for all times up to |u|. The rounding of the frequencies makes it grow with that.
    pub fn error_until(&self, u: f64) -> Result<f64> {
        let Spherical {
            spectra,
            higher_multipoles,
            frequency_errors: [azimuthal, polar, radial],
            rotation,
        } = self.spherical()?;
        // A polarisation has the modes m and −m, and no harmonic is larger than √((2l + 1)/4π).
        let weight = |l: u32| match self.has_strain {
            true => 2.0 * (f64::from(2 * l + 1) / (4.0 * PI)).sqrt(),
            false => 1.0,
        };
        let of_mode = |spectrum: &Spectrum| {
            let Mode { l, m } = spectrum.mode;
            let drifts = spectrum.lines().map(|Line { k, n, wave, .. }| {
                wave.amplitude.norm()
                    * (f64::from(m.abs()) * azimuthal
                        + f64::from(k.abs()) * polar
                        + n.abs() as f64 * radial)
            });
            weight(l) * (spectrum.waveform_error() + u.abs() * drifts.sum::<f64>())
        };
        let next_l = spectra.last().map_or(0, |last| last.mode.l) + 1;
        // A rotated mode has parts of both m' and −m'.
        let mixing = if rotation.is_some() { SQRT_2 } else { 1.0 };
        Ok(
            mixing
                * (spectra.iter().map(of_mode).sum::<f64>() + weight(next_l) * higher_multipoles),
        )
    }

    /// The coefficient of ₋₂Y_lm in r(h₊ − ih×), or of Y_lm in rΦ for the scalar field; for a
    /// problem with no strain, its first field. It is zero for a mode that was not summed. If the further modes could
    /// not be solved it is NaN, and [`Self::error_until`] gives the cause.
    pub fn mode(&self, mode: Mode, u: f64) -> Complex64 {
        let Ok(spherical) = self.spherical() else {
            return f64::NAN.into();
        };
        let solved = |m: i32| spherical.solved_mode(Mode { m, ..mode }, self.mirror, u);
        let Some(matrices) = &spherical.rotation else {
            return solved(mode.m);
        };
        let mut rows = matrices.get(mode.l as usize).into_iter().flatten();
        let Some((_, weights)) = rows.find(|(m, _)| *m == mode.m) else {
            return Complex64::ZERO;
        };
        let parts = (-(mode.l as i32)..)
            .zip(weights)
            .filter(|(_, weight)| **weight != 0.0);
        parts.map(|(from, weight)| solved(from) * weight).sum()
    }

    /// [r h₊, r h×] in the direction (θ, φ), where θ = 0 is the z axis, along which the spin and x are signed.
    /// The polarisations refer to the unit vectors of θ and φ.
    pub fn strain(&self, theta: f64, phi: f64, u: f64) -> Result<[f64; 2]> {
        require!(
            self.has_strain,
            "only gravity has a strain, or a problem whose [waveform] gives one"
        );
        require!(u.is_finite(), "the time must be finite, not {u}");
        let direction = Direction::new(theta, phi)?;
        let spherical = self.spherical()?;
        let part = |spectrum: &Spectrum| {
            let [own, reflected] = with_reflection(spectrum, self.mirror, u);
            let harmonics = direction.harmonics(spectrum.mode, self.mirror);
            own * harmonics[0] + reflected.conj() * harmonics[1]
        };
        let rotated = |(l, matrix): (u32, &Matrix)| {
            let orders = -(l as i32)..=l as i32;
            let solved: Vec<_> = orders
                .map(|m| spherical.solved_mode(Mode { l, m }, self.mirror, u))
                .collect();
            let of_row = |(m, weights): &(i32, Vec<f64>)| {
                let mode: Complex64 = solved
                    .iter()
                    .zip(weights)
                    .map(|(value, weight)| value * weight)
                    .sum();
                mode * direction.harmonics(Mode { l, m: *m }, None)[0]
            };
            matrix.iter().map(of_row).sum::<Complex64>()
        };
        let sum: Complex64 = match &spherical.rotation {
            Some(matrices) => (0..).zip(matrices).map(rotated).sum(),
            None => spherical.spectra.iter().map(part).sum(),
        };
        Ok([sum.re, -sum.im])
    }
}
