//! A mode's radiation as a sum of harmonics, Ψ = Σ aₙ exp(−iωₙu) with ωₙ = mΩφ + nΩr.

use std::cell::RefCell;
use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::flux::Flux;
use crate::source::Period;
use crate::source::mode::{Field, Mode};

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    pub mode: Mode,
    /// mΩφ.
    base: f64,
    /// Ωr.
    radial: f64,
    /// The first n.
    first: i64,
    /// aₙ at infinity and at the horizon.
    amplitudes: Vec<[Complex64; 2]>,
}

impl Spectrum {
    /// One harmonic, from Ψ at infinity and the horizon at the time u.
    pub fn single(mode: Mode, frequency: f64, u: f64, psi: [Complex64; 2]) -> Self {
        let amplitudes = vec![psi.map(|psi| psi * Complex64::cis(frequency * u))];
        Self {
            mode,
            base: frequency,
            radial: 0.0,
            first: 0,
            amplitudes,
        }
    }

    pub fn silent(mode: Mode) -> Self {
        Self::single(mode, 0.0, 0.0, [Complex64::ZERO; 2])
    }

    /// From Ψ at even steps over the radial period that begins at `start`.
    pub fn of_period(
        mode: Mode,
        Period { duration, rotation }: Period,
        start: f64,
        series: &[[Complex64; 2]],
    ) -> Self {
        let (count, base, radial) = (series.len(), f64::from(mode.m) * rotation, TAU / duration);
        let (mut both, step) = (vec![Complex64::ZERO; 2 * count], duration / count as f64);
        for (j, psi) in series.iter().enumerate() {
            let turn = Complex64::from_polar(1.0 / count as f64, base * step * j as f64);
            (both[j], both[count + j]) = (psi[0] * turn, psi[1] * turn);
        }
        PLANNER
            .with_borrow_mut(|planner| planner.plan_fft_inverse(count))
            .process(&mut both);
        // The harmonics that the steps can tell apart are those round ω = 0.
        let first = -(base / radial + count as f64 / 2.0).floor() as i64;
        let amplitude = |n: i64| {
            let at = n.rem_euclid(count as i64) as usize;
            let turn = Complex64::cis((base + n as f64 * radial) * start);
            [both[at] * turn, both[count + at] * turn]
        };
        let amplitudes = (first..first + count as i64).map(amplitude).collect();
        Self {
            mode,
            base,
            radial,
            first,
            amplitudes,
        }
    }

    /// ωₙ and the two aₙ, which are zero outside the band.
    fn harmonic(&self, n: i64) -> (f64, [Complex64; 2]) {
        let found = usize::try_from(n - self.first)
            .ok()
            .and_then(|i| self.amplitudes.get(i));
        (
            self.base + n as f64 * self.radial,
            found.copied().unwrap_or_default(),
        )
    }

    fn band(&self) -> std::ops::Range<i64> {
        self.first..self.first + self.amplitudes.len() as i64
    }

    /// Ψ at infinity at the retarded time u.
    pub fn at_infinity(&self, u: f64) -> Complex64 {
        let turn = Complex64::cis(-self.radial * u);
        let sum = self
            .amplitudes
            .iter()
            .rfold(Complex64::ZERO, |sum, a| sum * turn + a[0]);
        sum * Complex64::cis(-self.harmonic(self.first).0 * u)
    }

    /// With the mode −m included.
    fn weight(&self, field: Field) -> f64 {
        field.normalisation(self.mode) * if self.mode.m == 0 { 1.0 } else { 2.0 }
    }

    /// Ė = N Σ ω²|a|² and L̇ = N m Σ ω|a|², with no error yet.
    pub fn flux(&self, field: Field) -> Flux {
        let moment = |edge: usize, power: i32| {
            let terms = self.band().map(|n| self.harmonic(n));
            self.weight(field)
                * terms
                    .map(|(omega, a)| omega.powi(power) * a[edge].norm_sqr())
                    .sum::<f64>()
        };
        let m = f64::from(self.mode.m);
        Flux {
            energy_infinity: moment(0, 2),
            energy_horizon: moment(1, 2),
            angular_momentum_infinity: m * moment(0, 1) + 0.0,
            angular_momentum_horizon: m * moment(1, 1) + 0.0,
            error: 0.0,
        }
    }

    /// How far the energy flux lies from another's, harmonic by harmonic, so that no two errors
    /// cancel.
    pub fn distance(&self, other: &Self, field: Field) -> f64 {
        let (own, others) = (self.band(), other.band());
        let each = (own.start.min(others.start)..own.end.max(others.end)).map(|n| {
            let ((omega, a), (_, b)) = (self.harmonic(n), other.harmonic(n));
            omega
                * omega
                * (0..2)
                    .map(|i| (a[i].norm_sqr() - b[i].norm_sqr()).abs())
                    .sum::<f64>()
        });
        self.weight(field) * each.sum::<f64>()
    }
}
