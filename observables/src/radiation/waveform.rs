//! The radiation at infinity as a function of retarded time.

use std::f64::consts::PI;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

use discotex_solvers::kernel::Mirror;
use discotex_solvers::{Result, require};
use num_complex::Complex64;

use super::spectrum::{Line, Spectrum};
use super::strain::{self, Direction};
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
        Ok(spectra.iter().map(of_mode).sum::<f64>() + weight(next_l) * higher_multipoles)
    }

    /// The coefficient of ₋₂Y_lm in r(h₊ − ih×), or of Y_lm in rΦ for the scalar field; for a
    /// problem with no strain, its first field. It is zero for a mode that was not summed. If the further modes could
    /// not be solved it is NaN, and [`Self::error_until`] gives the cause.
    pub fn mode(&self, mode: Mode, u: f64) -> Complex64 {
        let Ok(Spherical { spectra, .. }) = self.spherical() else {
            return f64::NAN.into();
        };
        let find = |mode: Mode| {
            let index = spectra
                .binary_search_by_key(&mode, |spectrum| spectrum.mode)
                .ok()?;
            Some(spectra[index].at_infinity(u))
        };
        let mirrored = || Some(mode.mirror_sign(self.mirror?) * find(mode.positive())?.conj());
        find(mode).or_else(mirrored).unwrap_or_default()
    }

    /// [r h₊, r h×] in the direction (θ, φ), where θ = 0 is along the orbit's angular momentum.
    /// The polarisations refer to the unit vectors of θ and φ.
    pub fn strain(&self, theta: f64, phi: f64, u: f64) -> Result<[f64; 2]> {
        require!(
            self.has_strain,
            "only gravity has a strain, or a problem whose [waveform] gives one"
        );
        require!(u.is_finite(), "the time must be finite, not {u}");
        let direction = Direction::new(theta, phi)?;
        let part = |spectrum: &Spectrum| {
            let mode = spectrum.mode;
            strain::part(
                spectrum.at_infinity(u),
                direction.harmonics(mode, self.mirror),
            )
        };
        let sum: Complex64 = self.spherical()?.spectra.iter().map(part).sum();
        Ok([sum.re, -sum.im])
    }
}
