//! The source of one mode, sampled along one period of the orbit.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use super::kernel::{Kernel, Quadratic};
use super::low_rank::LowRank;
use super::period::{OrbitSamples, Period};
use super::polar::PolarSource;
use discotex_core::error::{Error, Result};
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::particle::loads::LoadProgram;
use discotex_core::problem::Problem;
use discotex_core::problem::harmonics::ON_EQUATOR;
use discotex_core::vectorised_with_fma;

/// The Fourier index of the probe differs from half the number of samples by at most this fraction of it.
const LARGEST_OFFSET: f64 = 0.45;

/// If the shared quadratic in m misses the source of a mode by more than this, that is evaluated by itself.
const NOT_QUADRATIC: f64 = 1e-11;

/// The factors on δ and its derivatives at each position, times exp(iωτ) and projected on each lane's
/// angular harmonic.
///
/// Each comes twice: as it is, and times exp(−ikη). The sum of the second, the probe, is the k-th Fourier
/// coefficient of the integrand in the eccentric anomaly η. With k beyond the integrand's band, it
/// measures the aliasing error of the trapezoidal rule.
pub struct SourceTerms<'a> {
    /// The values of σ, increasing.
    pub positions: &'a [f64],
    /// How many of δ, δ′ and δ″ the source has.
    pub deltas: usize,
    terms: Vec<[Complexes; 2]>,
    /// The sum that gives the Fourier coefficient of the source itself, and its probe.
    pub coefficient: [Complexes; 2],
}

impl<'a> SourceTerms<'a> {
    #[inline(always)]
    pub fn at<const DELTAS: usize>(&self, position: usize) -> &[[Complexes; 2]; DELTAS] {
        &self.terms.as_chunks().0[position]
    }

    /// For a particle at a fixed radius, with a table for each lane. One sample is exact, so there is no probe.
    pub fn at_rest(
        tables: &[Arc<SourceTable>],
        orbit: &'a OrbitSamples,
        lanes: &LaneHarmonics,
    ) -> Self {
        let deltas = tables.iter().map(|table| table.deltas).max().unwrap_or(1);
        let mut terms = vec![[Complexes::default(); 2]; deltas];
        for (lane, table) in tables.iter().enumerate() {
            let phase = Complex64::cis(TAU * lanes.frequencies.0[lane] * orbit.samples[0].tau);
            for (index, value) in table.values.iter().enumerate() {
                let sum = &mut terms[index % table.deltas][0];
                let weight = match &lanes.polar {
                    Some(means) => means
                        .get(index / table.deltas)
                        .map_or(Complex64::ZERO, |mean| mean.get(lane)),
                    None => lanes.on_equator[index / table.deltas].0[lane].into(),
                };
                sum.set(lane, sum.get(lane) + value * phase * weight);
            }
        }
        Self {
            positions: &orbit.positions,
            deltas,
            terms,
            coefficient: Default::default(),
        }
    }
}

/// What the source is projected on in each SIMD lane.
pub struct LaneHarmonics {
    /// ω/2π, conjugate to τ.
    pub frequencies: Reals,
    /// The spheroidal harmonic and its derivatives on the equator, or 1 if the problem has no angle.
    pub on_equator: [Reals; ON_EQUATOR],
    /// On an inclined orbit: the polar index k, and in place of the above the mean of each polar factor of the source.
    pub indices: Reals,
    pub polar: Option<Vec<Complexes>>,
}

pub struct SampledSource {
    program: LoadProgram,
    deltas: usize,
    /// The factor that the source gains in a period.
    phase: Complex64,
    /// On an inclined orbit, its separation into radial and polar factors.
    pub(super) polar: Option<PolarSource>,
    /// Its m, if its values come from the quadratic that all the modes share.
    shared_as: Option<f64>,
    /// At the finest level so far.
    table: Mutex<Arc<SourceTable>>,
}

/// The source at each sample of one level, times the sample's quadrature weight.
#[derive(Default)]
pub struct SourceTable {
    level: usize,
    deltas: usize,
    /// The number of values at each sample: `deltas` for each angular derivative, or for each polar factor.
    width: usize,
    values: Vec<Complex64>,
    /// The sum of each sample's values. This function of time stands for the source in Parseval's identity.
    sums: Vec<Complex64>,
}

