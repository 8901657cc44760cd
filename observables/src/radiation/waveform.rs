//! The radiation at infinity as a function of retarded time.

use std::f64::consts::PI;

use discotex_runtime::{Result, require};
use num_complex::Complex64;

use super::spectrum::Spectrum;
use crate::source::Source;
use crate::source::mode::{Field, Mode};

/// The modes that were summed, at infinity. The retarded time is u = t − x, which on Schwarzschild
/// is t − r − 2 log(r/2 − 1).
#[derive(Clone, Debug)]
pub struct Waveform {
    field: Field,
    period: f64,
    spectra: Vec<Spectrum>,
}

impl Waveform {
    pub(crate) fn new(source: &Source, spectra: Vec<Spectrum>) -> Self {
        Self {
            field: source.field,
            period: source.motion.period,
            spectra,
        }
    }

    /// The time from one periastron to the next, or of one turn of a circular orbit.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The coefficient of ₋₂Y_lm in r(h₊ − ih×), or of Y_lm in rΦ for the scalar field; for a
    /// problem, its first field. It is zero for a mode that was not summed.
    pub fn mode(&self, mode: Mode, u: f64) -> Complex64 {
        let find = |mode: Mode| {
            let index = self
                .spectra
                .binary_search_by_key(&mode, |spectrum| spectrum.mode)
                .ok()?;
            Some(self.spectra[index].at_infinity(u))
        };
        let mirrored = || Some(find(mode.positive())?.conj() * (-1_f64).powi(mode.m));
        let psi = find(mode).or_else(mirrored).unwrap_or_default();
        match self.field {
            Field::Scalar => psi,
            Field::Gravity if mode.is_even() => psi * mode.spin_factor().sqrt() / 2.0,
            Field::Gravity => -psi * Complex64::I * mode.spin_factor().sqrt() / 2.0,
        }
    }

    /// [r h₊, r h×] in the direction (θ, φ), where θ = 0 is along the orbit's angular momentum.
    /// The polarisations refer to the unit vectors of θ and φ.
    pub fn strain(&self, theta: f64, phi: f64, u: f64) -> Result<[f64; 2]> {
        require!(self.field == Field::Gravity, "only gravity has a strain");
        require!(
            (0.0..=PI).contains(&theta),
            "theta must lie between 0 and pi, not {theta}"
        );
        require!(
            (phi + u).is_finite(),
            "phi and the time must be finite, not {phi} and {u}"
        );
        let mut sum = Complex64::ZERO;
        for &Spectrum {
            mode: Mode { l, m },
            ..
        } in &self.spectra
        {
            for m in [m, -m].into_iter().take(if m == 0 { 1 } else { 2 }) {
                let harmonic =
                    Complex64::from_polar(spin_weighted(l, m, theta), f64::from(m) * phi);
                sum += self.mode(Mode { l, m }, u) * harmonic;
            }
        }
        Ok([sum.re, -sum.im])
    }
}

/// ₋₂Y_lm(θ, 0) = √((2l + 1)/4π) dˡ_{m2}(θ). Wigner's d comes from its recurrence in l, as its
/// explicit sum cancels badly at high l.
fn spin_weighted(l: u32, m: i32, theta: f64) -> f64 {
    let first = m.abs().max(2);
    let [a, b] = [(m - 2).abs(), (m + 2).abs()];
    let binomial: f64 = (1..=a).map(|i| f64::from(b + i) / f64::from(i)).product();
    let sign = if m > 2 { (-1_f64).powi(m) } else { 1.0 };
    let mut current =
        sign * binomial.sqrt() * (theta / 2.0).sin().powi(a) * (theta / 2.0).cos().powi(b);
    let (mut before, m) = (0.0, f64::from(m));
    let root = |j: f64| ((j * j - m * m) * (j * j - 4.0)).sqrt() / j;
    for j in (first..l as i32).map(f64::from) {
        let middle = (2.0 * j + 1.0) * (theta.cos() - 2.0 * m / (j * (j + 1.0)));
        (before, current) = (
            current,
            (middle * current - root(j) * before) / root(j + 1.0),
        );
    }
    ((2.0 * f64::from(l) + 1.0) / (4.0 * PI)).sqrt() * current
}
