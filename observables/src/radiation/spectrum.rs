//! A mode's radiation as a sum of harmonics, Ψ = Σ aₙ exp(−iωₙu) with ωₙ = mΩφ + nΩr.

use std::cell::RefCell;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::emitter::{Emitter, Wave};
use super::flux::Flux;
use super::magnitudes::Magnitudes;
use crate::source::Source;
use crate::source::mode::Mode;

/// A harmonic whose complex amplitude changes by more than this share has no digit, and its whole flux is an error.
const UNCONVERGED: f64 = 0.1;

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
    waves: Vec<Wave>,
    /// A bound on the part of the waveform that was not solved for.
    unsolved: f64,
}

impl Spectrum {
    /// The harmonics from the n-th on.
    pub fn new(source: &Source, mode: Mode, first: i64, waves: Vec<Wave>) -> Self {
        let radial = if source.orbit.is_circular() {
            0.0
        } else {
            source.libration()
        };
        Self {
            mode,
            base: f64::from(mode.m) * source.rotation(),
            radial,
            first,
            waves,
            unsolved: 0.0,
        }
    }

    /// A mode that is not solved, and whose waveform is at most this large.
    pub fn unsolved(source: &Source, mode: Mode, bound: f64) -> Self {
        Self {
            unsolved: bound,
            ..Self::new(source, mode, 0, Vec::new())
        }
    }

    /// One harmonic, from each field at the lower and the upper boundary at the hyperboloidal time τ.
    pub fn single(source: &Source, emitter: &Emitter, tau: f64, edges: &[[Complex64; 2]]) -> Self {
        let omega = f64::from(emitter.mode.m) * source.rotation();
        let turn = Complex64::cis(omega * source.chart.retarded(tau));
        let fields: Vec<_> = edges
            .iter()
            .map(|psi| source.chart.outwards(psi.map(|psi| psi * turn)))
            .collect();
        Self::new(source, emitter.mode, 0, vec![emitter.wave(omega, &fields)])
    }

    /// From each of some fields at both boundaries, at even steps over the radial period that begins at τ.
    pub fn of_period(
        source: &Source,
        emitter: &Emitter,
        tau: f64,
        fields: usize,
        series: &[[Complex64; 2]],
    ) -> Self {
        let count = series.len() / fields;
        let mut spectrum = Self::new(source, emitter.mode, 0, Vec::new());
        let mut all = vec![Complex64::ZERO; 2 * series.len()];
        let step = source.motion.period / count as f64;
        for (j, edges) in series.chunks(fields).enumerate() {
            let turn = Complex64::from_polar(1.0 / count as f64, spectrum.base * step * j as f64);
            for (place, psi) in edges.as_flattened().iter().enumerate() {
                all[place * count + j] = psi * turn;
            }
        }
        PLANNER
            .with_borrow_mut(|planner| planner.plan_fft_inverse(count))
            .process(&mut all);
        // The harmonics that the steps can tell apart are those round ω = 0.
        spectrum.first = -(spectrum.base / spectrum.radial + count as f64 / 2.0).floor() as i64;
        let wave = |n: i64| {
            let at = n.rem_euclid(count as i64) as usize;
            let omega = spectrum.frequency(n);
            let turn = Complex64::cis(omega * source.chart.retarded(tau));
            let of_field = |both: &[Complex64]| {
                source
                    .chart
                    .outwards([both[at] * turn, both[count + at] * turn])
            };
            emitter.wave(
                omega,
                &all.chunks(2 * count).map(of_field).collect::<Vec<_>>(),
            )
        };
        spectrum.waves = (spectrum.first..spectrum.first + count as i64)
            .map(wave)
            .collect();
        spectrum
    }

    /// Each harmonic, with its n and its frequency.
    pub fn lines(&self) -> impl Iterator<Item = (i64, f64, &Wave)> {
        self.band()
            .zip(&self.waves)
            .map(|(n, wave)| (n, self.frequency(n), wave))
    }

    /// That of another l, with no harmonics yet.
    pub fn sibling(&self, l: u32) -> Self {
        Self {
            mode: Mode { l, ..self.mode },
            waves: Vec::new(),
            unsolved: 0.0,
            ..*self
        }
    }

    /// Adds to the error of its waveform, for harmonics or modes that are left out.
    pub fn add_unsolved(&mut self, bound: f64) {
        self.unsolved += bound;
    }

    /// That error so far.
    pub fn unsolved_error(&self) -> f64 {
        self.unsolved
    }

    /// Adds a multiple of a wave's amplitude to the n-th harmonic.
    pub fn add(&mut self, n: i64, wave: &Wave, weight: f64) {
        if self.waves.is_empty() {
            self.first = n;
        }
        let missing = (self.first - n).max(0);
        self.waves
            .splice(..0, (0..missing).map(|_| Wave::default()));
        self.first -= missing;
        let index = (n - self.first) as usize;
        self.waves
            .resize(self.waves.len().max(index + 1), Wave::default());
        self.waves[index].amplitude += wave.amplitude * weight;
        self.waves[index].amplitude_error += wave.amplitude_error * weight.abs();
    }

