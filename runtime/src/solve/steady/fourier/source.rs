//! A mode's source at the samples of a period.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use super::Effort;
use super::period::{Period, Stations};
use crate::error::{Error, Result};
use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::vectors::vectorised_with_fma;
use crate::particle::loads::LoadProgram;
use crate::problem::Problem;
use crate::problem::harmonics::ON_EQUATOR;

/// The probe's index stays this far from half the samples, as a share of them.
const LARGEST_OFFSET: f64 = 0.45;

/// The factors on δ and its derivatives at each station, times exp(iωτ) and projected on each lane's harmonic.
///
/// Each comes twice: as it is, and times exp(−ikη). The sum of the second, the probe, is the k-th Fourier
/// coefficient of the integrand in the anomaly η. With k beyond the integrand's band, that measures the
/// error of the trapezoidal rule.
pub struct Loads {
    /// How many of δ, δ′ and δ″ the source has.
    pub deltas: usize,
    all: Vec<[Complexes; 2]>,
    /// The sum that gives the source's own Fourier coefficient, and its probe.
    pub source: [Complexes; 2],
}

impl Loads {
    #[inline(always)]
    pub fn at(&self, station: usize) -> &[[Complexes; 2]] {
        &self.all[station * self.deltas..][..self.deltas]
    }
}

pub struct SampledSource {
    program: LoadProgram,
    deltas: usize,
    /// The factor that the source gains in a period.
    phase: Complex64,
    /// At the finest level so far.
    table: Mutex<Arc<Table>>,
}

/// The source at each visit of one level, times the visit's weight.
#[derive(Default)]
pub struct Table {
    level: usize,
    deltas: usize,
    /// The loads of each visit.
    width: usize,
    loads: Vec<Complex64>,
    /// The sum of each visit's loads. This one function of time stands for the source in Parseval's identity.
    sums: Vec<Complex64>,
}

impl SampledSource {
    pub fn new(problem: &Problem, phase: Complex64) -> Self {
        Self {
            program: LoadProgram::new(problem),
            deltas: problem.outline().deltas,
            phase,
            table: Mutex::default(),
        }
    }

    /// A table of at least this level.
    pub fn table(&self, period: &Period, level: usize) -> Result<Arc<Table>> {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        if table.loads.is_empty() || table.level < level && !period.is_at_rest() {
            *table = Arc::new(self.sampled(period.stations(level), level)?);
        }
        Ok(table.clone())
    }

    fn sampled(&self, stations: &Stations, level: usize) -> Result<Table> {
        let parts = self.program.run(&stations.states);
        let width = parts.len() / stations.visits.len() / 2;
        let mut loads = Vec::with_capacity(parts.len() / 2);
        for (parts, visit) in parts.chunks(2 * width).zip(&stations.visits) {
            let back = if visit.tau == visit.reached {
                Complex64::ONE
            } else {
                self.phase.conj()
            };
            let weight = back * visit.weight;
            loads.extend(
                parts
                    .chunks(2)
                    .map(|pair| Complex64::new(pair[0], pair[1]) * weight),
            );
        }
        let sums: Vec<Complex64> = loads.chunks(width).map(|own| own.iter().sum()).collect();
        if !sums.iter().all(|sum| sum.is_finite()) {
            return Err(Error::Computation(
                "the source is not finite along the orbit".into(),
            ));
        }
        Ok(Table {
            level,
            deltas: self.deltas,
            width,
            loads,
            sums,
        })
    }
}

impl Table {
    /// The place in this table of a visit of a coarser level.
    #[inline(always)]
    fn place(&self, level: usize, visit: usize) -> usize {
        ((visit / 2 * 2) << (self.level - level)) + visit % 2
    }

    /// The mean square of the source over the period, and its distance from that of half the samples.
    pub fn mean_square(&self, stations: &Stations, level: usize) -> [f64; 2] {
        let mut halves = [0.0; 2];
        for (index, visit) in stations.visits.iter().enumerate() {
            halves[index / 2 % 2] += self.sums[self.place(level, index)].norm_sqr() / visit.weight;
        }
        let [even, odd] = halves.map(|half| half / stations.samples());
        [even + odd, (even - odd).abs()]
    }

    /// The loads of some frequencies, given in turns for each unit of τ.
    pub fn loads(
        &self,
        stations: &Stations,
        effort: Effort,
        turns: Reals,
        on_equator: &[Reals; ON_EQUATOR],
    ) -> Loads {
        vectorised_with_fma!(FUSED => self.turned::<FUSED>(stations, effort, turns, on_equator))
    }

    #[inline(always)]
    fn turned<const FUSED: bool>(
        &self,
        stations: &Stations,
        effort: Effort,
        turns: Reals,
        on_equator: &[Reals; ON_EQUATOR],
    ) -> Loads {
        let samples = stations.roots.len();
        // Midway between the band and its alias.
        let offset = (effort.centre / samples as f64).clamp(-LARGEST_OFFSET, LARGEST_OFFSET);
        let k = ((0.5 + offset) * samples as f64) as u64;
        let mut all = Vec::with_capacity(stations.positions.len() * self.deltas);
        let mut source = [Complexes::default(); 2];
        for (station, visits) in stations.visits.chunks_exact(2).enumerate() {
            let place = self.place(effort.level, 2 * station);
            let mut phases = [[Complexes::default(); 2]; 2];
            for (side, visit) in visits.iter().enumerate() {
                let turn = (turns * visit.tau).turned::<FUSED>();
                let root = stations.roots[(k * visit.sample as u64) as usize & (samples - 1)];
                phases[side] = [
                    turn,
                    turn.mul_add::<FUSED>(Complexes::all(root), Complexes::default()),
                ];
                for part in 0..2 {
                    let own = Complexes::all(self.sums[place + side]);
                    source[part] = own.mul_add::<FUSED>(phases[side][part], source[part]);
                }
            }
            for j in 0..self.deltas {
                let mut sums = [Complexes::default(); 2];
                for (side, phases) in phases.iter().enumerate() {
                    let given = &self.loads[(place + side) * self.width..][..self.width];
                    let mut load = Complexes::default();
                    for (part, weight) in given[j..].iter().step_by(self.deltas).zip(on_equator) {
                        load.re = weight.mul_add::<FUSED>(Reals::splat(part.re), load.re);
                        load.im = weight.mul_add::<FUSED>(Reals::splat(part.im), load.im);
                    }
                    sums = [
                        load.mul_add::<FUSED>(phases[0], sums[0]),
                        load.mul_add::<FUSED>(phases[1], sums[1]),
                    ];
                }
                all.push(sums);
            }
        }
        Loads {
            deltas: self.deltas,
            all,
            source,
        }
    }
}

/// The loads at the one station of a particle at rest, with a table for each lane. They need no probe.
pub fn loads_at_rest(
    tables: &[Arc<Table>],
    stations: &Stations,
    turns: Reals,
    on_equator: &[Reals; ON_EQUATOR],
) -> Loads {
    let deltas = tables.iter().map(|table| table.deltas).max().unwrap_or(1);
    let mut all = vec![[Complexes::default(); 2]; deltas];
    for (lane, table) in tables.iter().enumerate() {
        let turn = Complex64::cis(TAU * turns.0[lane] * stations.visits[0].tau);
        for (index, load) in table.loads.iter().enumerate() {
            let sum = &mut all[index % table.deltas][0];
            let weight = on_equator[index / table.deltas].0[lane];
            sum.set(lane, sum.get(lane) + load * turn * weight);
        }
    }
    Loads {
        deltas,
        all,
        source: Default::default(),
    }
}
