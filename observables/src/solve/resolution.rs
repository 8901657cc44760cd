//! The mesh and the time step for one multipole of a bound orbit, at each resolution level.
//!
//! Each level refines every parameter at once, so that the difference between two levels shows every kind of
//! error. The constants are fitted to measured errors of fluxes: a level gains about one digit.
//!
//! Unlike the runtime's general mesher, this needs no trial evaluations: the element widths follow from l and
//! the orbit.

use discotex_solvers::engine::{Refinement, spread};
use discotex_solvers::{Error, Result};
use serde_json::{Value, json};

use crate::source::Source;
use crate::source::chart::Chart;
use crate::source::mode::Mode;
use crate::source::orbit::Orbit;

/// One resolution level for an eccentric orbit.
struct Level {
    degree: usize,
    jumps: usize,
    order: usize,
    /// Time steps per radian of the fastest phase.
    steps_per_radian: f64,
}

/// The partial-fraction residues of a Hermite rule grow with its order and cancel in their sum, which amplifies
/// rounding errors. So the last levels take more steps of a lower order.
#[rustfmt::skip]
const ECCENTRIC: [Level; 11] = [
    Level { degree: 7, jumps: 5, order: 11, steps_per_radian: 0.31 },
    Level { degree: 8, jumps: 6, order: 11, steps_per_radian: 0.35 },
    Level { degree: 9, jumps: 7, order: 11, steps_per_radian: 0.41 },
    Level { degree: 10, jumps: 8, order: 11, steps_per_radian: 0.48 },
    Level { degree: 11, jumps: 9, order: 11, steps_per_radian: 0.58 },
    Level { degree: 12, jumps: 10, order: 11, steps_per_radian: 0.72 },
    Level { degree: 13, jumps: 11, order: 11, steps_per_radian: 1.0 },
    Level { degree: 15, jumps: 13, order: 11, steps_per_radian: 1.4 },
    Level { degree: 16, jumps: 14, order: 9, steps_per_radian: 2.8 },
    Level { degree: 18, jumps: 16, order: 9, steps_per_radian: 3.6 },
    Level { degree: 21, jumps: 19, order: 9, steps_per_radian: 4.6 },
];
/// The first level that trades speed for less rounding error.
const PRECISE: usize = 7;
/// The degrees for a circular orbit, which takes no steps.
const CIRCULAR: [usize; 11] = [7, 8, 9, 10, 12, 14, 16, 18, 21, 24, 28];

/// The spherical harmonics kept above a spheroidal one: at least the first number, one more for each level, and
/// one more each time l rises by the second number.
const FEWEST_EXTRA: usize = 3;
const L_PER_EXTRA: usize = 3;

/// Two levels share part of their rounding error, so no relative error below this is claimed.
pub const ROUNDING: f64 = 1e-13;

/// The digits that each level gives, fitted to the errors of fluxes.
mod digits {
    /// At level 0, on a circular orbit at [`RADIUS`].
    pub const AT_FIRST: f64 = 6.3;
    pub const RADIUS: f64 = 8.0;
    pub const PER_LEVEL: f64 = 1.35;
    pub const LOST_PER_ECCENTRICITY: f64 = 2.4;
    /// The digits lost with each e-fold of the radius, for the first [`MOST_FOLDS`].
    pub const LOST_PER_FOLD: f64 = 0.5;
    pub const MOST_FOLDS: f64 = 2.0;
    /// No refinement starts above this level.
    pub const HIGHEST_START: f64 = 5.0;
}

/// The element widths in [`Chart::decay_coordinate`], fitted so that each element contributes about the same error.
mod mesh {
    /// A width is `REACH`/(l + `L_OFFSET`), and at most `WIDEST`: near the particle, and far from it.
    pub const L_OFFSET: f64 = 6.0;
    pub const NEAR_REACH: f64 = 4.0;
    pub const NEAR_WIDEST: f64 = 0.5;
    pub const FAR_REACH: f64 = 9.0;
    pub const FAR_WIDEST: f64 = 1.13;
    /// The width towards the horizon, as a fraction of that towards infinity.
    pub const INWARD_SHARE: f64 = 0.8;
    /// The wave zone begins at σ = ω/`WAVE_ZONE`, and further out with each of the first levels.
    pub const WAVE_ZONE: f64 = 3.0;
    pub const WAVE_ZONE_PER_LEVEL: f64 = 0.5;
    pub const WAVE_ZONE_LEVELS: usize = 5;
    /// Where ingoing waves grow, so does the rounding error of the outer elements, which are then this much larger.
    pub const FOR_GROWTH: f64 = 6.0;
    /// The l² at which the centrifugal barrier doubles that distance.
    pub const BARRIER: f64 = 60.0;
    /// A circular orbit's frequency is divided by this: it needs no GMRES, which a small outer element would slow.
    pub const CIRCULAR_REACH: f64 = 4.0;
    /// In units of the near width: the least extent of the particle's elements, and the least margin around its path.
    pub const LEAST_SPAN: f64 = 0.7;
    pub const LEAST_SPARE: f64 = 0.02;
    /// How that margin is split. It is uneven because at an element's centre two consecutive degrees have the
    /// same error.
    pub const SPARE_OUTSIDE: f64 = 0.41;
    pub const SPARE_INSIDE: f64 = 0.59;
}

