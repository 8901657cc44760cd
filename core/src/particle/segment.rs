//! The particle's state over a short time, as polynomials.

use crate::numbers::polynomial::horner;
use crate::numbers::root::{minimum, root};

/// Coefficients in each polynomial.
pub const TERMS: usize = 24;
/// Intervals into which a segment is cut to look for turning points and other events.
const PROBES: usize = 16;

/// What gives the particle's state, and so its source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Regime {
    #[default]
    Equations,
    Table,
    /// The Taylor series at its horizon crossing. Only σ is known.
    Horizon,
    /// It has left the domain.
    Gone,
}

#[derive(Default)]
pub struct Segment {
    pub start: f64,
    pub end: f64,
    pub regime: Regime,
    /// [`TERMS`] coefficients for each entry of the state.
    pub taylor: Vec<f64>,
    /// The start, then the turning points.
    pub breaks: Vec<f64>,
}

impl Segment {
    /// With the given coefficients for the first entries. The others are not known.
    pub fn given<T: IntoIterator<Item = f64>>(
        [start, end]: [f64; 2],
        regime: Regime,
        entries: usize,
        known: impl IntoIterator<Item = T>,
    ) -> Self {
        let padded = |terms: T| terms.into_iter().chain(std::iter::repeat(0.0)).take(TERMS);
        let mut taylor: Vec<_> = known.into_iter().flat_map(padded).collect();
        taylor.resize(entries * TERMS, 0.0);
        Self {
            start,
            end,
            regime,
            taylor,
            breaks: vec![start],
        }
    }

    pub fn value(&self, entry: usize, tau: f64) -> f64 {
        horner(&self.taylor[entry * TERMS..][..TERMS], tau - self.start)
    }

    pub fn rate(&self, entry: usize, tau: f64) -> f64 {
        let terms = self.taylor[entry * TERMS..][..TERMS]
            .iter()
            .enumerate()
            .skip(1);
        terms
            .rev()
            .fold(0.0, |sum, (k, c)| sum * (tau - self.start) + k as f64 * c)
    }

    fn interval(&self, i: usize) -> [f64; 2] {
        [i, i + 1].map(|i| self.start + (self.end - self.start) * i as f64 / PROBES as f64)
    }

    pub fn find_breaks(&mut self) {
        self.breaks.clear();
        self.breaks.push(self.start);
        for i in 0..PROBES {
            let [a, b] = self.interval(i);
            if (self.rate(0, a) < 0.0) != (self.rate(0, b) < 0.0) {
                self.breaks.push(root(|tau| self.rate(0, tau), a, b));
            }
        }
    }

    /// The first time at which a function of order one is no longer positive.
    pub fn first_zero(&self, f: &dyn Fn(f64) -> f64) -> Option<f64> {
        let mut before = f(self.start);
        (0..PROBES).find_map(|i| {
            let [a, b] = self.interval(i);
            let ends = [before, f(b)];
            before = ends[1];
            let past = match ends {
                [..=0.0, _] => return Some(a),
                [_, ..=0.0] => b,
                // A small value may hide a dip to zero between two probes.
                _ if ends[0].min(ends[1]) < 1e-2 => minimum(f, a, b),
                _ => a,
            };
            (past > a && f(past) <= 0.0).then(|| root(f, a, past))
        })
    }
}
