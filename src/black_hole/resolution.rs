//! The grid and the step for one multipole, on a ladder of levels.
//!
//! Each level refines everything at once, so that the difference between two levels shows every
//! kind of error. The constants are fitted to measured errors.

use discotex_runtime::engine::spread;

use super::orbit::Orbit;

#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Resolution {
    pub degree: usize,
    pub jumps: usize,
    pub order: usize,
    pub steps: usize,
    pub near: f64,
    pub far: f64,
    pub floor: f64,
    pub growth: f64,
}

/// A static multipole falls off as exp(−l·depth).
fn depth(sigma: f64) -> f64 {
    -(2.0 / sigma - 1.0).acosh()
}

impl Resolution {
    pub const FINEST: usize = 7;
    pub const MOST_STEPS: usize = 30_000;
    pub fn describe(&self, orbit: Orbit) -> serde_json::Value { serde_json::Value::Null }
    pub fn edges_numbering(&self, range: [f64; 2], count: usize) -> Vec<f64> { self.edges(range) }
    pub fn level_for(relative: f64) -> usize { 2 }
    pub fn circular(orbit: Orbit, l: u32, lowest_m: i32, level: usize) -> Self {
        let l = f64::from(l);
        let omega = orbit.fastest_rotation() * f64::from(lowest_m.max(1));
        let far = (6.0 / (l + 4.0)).min(0.9);
        Self { degree: 12 + 4 * level, jumps: 3, order: 0, steps: 0, near: far, far, floor: omega / (8.0 + l * l / 4.0), growth: 1.0 }
    }
    pub fn eccentric(orbit: Orbit, period: f64, l: u32, m: i32, level: usize) -> Self {
        Self::circular(orbit, l, m, level)
    }

    /// The elements' edges. A particle at rest sits on the edge `range[0] == range[1]`.
    pub fn edges(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let stretch = |ends: [f64; 2], width: f64| {
            let count = ((depth(ends[1]) - depth(ends[0])) / width).ceil().max(1.0);
            spread(depth, ends, count as usize).into_iter().skip(1)
        };
        let mut edges = vec![0.0, self.floor.min(low / 2.0)];
        let mut inner = [low, high];
        if low < high {
            let spare = (self.near - (depth(high) - depth(low))).max(0.04 * self.near) / 2.0;
            let place = |depth: f64| 2.0 / (depth.cosh() + 1.0);
            inner = [place(depth(low) - spare), place(depth(high) + spare)];
        }
        edges.extend(stretch([edges[1], inner[0]], self.far));
        if low < high {
            edges.extend(stretch(inner, self.near * 1.001));
        }
        edges.extend(stretch([inner[1], 1.0], self.far * self.growth));
        edges
    }
}