impl SampledSource {
    pub fn new(problem: &Problem, period: &Period, phase: Complex64) -> Result<Self> {
        let mut source = Self {
            program: LoadProgram::new(problem),
            deltas: problem.outline().deltas,
            phase,
            polar: None,
            shared_as: None,
            table: Mutex::default(),
        };
        let Some(kept) = problem.truncation()?.filter(|_| period.torus.is_some()) else {
            return Ok(source);
        };
        period.quadratic.get_or_init(|| Quadratic::new(problem));
        for shared_as in [Some(kept.harmonics.m.into()), None] {
            source.shared_as = shared_as;
            let growth = kept.harmonics.lowest() as f64 + 2.0;
            let low_rank = source
                .kernel(period)
                .map(|kernel| LowRank::new(&kernel, period, growth));
            source.polar = low_rank
                .transpose()?
                .map(|found| PolarSource::new(found, kept.harmonics));
            if (source.polar.as_ref()).is_some_and(|polar| polar.low_rank.error <= NOT_QUADRATIC) {
                break;
            }
        }
        Ok(source)
    }

    /// The source as a function on the torus of an inclined orbit.
    pub(super) fn kernel<'a>(&'a self, period: &'a Period) -> Option<Kernel<'a>> {
        Some(Kernel {
            program: &self.program,
            quadratic: period
                .quadratic
                .get()
                .and_then(Option::as_ref)
                .zip(self.shared_as),
            torus: period.torus.as_ref()?,
            deltas: self.deltas,
        })
    }

    /// A table of at least this level.
    pub fn table(&self, period: &Period, level: usize) -> Result<Arc<SourceTable>> {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        if table.values.is_empty() || table.level < level && !period.is_at_rest() {
            *table = Arc::new(self.tabulate(period, period.samples(level))?);
        }
        Ok(table.clone())
    }

    /// The source at each sample; or on an inclined orbit its radial factors, per unit of τ.
    fn evaluate(&self, period: &Period, orbit: &OrbitSamples) -> Result<Vec<Complex64>> {
        let Some((polar, kernel)) = self.polar.as_ref().zip(self.kernel(period)) else {
            let parts = self.program.run(&orbit.states);
            return Ok(parts
                .chunks(2)
                .map(|pair| Complex64::new(pair[0], pair[1]))
                .collect());
        };
        let states = orbit
            .states
            .chunks(orbit.states.len() / orbit.samples.len());
        let mut values = polar.low_rank.radial_factors(&kernel, states.clone())?;
        values.resize(
            values.len().max(orbit.samples.len() * self.deltas),
            Complex64::ZERO,
        );
        let width = values.len() / orbit.samples.len();
        for ((own, state), sample) in values.chunks_mut(width).zip(states).zip(&orbit.samples) {
            let rate = period
                .trajectory
                .rate(kernel.torus.mino, sample.trajectory_tau);
            let factor =
                Complex64::from_polar(rate, -f64::from(polar.m()) * state[kernel.torus.azimuth]);
            own.iter_mut().for_each(|value| *value *= factor);
        }
        Ok(values)
    }

    fn tabulate(&self, period: &Period, orbit: &OrbitSamples) -> Result<SourceTable> {
        let mut values = self.evaluate(period, orbit)?;
        let width = values.len() / orbit.samples.len();
        for (own, sample) in values.chunks_mut(width).zip(&orbit.samples) {
            let weight = match sample.tau == sample.trajectory_tau {
                true => sample.weight.into(),
                false => self.phase.conj() * sample.weight,
            };
            own.iter_mut().for_each(|value| *value *= weight);
        }
        let sums: Vec<Complex64> = values.chunks(width).map(|own| own.iter().sum()).collect();
        if !sums.iter().all(|sum| sum.is_finite()) {
            return Err(Error::Computation(
                "the source is not finite along the orbit".into(),
            ));
        }
        Ok(SourceTable {
            level: orbit.level,
            deltas: self.deltas,
            width,
            values,
            sums,
        })
    }
}

impl SourceTable {
    /// The row of this table that holds a sample of the same level or of a coarser one.
    #[inline(always)]
    fn row(&self, orbit: &OrbitSamples, sample: usize) -> usize {
        ((sample / 2 * 2) << (self.level - orbit.level)) + sample % 2
    }