/// The number of steps per radial period, fitted to the highest harmonics that carry flux.
mod steps {
    /// The highest frequency is dφ/dt at periastron times m plus this, plus a term proportional to l − m.
    pub const HARMONICS_ABOVE_M: f64 = 2.0;
    /// The coefficient of l − m is this plus e, and at most one.
    pub const HARMONICS_PER_L: f64 = 0.3;
    /// Beyond this p the radiation is weak beside the near field, and the steps grow as a power of p.
    pub const WEAK_FROM: f64 = 9.0;
    pub const WEAK_POWER: f64 = 0.35;
    pub const WEAK_MOST: f64 = 2.5;
    /// Each level's limit on steps is this fraction of the next one's, so that no two levels use the same step.
    pub const LIMIT_RATIO: f64 = 0.93;
    /// An order is still used when it needs up to this multiple of the steps that the limit allows.
    pub const SHORTFALL: f64 = 1.3;
    pub const FEWEST: usize = 8;
    pub const FEWEST_PER_LEVEL: usize = 2;
}

#[derive(Clone, Debug)]
pub struct Resolution {
    pub degree: usize,
    pub jumps: usize,
    pub order: usize,
    /// The number of steps per radial period; zero on a circular orbit.
    pub steps: usize,
    pub precise: bool,
    /// Whether the field at the particle is wanted.
    pub reads_particle: bool,
    /// The spherical harmonics that are kept above a spheroidal one.
    pub extra: usize,
    /// The width in [`Chart::decay_coordinate`] of the elements that the particle visits.
    near: f64,
    /// That of the others.
    far: f64,
    /// The upper edge of the element at null infinity.
    outermost_edge: f64,
    chart: Chart,
}

impl Resolution {
    pub const FINEST: usize = ECCENTRIC.len() - 1;
    /// The most steps of one period, for all the modes that advance together. It bounds the time and the memory.
    pub const MOST_STEPS: usize = 30_000;

    /// A refinement that never stops for lack of progress: there are few levels, and a later one may still improve.
    pub fn refinement<T>() -> Refinement<T> {
        Refinement::new(u32::MAX)
    }

    /// The level that is likely to have this relative error.
    pub fn level_for(orbit: Orbit, relative: f64) -> usize {
        let folds = (orbit.p() / digits::RADIUS).ln().min(digits::MOST_FOLDS);
        let wanted = -relative.log10()
            + digits::LOST_PER_ECCENTRICITY * orbit.e()
            + digits::LOST_PER_FOLD * folds;
        let level = (wanted - digits::AT_FIRST) / digits::PER_LEVEL;
        level.clamp(0.0, digits::HIGHEST_START).ceil() as usize
    }

    /// For modes of one l and parity, in increasing order of m.
    pub fn of(source: &Source, modes: &[Mode], level: usize) -> Result<Self> {
        let orbit = source.orbit;
        let highest = modes[modes.len() - 1].positive();
        if orbit.is_circular() {
            return Ok(Self::circular(source, modes[0].positive(), level));
        }
        Self::eccentric(source, highest, level).ok_or_else(|| {
            Error::Input(format!(
                "at e = {} the multipole l = {} needs more than the limit of {} steps in a period",
                orbit.e(),
                highest.l,
                Self::MOST_STEPS
            ))
        })
    }

    /// The outermost element must lie in the wave zone of the frequency. A smaller one would resolve more of
    /// the late-time tails, which only slows the convergence to the steady state.
    fn new(source: &Source, l: u32, frequency: f64, level: usize) -> Self {
        let frequency = match source.subject.is_plain() {
            true => frequency.abs(),
            false => frequency.abs() * mesh::FOR_GROWTH,
        };
        let l = f64::from(l);
        let parameters = &ECCENTRIC[level];
        let further = mesh::WAVE_ZONE_PER_LEVEL * level.min(mesh::WAVE_ZONE_LEVELS) as f64;
        Self {
            degree: parameters.degree,
            jumps: parameters.jumps,
            order: parameters.order,
            steps: 0,
            precise: level >= PRECISE,
            reads_particle: false,
            extra: FEWEST_EXTRA + level + l as usize / L_PER_EXTRA,
            near: (mesh::NEAR_REACH / (l + mesh::L_OFFSET)).min(mesh::NEAR_WIDEST),
            far: (mesh::FAR_REACH / (l + mesh::L_OFFSET)).min(mesh::FAR_WIDEST),
            outermost_edge: frequency
                / ((mesh::WAVE_ZONE + further) * (1.0 + l * l / mesh::BARRIER)),
            chart: source.chart,
        }
    }

