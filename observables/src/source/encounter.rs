//! A particle that comes from infinity on an equatorial geodesic, and leaves again or falls in.

use std::f64::consts::TAU;
use std::iter::zip;

use discotex_solvers::engine::{Equation, Trajectory};
use discotex_solvers::{Problem, Result, Side, require};

use super::chart::Chart;
use super::light_ring::LightRing;
use super::mode::Mode;
use super::model::Model;
use super::motion::state_entry;
use super::orbit::check_spin;
use super::subject::{AZIMUTH, SPIN, Subject, UNBOUND, parameter, spin_of};
use crate::catalogue::Catalogue;

const HIGHEST_ENERGY: f64 = 10.0;
const HIGHEST_ANGULAR_MOMENTUM: f64 = 1e5;
/// Each further turn near the critical orbit multiplies rounding errors by about a hundred. So an orbit with
/// more turns than this is refused, if its angular momentum is also within this share of the critical one.
const MOST_TURNS: f64 = 5.0;
const NEAR_CRITICAL: f64 = 1e-7;
/// A worldline's starting speed is the root of a difference of terms of order 1, whose rounding would change
/// an orbit that stays beyond this radius. Such an orbit is followed in from this many times further out, and
/// from a power of two, where the terms are exact or negligible. The chart resolves no more than the last.
const WIDE_ORBIT: f64 = 1e4;
const FARTHER: f64 = 3e4;
const FARTHEST: f64 = (1_u64 << 48) as f64;
/// A speed below this is slow.
const SLOW: f64 = 0.1;
/// A plunge is at this depth when t = 0.
const PLUNGE_DEPTH: f64 = 0.5;

/// An unbound geodesic, for unit mass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unbound {
    /// At least 1.
    pub energy: f64,
    /// Not negative.
    pub angular_momentum: f64,
    /// The black hole's, along that angular momentum. A problem keeps its own unless one is given.
    pub spin: Option<f64>,
}

/// How an encounter ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// The particle leaves again.
    Flyby,
    /// It crosses the horizon.
    Plunge,
}

/// What all the modes of an unbound orbit share. When t = 0, φ = 0 and a flyby is at periastron.
pub struct Encounter {
    pub model: Model,
    pub fate: Fate,
    pub chart: Chart,
    pub light_ring: LightRing,
    pub spin: f64,
    /// The speed at infinity.
    pub speed: f64,
    /// The hyperboloidal time of t = 0 on the worldline, and the rate in τ at which the particle then moves
    /// over its own distance.
    pub centre: f64,
    pub pace: f64,
    /// A bound on the relative change of the orbit's shape by the rounding of its starting speed.
    pub rounding: f64,
    pub equation: Equation,
    azimuth: usize,
    /// The radius when t = 0.
    radius: f64,
    /// The worldline's own variables when t = 0.
    variables: Vec<f64>,
}

impl Unbound {
    fn check(self) -> Result<()> {
        let energy = self.energy;
        let angular_momentum = self.angular_momentum;
        require!(
            energy >= 1.0,
            "a body that comes from infinity has an energy of at least 1, not {energy}; `flux` takes bound orbits"
        );
        require!(
            energy <= HIGHEST_ENERGY,
            "the energy {energy} is above the limit of {HIGHEST_ENERGY}"
        );
        require!(
            angular_momentum >= 0.0,
            "the angular momentum must not be negative; for a retrograde orbit, give a negative spin"
        );
        require!(
            angular_momentum <= HIGHEST_ANGULAR_MOMENTUM,
            "the angular momentum {angular_momentum} is above the limit of {HIGHEST_ANGULAR_MOMENTUM:e}"
        );
        self.spin.map_or(Ok(()), check_spin)
    }
}

