//! Samples of one radial period of a worldline that is symmetric under reversal of t.
//!
//! They are evenly spaced in an eccentric anomaly η, defined by Kepler's equation t = (η − e sin η) T/2π.
//! That concentrates them at periastron, where the source changes fastest, and at most doubles their
//! spacing elsewhere.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::kernel::Quadratic;
use super::torus::Torus;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;

/// The largest [`OrbitSamples::asymmetry`] that is accepted.
const LARGEST_ASYMMETRY: f64 = 1e-9;
/// An asymmetry below this is the ordinary rounding error of a trajectory.
const ORDINARY_ASYMMETRY: f64 = 1e-13;
/// The period is taken from its first half if that lowers the asymmetry by this factor.
const LEAST_GAIN: f64 = 10.0;
/// The number of times at which two candidates for the period are compared.
const PROBES: u32 = 32;

/// One time at which the source is sampled.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// τ, within half a period of the first turning point.
    pub tau: f64,
    /// Its quadrature weight in a mean over τ, times the number of samples.
    pub weight: f64,
    /// τ on the trajectory, which starts at the first turning point and covers a whole period.
    pub trajectory_tau: f64,
    /// Its index in order of time, from the first turning point.
    pub index: usize,
    /// On an inclined orbit, the polar phase q_θ/2π at `tau`.
    pub polar: f64,
}

/// The samples of one resolution level, in order of position.
pub(super) struct OrbitSamples {
    pub level: usize,
    /// The values of σ from one turning point to the other, increasing.
    pub positions: Vec<f64>,
    /// Two for each position, on the way out and on the way back; or one for a particle at rest.
    pub samples: Vec<Sample>,
    /// The particle's state at each sample.
    pub states: Vec<f64>,
    /// The largest difference in σ within a pair of samples, relative to the distance from a boundary.
    pub asymmetry: f64,
    /// exp(−iη), in order of time.
    pub roots_of_unity: Vec<Complex64>,
}

impl OrbitSamples {
    /// The number of distinct samples: each turning point is listed twice.
    pub fn count(&self) -> f64 {
        self.roots_of_unity.len().max(1) as f64
    }
}

/// The samples of a period, 2ˡᵉᵛᵉˡ of them at each level. All the modes of an orbit share them.
pub struct Period {
    pub(super) domain: [f64; 2],
    /// Whether each boundary is an irregular singular point: null infinity.
    pub(super) is_irregular: [bool; 2],
    pub(super) trajectory: Arc<Trajectory>,
    /// The polar motion of an inclined orbit. The trajectory is then its radial one.
    pub(super) torus: Option<Arc<Torus>>,
    /// The source on that torus, for every m.
    pub(super) quadratic: OnceLock<Option<Quadratic>>,
    pub(super) times: [f64; 2],
    eccentricity: f64,
    levels: [OnceLock<OrbitSamples>; Self::FINEST + 1],
}

impl Period {
    /// The highest level.
    pub const FINEST: usize = 19;

    /// For a trajectory that covers the period between two values of τ, and stays at one radius if the
    /// eccentricity is zero. Returns `None` if it is not symmetric, or if a boundary is not compactified.
    pub fn new(
        equation: &Equation,
        trajectory: Arc<Trajectory>,
        torus: Option<Arc<Torus>>,
        times: [f64; 2],
        eccentricity: f64,
    ) -> Option<Self> {
        let sides = [Side::Below, Side::Above];
        let period = Self {
            domain: equation.space,
            is_irregular: sides.map(|side| equation.is_irregular(side)),
            trajectory,
            torus,
            quadratic: OnceLock::new(),
            times,
            eccentricity,
            levels: Default::default(),
        };
        let is_compactified = sides.into_iter().all(|side| equation.is_compactified(side));
        (is_compactified && period.samples(5).asymmetry < LARGEST_ASYMMETRY).then_some(period)
    }

    /// The τ at which the period ends: the trajectory's own return, or twice the first half if that is more
    /// symmetric. `turns` are the τ of periastron, apastron and the return, and `lapse` is ∂t/∂τ.
    ///
    /// Near the separatrix, periastron is close to an unstable circular orbit. Rounding errors do not grow as
    /// the particle leaves it, but on the way back they change how long it whirls there, by a relative amount
    /// of order ε/(p − p_separatrix). The path itself stays accurate, and symmetric about apastron.
    pub fn end(trajectory: &Trajectory, turns: [f64; 3], lapse: f64) -> f64 {
        let [start, apastron, returned] = turns;
        let since_start =
            |tau: f64| (trajectory.value(1, tau) - trajectory.value(1, start)) / lapse;
        let asymmetry = |end: f64| {
            let mismatch = |probe: u32| {
                // The probes cluster at periastron, which a very eccentric orbit passes quickly.
                let out =
                    start + (apastron - start) * (f64::from(probe) / f64::from(PROBES)).powi(2);
                let back = out + (end - start) - 2.0 * since_start(out);
                (trajectory.value(0, out) - trajectory.value(0, back)).abs()
            };
            (0..PROBES).map(mismatch).fold(0.0, f64::max)
        };
        let mirrored = start + 2.0 * since_start(apastron);
        let [own, other] = [returned, mirrored].map(asymmetry);
        let is_better = own > ORDINARY_ASYMMETRY.max(LEAST_GAIN * other);
        match is_better && other < LARGEST_ASYMMETRY {
            true => mirrored,
            false => returned,
        }
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.eccentricity == 0.0
    }

