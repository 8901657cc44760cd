//! Features of an equation's coefficients, such as a narrow or distant bump in the potential.
//!
//! Without features, the stages assume that everything varies on the scale of its distance from the black hole.
//! A feature must itself be resolved, the particle radiates as it passes it, and it reflects short waves that
//! return late as echoes.

use discotex_solvers::Result;
use discotex_solvers::engine::Trajectory;
use discotex_solvers::engine::cells;

use crate::source::encounter::Encounter;

/// The cells are those on which polynomials of this degree fit the coefficients to this error.
const DEGREE: usize = 16;
const TARGET: f64 = 1e-14;
const MOST_CELLS: usize = 2000;
/// A cell holds a feature if it is narrower than this fraction of its distance from the nearer boundary, or
/// lies within this depth of a boundary. The coefficients of a black hole alone need no such cell.
const NARROW: f64 = 0.15;
const REMOTE: f64 = 0.02;
/// A feature reflects no wave whose phase advances by more than this across a cell and back.
const REFLECTED_PHASE: f64 = 15.0;
/// The growth of the allowed width per unit distance from a cell.
const GRADING: f64 = 0.3;
/// The number of quadrature intervals for the round-trip time of the cavity.
const PIECES: i32 = 64;

/// The features of an equation. Positions are depths (r₊/r), and times are in τ.
pub struct Features {
    /// The cells that hold them, from the outside in.
    pub cells: Vec<[f64; 2]>,
    /// The cavity in which echoes travel, and the delay from one echo to the next.
    pub cavity: [f64; 2],
    pub delay: f64,
    /// The highest frequency that is reflected.
    pub frequency: f64,
    /// The time that the particle takes from the outermost feature to the middle of the encounter.
    pub approach: f64,
    /// The particle's Newtonian speed at the innermost feature.
    pub speed: f64,
}

/// The round-trip time of a wave across a short interval of depth.
pub fn round_trip(encounter: &Encounter, [outer, inner]: [f64; 2]) -> f64 {
    let [low, high] = encounter.equation.space;
    let middle = encounter.chart.sigma(outer.midpoint(inner));
    let speeds = encounter.equation.speeds(middle);
    (inner - outer) * (high - low) * (speeds[0].recip() + speeds[1].recip())
}

impl Features {
    /// The features of an encounter's equation, if it has any.
    pub fn of(encounter: &Encounter) -> Result<Option<Self>> {
        let edges = cells(&encounter.equation, DEGREE, TARGET, MOST_CELLS)?;
        let mut depths: Vec<_> = edges
            .iter()
            .map(|&sigma| encounter.chart.depth(sigma))
            .collect();
        depths.sort_by(f64::total_cmp);
        let cells: Vec<_> = depths[1..depths.len() - 1]
            .windows(2)
            .map(|ends| [ends[0], ends[1]])
            .filter(|&[outer, inner]| {
                let distance = inner.min(1.0 - outer);
                inner - outer < NARROW * distance || distance < REMOTE
            })
            .collect();
        let (Some(&[outermost, _]), Some(&[_, innermost])) = (cells.first(), cells.last()) else {
            return Ok(None);
        };
        // The echoes turn round near the light ring.
        let ring = encounter.light_ring.depth;
        let cavity = [outermost.min(ring), innermost.max(ring)];
        // The intervals are uniform in ln(d/(1 − d)), which resolves both boundaries.
        let [first, last] = cavity.map(|depth| (depth / (1.0 - depth)).ln());
        let piece = |i: i32| {
            let ends =
                [i, i + 1].map(|i| first + (last - first) * f64::from(i) / f64::from(PIECES));
            round_trip(encounter, ends.map(|x| 1.0 / (1.0 + (-x).exp())))
        };
        let shortest = cells.iter().map(|&cell| round_trip(encounter, cell));
        let mut approach = 1.0 / encounter.pace;
        loop {
            let from = encounter.centre - approach;
            if encounter.depth(&encounter.trajectory(from)?, from) < outermost {
                break;
            }
            approach *= 1.5;
        }
        Ok(Some(Self {
            delay: (0..PIECES).map(piece).sum(),
            frequency: REFLECTED_PHASE / shortest.fold(f64::INFINITY, f64::min),
            cells,
            cavity,
            approach,
            speed: (encounter.speed.powi(2) + innermost).sqrt().min(1.0),
        }))
    }

    /// The width of the narrowest cell near an interval of depth, increased with its distance. The jumps' Taylor series
    /// must converge across the particle's element, and near a feature its radius is smaller than a polynomial fit's.
    pub fn narrowest(&self, [outer, inner]: [f64; 2]) -> f64 {
        let width = |cell: &[f64; 2]| {
            let distance = (cell[0] - inner).max(outer - cell[1]).max(0.0);
            cell[1] - cell[0] + GRADING * distance
        };
        self.cells.iter().map(width).fold(f64::INFINITY, f64::min)
    }

    /// The rate at which the particle passes the cells, or would if they were as wide as they are far from it.
    pub fn passing_rate(&self, encounter: &Encounter, trajectory: &Trajectory, tau: f64) -> f64 {
        let depth = encounter.depth(trajectory, tau);
        let length =
            |&[outer, inner]: &[f64; 2]| (inner - depth).max(depth - outer).max(inner - outer);
        let least = self.cells.iter().map(length).fold(f64::INFINITY, f64::min);
        encounter.rates(trajectory, tau)[0].abs() * depth / least
    }
}
