//! The means over the polar motion of the source's polar factors times a spheroidal harmonic.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use super::kernel::Kernel;
use super::low_rank::LowRank;
use discotex_core::error::Result;
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::problem::harmonics::{Harmonics, ON_EQUATOR};
use discotex_core::problem::separation::Expansion;
use discotex_core::vectorised_with_fma;

/// The number of samples is a multiple of this, and at most the second.
const SAMPLE_STEP: usize = 16;
const MOST_SAMPLES: usize = 1024;
/// The first attempt reaches this many Fourier indices beyond l, and so many more for each digit.
const BEYOND_L: f64 = 1.0;
const PER_DIGIT: f64 = 0.7;
/// The spherical harmonics are tabulated in blocks of this many l.
const L_STEP: usize = 32;
/// The rounding error of a term of the mean.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The terms of the separated source whose aliasing is measured.
const PROBED: usize = 3;
/// How far below its envelope the integrand's spectrum may lie at the probe.
const TROUGH: f64 = 30.0;
/// The sum over terms keeps this many of them in registers.
const BLOCK: usize = 4;

/// One sample of the polar motion.
struct Sample {
    /// q_θ/2π, and what the polar motion adds to τ.
    phase: f64,
    delay: f64,
    /// For each derivative of the harmonic: its weight in the Fourier coefficient that measures aliasing, and in the
    /// sum of the terms' sizes.
    probe: [Complex64; ON_EQUATOR],
    size: [f64; ON_EQUATOR],
}

/// The samples at ψ = (i + ½) 2π/N. None is at a pole, and the samples i and N − 1 − i have the same θ.
struct Table {
    samples: Vec<Sample>,
    /// v times the quadrature weight and exp(−imφ), as `[block of terms][sample][derivative][term]`.
    factors: Vec<[Complex64; BLOCK]>,
    /// Y, Y′ and Y″ at the first half of the samples, as `[sample][l]`.
    harmonics: Vec<Vec<[f64; ON_EQUATOR]>>,
}

/// The polar means for the harmonic in each lane.
pub(super) struct Means {
    /// One for each term of the separated source that is kept.
    pub values: Vec<Complexes>,
    /// Their error, over their size.
    pub error: Reals,
}

/// The separated source of one m.
pub(super) struct PolarSource {
    pub low_rank: LowRank,
    harmonics: Harmonics,
    /// By the number of samples and the last l.
    tables: Mutex<BTreeMap<[usize; 2], Arc<Table>>>,
}

impl PolarSource {
    pub fn new(low_rank: LowRank, harmonics: Harmonics) -> Self {
        Self {
            low_rank,
            harmonics,
            tables: Mutex::default(),
        }
    }

    pub fn m(&self) -> i32 {
        self.harmonics.m
    }

    fn table(&self, kernel: &Kernel<'_>, count: usize, last_l: usize) -> Result<Arc<Table>> {
        let key = [count, last_l.next_multiple_of(L_STEP)];
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        let known = tables.range(key..[count + 1, 0]).next();
        if let Some((_, table)) = known {
            return Ok(table.clone());
        }
        let table = Arc::new(self.tabulate(kernel, key)?);
        tables.insert(key, table.clone());
        Ok(table)
    }

    fn tabulate(&self, kernel: &Kernel<'_>, [count, last_l]: [usize; 2]) -> Result<Table> {
        let anomalies: Vec<_> = (0..count)
            .map(|i| PI * (2 * i + 1) as f64 / count as f64)
            .collect();
        let LowRank { sizes, scales, .. } = &self.low_rank;
        let rank = sizes.len();
        let v = self.low_rank.polar_factors(kernel, &anomalies)?;
        let m = f64::from(self.m());
        // The integrand's band is centred on the index −m, or m on a retrograde orbit.
        let probed = count as f64 / 2.0 - m * f64::from(kernel.torus.sense());
        let mut table = Table {
            samples: Vec::new(),
            factors: vec![Default::default(); rank.div_ceil(BLOCK) * count * ON_EQUATOR],
            harmonics: Vec::new(),
        };
        for (i, &psi) in anomalies.iter().enumerate() {
            let point = kernel.torus.point(psi);
            let weight = Complex64::from_polar(point.weight / count as f64, -m * point.azimuth);
            let own = |order: usize| &v[(i * ON_EQUATOR + order) * rank..][..rank];
            for order in 0..ON_EQUATOR {
                for (term, v) in own(order).iter().enumerate() {
                    table.factors[(term / BLOCK * count + i) * ON_EQUATOR + order][term % BLOCK] =
                        v * weight;
                }
            }
            let leading = |order: usize| {
                own(order)
                    .iter()
                    .zip(scales)
                    .take(PROBED)
                    .map(|(v, scale)| v * scale * weight)
            };
            table.samples.push(Sample {
                phase: point.phase,
                delay: point.delay,
                probe: [0, 1, 2]
                    .map(|order| leading(order).sum::<Complex64>() * Complex64::cis(probed * psi)),
                size: [0, 1, 2].map(|order| leading(order).map(|term| term.l1_norm()).sum()),
            });
            if 2 * i < count {
                let all = self.harmonics.along(point.theta);
                table
                    .harmonics
                    .push(all.take(last_l + 1 - self.harmonics.lowest()).collect());
            }
        }
        Ok(table)
    }

