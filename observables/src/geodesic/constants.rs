//! The constants of motion, from `[at_particle.orbit]`, and their derivatives by the orbit's elements.

use discotex_solvers::kernel::AtParticle;
use discotex_solvers::{Error, Problem, Result};

use super::difference::derivative;
use crate::self_force::estimate::Estimate;
use crate::source::subject::INCLINATION;

/// The first steps of the differences in log p, and in e² and x.
const STEP_IN_LOG_P: f64 = 0.01;
const STEP_IN_SHAPE: f64 = 0.025;

/// The problem on this orbit, unchecked. Only an inclined worldline takes x.
pub fn on_orbit(problem: &Problem, p: f64, e: f64, x: f64) -> Result<Problem> {
    let elements = [("p", p), ("e", e), (INCLINATION, x)];
    let count = 2 + usize::from(problem.is_inclined());
    problem.clone().with_all(&elements[..count])
}

/// Those of these quantities that the file has. They must not depend on the particle's state.
pub fn named<const N: usize>(problem: &Problem, names: [&str; N]) -> [Option<f64>; N] {
    let outline = problem.outline();
    let any_state = vec![0.5; 2 + outline.variables.len()];
    let values = problem.at_particle(&any_state, [0.0; 2], Default::default());
    names.map(|name| {
        let mut all = outline.at_particle.iter();
        let index = all.position(|own| *own == (AtParticle::Orbit, name))?;
        Some(values[index].re)
    })
}

/// E, L_z and Q.
pub fn constants(problem: &Problem) -> Result<[f64; 3]> {
    let [energy, angular_momentum, carter] =
        named(problem, ["energy", "angular_momentum", "carter"]);
    match (energy, angular_momentum, carter) {
        (Some(energy), Some(momentum), Some(carter)) => Ok([energy, momentum, carter]),
        (Some(energy), Some(momentum), None) if !problem.is_inclined() => {
            Ok([energy, momentum, 0.0])
        }
        _ => Err(Error::Input(format!(
            "the geodesics of {} need `energy` and `angular_momentum` in [at_particle.orbit], and `carter` if they are inclined",
            problem.name()
        ))),
    }
}

/// E, L_z and Q at one orbit, and the columns of their Jacobian there. They are smooth through the separatrix.
pub struct Jacobian<'a> {
    problem: &'a Problem,
    p: f64,
    e: f64,
    x: f64,
    pub constants: [f64; 3],
}

impl<'a> Jacobian<'a> {
    pub fn at(problem: &'a Problem, p: f64, e: f64, x: f64) -> Result<Self> {
        Ok(Self {
            constants: constants(&on_orbit(problem, p, e, x)?)?,
            problem,
            p,
            e,
            x,
        })
    }

    /// They are NaN where there is no orbit.
    fn nearby(&self, p: f64, e: f64, x: f64) -> [f64; 3] {
        let found = on_orbit(self.problem, p, e, x).and_then(|problem| constants(&problem));
        found.unwrap_or([f64::NAN; 3])
    }

    pub fn by_log_p(&self) -> [Estimate; 3] {
        let moved = |step: f64| self.nearby(self.p * step.exp(), self.e, self.x);
        derivative(moved, self.constants, STEP_IN_LOG_P, [-1.0, 1.0])
    }

    /// The constants are even in e, so their derivatives by e itself vanish on a circular orbit.
    pub fn by_e_squared(&self) -> [Estimate; 3] {
        let square = self.e * self.e;
        let moved = |step: f64| self.nearby(self.p, (square + step).sqrt(), self.x);
        let range = [-square, (1.0 - square) / 2.0];
        derivative(moved, self.constants, STEP_IN_SHAPE, range)
    }

    /// By the logarithm of 1/r at periastron, with the apastron held. The two change places where e would be negative.
    pub fn by_periastron(&self) -> [Estimate; 3] {
        let moved = |step: f64| {
            let inner = (1.0 + self.e) * step.exp();
            let outer = 1.0 - self.e;
            let sum = inner + outer;
            self.nearby(2.0 * self.p / sum, (inner - outer).abs() / sum, self.x)
        };
        derivative(moved, self.constants, STEP_IN_LOG_P, [-1.0, 1.0])
    }

    pub fn by_x(&self) -> [Estimate; 3] {
        let moved = |step: f64| self.nearby(self.p, self.e, self.x + step);
        let range = [-1.0 - self.x, 1.0 - self.x];
        derivative(moved, self.constants, STEP_IN_SHAPE, range)
    }
}
