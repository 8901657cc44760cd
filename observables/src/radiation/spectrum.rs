//! A mode's radiation as a sum of harmonics, Ψ = Σ a exp(−iωu) with ω = mΩφ + kΩθ + nΩr.

use std::cell::RefCell;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::emitter::{Emitter, Wave};
use super::flux::Flux;
use super::magnitudes::Magnitudes;
use crate::source::Source;
use crate::source::frequencies::Frequencies;
use crate::source::mode::Mode;

/// A harmonic whose complex amplitude changes by more than this share has no digit, and its whole flux is an error.
const UNCONVERGED: f64 = 0.1;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The harmonics of one k, from the n-th on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub k: i32,
    pub first: i64,
    pub waves: Vec<Wave>,
}

/// One harmonic of a mode.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub k: i32,
    pub n: i64,
    pub omega: f64,
    pub wave: &'a Wave,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    pub mode: Mode,
    pub frequencies: Frequencies,
    /// In rising order of k. An equatorial orbit has only k = 0.
    pub rows: Vec<Row>,
    /// A bound on the part of the waveform that was not solved for.
    unsolved: f64,
}

/// A harmonic from the time domain, whose fields are given at the τ at which u = 0.
fn wave_in_time(source: &Source, emitter: &Emitter, omega: f64, fields: &[[Complex64; 2]]) -> Wave {
    let mut wave = emitter.wave(omega, fields);
    wave.at_horizon *= Complex64::cis(-omega * source.chart.retarded(0.0));
    wave
}

impl Spectrum {
    /// With no harmonics yet, for a mode whose other harmonics' waveform is at most `unsolved`.
    pub fn empty(frequencies: Frequencies, mode: Mode, unsolved: f64) -> Self {
        Self {
            mode,
            frequencies,
            rows: Vec::new(),
            unsolved,
        }
    }

