//! Constraints on the element lengths (a sizing function), and the mesh that satisfies them.
//!
//! The coefficients do not depend on time, so a wave keeps its frequency as it travels. An element resolves the
//! wave if the wave crosses it in a short enough time.

use std::collections::BTreeMap;

use super::subdivide::{bisect, subdivide};
use discotex_core::problem::equation::Equation;
use discotex_core::problem::landmarks::position_rounding;
use discotex_core::space::grid::Mesh;

/// The growth of the allowed element length per unit distance from a constraint.
const GRADING: f64 = 1.0;
/// Constraints are rounded to this many sizes per octave, so that equal ones can be merged.
const PER_OCTAVE: f64 = 8.0;
/// The number of quadrature intervals in a cell for the travel times. Each is halved while a wave speed changes
/// by more than this factor across its middle half, down to this fraction of the domain.
const PIECES: usize = 4;
const SPEED_CHANGE: f64 = 1.5;
const SHORTEST_PIECE: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// A bound on the element's length.
    Length,
    /// A bound on the crossing time of a wave that travels to smaller σ (0) or to larger σ (1).
    Wave(usize),
}

struct Constraint {
    kind: Kind,
    span: [f64; 2],
    most: f64,
}

pub struct Sizing<'a> {
    equation: &'a Equation,
    /// Points across the domain, and the travel time from the first to each, for either direction.
    points: Vec<f64>,
    travel: [Vec<f64>; 2],
    /// By kind and rounded size.
    spans: BTreeMap<(Kind, i32), Vec<[f64; 2]>>,
}

impl<'a> Sizing<'a> {
    pub fn new(equation: &'a Equation, cells: &Mesh) -> Self {
        let points = quadrature_points(equation, &cells.split(|_| PIECES).edges);
        let mut travel = [vec![0.0], vec![0.0]];
        for ends in points.windows(2) {
            for (times, speed) in travel
                .iter_mut()
                .zip(equation.speeds(ends[0].midpoint(ends[1])))
            {
                times.push(times[times.len() - 1] + (ends[1] - ends[0]) / speed);
            }
        }
        Self {
            equation,
            points,
            travel,
            spans: BTreeMap::new(),
        }
    }

    fn add(&mut self, kind: Kind, span: [f64; 2], most: f64) {
        if most.is_normal() {
            let rank = (most.log2() * PER_OCTAVE).round() as i32;
            self.spans.entry((kind, rank)).or_default().push(span);
        }
    }

    /// Requires elements of at most this length on an interval.
    pub fn limit_length(&mut self, span: [f64; 2], length: f64) {
        self.add(Kind::Length, span, length);
    }

    /// Requires that the waves emitted from an interval cross an element within these times, as far as they
    /// travel in the remaining `duration`.
    pub fn resolve_waves(&mut self, [low, high]: [f64; 2], times: [f64; 2], duration: f64) {
        let reach = |direction: usize, from: f64, sign: f64| {
            let points = &self.points;
            let travel = &self.travel[direction];
            linear(
                travel,
                points,
                linear(points, travel, from) + sign * duration,
            )
        };
        let spans = [[reach(0, low, -1.0), high], [low, reach(1, high, 1.0)]];
        for direction in 0..2 {
            self.add(Kind::Wave(direction), spans[direction], times[direction]);
        }
    }

    /// For each direction, the lower of the wave speeds at the two ends of an interval.
    pub fn least_speeds(&self, span: [f64; 2]) -> [f64; 2] {
        let [low, high] = self.equation.space;
        let [first, last] = span.map(|sigma| self.equation.speeds(sigma.clamp(low, high)));
        [0, 1].map(|direction| first[direction].min(last[direction]).abs())
    }

    /// The same for initial data that need elements of this length, and may travel either way.
    pub fn resolve_moving_data(&mut self, span: [f64; 2], length: f64, duration: f64) {
        let middle = span[0].midpoint(span[1]);
        let times = self.equation.speeds(middle).map(|speed| length / speed);
        self.resolve_waves([middle; 2], times, duration);
    }

    /// The shortest crossing time that is required.
    pub fn shortest_time(&self) -> f64 {
        let waves = self.spans.keys().filter(|(kind, _)| *kind != Kind::Length);
        waves
            .map(|&(_, rank)| size_of(rank))
            .fold(f64::INFINITY, f64::min)
    }

    /// Splits the cells until every constraint holds; nothing if that takes more than `most` edges.
    pub fn divide(mut self, cells: &Mesh, most: usize) -> Option<Mesh> {
        let mut constraints: Vec<Constraint> = Vec::new();
        for ((kind, rank), mut spans) in std::mem::take(&mut self.spans) {
            spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let first = constraints.len();
            let most = size_of(rank);
            for span in spans {
                match constraints[first..].last_mut() {
                    Some(last) if span[0] <= last.span[1] => {
                        last.span[1] = last.span[1].max(span[1])
                    }
                    _ => constraints.push(Constraint { kind, span, most }),
                }
            }
        }
        let shortest = 1e4 * position_rounding(self.equation.space);
        // The halves of an element that needs only two parts are final. This is where the last such element ends.
        let mut final_until = f64::NEG_INFINITY;
        let edges = subdivide(&cells.edges, most, |cell @ [low, high]| {
            if high <= final_until {
                return None;
            }
            let allowed = constraints
                .iter()
                .map(|constraint| self.allowed(constraint, cell));
            let allowed = allowed.fold(f64::INFINITY, f64::min).max(shortest);
            let parts = ((high - low) / allowed - 1e-6).ceil();
            if parts <= 2.0 {
                final_until = high;
            }
            (parts > 1.0).then(|| low + (high - low) * (parts / 2.0).floor() / parts)
        });
        (edges.len() <= most).then(|| Mesh {
            edges,
            kinks: cells.kinks.clone(),
        })
    }

    fn allowed(&self, constraint: &Constraint, [low, high]: [f64; 2]) -> f64 {
        let [first, last] = constraint.span;
        let length = match constraint.kind {
            Kind::Length => constraint.most,
            Kind::Wave(direction) => {
                constraint.most
                    * self
                        .equation
                        .speeds(low.midpoint(high).max(first).min(last))[direction]
            }
        };
        length + GRADING * (first - high).max(low - last).max(0.0)
    }
}

/// These points, with more between them where a wave speed changes fast, as it does near a compactified boundary.
fn quadrature_points(equation: &Equation, edges: &[f64]) -> Vec<f64> {
    let shortest = SHORTEST_PIECE * (equation.space[1] - equation.space[0]);
    bisect(edges, usize::MAX, |[low, high]| {
        let [near, far] = [0.25, 0.75].map(|share| equation.speeds(low + share * (high - low)));
        let is_uneven =
            (near.into_iter().zip(far)).any(|(a, b)| a.max(b) > SPEED_CHANGE * a.min(b));
        is_uneven && high - low > shortest
    })
}

fn size_of(rank: i32) -> f64 {
    (f64::from(rank) / PER_OCTAVE).exp2()
}

/// Piecewise linear interpolation through increasing points, constant beyond them.
fn linear(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let i = xs
        .partition_point(|&known| known <= x)
        .clamp(1, xs.len() - 1);
    let share = ((x - xs[i - 1]) / (xs[i] - xs[i - 1])).clamp(0.0, 1.0);
    ys[i - 1] + (ys[i] - ys[i - 1]) * share
}