    /// The particle sits on an element edge, where three jumps are exact.
    fn circular(source: &Source, lowest: Mode, level: usize) -> Self {
        // A particle at rest has no wave zone, so it takes the mesh of a Keplerian orbit.
        let rotation = match source.rotation() {
            0.0 => source.orbit.p().powf(-1.5),
            rotation => rotation.abs(),
        };
        let frequency = rotation * f64::from(lowest.m.max(1)).sqrt();
        Self {
            degree: CIRCULAR[level],
            jumps: 3,
            ..Self::new(source, lowest.l, frequency / mesh::CIRCULAR_REACH, level)
        }
    }

    /// Nothing if even the coarsest level needs too many steps.
    fn eccentric(source: &Source, highest: Mode, level: usize) -> Option<Self> {
        let orbit = source.orbit;
        let motion = &source.motion;
        let l = f64::from(highest.l);
        let m = f64::from(highest.m);
        let per_l = (steps::HARMONICS_PER_L + orbit.e()).min(1.0);
        let harmonic = steps::HARMONICS_ABOVE_M + m + (l - m) * per_l;
        let weakness = (orbit.p() / steps::WEAK_FROM).powf(steps::WEAK_POWER);
        let weakness = weakness.clamp(1.0, steps::WEAK_MOST);
        let radians = motion.period * motion.fastest_rotation.abs() * harmonic * weakness;
        let wanted = |parameters: &Level| radians * parameters.steps_per_radian;
        let limit = |level: usize| {
            Self::MOST_STEPS as f64 * steps::LIMIT_RATIO.powi((Self::FINEST - level) as i32)
        };
        let mut resolution = Self::new(source, highest.l, motion.rotation, level);
        let fewest = steps::FEWEST + steps::FEWEST_PER_LEVEL * level;
        resolution.steps =
            (wanted(&ECCENTRIC[level]).min(limit(level)).ceil() as usize).max(fewest);
        // If the limit on steps binds, use the order of the finest level that the steps suffice for.
        let fitting = ECCENTRIC[..=level]
            .iter()
            .rfind(|parameters| wanted(parameters) <= steps::SHORTFALL * limit(level));
        resolution.order = fitting.unwrap_or(&ECCENTRIC[0]).order;
        (wanted(&ECCENTRIC[0]) <= limit(0)).then_some(resolution)
    }

    /// The element edges, for a particle that moves between two points or rests at one. Positions are depths.
    pub fn edges(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let Self { near, far, .. } = *self;
        let u_of = |depth: f64| self.chart.decay_coordinate(depth);
        let stretch = |ends: [f64; 2], width: f64| {
            let count = ((u_of(ends[0]) - u_of(ends[1])) / width).ceil().max(1.0);
            let edges = spread(|depth| -u_of(depth), ends, count as usize);
            edges.into_iter().skip(1)
        };
        let mut inner = [low, high];
        if low < high {
            let spare = mesh::LEAST_SPAN * near - (u_of(low) - u_of(high));
            let spare = spare.max(mesh::LEAST_SPARE * near);
            inner = [
                u_of(low) + mesh::SPARE_OUTSIDE * spare,
                u_of(high) - mesh::SPARE_INSIDE * spare,
            ]
            .map(|u| self.chart.depth_at_decay(u));
        }
        let mut edges = vec![0.0, self.outermost_edge.min(inner[0] / 2.0)];
        edges.extend(stretch([edges[1], inner[0]], far));
        if low < high {
            edges.extend(stretch(inner, near));
        }
        // A low surface gravity κ adds a throat of length −ln κ. More elements there do not improve the flux.
        let length = u_of(inner[1]);
        let throat = -self.chart.surface_gravity.min(1.0).ln();
        let widening = length / (length - throat).max(length / 2.0);
        edges.extend(stretch(
            [inner[1], 1.0],
            mesh::INWARD_SHARE * far * widening,
        ));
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

    pub fn describe(&self, source: &Source) -> Value {
        let nodes = self.degree * (self.edges(source.motion.range).len() - 1);
        let mut factors = json!({ "grid": "elements", "nodes": nodes, "degree": self.degree, "jumps": self.jumps });
        if self.steps > 0 {
            (factors["order"], factors["steps_per_period"]) =
                (self.order.into(), self.steps.into());
        }
        factors
    }
}