impl Encounter {
    pub fn new(catalogue: &Catalogue, subject: &Subject, orbit: Unbound) -> Result<Self> {
        orbit.check()?;
        let energy = orbit.energy;
        let angular_momentum = orbit.angular_momentum;
        let (subject, own_spin) = subject.with_spin(orbit.spin)?;
        let blanks = subject.unbound_kernels(catalogue, own_spin != 0.0)?;
        let speed = ((energy - 1.0) * (energy + 1.0)).sqrt() / energy;
        let starting_at = |radius: f64, angular_momentum: f64| -> Result<Model> {
            let on_orbit = |problem: &Problem| {
                let mut given = Vec::from_iter(zip(UNBOUND, [energy, angular_momentum, radius]));
                given.extend((own_spin != 0.0).then_some((SPIN, own_spin)));
                given.extend(parameter(problem, "e").map(|_| ("e", 0.0)));
                problem.clone().with_all(&given)
            };
            let kernels = blanks.iter().map(on_orbit).collect::<Result<_>>()?;
            Ok(Model::new(subject.clone(), kernels))
        };
        // No periastron lies beyond L², or beyond the impact parameter.
        let outside = 100.0 + angular_momentum.powi(2).min(4.0 * angular_momentum / speed);
        let outside = match outside > WIDE_ORBIT {
            true => (FARTHER * outside).log2().ceil().exp2().min(FARTHEST),
            false => outside,
        };
        let equation_of = |model: &Model| Equation::new(&model.any_problem()?);
        let equation = equation_of(&starting_at(outside, angular_momentum)?)?;
        let chart = Chart::of(&equation)?;
        require!(
            equation.is_irregular(chart.infinity),
            "{} has no null infinity for a body to come from",
            subject.name()
        );
        let azimuth = state_entry(&equation.problem, AZIMUTH).unwrap_or_default();
        let (periastron, sweep) = follow(&equation, azimuth)?;
        if sweep > MOST_TURNS * TAU {
            for side in [-1.0, 1.0] {
                let nearby = starting_at(outside, angular_momentum * (1.0 + side * NEAR_CRITICAL))?;
                require!(
                    follow(&equation_of(&nearby)?, azimuth)?.0.is_some() == periastron.is_some(),
                    "this orbit is so near the critical one that it whirls round more than the limit of {MOST_TURNS} times"
                );
            }
        }
        let (fate, sigma) = match &periastron {
            Some(state) => (Fate::Flyby, state[0]),
            None => (Fate::Plunge, chart.sigma(PLUNGE_DEPTH)),
        };
        let radius = equation.radius(sigma);
        let mut model = starting_at(radius, angular_momentum)?;
        let equation = equation_of(&model)?;
        let mut start = Trajectory::from_start(&equation)?;
        // Two states shortly after the start, at which the particle moves radially too.
        let times = [0.1, 0.9]
            .map(|share| start.first_time() + share * (start.reached() - start.first_time()));
        start.reach(times[1])?;
        model.check_symmetry(times.map(|tau| start.state(tau)).concat(), |_, _| Ok(()))?;
        let own = start.state(start.first_time());
        let mut state = periastron.unwrap_or_else(|| own.clone());
        state[azimuth] = own[azimuth];
        let mut encounter = Self {
            light_ring: LightRing::of(&model, &chart)?,
            model,
            fate,
            chart,
            spin: spin_of(&equation.problem).unwrap_or(0.0),
            speed,
            centre: start.first_time(),
            pace: 0.0,
            radius,
            rounding: f64::EPSILON.min((angular_momentum / outside).powi(2))
                / (speed * speed + 2.0 / radius),
            variables: state.split_off(2),
            equation,
            azimuth,
        };
        let [fall, turn] = encounter.rates(&start, encounter.centre);
        encounter.pace = fall.hypot(turn);
        Ok(encounter)
    }

    /// The worldline from a hyperboloidal time on.
    pub fn trajectory(&self, from: f64) -> Result<Trajectory> {
        Trajectory::with_variables(&self.equation, &self.variables, from)
    }

    /// The same for one mode's problem, whose m decides how the crossing of the horizon is expanded.
    pub fn trajectory_for(&self, problem: &Problem, from: f64) -> Result<Trajectory> {
        let equation = Equation::new(&problem.clone().keeping(0))?;
        Trajectory::with_variables(&equation, &self.variables, from)
    }

