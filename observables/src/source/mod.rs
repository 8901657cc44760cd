//! What drives the waves: an orbit, a field, and the problem of each of its modes.

pub mod mode;
pub mod orbit;

use std::f64::consts::TAU;

use discotex_runtime::engine::{Equation, Trajectory};
use discotex_runtime::{Problem, Result};

use self::mode::{Field, Mode, kernels};
use self::orbit::Orbit;
use crate::catalogue::Catalogue;

/// ∂t/∂τ in the problems' chart, where σ = 2/r.
pub const LAPSE: f64 = 4.0;

/// How an eccentric orbit repeats.
#[derive(Clone, Copy)]
pub struct Period {
    /// The time t from one periastron to the next.
    pub duration: f64,
    /// Ωφ, the mean of dφ/dt.
    pub rotation: f64,
}

/// One radial period of an eccentric orbit.
pub struct Cycle {
    pub trajectory: Trajectory,
    /// The chart times of two periastra.
    pub times: [f64; 2],
    pub period: Period,
}

impl Cycle {
    fn of(problem: &Problem) -> Result<Self> {
        let variables = problem.outline().variables;
        let [chi, phi] = ["chi", "phi"]
            .map(|name| 2 + variables.iter().take_while(|known| **known != name).count());
        let mut trajectory = Trajectory::from_start(&Equation::new(problem)?)?;
        let times = [trajectory.first_time(), trajectory.time_when(chi, TAU)?];
        let duration = LAPSE * (times[1] - times[0]);
        let rotation = trajectory.value(phi, times[1]) / duration;
        Ok(Self {
            trajectory,
            times,
            period: Period { duration, rotation },
        })
    }
}

/// What all the modes of one orbit share.
pub struct Source {
    pub field: Field,
    pub orbit: Orbit,
    pub cycle: Option<Cycle>,
    kernels: Vec<Problem>,
}

impl Source {
    pub fn new(catalogue: &Catalogue, field: Field, orbit: Orbit) -> Result<Self> {
        let mut source = Self {
            field,
            orbit,
            cycle: None,
            kernels: kernels(catalogue, field)?,
        };
        if !orbit.is_circular() {
            source.cycle = Some(Cycle::of(&source.problem(Mode { l: 2, m: 2 })?)?);
        }
        Ok(source)
    }

    /// Ωφ.
    pub fn rotation(&self) -> f64 {
        let cycle = self.cycle.as_ref();
        cycle.map_or(self.orbit.fastest_rotation(), |cycle| cycle.period.rotation)
    }

    /// Whether the mode carries any flux.
    pub fn radiates(&self, mode: Mode) -> bool {
        self.field.is_driven(mode) && (mode.m != 0 || self.cycle.is_some())
    }

    pub fn problem(&self, mode: Mode) -> Result<Problem> {
        let is_odd = self.field == Field::Gravity && !mode.is_even();
        let problem = self.kernels[usize::from(is_odd)].clone();
        let problem = problem
            .with("p", self.orbit.p())?
            .with("e", self.orbit.e())?;
        problem.with("l", mode.l.into())?.with("m", mode.m.into())
    }

    pub fn problems(&self, modes: &[Mode]) -> Result<Vec<Problem>> {
        modes.iter().map(|&mode| self.problem(mode)).collect()
    }
}
