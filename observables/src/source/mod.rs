//! What drives the waves: an orbit, a field, and the problem of each of its modes.

pub mod chart;
pub mod encounter;
pub mod frequencies;
pub mod light_ring;
pub mod mode;
pub mod model;
pub mod motion;
pub mod orbit;
pub mod subject;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use discotex_solvers::engine::{Equation, Period, root};
use discotex_solvers::{Error, Problem, Result, require};
use num_complex::Complex64;

use self::chart::Chart;
use self::frequencies::Frequencies;
use self::mode::Mode;
use self::model::Model;
use self::motion::Motion;
use self::orbit::Orbit;
use self::subject::{INCLINATION, SPIN, Subject};
use crate::catalogue::Catalogue;

/// A source must be periodic to this share of its size.
const PERIODIC: f64 = 1e-6;
/// A few rounding errors, as a share of a number.
const NUDGE: f64 = 16.0 * f64::EPSILON;
/// The rounding errors of the constants of motion amount to at most this relative change of p.
const ROUNDING_OF_P: f64 = 4.0 * f64::EPSILON;

/// A particle is held at least this share of the domain from the horizon.
const NEAREST_HELD: f64 = 1e-3;

/// What all the modes of one bound orbit share.
pub struct Source {
    pub subject: Model,
    pub orbit: Orbit,
    pub chart: Chart,
    pub motion: Motion,
    /// Whether the outer boundary is null infinity, and not a cosmological horizon.
    pub has_null_infinity: bool,
    /// The samples of the orbit, if it can be solved in the frequency domain.
    pub period: Option<Arc<Period>>,
    /// The relative error that a mean over the orbit inherits from the radial period, near the separatrix.
    pub period_error: f64,
    /// The azimuth gained between two states of the particle that are otherwise the same.
    advance: f64,
}

/// Refuses a source that is not periodic apart from exp(−imφ). The loads are those of two states, one after the other.
fn check_periodic(name: &str, advance: f64, mode: Mode, loads: &[Complex64]) -> Result<()> {
    let (before, after) = loads.split_at(loads.len() / 2);
    let phase = Complex64::cis(-f64::from(mode.m) * advance);
    let size: f64 = loads.iter().map(|load| load.norm()).sum();
    require!(
        before
            .iter()
            .zip(after)
            .all(|(a, b)| (a * phase - b).norm() <= PERIODIC * size),
        "the source of {name} must repeat with its orbit, but for a factor exp(-I*m*phi)"
    );
    Ok(())
}

/// The problem on its inclined worldline, if the orbit needs that. Without an angle it does not: the orbit is a rotation.
fn tilted(problem: Problem, x: f64) -> Result<Problem> {
    let name = problem.name();
    if x.abs() == 1.0 || !problem.has_angle() {
        require!(
            !problem.is_inclined(),
            "give the inclination of an orbit of {name} by --x, and not by its parameter"
        );
        return Ok(problem);
    }
    let inclined = problem.inclined().ok_or_else(|| {
        Error::Input(format!("{name} has no inclined orbits: they need [worldline.inclined] and a source for any θ, as teukolsky.toml has"))
    })?;
    inclined.with(INCLINATION, x)
}

impl Source {
    pub fn new(catalogue: &Catalogue, subject: Subject, orbit: Orbit) -> Result<Self> {
        let given = [("p", orbit.p()), ("e", orbit.e()), (SPIN, orbit.spin())];
        let is_spinning = orbit.spin() != 0.0;
        let on_orbit = |problem: Problem| problem.with_all(&given[..2 + usize::from(is_spinning)]);
        let kernels = subject.kernels(catalogue, is_spinning)?;
        let kernels = kernels
            .into_iter()
            .map(|problem| tilted(on_orbit(problem)?, orbit.x()));
        let kernels = kernels.collect::<Result<_>>()?;
        let mut model = Model::new(subject, kernels);
        let equation = Equation::new(&model.any_problem()?)?;
        let chart = Chart::of(&equation)?;
        let motion = Motion::of(&equation, &chart, orbit.is_circular())?;

        let [before, after] = motion.repeats;
        // An inclined orbit's source is compared at a general ψ, and at its image in the equator.
        let [states, reflected] = [0.0, PI].map(|shift| {
            let state = |tau: f64| match &motion.polar {
                Some(polar) => polar
                    .torus
                    .moved(&motion.trajectory.state(tau), 1.0 + shift),
                None => motion.trajectory.state(tau),
            };
            [before, after].map(state).concat()
        });
        model.reflected = motion.polar.as_ref().map(|_| reflected);
        let advance = motion.rotation * chart.lapse * (after - before);
        model.check_symmetry(states, |mode, loads| {
            check_periodic(equation.problem.name(), advance, mode, loads)
        })?;

        let period = Period::new(
            &equation,
            motion.trajectory.clone(),
            motion.polar.as_ref().map(|polar| polar.torus.clone()),
            motion.times,
            orbit.e(),
        );
        let mut source = Self {
            period: period.map(Arc::new),
            period_error: 0.0,
            has_null_infinity: equation.is_irregular(chart.infinity),
            subject: model,
            motion,
            orbit,
            chart,
            advance,
        };
        if source.motion.is_sensitive {
            let [.., radial] = source.frequency_errors()?;
            source.period_error = radial / source.libration() * (ROUNDING_OF_P / NUDGE);
        }
        Ok(source)
    }

