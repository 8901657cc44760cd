//! What drives the waves: an orbit, a field, and the problem of each of its modes.

pub mod encounter;
pub mod mode;
pub mod motion;
pub mod orbit;
pub mod subject;

use std::sync::Arc;

use discotex_runtime::engine::{Equation, LoadProgram, Period, Trajectory};
use discotex_runtime::{Problem, Result, require};
use num_complex::Complex64;

use self::mode::{Field, Mode};
use self::motion::{Chart, Motion};
use self::orbit::Orbit;
use self::subject::{SPIN, Subject, lowest_l};
use crate::catalogue::Catalogue;

/// A source must repeat to this share of its size.
const REPEATS: f64 = 1e-6;
/// A few roundings, as a share of a number.
const NUDGE: f64 = 16.0 * f64::EPSILON;

/// What all the modes of one orbit share.
pub struct Source {
    pub subject: Subject,
    pub field: Field,
    pub orbit: Orbit,
    pub chart: Chart,
    pub motion: Motion,
    pub lowest_l: u32,
    /// Whether its equations are −∂t² + ∂x² − V, in which no wave grows on its way in.
    pub is_plain: bool,
    /// Whether its modes are spheroidal.
    pub has_angle: bool,
    /// The samples of the orbit, if it can be solved harmonic by harmonic.
    pub period: Option<Arc<Period>>,
    /// For a user's source, the particle's state at two times at which it must be the same but for
    /// a phase, and the time t between them.
    repeat: (Vec<f64>, f64),
    /// With the orbit's p and e.
    kernels: Vec<Problem>,
}

impl Source {
    pub fn new(catalogue: &Catalogue, subject: Subject, orbit: Orbit) -> Result<Self> {
        let given = [("p", orbit.p()), ("e", orbit.e()), (SPIN, orbit.spin())];
        let is_spinning = orbit.spin() != 0.0;
        let on_orbit = |problem: Problem| problem.with_all(&given[..2 + usize::from(is_spinning)]);
        let kernels = subject.kernels(catalogue, is_spinning)?;
        let kernels: Vec<_> = kernels.into_iter().map(on_orbit).collect::<Result<_>>()?;
        let lowest_l = match subject {
            Subject::Field(field) => field.lowest_l(),
            Subject::Problem(_) => lowest_l(&kernels[0]),
        };
        let first = kernels[0]
            .clone()
            .with_all(&[("l", lowest_l.max(2).into()), ("m", 2.0)])?
            .keeping(0);
        let equation = Equation::new(&first)?;
        let chart = Chart::of(&equation)?;
        let motion = Motion::of(&equation, &chart, orbit.is_circular())?;
        let mut repeat = (Vec::new(), 0.0);
        if let Subject::Problem(_) = subject {
            // A circular orbit repeats after any time.
            let [start, end] = motion.times;
            let wait = (end - start) * if orbit.is_circular() { 0.1 } else { 1.0 };
            let (mut trajectory, times) = (
                Trajectory::from_start(&equation)?,
                [0.07, 1.07].map(|share| start + share * wait),
            );
            trajectory.reach(times[1])?;
            repeat = (
                times.map(|tau| trajectory.state(tau)).concat(),
                chart.lapse * wait,
            );
        }
        Ok(Self {
            period: Period::new(
                &equation,
                motion.trajectory.clone(),
                motion.times,
                orbit.e(),
            )
            .map(Arc::new),
            has_angle: first.has_angle(),
            motion,
            repeat,
            field: subject.field(),
            subject,
            orbit,
            chart,
            lowest_l,
            is_plain: first.outline().is_plain,
            kernels,
        })
    }

    /// Ωφ.
    pub fn rotation(&self) -> f64 {
        self.motion.rotation
    }

    /// Ωr, or the rotation of a circular orbit.
    pub fn libration(&self) -> f64 {
        std::f64::consts::TAU / self.motion.period
    }

    /// The errors of Ωφ and Ωr. They are measured by moving p by a few roundings, which near the
    /// separatrix changes the frequencies by far more than that.
    pub fn frequency_errors(&self) -> Result<[f64; 2]> {
        let mode = Mode {
            l: self.lowest_l.max(2),
            m: 2,
        };
        let nudged = self
            .problem(mode)?
            .with("p", self.orbit.p() * (1.0 + NUDGE))?;
        let equation = Equation::new(&nudged.keeping(0))?;
        let other = Motion::of(&equation, &self.chart, self.orbit.is_circular())?;
        let pairs = [
            (self.rotation(), other.rotation),
            (self.libration(), std::f64::consts::TAU / other.period),
        ];
        Ok(pairs.map(|(own, other)| (own - other).abs() + NUDGE * own.abs()))
    }

    /// Whether the modes of one l and parity have one operator. A user's may depend on m.
    pub fn shares_operators(&self) -> bool {
        self.subject.is_mirrored() && !self.has_angle
    }

    /// Whether the mode carries any flux. A user's source is checked to go as exp(−imφ) on the way.
    pub fn radiates(&self, mode: Mode) -> Result<bool> {
        let is_steady = mode.m == 0 && self.orbit.is_circular();
        let Subject::Problem(_) = self.subject else {
            return Ok(self.field.is_driven(mode) && !is_steady);
        };
        let (problem, (states, wait)) = (self.problem(mode)?, &self.repeat);
        problem.check(true)?;
        let loads = LoadProgram::new(&problem).run(states);
        let loads: Vec<_> = loads
            .chunks(2)
            .map(|pair| Complex64::new(pair[0], pair[1]))
            .collect();
        let (before, after) = loads.split_at(loads.len() / 2);
        let turn = Complex64::cis(-f64::from(mode.m) * self.rotation() * wait);
        let size: f64 = loads.iter().map(|load| load.norm()).sum();
        require!(
            before
                .iter()
                .zip(after)
                .all(|(a, b)| (a * turn - b).norm() <= REPEATS * size),
            "the source of {} must repeat with its orbit, but for a factor exp(-I*m*phi)",
            problem.name()
        );
        Ok(size > 0.0 && !is_steady)
    }

    pub fn problem(&self, mode: Mode) -> Result<Problem> {
        mode.problem(&self.kernels)
    }

    /// With an angle, each keeps so many harmonics above its own.
    pub fn problems(&self, modes: &[Mode], extra: usize) -> Result<Vec<Problem>> {
        modes
            .iter()
            .map(|&mode| Ok(self.problem(mode)?.keeping(extra)))
            .collect()
    }
}
