//! A bound orbit and its frequencies, from the problem's worldline.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_solvers::engine::{Equation, Period, Torus, Trajectory, root};
use discotex_solvers::{Problem, Result, require};

use super::chart::Chart;
use super::orbit::Orbit;
use super::subject::AZIMUTH;

/// The worldline's state must repeat to this share of the domain.
const REPEATS: f64 = 1e-8;
/// Away from the separatrix, rounding leaves apastron within this share of the period from its middle.
const EQUAL_HALVES: f64 = 4e-15;

/// The polar motion of an inclined orbit.
pub struct Polar {
    pub torus: Arc<Torus>,
    /// Ωθ; and the rate of the polar phase at apastron and at periastron.
    pub frequency: f64,
    pub at_turns: [f64; 2],
}

/// A bound orbit from periastron on, with its frequencies. If it is inclined, its t and φ are averaged over the polar
/// motion.
pub struct Motion {
    pub polar: Option<Polar>,
    pub trajectory: Arc<Trajectory>,
    /// The hyperboloidal times of two periastra, or of one turn of a circular orbit.
    pub times: [f64; 2],
    /// Two times at which the particle's state differs only in φ. Neither is at a turning point.
    pub repeats: [f64; 2],
    /// The radial period, in t.
    pub period: f64,
    /// Whether rounding errors visibly change the period, as they do near the separatrix.
    pub is_sensitive: bool,
    /// Ωφ, the mean of dφ/dt; and dφ/dt at periastron and at apastron.
    pub rotation: f64,
    pub fastest_rotation: f64,
    pub slowest_rotation: f64,
    /// The depths of apastron and periastron.
    pub range: [f64; 2],
    /// The entries of the state that are φ and, if there is one, the anomaly χ.
    pub azimuth: usize,
    anomaly: Option<usize>,
    /// The hyperboloidal time of apastron.
    apastron: f64,
}

/// The index of one of the worldline's own variables in its state, which begins with σ and t.
pub fn state_entry(problem: &Problem, name: &str) -> Option<usize> {
    let mut variables = problem.outline().variables.iter();
    Some(2 + variables.position(|known| *known == name)?)
}

impl Motion {
    pub fn of(equation: &Equation, chart: &Chart, is_circular: bool) -> Result<Self> {
        let torus = equation
            .problem
            .is_inclined()
            .then(|| Torus::new(equation))
            .transpose()?;
        let name = equation.problem.name();
        let phi = state_entry(&equation.problem, AZIMUTH).unwrap_or_default();
        let anomaly = state_entry(&equation.problem, "chi").filter(|_| !is_circular);
        let mut trajectory = match &torus {
            Some(torus) => torus.radial_trajectory()?,
            None => Trajectory::from_start(equation)?,
        };
        let start = trajectory.first_time();
        let fastest_rotation = trajectory.rate(phi, start) / trajectory.rate(1, start);
        let depth = |trajectory: &Trajectory, tau: f64| chart.depth(trajectory.value(0, tau));
        let periastron = depth(&trajectory, start);
        require!(
            chart.depth(
                trajectory.value(0, start)
                    + trajectory.rate(0, start) / fastest_rotation / chart.lapse
            ) - periastron
                < REPEATS,
            "the worldline of {name} must start at periastron"
        );
        let radian = 1.0 / fastest_rotation.abs() / chart.lapse;
        let mut is_sensitive = false;
        let [apastron, end] = if is_circular {
            [start, start + TAU * radian]
        } else {
            let [apastron, end] = match anomaly {
                // An anomaly marks the period even where the radius hardly changes.
                Some(chi) => [
                    trajectory.time_when(chi, TAU / 2.0)?,
                    trajectory.time_when(chi, TAU)?,
                ],
                None => {
                    let apastron = trajectory.next_turn(start + 0.01 * radian)?;
                    [apastron, trajectory.next_turn(apastron)?]
                }
            };
            trajectory.reach(end)?;
            let times = [start, apastron, end];
            let [first, middle, last] = times.map(|tau| trajectory.value(1, tau));
            is_sensitive = (middle - first.midpoint(last)).abs() > EQUAL_HALVES * (last - first);
            [apastron, Period::end(&trajectory, times, chart.lapse)]
        };
        // A circular orbit repeats after any time.
        let wait = (end - start) * if is_circular { 0.1 } else { 1.0 };
        let repeats = [0.07, 1.07].map(|share| start + share * wait);
        trajectory.reach(repeats[1])?;
        let range = [depth(&trajectory, apastron), periastron];
        let (period, rotation) = if is_circular {
            (TAU / fastest_rotation.abs(), fastest_rotation)
        } else {
            require!(
                (depth(&trajectory, end) - periastron).abs() < REPEATS
                    && range[0] <= range[1] + REPEATS,
                "the worldline of {name} must start at periastron, and return there"
            );
            let period = chart.lapse * (end - start);
            let sweep = trajectory.value(phi, end) - trajectory.value(phi, start);
            (period, sweep / period)
        };
        let polar = torus.map(|torus| {
            let at_turns = [apastron, start].map(|tau| torus.frequency(&trajectory, tau));
            Polar {
                frequency: if is_circular {
                    at_turns[0]
                } else {
                    torus.phase(&trajectory, end) / period
                },
                at_turns,
                torus: torus.into(),
            }
        });
        Ok(Self {
            polar,
            slowest_rotation: trajectory.rate(phi, apastron) / trajectory.rate(1, apastron),
            trajectory: trajectory.into(),
            times: [start, end],
            repeats,
            period,
            is_sensitive,
            rotation,
            fastest_rotation,
            range,
            azimuth: phi,
            anomaly,
            apastron,
        })
    }

    /// Ωθ, or zero on the equator.
    pub fn polar_frequency(&self) -> f64 {
        self.polar.as_ref().map_or(0.0, |polar| polar.frequency)
    }

    /// That of a particle that is held on a circle from τ = 0 to 1. One at rest has no finite period.
    pub fn held(equation: &Equation, chart: &Chart, rotation: f64) -> Result<Self> {
        let mut trajectory = Trajectory::from_start(equation)?;
        trajectory.reach(0.5)?;
        Ok(Self {
            range: [chart.depth(trajectory.value(0, 0.0)); 2],
            trajectory: trajectory.into(),
            times: [0.0, 1.0],
            repeats: [0.1, 0.5],
            period: TAU / rotation.abs(),
            is_sensitive: false,
            rotation,
            fastest_rotation: rotation,
            slowest_rotation: rotation,
            azimuth: state_entry(&equation.problem, AZIMUTH).unwrap_or_default(),
            anomaly: None,
            polar: None,
            apastron: 0.0,
        })
    }

    /// The hyperboloidal time within the period at which the anomaly has this value. Where the worldline has no such
    /// variable, r = p/(1 + e cos χ) defines it.
    pub fn when_anomaly(&self, equation: &Equation, orbit: Orbit, chi: f64) -> f64 {
        let [from, to] = self.times;
        if let Some(entry) = self.anomaly {
            return root(|tau| self.trajectory.value(entry, tau) - chi, from, to);
        }
        let radius = orbit.p() / (1.0 + orbit.e() * chi.cos());
        let excess = |tau: f64| equation.radius(self.trajectory.value(0, tau)) - radius;
        // The radius does not determine the time well at a turning point.
        match chi.cos() {
            1.0 => from,
            -1.0 => self.apastron,
            _ if chi < TAU / 2.0 => root(excess, from, self.apastron),
            _ => root(excess, self.apastron, to),
        }
    }
}
