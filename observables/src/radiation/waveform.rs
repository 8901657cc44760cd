//! The radiation at infinity as a function of retarded time.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use discotex_runtime::engine::Separation;
use discotex_runtime::{Problem, Result, require};
use num_complex::Complex64;

use super::flux::Flux;
use super::spectrum::Spectrum;
use super::strain::{self, Direction};
use crate::source::Source;
use crate::source::mode::{Field, Mode};

/// A spherical harmonic with less than this weight in a spheroidal one is left out.
const NEGLIGIBLE: f64 = 1e-13;
/// The error of a series over the largest one's bound, in units of the root of the power's relative
/// error. Fitted, with a margin of two, to waveforms at finer tolerances.
const OF_ROOT: f64 = 2.0;

/// The modes that were summed, at infinity. The retarded time is u = t − x, which on Schwarzschild
/// is t − r − 2 log(r/2 − 1), and on Kerr tends to that far away.
#[derive(Clone, Debug)]
pub struct Waveform {
    field: Field,
    period: f64,
    spectra: Vec<Spectrum>,
    /// The error of the flux, over the flux to infinity.
    doubt: f64,
    /// If those are spheroidal: their problem, and its ∂t/∂τ.
    angle: Option<(Problem, f64)>,
    /// Their spherical parts, which for gravity are those of the strain.
    spherical: OnceLock<Vec<Spectrum>>,
}

impl Waveform {
    pub(crate) fn new(source: &Source, spectra: Vec<Spectrum>, total: &Flux) -> Result<Self> {
        let problem = source
            .has_angle
            .then(|| source.problem(spectra[0].mode))
            .transpose()?;
        Ok(Self {
            field: source.field,
            period: source.motion.period,
            spectra,
            doubt: total.error / total.energy_infinity.max(f64::MIN_POSITIVE),
            angle: problem.map(|problem| (problem, source.chart.lapse)),
            spherical: OnceLock::new(),
        })
    }

    fn spherical(&self) -> &[Spectrum] {
        match &self.angle {
            Some((problem, lapse)) => self
                .spherical
                .get_or_init(|| self.resolved(problem, *lapse)),
            None => &self.spectra,
        }
    }

    /// Each wave has been through this separation before, so none fails it.
    fn resolved(&self, problem: &Problem, lapse: f64) -> Vec<Spectrum> {
        let mut all = BTreeMap::new();
        for spectrum in &self.spectra {
            let Mode { l, m } = spectrum.mode;
            let own = problem
                .clone()
                .with_all(&[("l", l.into()), ("m", m.into())]);
            let separation = own.and_then(|own| Separation::of(&own, 0)).ok().flatten();
            for (n, omega, psi) in spectrum.lines().filter(|(.., psi)| *psi != Complex64::ZERO) {
                // Teukolsky's rψ₄ is −∂t² r(h₊ − ih×)/2.
                let amplitude = match self.field {
                    Field::Gravity if omega == 0.0 => continue,
                    Field::Gravity => psi * (2.0 / (omega * omega)),
                    Field::Scalar => psi,
                };
                let found = separation
                    .iter()
                    .flat_map(|separation| separation.at(l as usize, lapse * omega));
                for (l, weight) in
                    found.flat_map(|spheroidal| (spheroidal.first as u32..).zip(spheroidal.weights))
                {
                    if weight.abs() > NEGLIGIBLE {
                        all.entry(Mode { l, m })
                            .or_insert_with(|| spectrum.sibling(l))
                            .add(n, amplitude * weight);
                    }
                }
            }
        }
        all.into_values().collect()
    }

    /// The time from one periastron to the next, or of one turn of a circular orbit.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// An estimate of the largest absolute error of any mode or polarisation, at any time. Waves that
    /// carry little power are left out, so it goes as the root of the tolerance.
    pub fn error(&self) -> f64 {
        let bound = |spectrum: &Spectrum| {
            let sum: f64 = spectrum.lines().map(|(.., psi)| psi.norm()).sum();
            sum * self.normalisation(spectrum.mode).norm()
        };
        OF_ROOT * self.spherical().iter().map(bound).fold(0.0, f64::max) * self.doubt.sqrt()
    }

    /// The coefficient of ₋₂Y_lm in r(h₊ − ih×), or of Y_lm in rΦ for the scalar field; for a
    /// problem, its first field. It is zero for a mode that was not summed. On Kerr it gathers the
    /// parts of all the spheroidal modes that were.
    pub fn mode(&self, mode: Mode, u: f64) -> Complex64 {
        let spectra = self.spherical();
        let find = |mode: Mode| {
            let index = spectra
                .binary_search_by_key(&mode, |spectrum| spectrum.mode)
                .ok()?;
            Some(spectra[index].at_infinity(u) * self.normalisation(mode))
        };
        let mirrored = || Some(strain::mirrored(self.field, mode, find(mode.positive())?));
        find(mode).or_else(mirrored).unwrap_or_default()
    }

    fn normalisation(&self, mode: Mode) -> Complex64 {
        match (self.field, &self.angle) {
            (Field::Gravity, None) => strain::of_master_function(mode),
            _ => Complex64::ONE,
        }
    }

    /// [r h₊, r h×] in the direction (θ, φ), where θ = 0 is along the orbit's angular momentum.
    /// The polarisations refer to the unit vectors of θ and φ.
    pub fn strain(&self, theta: f64, phi: f64, u: f64) -> Result<[f64; 2]> {
        require!(self.field == Field::Gravity, "only gravity has a strain");
        require!(u.is_finite(), "the time must be finite, not {u}");
        let direction = Direction::new(theta, phi)?;
        let part = |spectrum: &Spectrum| {
            let mode = spectrum.mode;
            strain::part(
                mode,
                spectrum.at_infinity(u) * self.normalisation(mode),
                direction.harmonics(mode),
            )
        };
        let sum: Complex64 = self.spherical().iter().map(part).sum();
        Ok([sum.re, -sum.im])
    }
}
