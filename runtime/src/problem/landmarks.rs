//! Points that no feature of a formula lies between.

use super::Problem;
use crate::numbers::jet::{Stride, Tape};

/// The points of a formula with no features.
const FEWEST: f64 = 16.0;
/// After this many points, the rest of the way is sampled evenly with as many again.
const MOST: usize = 100_000;
/// The share of the interval that is left out at its ends, where a chart may be singular.
const MARGIN: f64 = 1e-7;

/// How precisely a position in the domain is known.
pub fn grain([low, high]: [f64; 2]) -> f64 {
    4.0 * f64::EPSILON * low.abs().max(high.abs())
}

#[derive(Default)]
pub struct Landmarks {
    /// Increasing.
    pub points: Vec<f64>,
    /// Where the formula is singular, as |x| and x/|x| are at zero.
    pub kinks: Vec<f64>,
}

impl Landmarks {
    /// Walks over an interval of the domain.
    pub fn new(mut stride: Stride, [low, high]: [f64; 2], domain: [f64; 2]) -> Self {
        let (length, grain) = (high - low, grain(domain));
        let (mut found, mut sigma) = (Self::default(), low + MARGIN * length);
        // Strides shrink towards a kink until they are lost in rounding. The least marks it.
        let mut nearest: Option<(f64, f64)> = None;
        while sigma < high - MARGIN * length {
            let step = stride.at(&[sigma]);
            if step < grain {
                nearest = nearest
                    .filter(|(least, _)| *least <= step)
                    .or(Some((step, sigma)));
            } else {
                found.kinks.extend(nearest.take().map(|(_, sigma)| sigma));
                found.points.push(sigma);
            }
            let is_stuck = nearest.is_some_and(|(_, kink)| sigma - kink > 100.0 * grain);
            let least = match found.points.len() < MOST && !is_stuck {
                true => grain,
                false => (length / MOST as f64).max(grain),
            };
            sigma += step.min(length / FEWEST).max(least);
        }
        // Rounding blurs which side of a kink the nearest points lie on.
        let kinks = &found.kinks;
        found
            .points
            .retain(|point| kinks.iter().all(|kink| (point - kink).abs() > 16.0 * grain));
        found
    }

    /// Those of a problem's coefficients, on its domain.
    pub fn of_operator(problem: &Problem, domain: [f64; 2]) -> Self {
        let tape = Tape::default();
        let mut entries = vec![0.0.into(); problem.outline().slots.len()];
        (problem.kernel.traced_operator)(&problem.values, tape.variable(), &mut entries);
        Self::new(Stride::new(&tape), domain, domain)
    }

    /// Those strictly inside an interval.
    pub fn within(&self, [low, high]: [f64; 2]) -> &[f64] {
        let rest = &self.points[self.points.partition_point(|&point| point <= low)..];
        &rest[..rest.partition_point(|&point| point < high)]
    }
}
