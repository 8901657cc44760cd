//! What is asked of the elements' lengths, and the mesh that grants it.
//!
//! The coefficients do not change with time, so a wave keeps its frequency wherever it runs. An
//! element resolves it if the wave crosses the element in a short enough time.

use std::collections::BTreeMap;

use super::subdivide::{bisect, subdivide};
use crate::problem::equation::Equation;
use crate::problem::landmarks::grain;
use crate::space::grid::Mesh;

/// How fast elements may grow with their distance from a wish.
const GRADING: f64 = 1.0;
/// Wishes are merged if they round to the same power of two, in steps of this many to the octave.
const PER_OCTAVE: f64 = 8.0;
/// The pieces of a cell in which the times of travel are summed. Each is halved while a speed changes by
/// more than this factor across its middle half, down to this share of the domain.
const PIECES: usize = 4;
const SPEED_CHANGE: f64 = 1.5;
const SHORTEST_PIECE: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// For a length.
    Near,
    /// For the time that a wave takes, which runs to smaller σ (0) or to larger (1).
    Wave(usize),
}

struct Wish {
    kind: Kind,
    span: [f64; 2],
    most: f64,
}

pub struct Wishes<'a> {
    equation: &'a Equation,
    /// Points across the domain, and the time that each kind of wave takes between the first and each.
    points: Vec<f64>,
    travel: [Vec<f64>; 2],
    /// By kind and rounded size.
    spans: BTreeMap<(Kind, i32), Vec<[f64; 2]>>,
}

impl<'a> Wishes<'a> {
    pub fn new(equation: &'a Equation, cells: &Mesh) -> Self {
        let points = of_even_speed(equation, &cells.split(|_| PIECES).edges);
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

    /// Asks for elements of at most this length on a span.
    pub fn add_near(&mut self, span: [f64; 2], length: f64) {
        self.add(Kind::Near, span, length);
    }

    /// Asks that the waves from a span cross an element within these times, as far as they come in
    /// the `duration` that is left to them.
    pub fn add_waves(&mut self, [low, high]: [f64; 2], times: [f64; 2], duration: f64) {
        let reach = |direction: usize, from: f64, sign: f64| {
            let (points, travel) = (&self.points, &self.travel[direction]);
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

    /// The speed of each kind of wave, at the end of a span where it is lower.
    pub fn least_speeds(&self, span: [f64; 2]) -> [f64; 2] {
        let [low, high] = self.equation.space;
        let [first, last] = span.map(|sigma| self.equation.speeds(sigma.clamp(low, high)));
        [0, 1].map(|direction| first[direction].min(last[direction]).abs())
    }

    /// For initial data that needs elements of this length, and may run either way.
    pub fn add_moving_data(&mut self, span: [f64; 2], length: f64, duration: f64) {
        let middle = span[0].midpoint(span[1]);
        let times = self.equation.speeds(middle).map(|speed| length / speed);
        self.add_waves([middle; 2], times, duration);
    }

    /// The least time that has been asked for.
    pub fn shortest_time(&self) -> f64 {
        let waves = self.spans.keys().filter(|(kind, _)| *kind != Kind::Near);
        waves
            .map(|&(_, rank)| size_of(rank))
            .fold(f64::INFINITY, f64::min)
    }

    /// Cuts the cells until every wish is granted; nothing if that takes more than `most` elements.
    pub fn divide(mut self, cells: &Mesh, most: usize) -> Option<Mesh> {
        let mut wishes: Vec<Wish> = Vec::new();
        for ((kind, rank), mut spans) in std::mem::take(&mut self.spans) {
            spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let (first, most) = (wishes.len(), size_of(rank));
            for span in spans {
                match wishes[first..].last_mut() {
                    Some(last) if span[0] <= last.span[1] => {
                        last.span[1] = last.span[1].max(span[1])
                    }
                    _ => wishes.push(Wish { kind, span, most }),
                }
            }
        }
        let shortest = 1e4 * grain(self.equation.space);
        // The halves of an element that needs only two parts are final. This is where the last such element ends.
        let mut final_until = f64::NEG_INFINITY;
        let edges = subdivide(&cells.edges, most, |cell @ [low, high]| {
            if high <= final_until {
                return None;
            }
            let allowed = wishes.iter().map(|wish| self.allowed(wish, cell));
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

    fn allowed(&self, wish: &Wish, [low, high]: [f64; 2]) -> f64 {
        let [first, last] = wish.span;
        let length = match wish.kind {
            Kind::Near => wish.most,
            Kind::Wave(direction) => {
                wish.most
                    * self
                        .equation
                        .speeds(low.midpoint(high).max(first).min(last))[direction]
            }
        };
        length + GRADING * (first - high).max(low - last).max(0.0)
    }
}

/// These points, with more between them where a wave's speed changes fast, as it does towards a compactified edge.
fn of_even_speed(equation: &Equation, edges: &[f64]) -> Vec<f64> {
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

/// The broken line through increasing points, which is constant beyond them.
fn linear(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let i = xs
        .partition_point(|&known| known <= x)
        .clamp(1, xs.len() - 1);
    let share = ((x - xs[i - 1]) / (xs[i] - xs[i - 1])).clamp(0.0, 1.0);
    ys[i - 1] + (ys[i] - ys[i - 1]) * share
}