    /// Its harmonics added up in absolute value, so that a superradiant flux counts as positive.
    pub fn magnitudes(&self) -> Magnitudes {
        let of_line = |(_, omega, wave): (i64, f64, &Wave)| {
            Magnitudes::of_harmonic(self.mode.m, omega, wave.energy, wave.amplitude.norm())
        };
        self.lines().map(of_line).sum()
    }

    /// A bound on the error of [`Self::at_infinity`].
    pub fn waveform_error(&self) -> f64 {
        let errors = self.waves.iter().map(|wave| wave.amplitude_error);
        self.unsolved + errors.sum::<f64>()
    }

    pub fn frequency(&self, n: i64) -> f64 {
        self.base + n as f64 * self.radial
    }

    /// It is zero outside the band.
    fn wave(&self, n: i64) -> Wave {
        let found = usize::try_from(n - self.first)
            .ok()
            .and_then(|i| self.waves.get(i));
        found.copied().unwrap_or_default()
    }

    fn band(&self) -> std::ops::Range<i64> {
        self.first..self.first + self.waves.len() as i64
    }

    /// The waveform at the retarded time u.
    pub fn at_infinity(&self, u: f64) -> Complex64 {
        let turn = Complex64::cis(-self.radial * u);
        let sum = self
            .waves
            .iter()
            .rfold(Complex64::ZERO, |sum, wave| sum * turn + wave.amplitude);
        sum * Complex64::cis(-self.frequency(self.first) * u)
    }

    /// A wave's angular momentum is m/ω times its energy. There is no error yet.
    pub fn flux(&self) -> Flux {
        let sum = |edge: usize, per_energy: &dyn Fn(f64) -> f64| {
            let radiating = self.lines().filter(|(.., wave)| wave.energy[edge] != 0.0);
            radiating.fold(0.0, |sum, (_, omega, wave)| {
                sum + wave.energy[edge] * per_energy(omega)
            })
        };
        let spin = |omega: f64| f64::from(self.mode.m) / omega;
        Flux {
            energy_infinity: sum(0, &|_| 1.0),
            energy_horizon: sum(1, &|_| 1.0),
            angular_momentum_infinity: sum(0, &spin),
            angular_momentum_horizon: sum(1, &spin),
            ..Flux::default()
        }
    }

    /// How far it lies from another, harmonic by harmonic, so that no two errors cancel.
    pub fn distance(&self, other: &Self) -> Magnitudes {
        let (own, others) = (self.band(), other.band());
        let each = (own.start.min(others.start)..own.end.max(others.end)).map(|n| {
            let (a, b) = (self.wave(n), other.wave(n));
            let mut energy = [0, 1].map(|edge| a.energy[edge] - b.energy[edge]);
            let amplitude = (a.amplitude - b.amplitude).norm();
            // A harmonic that is noise in both can have nearly the same size in both.
            if amplitude > UNCONVERGED * a.amplitude.norm() {
                energy[0] = a.energy[0].max(b.energy[0]);
            }
            Magnitudes::of_harmonic(self.mode.m, self.frequency(n), energy, amplitude)
        });
        each.sum()
    }

    /// What an error of this share of the field at infinity does to the harmonics that are slower than the
    /// strongest. It matters for a curvature, whose power grows as 1/ω² towards zero frequency.
    pub fn slow_error(&self, share: f64) -> Magnitudes {
        let field = |wave: &Wave| (wave.energy[0] / wave.unit_power).sqrt();
        let radiating = || {
            self.lines()
                .filter(|(.., wave)| wave.energy[0] > 0.0 && wave.unit_power > 0.0)
        };
        let Some((_, fastest, strongest)) =
            radiating().max_by(|a, b| field(a.2).total_cmp(&field(b.2)))
        else {
            return Magnitudes::default();
        };
        let error = share * field(strongest);
        let slow = radiating().filter(|(_, omega, wave)| {
            2.0 * omega.abs() < fastest.abs() && wave.unit_power > strongest.unit_power
        });
        let of_line = |(_, omega, wave): (i64, f64, &Wave)| {
            let energy = wave.unit_power * error * (2.0 * field(wave) + error);
            let amplitude = wave.amplitude.norm() * error / field(wave);
            Magnitudes::of_harmonic(self.mode.m, omega, [energy, 0.0], amplitude)
        };
        slow.map(of_line).sum()
    }

    /// Gives its waveform this error, shared between the harmonics in proportion to their amplitudes.
    pub fn set_waveform_error(&mut self, error: f64) {
        let size = self.magnitudes().amplitude;
        let count = self.waves.len() as f64;
        for wave in &mut self.waves {
            let share = if size > 0.0 {
                wave.amplitude.norm() / size
            } else {
                count.recip()
            };
            wave.amplitude_error = error * share;
        }
    }
}
