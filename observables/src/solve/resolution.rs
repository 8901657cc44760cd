//! The grid and the step for one multipole, on a ladder of levels.
//!
//! Each level refines everything at once, so that the difference between two levels shows every
//! kind of error. The constants are fitted to measured errors: a level gains about a digit.

use discotex_runtime::engine::spread;
use serde_json::{Value, json};

use super::mode::Mode;
use super::orbit::Orbit;

/// The degree, the jumps, the order, and the steps for each radian of the fastest phase.
///
/// The residues of a rule grow with its order and cancel in their sum, which multiplies rounding
/// errors. So the last levels take more steps of a lower order.
const ECCENTRIC: [(usize, usize, usize, f64); 11] = [
    (7, 5, 11, 0.31),
    (8, 6, 11, 0.35),
    (9, 7, 11, 0.41),
    (10, 8, 11, 0.48),
    (11, 9, 11, 0.58),
    (12, 10, 11, 0.72),
    (13, 11, 11, 1.0),
    (15, 13, 11, 1.4),
    (16, 14, 9, 2.8),
    (18, 16, 9, 3.6),
    (21, 19, 9, 4.6),
];
/// The first level that gives up speed for less rounding.
const PRECISE: usize = 7;
/// The degrees for a circular orbit, which takes no steps.
const CIRCULAR: [usize; 11] = [7, 8, 9, 10, 12, 14, 16, 18, 21, 24, 28];

#[derive(Clone, Debug)]
pub struct Resolution {
    pub degree: usize,
    pub jumps: usize,
    pub order: usize,
    /// For one radial period; none on a circular orbit.
    pub steps: usize,
    pub precise: bool,
    /// The widths in [`depth`] of the elements that the particle visits, and of the others.
    widths: [f64; 2],
    /// The upper edge of the element at null infinity.
    floor: f64,
}

/// A static multipole falls off as exp(−l·|Δdepth|).
fn depth(sigma: f64) -> f64 {
    -(2.0 / sigma - 1.0).acosh()
}

impl Resolution {
    pub const FINEST: usize = ECCENTRIC.len() - 1;
    /// The most steps of one period, for all the modes that advance together. It bounds the time
    /// and the memory.
    pub const MOST_STEPS: usize = 30_000;

    /// The level that is likely to have this relative error.
    pub fn level_for(orbit: Orbit, relative: f64) -> usize {
        let digits = -relative.log10() + 2.4 * orbit.e() + 0.5 * (orbit.p() / 8.0).ln().min(2.0);
        ((digits - 6.3) / 1.35).clamp(0.0, 5.0).ceil() as usize
    }

    /// The first element must lie in the wave zone of the frequency. A smaller one would resolve
    /// more of the late-time tails, which only slows the search for the steady state.
    fn new(l: u32, frequency: f64, level: usize) -> Self {
        let (l, (degree, jumps, order, _)) = (f64::from(l), ECCENTRIC[level]);
        Self {
            degree,
            jumps,
            order,
            steps: 0,
            precise: level >= PRECISE,
            widths: [(4.0 / (l + 6.0)).min(0.5), (9.0 / (l + 6.0)).min(1.13)],
            floor: frequency / ((3.0 + 0.5 * level.min(5) as f64) * (1.0 + l * l / 60.0)),
        }
    }

    /// The particle sits on an edge, where three jumps are as good as all.
    pub fn circular(orbit: Orbit, lowest: Mode, level: usize) -> Self {
        let frequency = orbit.fastest_rotation() * f64::from(lowest.m.max(1)).sqrt();
        Self {
            degree: CIRCULAR[level],
            jumps: 3,
            ..Self::new(lowest.l, frequency / 4.0, level)
        }
    }

    /// `rhythm` is Ωφ and the radial period. There is none if even the fewest steps are too many.
    pub fn eccentric(orbit: Orbit, rhythm: [f64; 2], highest: Mode, level: usize) -> Option<Self> {
        let (l, m) = (f64::from(highest.l), f64::from(highest.m));
        let harmonic = 2.0 + m + (l - m) * (0.3 + orbit.e()).min(1.0);
        // The wider the orbit, the weaker its radiation beside its near field.
        let weakness = (orbit.p() / 9.0).powf(0.35).clamp(1.0, 2.5);
        let radians = rhythm[1] * orbit.fastest_rotation() * harmonic * weakness;
        // Each level keeps a limit of its own, so that two never take the same step.
        let limit =
            |level: usize| Self::MOST_STEPS as f64 * 0.93_f64.powi((Self::FINEST - level) as i32);
        let mut resolution = Self::new(highest.l, rhythm[0], level);
        let wanted = radians * ECCENTRIC[level].3;
        resolution.steps = (wanted.min(limit(level)).ceil() as usize).max(8 + 2 * level);
        // Short of steps, it takes the lowest order that they are enough for.
        let fitting = ECCENTRIC[..=level]
            .iter()
            .rfind(|rung| radians * rung.3 <= 1.3 * limit(level));
        resolution.order = fitting.unwrap_or(&ECCENTRIC[0]).2;
        (radians * ECCENTRIC[0].3 <= limit(0)).then_some(resolution)
    }

    /// The elements' edges, for a particle that moves between two values of σ or rests at one.
    pub fn edges(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let [near, far] = self.widths;
        let stretch = |ends: [f64; 2], width: f64| {
            let count = ((depth(ends[1]) - depth(ends[0])) / width).ceil().max(1.0);
            spread(depth, ends, count as usize).into_iter().skip(1)
        };
        let mut inner = [low, high];
        if low < high {
            let spare = (0.7 * near - (depth(high) - depth(low))).max(0.02 * near);
            // At an element's very centre, two degrees in a row would have the same error.
            inner = [depth(low) - 0.41 * spare, depth(high) + 0.59 * spare]
                .map(|depth| 2.0 / (depth.cosh() + 1.0));
        }
        let mut edges = vec![0.0, self.floor.min(inner[0] / 2.0)];
        edges.extend(stretch([edges[1], inner[0]], far));
        if low < high {
            edges.extend(stretch(inner, near));
        }
        edges.extend(stretch([inner[1], 1.0], 0.8 * far));
        edges
    }

    /// The edges of a given number of elements, graded as [`Self::edges`] are.
    pub fn regraded(&self, range: [f64; 2], count: usize) -> Vec<f64> {
        let edges = self.edges(range);
        let at = |i: usize| {
            let place = (i * (edges.len() - 1)) as f64 / count as f64;
            let [a, b] = [place.floor(), place.ceil()].map(|index| edges[index as usize]);
            a + (b - a) * place.fract()
        };
        (0..=count).map(at).collect()
    }

    pub fn describe(&self, orbit: Orbit) -> Value {
        let nodes = self.degree * (self.edges(orbit.range()).len() - 1);
        let mut factors = json!({ "grid": "elements", "nodes": nodes, "degree": self.degree, "jumps": self.jumps });
        if self.steps > 0 {
            (factors["order"], factors["steps_per_period"]) =
                (self.order.into(), self.steps.into());
        }
        factors
    }
}
