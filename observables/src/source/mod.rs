//! What drives the waves: an orbit, a field, and the problem of each of its modes.

pub mod mode;
pub mod motion;
pub mod orbit;
pub mod subject;

use discotex_runtime::engine::{Equation, JumpProgram, Trajectory};
use discotex_runtime::{Problem, Result, require};
use num_complex::Complex64;

use self::mode::{Field, Mode};
use self::motion::{Chart, Motion};
use self::orbit::Orbit;
use self::subject::{Subject, lowest_l};
use crate::catalogue::Catalogue;

/// A source must repeat to this share of its size.
const REPEATS: f64 = 1e-6;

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
    /// With the orbit's p and e.
    kernels: Vec<Problem>,
}

impl Source {
    pub fn new(catalogue: &Catalogue, subject: Subject, orbit: Orbit) -> Result<Self> {
        let on_orbit = |problem: Problem| problem.with("p", orbit.p())?.with("e", orbit.e());
        let kernels: Vec<_> = subject
            .kernels(catalogue)?
            .into_iter()
            .map(on_orbit)
            .collect::<Result<_>>()?;
        let lowest_l = match subject {
            Subject::Field(field) => field.lowest_l(),
            Subject::Problem(_) => lowest_l(&kernels[0]),
        };
        let first = kernels[0]
            .clone()
            .with("l", lowest_l.max(2).into())?
            .with("m", 2.0)?;
        let equation = Equation::new(&first)?;
        let chart = Chart::of(&equation)?;
        Ok(Self {
            motion: Motion::of(&equation, &chart, orbit.is_circular())?,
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

    /// Whether the mode carries any flux. A user's source is checked to go as exp(−imφ) on the way.
    pub fn radiates(&self, mode: Mode) -> Result<bool> {
        let is_steady = mode.m == 0 && self.orbit.is_circular();
        let Subject::Problem(_) = self.subject else {
            return Ok(self.field.is_driven(mode) && !is_steady);
        };
        let (problem, [start, end]) = (self.problem(mode)?, self.motion.times);
        let equation = Equation::new(&problem)?;
        // A circular orbit repeats after any time.
        let wait = (end - start) * if self.orbit.is_circular() { 0.1 } else { 1.0 };
        let (mut program, times) = (
            JumpProgram::new(&[&problem], 2, 0, None),
            [0.07, 1.07].map(|share| start + share * wait),
        );
        let mut trajectory = Trajectory::from_start(&equation)?;
        trajectory.reach(times[1])?;
        program.run(&trajectory, &times)?;
        let jumps = |lane: usize| -> Vec<_> {
            (0..equation.fields())
                .flat_map(|field| program.field_table(lane, 0, field).concat())
                .collect()
        };
        let turn = Complex64::cis(-f64::from(mode.m) * self.rotation() * self.chart.lapse * wait);
        let (before, after) = (jumps(0), jumps(1));
        let size: f64 = before.iter().chain(&after).map(|jump| jump.norm()).sum();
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
        let is_odd = self.kernels.len() > 1 && !mode.is_even();
        self.kernels[usize::from(is_odd)]
            .clone()
            .with("l", mode.l.into())?
            .with("m", mode.m.into())
    }

    pub fn problems(&self, modes: &[Mode]) -> Result<Vec<Problem>> {
        modes.iter().map(|&mode| self.problem(mode)).collect()
    }
}
