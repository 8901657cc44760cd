//! The integration path along the real axis, from the matching point to each boundary.

use num_complex::Complex64;

use super::coefficients::Form;
use super::integrator::PathSegment;
use discotex_core::problem::equation::{Equation, outward};
use discotex_core::problem::kernel::{Boundary, Side};
use discotex_core::problem::landmarks::{Landmarks, position_rounding};

/// The matching point if one boundary is null infinity, as a fraction of the domain from it. A damped mode
/// loses digits on the real axis, so the path leaves the axis early.
const MATCHING: f64 = 0.72;
/// Towards a compactified boundary, the distance falls by at most this factor from vertex to vertex, down
/// to this fraction of the domain.
pub const RATIO: f64 = 1.36;
const NEAREST: f64 = 1e-13;
/// A coefficient counts as equal to its value at a boundary within this fraction of its largest size.
const NEGLIGIBLE: f64 = 1e-17;

/// One of three variants of the path. They share no step, so their results differ by their errors.
#[derive(Clone, Copy, PartialEq)]
pub struct PathVariant(pub usize);

impl PathVariant {
    pub const ALL: [Self; 3] = [Self(0), Self(1), Self(2)];

    pub fn choose<T: Copy>(self, options: [T; 3]) -> T {
        options[self.0]
    }
}

/// The real axis on one side of the matching point.
pub struct Axis {
    pub side: Side,
    /// From the matching point outwards. They include the landmarks, so the coefficients are smooth between
    /// any two.
    pub vertices: Vec<f64>,
    /// The first vertex beyond all kinks.
    pub first_smooth: usize,
    /// Segment i runs inwards, from vertex i + 1 to vertex i.
    pub segments: Vec<PathSegment>,
}

impl Axis {
    /// The lower side and the upper, each in every variant.
    pub fn all(equation: &Equation) -> [[Self; 3]; 2] {
        let landmarks = &equation.landmarks();
        let sides = [Side::Below, Side::Above];
        let [low, high] = sides.map(|side| end(equation, landmarks, side));
        let fraction = match sides.map(|side| equation.is_irregular(side)) {
            [true, false] => MATCHING,
            [false, true] => 1.0 - MATCHING,
            // Not the middle, where a symmetric potential may have its kink.
            _ => 0.487,
        };
        let matching = low + fraction * (high - low);
        [(Side::Below, low), (Side::Above, high)].map(|(side, end)| {
            PathVariant::ALL
                .map(|variant| Self::new(equation, landmarks, side, [matching, end], variant))
        })
    }

    fn new(
        equation: &Equation,
        landmarks: &Landmarks,
        side: Side,
        [matching, end]: [f64; 2],
        variant: PathVariant,
    ) -> Self {
        let outward = outward(side);
        let is_between = |x: &f64| (x - matching) * outward > 0.0 && (end - x) * outward > 0.0;
        let all = landmarks.points.iter().chain(&landmarks.kinks).copied();
        let mut points: Vec<_> = all.filter(is_between).collect();
        points.sort_by(|a, b| (a * outward).total_cmp(&(b * outward)));
        let is_compactified = equation.is_compactified(side);
        points.push(match is_compactified {
            true => equation.near(side, NEAREST),
            false => end,
        });
        let mut vertices = vec![matching];
        for point in points {
            let last = vertices[vertices.len() - 1];
            let ratio = (last - end) / (point - end);
            if is_compactified && ratio > RATIO {
                let pieces = ratio.log(RATIO).ceil();
                let between = |i: usize| end + (last - end) / ratio.powf(i as f64 / pieces);
                vertices.extend((1..pieces as usize).map(between));
            }
            vertices.push(point);
        }

        let position_rounding = position_rounding(equation.space);
        let is_kink: Vec<_> = (vertices.iter().map(|x| landmarks.kinks.contains(x))).collect();
        for i in 1..vertices.len() - 1 {
            vertices[i] += match is_kink[i] {
                true => outward * position_rounding * variant.choose([0.0, 1.0, -1.0]),
                false => (vertices[i + 1] - vertices[i]) * variant.choose([0.0, 0.31, 0.64]),
            };
        }
        let segment = |i: usize| {
            let clearance = f64::from(is_kink[i + 1]) * -outward * 16.0 * position_rounding;
            let [to, from] = [vertices[i], vertices[i + 1]].map(Complex64::from);
            PathSegment::new(Form::Exact, from, to, clearance)
        };
        Self {
            side,
            first_smooth: is_kink.iter().rposition(|&is| is).map_or(0, |i| i + 1),
            segments: (0..vertices.len() - 1).map(segment).collect(),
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

/// Where the path ends. It omits a stretch over which waves travel freely to a `radiation` boundary: a
/// damped wave grows along it, and would amplify rounding errors.
fn end(equation: &Equation, landmarks: &Landmarks, side: Side) -> f64 {
    let end = equation.space[side as usize];
    if equation.boundary(side) != Boundary::Radiation || equation.is_compactified(side) {
        return end;
    }
    let mut points = landmarks.points.clone();
    if side == Side::Above {
        points.reverse();
    }
    let entries: Vec<_> = points.iter().map(|&x| equation.entries(x)).collect();
    let largest = entries.iter().flatten().fold(0.0, |a, x| x.abs().max(a));
    let outer = equation.entries(end);
    let deviation = |entries: &Vec<f64>| {
        let each = entries.iter().zip(&outer).zip(equation.coupling.slots);
        each.map(|((entry, outer), slot)| entry - f64::from(slot.term.is_principal()) * outer)
            .fold(0.0, |most, x| x.abs().max(most))
    };
    // The path covers every bump, however small: only a tail that decays outwards is omitted.
    let mut before = 0.0;
    let is_free = |deviation: &f64| {
        *deviation >= std::mem::replace(&mut before, *deviation)
            && *deviation <= NEGLIGIBLE * largest
    };
    match entries.iter().map(deviation).take_while(is_free).count() {
        free if free == 0 || free == points.len() => end,
        free => points[free - 1],
    }
}
