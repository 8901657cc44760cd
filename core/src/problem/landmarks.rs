//! Landmarks: sample points that resolve a formula. They are spaced so closely that no bump or kink of it
//! can lie unseen between two.

use super::Problem;
use crate::numbers::jet::{StepBound, Tape};

/// The number of points for a formula with no features.
const FEWEST: f64 = 16.0;
/// After this many points, the rest of the interval is sampled evenly with as many again.
const MOST: usize = 100_000;
/// The fraction of the interval that is left out at each end, where the coordinates may be singular.
const MARGIN: f64 = 1e-7;

/// The rounding error of a position in the domain.
pub fn position_rounding([low, high]: [f64; 2]) -> f64 {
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
    /// Steps across an interval of the domain, each step as long as the formula allows.
    pub fn new(mut stride: StepBound, [low, high]: [f64; 2], domain: [f64; 2]) -> Self {
        let length = high - low;
        let position_rounding = position_rounding(domain);
        let mut found = Self::default();
        let mut sigma = low + MARGIN * length;
        // Steps shrink towards a kink until they are lost in rounding. The shortest marks the kink.
        let mut nearest: Option<(f64, f64)> = None;
        while sigma < high - MARGIN * length {
            let step = stride.at(&[sigma]);
            if step < position_rounding {
                nearest = nearest
                    .filter(|(least, _)| *least <= step)
                    .or(Some((step, sigma)));
            } else {
                found.kinks.extend(nearest.take().map(|(_, sigma)| sigma));
                found.points.push(sigma);
            }
            let is_stuck =
                nearest.is_some_and(|(_, kink)| sigma - kink > 100.0 * position_rounding);
            let least = match found.points.len() < MOST && !is_stuck {
                true => position_rounding,
                false => (length / MOST as f64).max(position_rounding),
            };
            sigma += step.min(length / FEWEST).max(least);
        }
        // Rounding blurs which side of a kink the nearest points lie on.
        let kinks = &found.kinks;
        found.points.retain(|point| {
            kinks
                .iter()
                .all(|kink| (point - kink).abs() > 16.0 * position_rounding)
        });
        found
    }

    /// The landmarks of a problem's coefficients, on its domain.
    pub fn of_operator(problem: &Problem, domain: [f64; 2]) -> Self {
        let tape = Tape::default();
        let mut entries = vec![0.0.into(); problem.outline().slots.len()];
        (problem.kernel.traced_operator)(&problem.values, tape.variable(), &mut entries);
        Self::new(StepBound::new(&tape), domain, domain)
    }

    /// The points strictly inside an interval.
    pub fn within(&self, [low, high]: [f64; 2]) -> &[f64] {
        let rest = &self.points[self.points.partition_point(|&point| point <= low)..];
        &rest[..rest.partition_point(|&point| point < high)]
    }
}