    /// q_θ/2π at a time of the trajectory.
    pub(super) fn polar_turns(&self, tau: f64) -> f64 {
        (self.torus.as_ref()).map_or(0.0, |torus| torus.phase(&self.trajectory, tau) / TAU)
    }

    /// The period in τ.
    pub(super) fn length(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    pub(super) fn samples(&self, level: usize) -> &OrbitSamples {
        if self.is_at_rest() {
            let only = Sample {
                tau: self.times[0],
                weight: 1.0,
                trajectory_tau: self.times[0],
                index: 0,
                polar: 0.0,
            };
            return self.levels[0].get_or_init(|| self.tabulate(0, vec![only]));
        }
        self.levels[level].get_or_init(|| self.tabulate(level, self.pairs(1 << (level - 1))))
    }

    /// The samples that divide each half of the period into this many intervals.
    fn pairs(&self, intervals: usize) -> Vec<Sample> {
        let trajectory = &self.trajectory;
        let e = self.eccentricity;
        let [first, last] = self.times.map(|tau| trajectory.value(1, tau));
        let lapse = (last - first) / self.length();
        let pair = |k: usize| {
            let anomaly = PI * (k as f64 / intervals as f64);
            let t = (anomaly - e * anomaly.sin()) / TAU * (last - first);
            let multiplicity = if k.is_multiple_of(intervals) {
                2.0
            } else {
                1.0
            };
            let weight = (1.0 - e * anomaly.cos()) / multiplicity * lapse;
            let both = [
                (first + t, 0.0, k),
                (last - t, self.length(), 2 * intervals - k),
            ];
            both.map(|(t, shift, index)| {
                let trajectory_tau = self.tau_at(t);
                Sample {
                    tau: trajectory_tau - shift,
                    weight: weight / trajectory.rate(1, trajectory_tau),
                    trajectory_tau,
                    index,
                    polar: self.polar_turns(trajectory_tau)
                        - if shift > 0.0 {
                            self.polar_turns(self.times[1])
                        } else {
                            0.0
                        },
                }
            })
        };
        let mut pairs: Vec<_> = (0..=intervals).map(pair).collect();
        let position = |k: usize| trajectory.value(0, pairs[k][0].trajectory_tau);
        if position(0) > position(intervals) {
            pairs.reverse();
        }
        pairs.into_flattened()
    }

    fn tabulate(&self, level: usize, samples: Vec<Sample>) -> OrbitSamples {
        let position = |sample: &Sample| self.trajectory.value(0, sample.trajectory_tau);
        let state = |sample: &Sample| self.trajectory.state(sample.trajectory_tau);
        let asymmetry = |pair: &[Sample; 2]| {
            let [out, back] = pair.each_ref().map(position);
            (out - back).abs() / (out - self.domain[0]).min(self.domain[1] - out)
        };
        let pairs = samples.as_chunks().0.iter();
        let count = samples.len().saturating_sub(2);
        let root = |k: usize| Complex64::cis(-TAU * k as f64 / count as f64);
        OrbitSamples {
            level,
            roots_of_unity: (0..count).map(root).collect(),
            positions: samples.iter().step_by(2).map(position).collect(),
            states: samples.iter().flat_map(state).collect(),
            asymmetry: pairs.map(asymmetry).fold(0.0, f64::max),
            samples,
        }
    }

    /// The τ at which the particle's t has this value, by Newton's method safeguarded by bisection.
    fn tau_at(&self, t: f64) -> f64 {
        let [mut low, mut high] = self.times;
        let [first, last] = self.times.map(|tau| self.trajectory.value(1, tau));
        let mut tau = low + (t - first) / (last - first) * (high - low);
        for _ in 0..100 {
            let residual = self.trajectory.value(1, tau) - t;
            let change = residual / self.trajectory.rate(1, tau);
            if change.abs() <= 1e-13 * self.length() {
                return tau - change;
            }
            *(if residual > 0.0 { &mut high } else { &mut low }) = tau;
            tau = Some(tau - change)
                .filter(|next| (low..high).contains(next))
                .unwrap_or(low.midpoint(high));
        }
        tau
    }
}