    /// A frequency in t of its own size, by which an angular momentum counts as an energy.
    pub fn frequency(&self) -> f64 {
        self.pace / self.chart.lapse
    }

    pub fn depth(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        self.chart.depth(trajectory.value(0, tau))
    }

    /// The rates in τ of the logarithm of the depth, and of φ.
    pub fn rates(&self, trajectory: &Trajectory, tau: f64) -> [f64; 2] {
        let fall = trajectory.rate(0, tau) / (self.chart.sigma(1.0) - self.chart.sigma(0.0));
        [
            fall / self.depth(trajectory, tau),
            trajectory.rate(self.azimuth, tau),
        ]
    }

    /// The inward speeds in σ of the particle, of light beside it, and of the slowest waves at its radius. Around a
    /// spinning black hole those are at the poles.
    fn inward_speeds(&self, trajectory: &Trajectory, tau: f64) -> [f64; 3] {
        let [low, high] = self.equation.space;
        let sigma = trajectory.value(0, tau).clamp(low, high);
        [
            self.rates(trajectory, tau)[0] * self.depth(trajectory, tau) * (high - low),
            self.chart.outwards(self.equation.speeds_at_particle(sigma))[1],
            self.chart.outwards(self.equation.speeds(sigma))[1],
        ]
    }

    /// How much the particle's motion compresses the waves that run inwards ahead of it. Far out that is
    /// (1 + v)/(1 − v), and on its way out it counts as 1.
    pub fn doppler(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        let [own, light, _] = self.inward_speeds(trajectory, tau);
        (light / (light - own)).max(1.0)
    }

    /// How far the slowest waves lag behind light, over how far the particle does. Above 1 it overtakes them.
    pub fn polar_lag(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        let [own, light, slowest] = self.inward_speeds(trajectory, tau);
        (light - slowest) / (light - own)
    }

    /// The angle of the particle's velocity, which counts its turns.
    pub fn heading(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        let [fall, turn] = self.rates(trajectory, tau);
        trajectory.value(self.azimuth, tau) + turn.atan2(-fall)
    }

    /// The plane's x and y at a time at which the azimuth is known.
    pub fn place(&self, trajectory: &Trajectory, tau: f64) -> Option<[f64; 2]> {
        let radius = self.equation.radius(trajectory.value(0, tau));
        let phi = trajectory.value(self.azimuth, tau);
        trajectory
            .is_whole(tau)
            .then(|| [radius * phi.cos(), radius * phi.sin()])
    }

    /// Whether the particle stays so slow that its waves are weak beside the rounding of its near field.
    pub fn is_slow(&self) -> bool {
        self.frequency() * self.radius < SLOW
    }

    /// Null infinity and, unless the particle falls through it, the horizon.
    pub fn radiating_edges(&self) -> Vec<Side> {
        let edges = self.chart.outwards([Side::Below, Side::Above]);
        edges[..if self.fate == Fate::Plunge { 1 } else { 2 }].into()
    }

    /// Whether a mode may radiate. One whose problem is refused counts, so that solving it gives the cause.
    pub fn radiates(&self, mode: Mode) -> bool {
        !self.model.is_mirrored() || self.model.is_driven(mode, |_, _| Ok(())).unwrap_or(true)
    }
}

/// Follows the particle in, to its periastron or through the horizon. Gives its state at the periastron, if there
/// is one, and the angle that the whole orbit sweeps.
fn follow(equation: &Equation, azimuth: usize) -> Result<(Option<Vec<f64>>, f64)> {
    let mut trajectory = Trajectory::from_start(equation)?;
    let mut tau = trajectory.first_time();
    let first = trajectory.value(azimuth, tau);
    loop {
        let next = trajectory.reached();
        trajectory.reach(next)?;
        let sweep = |tau: f64| (trajectory.value(azimuth, tau) - first).abs();
        match trajectory.turns(tau, next).next() {
            Some(turn) => return Ok((Some(trajectory.state(turn)), 2.0 * sweep(turn))),
            None if trajectory.exit().is_some() => return Ok((None, sweep(tau))),
            None => tau = next,
        }
    }
}