    /// For the spheroidal harmonics of one l, with these polar indices k and these frequencies ω/2π in τ. The
    /// samples are refined until their error is this fraction of the sum of the terms' sizes.
    pub fn means(
        &self,
        kernel: &Kernel<'_>,
        expansion: &Expansion,
        l: usize,
        [indices, frequencies]: [Reals; 2],
        accuracy: f64,
    ) -> Result<Means> {
        let accuracy = accuracy.max(ROUNDING);
        let LowRank {
            sizes,
            scales,
            error,
            ..
        } = &self.low_rank;
        let kept = sizes
            .iter()
            .rposition(|size| *size > accuracy)
            .map_or(0, |last| last + 1)
            .next_multiple_of(BLOCK);
        let of_rank = sizes.get(kept).unwrap_or(&0.0).max(*error);
        let centre = Reals::splat(f64::from(self.m() * kernel.torus.sense()));
        let offset = (indices + centre).abs().most();
        let reach = (l as f64 + BEYOND_L - PER_DIGIT * accuracy.log10()).max(offset + 2.0);
        let mut count = (2 * reach.ceil() as usize).next_multiple_of(SAMPLE_STEP);
        loop {
            let table = self.table(kernel, count, expansion.first + expansion.weights.len())?;
            let skipped = expansion.first - self.harmonics.lowest();
            let (values, probe, size) = vectorised_with_fma!(
                FUSED => table.integrate::<FUSED>(&expansion.weights, skipped, [indices, frequencies], kept)
            );
            // The alias is further from the band than the probe is, unless the harmonic is itself far out.
            let at_probe = (probe.size() / size).min(Reals::splat(1.0)).most();
            let is_far_out = 4.0 * offset > (count + 2 * l) as f64;
            let aliasing = at_probe
                * if is_far_out {
                    1.0
                } else {
                    (TROUGH * at_probe).sqrt().min(1.0)
                };
            if aliasing > accuracy.max(ROUNDING * l as f64)
                && count < MOST_SAMPLES
                && !sizes.is_empty()
            {
                count += SAMPLE_STEP.max(count / 4 / SAMPLE_STEP * SAMPLE_STEP);
                continue;
            }
            let norm = values
                .iter()
                .zip(scales)
                .fold(Reals::splat(f64::MIN_POSITIVE), |sum, (value, scale)| {
                    sum + value.size() * *scale
                });
            let rounding = ROUNDING * (1.0 + TAU * l as f64 / count as f64);
            return Ok(Means {
                error: size * (aliasing + of_rank + rounding) / norm,
                values: values[..kept.min(sizes.len())].to_vec(),
            });
        }
    }
}

impl Table {
    /// The means of the first `kept` terms, the probe, and the sum of the leading terms' sizes.
    #[inline(always)]
    fn integrate<const FUSED: bool>(
        &self,
        weights: &[Reals],
        skipped: usize,
        [indices, frequencies]: [Reals; 2],
        kept: usize,
    ) -> (Vec<Complexes>, Complexes, Reals) {
        let count = self.samples.len();
        let mut terms = vec![Complexes::default(); count * ON_EQUATOR];
        let mut probe = Complexes::default();
        let mut size = Reals::default();
        for (i, spherical) in self.harmonics.iter().enumerate() {
            let mut spheroidal = [Reals::default(); ON_EQUATOR];
            for (weight, own) in weights.iter().zip(&spherical[skipped..]) {
                for order in 0..ON_EQUATOR {
                    spheroidal[order] =
                        weight.mul_add::<FUSED>(Reals::splat(own[order]), spheroidal[order]);
                }
            }
            // The phases are odd in ψ, and k is a whole number.
            let first = &self.samples[i];
            let phase = (indices * first.phase + frequencies * first.delay).turned::<FUSED>();
            for (index, phase) in [(i, phase), (count - 1 - i, phase.conj())] {
                let sample = &self.samples[index];
                for (order, value) in spheroidal.into_iter().enumerate() {
                    terms[index * ON_EQUATOR + order] = phase * value;
                    probe.re =
                        value.mul_add::<FUSED>(Reals::splat(sample.probe[order].re), probe.re);
                    probe.im =
                        value.mul_add::<FUSED>(Reals::splat(sample.probe[order].im), probe.im);
                    size = value
                        .abs()
                        .mul_add::<FUSED>(Reals::splat(sample.size[order]), size);
                }
            }
        }
        let mut values = Vec::with_capacity(kept);
        for block in self.factors.chunks(terms.len()).take(kept / BLOCK) {
            let mut sums = [Complexes::default(); BLOCK];
            for (term, factors) in terms.iter().zip(block) {
                for k in 0..BLOCK {
                    sums[k] = term.mul_add::<FUSED>(Complexes::all(factors[k]), sums[k]);
                }
            }
            values.extend(sums);
        }
        (values, probe, size)
    }
}