    /// A particle that is held on a circle of a static black hole, with this dφ/dt.
    pub fn held(subject: Subject, equation: &Equation, radius: f64, rotation: f64) -> Result<Self> {
        let orbit = Orbit::of_any_hole(radius, 0.0)?;
        let chart = Chart::of(equation)?;
        let ends = [f64::EPSILON, 1.0 - NEAREST_HELD].map(|depth| chart.sigma(depth));
        let [farthest, nearest] = ends.map(|sigma| equation.radius(sigma));
        require!(
            radius >= nearest,
            "a particle can be held only outside the horizon, from r = {nearest:.4} on, not at r = {radius}"
        );
        require!(
            radius < farthest,
            "a particle can be held only inside the cosmological horizon, r = {farthest:.4}, not at r = {radius}"
        );
        let excess = |sigma: f64| radius / equation.radius(sigma) - 1.0;
        let sigma = root(excess, ends[0], ends[1]);
        // The azimuth is zero when t = 0.
        let phi = rotation * equation.chart(0.0, sigma)[0];
        let problem = (equation.problem.clone()).on_circle(sigma, rotation, phi, [0.0, 1.0])?;
        let mut model = Model::new(subject, vec![problem]);
        let equation = Equation::new(&model.any_problem()?)?;
        let motion = Motion::held(&equation, &chart, rotation)?;
        let [before, after] = motion.repeats;
        let states = motion.repeats.map(|tau| motion.trajectory.state(tau));
        let advance = rotation * chart.lapse * (after - before);
        model.check_symmetry(states.concat(), |mode, loads| {
            check_periodic(equation.problem.name(), advance, mode, loads)
        })?;
        Ok(Self {
            period: None,
            period_error: 0.0,
            has_null_infinity: equation.is_irregular(chart.infinity),
            subject: model,
            motion,
            orbit,
            chart,
            advance,
        })
    }

    /// Whether its harmonics have a polar index.
    pub fn is_inclined(&self) -> bool {
        self.motion.polar.is_some()
    }

    /// Ωφ.
    pub fn rotation(&self) -> f64 {
        self.motion.rotation
    }

    /// Ωr, or Ωφ on a circular orbit.
    pub fn libration(&self) -> f64 {
        TAU / self.motion.period
    }

    pub fn frequencies(&self) -> Frequencies {
        Frequencies {
            azimuthal: self.rotation(),
            radial: if self.orbit.is_circular() {
                0.0
            } else {
                self.libration()
            },
            polar: self.motion.polar_frequency(),
            carter: self
                .motion
                .polar
                .as_ref()
                .map_or([0.0; 3], |polar| polar.torus.carter),
        }
    }

    /// The errors of Ωφ, Ωθ and Ωr. They are measured by moving p by a few rounding errors, which near the
    /// separatrix changes the frequencies by far more than that.
    pub fn frequency_errors(&self) -> Result<[f64; 3]> {
        let nudged = self
            .subject
            .any_problem()?
            .with("p", self.orbit.p() * (1.0 + NUDGE))?;
        let other = Motion::of(
            &Equation::new(&nudged)?,
            &self.chart,
            self.orbit.is_circular(),
        )?;
        let pairs = [
            (self.rotation(), other.rotation),
            (self.motion.polar_frequency(), other.polar_frequency()),
            (self.libration(), TAU / other.period),
        ];
        Ok(pairs.map(|(own, other)| (own - other).abs() + NUDGE * own.abs()))
    }

    /// Whether the particle drives the mode, which may be static.
    pub fn is_driven(&self, mode: Mode) -> Result<bool> {
        let name = self.subject.name();
        self.subject.is_driven(mode, |mode, loads| {
            check_periodic(name, self.advance, mode, loads)
        })
    }

    /// Whether the mode carries any flux.
    pub fn radiates(&self, mode: Mode) -> Result<bool> {
        let is_static = mode.m == 0 && self.orbit.is_circular() && !self.is_inclined();
        Ok(self.is_driven(mode)? && !is_static)
    }

    pub fn problem(&self, mode: Mode) -> Result<Problem> {
        self.subject.problem(mode)
    }
}