    /// With these harmonics.
    pub fn new(source: &Source, mode: Mode, rows: Vec<Row>) -> Self {
        Self {
            rows,
            ..Self::empty(source.frequencies(), mode, 0.0)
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
        let waves = vec![wave_in_time(source, emitter, omega, &fields)];
        Self::new(
            source,
            emitter.mode,
            vec![Row {
                waves,
                ..Row::default()
            }],
        )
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
        let frequencies = source.frequencies();
        let base = frequencies.of(emitter.mode.m, 0, 0);
        let mut all = vec![Complex64::ZERO; 2 * series.len()];
        let step = source.motion.period / count as f64;
        for (j, edges) in series.chunks(fields).enumerate() {
            let turn = Complex64::from_polar(1.0 / count as f64, base * step * j as f64);
            for (place, psi) in edges.as_flattened().iter().enumerate() {
                all[place * count + j] = psi * turn;
            }
        }
        PLANNER
            .with_borrow_mut(|planner| planner.plan_fft_inverse(count))
            .process(&mut all);
        // The harmonics that the steps can tell apart are those round ω = 0.
        let first = -(base / frequencies.radial + count as f64 / 2.0).floor() as i64;
        let wave = |n: i64| {
            let at = n.rem_euclid(count as i64) as usize;
            let omega = frequencies.of(emitter.mode.m, 0, n);
            let turn = Complex64::cis(omega * source.chart.retarded(tau));
            let of_field = |both: &[Complex64]| {
                source
                    .chart
                    .outwards([both[at] * turn, both[count + at] * turn])
            };
            wave_in_time(
                source,
                emitter,
                omega,
                &all.chunks(2 * count).map(of_field).collect::<Vec<_>>(),
            )
        };
        let waves = (first..first + count as i64).map(wave).collect();
        Self::new(source, emitter.mode, vec![Row { k: 0, first, waves }])
    }

    /// Each harmonic, in rising order of k and then of n.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        self.rows.iter().flat_map(move |Row { k, first, waves }| {
            (*first..).zip(waves).map(move |(n, wave)| Line {
                k: *k,
                n,
                omega: self.frequencies.of(self.mode.m, *k, n),
                wave,
            })
        })
    }

    /// That of another l, with no harmonics yet.
    pub fn sibling(&self, l: u32) -> Self {
        Self::empty(self.frequencies, Mode { l, ..self.mode }, 0.0)
    }

    /// Adds to the error of its waveform, for harmonics or modes that are left out.
    pub fn add_unsolved(&mut self, bound: f64) {
        self.unsolved += bound;
    }

    /// That error so far.
    pub fn unsolved_error(&self) -> f64 {
        self.unsolved
    }

    /// The harmonic (k, n), which is added as zero if it is not there yet.
    pub fn wave_mut(&mut self, k: i32, n: i64) -> &mut Wave {
        let place = self
            .rows
            .binary_search_by_key(&k, |row| row.k)
            .unwrap_or_else(|place| {
                self.rows.insert(
                    place,
                    Row {
                        k,
                        first: n,
                        waves: Vec::new(),
                    },
                );
                place
            });
        let Row { first, waves, .. } = &mut self.rows[place];
        let missing = (*first - n).max(0);
        waves.splice(..0, (0..missing).map(|_| Wave::default()));
        *first -= missing;
        let index = (n - *first) as usize;
        waves.resize(waves.len().max(index + 1), Wave::default());
        &mut waves[index]
    }

    /// Adds a multiple of another mode's harmonic to the amplitude of its own.
    pub fn add(&mut self, line: Line<'_>, weight: f64) {
        let own = self.wave_mut(line.k, line.n);
        own.amplitude += line.wave.amplitude * weight;
        own.amplitude_error += line.wave.amplitude_error * weight.abs();
    }

    /// The magnitudes of a harmonic with these energy fluxes and this amplitude.
    pub fn of_line(&self, line: Line<'_>, energy: [f64; 2], amplitude: f64) -> Magnitudes {
        let per_energy = self.frequencies.per_energy(self.mode.m, line.k, line.omega);
        Magnitudes::of_harmonic(per_energy, energy, amplitude)
    }

    /// Its harmonics added up in absolute value, so that a superradiant flux counts as positive.
    pub fn magnitudes(&self) -> Magnitudes {
        let each = self
            .lines()
            .map(|line| self.of_line(line, line.wave.energy, line.wave.amplitude.norm()));
        each.sum()
    }

    /// A bound on the error of [`Self::at_infinity`].
    pub fn waveform_error(&self) -> f64 {
        self.unsolved
            + self
                .lines()
                .map(|line| line.wave.amplitude_error)
                .sum::<f64>()
    }

    /// It is zero outside the band.
    fn wave(&self, k: i32, n: i64) -> Option<&Wave> {
        let row = self.rows.iter().find(|row| row.k == k)?;
        row.waves.get(usize::try_from(n - row.first).ok()?)
    }

    /// The waveform at the retarded time u.
    pub fn at_infinity(&self, u: f64) -> Complex64 {
        self.rows_at_infinity(u).map(|(_, value)| value).sum()
    }

    /// The part of each k in that.
    pub fn rows_at_infinity(&self, u: f64) -> impl Iterator<Item = (i32, Complex64)> {
        let turn = Complex64::cis(-self.frequencies.radial * u);
        let of_row = move |Row { k, first, waves }: &Row| {
            let sum = waves
                .iter()
                .rfold(Complex64::ZERO, |sum, wave| sum * turn + wave.amplitude);
            sum * Complex64::cis(-self.frequencies.of(self.mode.m, *k, *first) * u)
        };
        self.rows.iter().map(move |row| (row.k, of_row(row)))
    }

    /// There is no error yet.
    pub fn flux(&self) -> Flux {
        let mut sums = [[0.0; 2]; 3];
        for Line { k, omega, wave, .. } in self.lines() {
            let [spin, carter] = self.frequencies.per_energy(self.mode.m, k, omega);
            for (sum, factor) in sums.iter_mut().zip([1.0, spin, carter]) {
                *sum = [0, 1].map(|edge| sum[edge] + wave.energy[edge] * factor);
            }
        }
        let [energy, angular_momentum, carter] = sums;
        Flux {
            energy_infinity: energy[0],
            energy_horizon: energy[1],
            angular_momentum_infinity: angular_momentum[0],
            angular_momentum_horizon: angular_momentum[1],
            carter_infinity: carter[0],
            carter_horizon: carter[1],
            ..Flux::default()
        }
    }

    /// How far it lies from another, harmonic by harmonic, so that no two errors cancel.
    pub fn distance(&self, other: &Self) -> Magnitudes {
        let only_other = other
            .lines()
            .filter(|line| self.wave(line.k, line.n).is_none());
        let each = self.lines().chain(only_other).map(|line| {
            let [a, b] =
                [self, other].map(|one| one.wave(line.k, line.n).copied().unwrap_or_default());
            let mut energy = [0, 1].map(|edge| a.energy[edge] - b.energy[edge]);
            let amplitude = (a.amplitude - b.amplitude).norm();
            // A harmonic that is noise in both can have nearly the same size in both.
            if amplitude > UNCONVERGED * a.amplitude.norm() {
                energy[0] = a.energy[0].max(b.energy[0]);
            }
            self.of_line(line, energy, amplitude)
        });
        each.sum()
    }

    /// What an error of this share of the field at infinity does to the harmonics that are slower than the
    /// strongest. It matters for a curvature, whose power grows as 1/ω² towards zero frequency.
    pub fn slow_error(&self, share: f64) -> Magnitudes {
        let field = |wave: &Wave| (wave.energy[0] / wave.unit_power).sqrt();
        let radiating = || {
            self.lines()
                .filter(|line| line.wave.energy[0] > 0.0 && line.wave.unit_power > 0.0)
        };
        let Some(strongest) = radiating().max_by(|a, b| field(a.wave).total_cmp(&field(b.wave)))
        else {
            return Magnitudes::default();
        };
        let error = share * field(strongest.wave);
        let slow = radiating().filter(|line| {
            2.0 * line.omega.abs() < strongest.omega.abs()
                && line.wave.unit_power > strongest.wave.unit_power
        });
        let of_line = |line: Line<'_>| {
            let wave = line.wave;
            let energy = wave.unit_power * error * (2.0 * field(wave) + error);
            self.of_line(
                line,
                [energy, 0.0],
                wave.amplitude.norm() * error / field(wave),
            )
        };
        slow.map(of_line).sum()
    }

    /// Gives its waveform this error, shared between the harmonics in proportion to their amplitudes.
    pub fn set_waveform_error(&mut self, error: f64) {
        let size = self.magnitudes().amplitude;
        let count = self.lines().count() as f64;
        for wave in self.rows.iter_mut().flat_map(|row| &mut row.waves) {
            let share = if size > 0.0 {
                wave.amplitude.norm() / size
            } else {
                count.recip()
            };
            wave.amplitude_error = error * share;
        }
    }
}
