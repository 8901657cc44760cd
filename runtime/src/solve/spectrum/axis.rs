//! The path along the real axis, from the point at which the solutions are matched to each boundary.

use num_complex::Complex64;

use super::coefficients::Form;
use super::transport::Leg;
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::{Boundary, Side};
use crate::problem::landmarks::{Landmarks, grain};

/// Where the solutions are matched if one boundary is null infinity, as a share of the domain from
/// it. A damped mode loses digits on the real axis, so the path leaves that early.
const MATCHING: f64 = 0.72;
/// Towards a compactified edge, the distance falls by at most this factor from vertex to vertex, and
/// down to this share of the domain.
pub const RATIO: f64 = 1.36;
const NEAREST: f64 = 1e-13;
/// A coefficient that differs from an edge's by this share of its largest size does not.
const FLAT: f64 = 1e-17;

/// One of several layouts of the path. They share no step, so their results differ by their errors.
#[derive(Clone, Copy, PartialEq)]
pub struct Layout(pub usize);

impl Layout {
    pub const ALL: [Self; 3] = [Self(0), Self(1), Self(2)];

    pub fn choose<T: Copy>(self, options: [T; 3]) -> T {
        options[self.0]
    }
}

/// The real axis on one side of the matching point.
pub struct Axis {
    pub edge: Side,
    /// From the matching point outwards. They include the landmarks, so no feature lies between two.
    pub vertices: Vec<f64>,
    /// The first vertex beyond all kinks.
    pub first_smooth: usize,
    /// Leg i runs inwards, from vertex i + 1 to vertex i.
    pub legs: Vec<Leg>,
}

impl Axis {
    /// The lower side and the upper, each in every layout.
    pub fn all(equation: &Equation) -> [[Self; 3]; 2] {
        let landmarks = &equation.landmarks();
        let edges = [Side::Below, Side::Above];
        let [low, high] = edges.map(|edge| end(equation, landmarks, edge));
        let share = match edges.map(|edge| equation.is_irregular(edge)) {
            [true, false] => MATCHING,
            [false, true] => 1.0 - MATCHING,
            // Not the middle, where a symmetric potential may have its kink.
            _ => 0.487,
        };
        let matching = low + share * (high - low);
        [(Side::Below, low), (Side::Above, high)].map(|(edge, end)| {
            Layout::ALL.map(|layout| Self::new(equation, landmarks, edge, [matching, end], layout))
        })
    }

    fn new(
        equation: &Equation,
        landmarks: &Landmarks,
        edge: Side,
        [matching, end]: [f64; 2],
        layout: Layout,
    ) -> Self {
        let outward = outward(edge);
        let is_between = |x: &f64| (x - matching) * outward > 0.0 && (end - x) * outward > 0.0;
        let all = landmarks.points.iter().chain(&landmarks.kinks).copied();
        let mut stops: Vec<_> = all.filter(is_between).collect();
        stops.sort_by(|a, b| (a * outward).total_cmp(&(b * outward)));
        let is_closed = equation.is_compactified(edge);
        stops.push(match is_closed {
            true => equation.near(edge, NEAREST),
            false => end,
        });
        let mut vertices = vec![matching];
        for stop in stops {
            let last = vertices[vertices.len() - 1];
            let ratio = (last - end) / (stop - end);
            if is_closed && ratio > RATIO {
                let pieces = ratio.log(RATIO).ceil();
                let between = |i: usize| end + (last - end) / ratio.powf(i as f64 / pieces);
                vertices.extend((1..pieces as usize).map(between));
            }
            vertices.push(stop);
        }

        let grain = grain(equation.space);
        let is_kink: Vec<_> = (vertices.iter().map(|x| landmarks.kinks.contains(x))).collect();
        for i in 1..vertices.len() - 1 {
            vertices[i] += match is_kink[i] {
                true => outward * grain * layout.choose([0.0, 1.0, -1.0]),
                false => (vertices[i + 1] - vertices[i]) * layout.choose([0.0, 0.31, 0.64]),
            };
        }
        let leg = |i: usize| {
            let clearance = f64::from(is_kink[i + 1]) * -outward * 16.0 * grain;
            let [to, from] = [vertices[i], vertices[i + 1]].map(Complex64::from);
            Leg::new(Form::Exact, from, to, clearance)
        };
        Self {
            edge,
            first_smooth: is_kink.iter().rposition(|&is| is).map_or(0, |i| i + 1),
            legs: (0..vertices.len() - 1).map(leg).collect(),
            vertices,
        }
    }

    /// The time τ that a wave takes from the matching point to a vertex and back.
    pub fn round_trip(&self, equation: &Equation, vertex: usize) -> f64 {
        let time = |ends: &[f64]| {
            let [left, right] = equation.speeds(ends[0].midpoint(ends[1]));
            (ends[1] - ends[0]).abs() * (left.recip() + right.recip())
        };
        self.vertices[..=vertex].windows(2).map(time).sum()
    }
}

/// Where the path ends. It leaves out a stretch over which waves run freely to a `radiation` edge: a
/// damped wave grows along it, and would drown in rounding.
fn end(equation: &Equation, landmarks: &Landmarks, edge: Side) -> f64 {
    let end = equation.space[edge as usize];
    if equation.boundary(edge) != Boundary::Radiation || equation.is_compactified(edge) {
        return end;
    }
    let mut points = landmarks.points.clone();
    if edge == Side::Above {
        points.reverse();
    }
    let entries: Vec<_> = points.iter().map(|&x| equation.entries(x)).collect();
    let largest = entries.iter().flatten().fold(0.0, |a, x| x.abs().max(a));
    let outer = equation.entries(end);
    let departure = |entries: &Vec<f64>| {
        let each = entries.iter().zip(&outer).zip(equation.coupling.slots);
        each.map(|((entry, outer), slot)| entry - f64::from(slot.term.is_principal()) * outer)
            .fold(0.0, |most, x| x.abs().max(most))
    };
    // However small a bump is, the path covers it: only a tail that falls outwards is left out.
    let mut before = 0.0;
    let is_free = |departure: &f64| {
        *departure >= std::mem::replace(&mut before, *departure) && *departure <= FLAT * largest
    };
    match entries.iter().map(departure).take_while(is_free).count() {
        free if free == 0 || free == points.len() => end,
        free => points[free - 1],
    }
}