    /// The mean square of the source over the period, and its difference from that of half the samples.
    pub fn mean_square(&self, orbit: &OrbitSamples) -> [f64; 2] {
        let mut halves = [0.0; 2];
        for (index, sample) in orbit.samples.iter().enumerate() {
            halves[index / 2 % 2] += self.sums[self.row(orbit, index)].norm_sqr() / sample.weight;
        }
        let [even, odd] = halves.map(|half| half / orbit.count());
        [even + odd, (even - odd).abs()]
    }

    /// Projects the source on each lane's harmonic. The integrands' Fourier indices lie about `centre`.
    pub fn project<'a>(
        &self,
        orbit: &'a OrbitSamples,
        centre: f64,
        lanes: &LaneHarmonics,
    ) -> SourceTerms<'a> {
        vectorised_with_fma!(FUSED => match self.deltas {
            1 => self.project_lanes::<1, FUSED>(orbit, centre, lanes),
            2 => self.project_lanes::<2, FUSED>(orbit, centre, lanes),
            _ => self.project_lanes::<3, FUSED>(orbit, centre, lanes),
        })
    }

    #[inline(always)]
    fn project_lanes<'a, const DELTAS: usize, const FUSED: bool>(
        &self,
        orbit: &'a OrbitSamples,
        centre: f64,
        lanes: &LaneHarmonics,
    ) -> SourceTerms<'a> {
        let count = orbit.roots_of_unity.len();
        // The probe lies midway between the band and its alias.
        let offset = (centre / count as f64).clamp(-LARGEST_OFFSET, LARGEST_OFFSET);
        let k = ((0.5 + offset) * count as f64) as u64;
        let mut terms = Vec::with_capacity(orbit.positions.len());
        let mut coefficient = [Complexes::default(); 2];
        for (position, pair) in orbit.samples.as_chunks::<2>().0.iter().enumerate() {
            let phases = [
                (lanes.frequencies * pair[0].tau - lanes.indices * pair[0].polar).turned::<FUSED>(),
                (lanes.frequencies * pair[1].tau - lanes.indices * pair[1].polar).turned::<FUSED>(),
            ];
            let mut sums = [[Complexes::default(); 2]; DELTAS];
            for (side, phase) in phases.into_iter().enumerate() {
                let row = self.row(orbit, 2 * position) + side;
                let power = (k * pair[side].index as u64) as usize & (count - 1);
                let root = Complexes::all(orbit.roots_of_unity[power]);
                let weights = [phase, phase.mul_add::<FUSED>(root, Complexes::default())];
                let values = self.angular_projection::<DELTAS, FUSED>(row, lanes);
                for (part, weight) in weights.into_iter().enumerate() {
                    let total = Complexes::all(self.sums[row]);
                    coefficient[part] = total.mul_add::<FUSED>(weight, coefficient[part]);
                    for j in 0..DELTAS {
                        sums[j][part] = values[j].mul_add::<FUSED>(weight, sums[j][part]);
                    }
                }
            }
            terms.push(sums);
        }
        SourceTerms {
            positions: &orbit.positions,
            deltas: DELTAS,
            terms: terms.into_flattened(),
            coefficient,
        }
    }

    /// The factors on δ and its derivatives in one row, for each lane's spheroidal harmonic.
    #[inline(always)]
    fn angular_projection<const DELTAS: usize, const FUSED: bool>(
        &self,
        row: usize,
        lanes: &LaneHarmonics,
    ) -> [Complexes; DELTAS] {
        let values = self.values[row * self.width..][..self.width].as_chunks::<DELTAS>();
        let mut sums = [Complexes::default(); DELTAS];
        if let Some(means) = &lanes.polar {
            for (values, mean) in values.0.iter().zip(means) {
                for j in 0..DELTAS {
                    sums[j] = mean.mul_add::<FUSED>(Complexes::all(values[j]), sums[j]);
                }
            }
            return sums;
        }
        for (values, weight) in values.0.iter().zip(&lanes.on_equator) {
            for (sum, value) in sums.iter_mut().zip(values) {
                sum.re = weight.mul_add::<FUSED>(Reals::splat(value.re), sum.re);
                sum.im = weight.mul_add::<FUSED>(Reals::splat(value.im), sum.im);
            }
        }
        sums
    }
}
