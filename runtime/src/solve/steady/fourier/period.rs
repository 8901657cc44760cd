//! Samples of one period of a worldline that is the same forwards and backwards in t.
//!
//! They are even in Kepler's anomaly η, with t = (η − e sin η) T/2π. That crowds them at the first
//! turning point, where the source changes fastest, and at most doubles their spacing elsewhere.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use crate::particle::worldline::Trajectory;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;

/// The way out and the way back must agree to this share of the particle's distance from an edge.
const SYMMETRIC: f64 = 1e-9;

/// One time at which the particle is at a station.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    /// τ, within half a period of the first turning point.
    pub tau: f64,
    /// Its weight in a mean over τ, times the number of samples.
    pub weight: f64,
    /// τ on the trajectory, which runs through a whole period.
    pub reached: f64,
    /// Its place among the samples, which are counted from the first turning point.
    pub sample: usize,
}

/// The positions from one turning point to the other.
pub(super) struct Stations {
    /// Increasing.
    pub positions: Vec<f64>,
    /// Two for each, or one for a particle at rest.
    pub visits: Vec<Visit>,
    /// The state at each visit.
    pub states: Vec<f64>,
    /// How far the two visits lie apart, relative to their distance from an edge.
    pub blur: f64,
    /// exp(−iη) at each sample.
    pub roots: Vec<Complex64>,
}

impl Stations {
    /// The number of distinct samples. The visits list each turning point twice.
    pub fn samples(&self) -> f64 {
        self.roots.len().max(1) as f64
    }
}

/// The samples of a period, 2ˡᵉᵛᵉˡ of them at each level. All the modes of an orbit share them.
pub struct Period {
    pub(super) space: [f64; 2],
    pub(super) is_irregular: [bool; 2],
    trajectory: Arc<Trajectory>,
    times: [f64; 2],
    eccentricity: f64,
    levels: [OnceLock<Stations>; Self::FINEST + 1],
}

impl Period {
    /// The highest level.
    pub const FINEST: usize = 19;

    /// For a trajectory that covers the period between two chart times, and is at rest if the
    /// eccentricity is zero. There is none if it is not symmetric, or if waves can enter at an edge.
    pub fn new(
        equation: &Equation,
        trajectory: Arc<Trajectory>,
        times: [f64; 2],
        eccentricity: f64,
    ) -> Option<Self> {
        let edges = [Side::Below, Side::Above];
        let period = Self {
            space: equation.space,
            is_irregular: edges.map(|edge| equation.is_irregular(edge)),
            trajectory,
            times,
            eccentricity,
            levels: Default::default(),
        };
        let is_closed = edges.into_iter().all(|edge| equation.is_compactified(edge));
        (is_closed && period.stations(5).blur < SYMMETRIC).then_some(period)
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.eccentricity == 0.0
    }

    /// In τ.
    pub(super) fn length(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    pub(super) fn stations(&self, level: usize) -> &Stations {
        if self.is_at_rest() {
            return self.levels[0].get_or_init(|| {
                let [tau, _] = self.times;
                self.visited(
                    vec![Visit {
                        tau,
                        weight: 1.0,
                        reached: tau,
                        sample: 0,
                    }],
                    1,
                )
            });
        }
        self.levels[level].get_or_init(|| self.sampled(1 << (level - 1)))
    }

    fn sampled(&self, intervals: usize) -> Stations {
        let (trajectory, e) = (&self.trajectory, self.eccentricity);
        let [first, last] = self.times.map(|tau| trajectory.value(1, tau));
        let lapse = (last - first) / self.length();
        let pair = |k: usize| {
            let anomaly = PI * (k as f64 / intervals as f64);
            let t = (anomaly - e * anomaly.sin()) / TAU * (last - first);
            let share = if k.is_multiple_of(intervals) {
                0.5
            } else {
                1.0
            };
            let both = [
                (first + t, 0.0, k),
                (last - t, self.length(), 2 * intervals - k),
            ];
            both.map(|(t, back, sample)| {
                let reached = self.when(t);
                let weight =
                    share * (1.0 - e * anomaly.cos()) * lapse / trajectory.rate(1, reached);
                Visit {
                    tau: reached - back,
                    weight,
                    reached,
                    sample,
                }
            })
        };
        let mut pairs: Vec<_> = (0..=intervals).map(pair).collect();
        let position = |k: usize| trajectory.value(0, pairs[k][0].reached);
        if position(0) > position(intervals) {
            pairs.reverse();
        }
        self.visited(pairs.into_flattened(), 2)
    }

    fn visited(&self, visits: Vec<Visit>, each: usize) -> Stations {
        let position = |visit: &Visit| self.trajectory.value(0, visit.reached);
        let apart = |visits: &[Visit]| {
            let [out, back] = [0, each - 1].map(|k| position(&visits[k]));
            (out - back).abs() / (out - self.space[0]).min(self.space[1] - out)
        };
        let samples = visits.len().saturating_sub(2);
        let root = |k: usize| Complex64::cis(-TAU * k as f64 / samples as f64);
        Stations {
            roots: (0..samples).map(root).collect(),
            positions: visits.iter().step_by(each).map(position).collect(),
            states: visits
                .iter()
                .flat_map(|visit| self.trajectory.state(visit.reached))
                .collect(),
            blur: visits.chunks(each).map(apart).fold(0.0, f64::max),
            visits,
        }
    }

    /// The chart time at which the particle's t has this value, by Newton's method within a bracket.
    fn when(&self, t: f64) -> f64 {
        let [mut low, mut high] = self.times;
        let [first, last] = self.times.map(|tau| self.trajectory.value(1, tau));
        let mut tau = low + (t - first) / (last - first) * (high - low);
        for _ in 0..100 {
            let miss = self.trajectory.value(1, tau) - t;
            let change = miss / self.trajectory.rate(1, tau);
            if change.abs() <= 1e-13 * self.length() {
                return tau - change;
            }
            *(if miss > 0.0 { &mut high } else { &mut low }) = tau;
            tau = Some(tau - change)
                .filter(|next| (low..high).contains(next))
                .unwrap_or(low.midpoint(high));
        }
        tau
    }
}
