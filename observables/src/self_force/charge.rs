//! A scalar charge near a static black hole, on the general worldline of its problem.

use discotex_solvers::engine::{Equation, JumpProgram, SingularField, Trajectory};
use discotex_solvers::kernel::AtParticle;
use discotex_solvers::{Error, Problem, Result, require};
use num_complex::Complex64;

use super::quantities::{ALONG, index_of, of_orbit};
use crate::source::chart::Chart;
use crate::source::mode::Mode;
use crate::source::motion::state_entry;
use crate::source::subject::AZIMUTH;

/// The source's jump may differ from that of a unit charge by this fraction.
const UNIT_CHARGE: f64 = 1e-8;
/// The source is compared with a unit charge's in the multipoles up to this l.
const COMPARED_L: u32 = 3;

/// What the file of a scalar charge's problem says about the particle and its field.
pub struct Charge {
    /// That of the monopole.
    pub equation: Equation,
    pub chart: Chart,
    /// The entries of the state that are r and φ.
    pub radius: usize,
    pub azimuth: usize,
    /// The places of [`ALONG`] among the quantities of `[at_particle]`.
    sums: [usize; 4],
}

impl Charge {
    /// Refuses a problem that does not describe a scalar charge. Its particle may be on a table.
    pub fn new(problem: &Problem) -> Result<Self> {
        let name = problem.name();
        let general = problem.clone().general();
        let outline = general.outline();
        let [low, high] = general.space();
        let state = vec![low.midpoint(high); 2 + outline.variables.len()];
        let has_metric = general.singular_field(&state, [0.0; 2], [0.0; 2]).is_some();
        let entries = state_entry(&general, outline.radial).zip(state_entry(&general, AZIMUTH));
        let Some((radius, azimuth)) = entries.filter(|_| has_metric && outline.is_plain) else {
            return Err(Error::Input(format!(
                "this self-force is that of a scalar charge near a static black hole, which {name} does not \
                 describe: it needs the short form [equation], and parts/static-hole.toml or parts/scalar-charge.toml"
            )));
        };
        require!(
            !outline.operator_parameters.contains(&"m"),
            "the self-force needs a spherically symmetric equation, but that of {name} depends on m"
        );
        let mut sums = [0; 4];
        for (index, quantity) in sums.iter_mut().zip(ALONG) {
            *index = index_of(&general, AtParticle::Sum, quantity)?;
        }
        let equation = Equation::new(&general.with_all(&[("l", 0.0), ("m", 0.0)])?)?;
        Ok(Self {
            chart: Chart::of(&equation)?,
            equation,
            radius,
            azimuth,
            sums,
        })
    }

    pub fn problem(&self) -> &Problem {
        &self.equation.problem
    }

    /// The modes of one l with m ≥ 0 that a charge on the equator excites.
    pub fn modes(&self, l: u32) -> Result<Vec<(Mode, Problem)>> {
        let each = (l % 2..=l).step_by(2).map(|m| {
            let mode = Mode { l, m: m as i32 };
            let problem = self
                .problem()
                .clone()
                .with_all(&[("l", l.into()), ("m", m.into())])?;
            problem.check(true).map(|()| (mode, problem))
        });
        each.collect()
    }

    /// A quantity of `[at_particle.orbit]` that needs no velocity.
    pub fn of_orbit(&self, name: &str, state: &[f64]) -> Result<f64> {
        of_orbit(self.problem(), name, state, [0.0; 2])
    }

    /// The state at an event of any path, from σ, t, φ and [dr/dt, dφ/dt].
    pub fn state_on_path(
        &self,
        sigma: f64,
        t: f64,
        phi: f64,
        velocity: [f64; 2],
    ) -> Result<Vec<f64>> {
        let problem = self.problem();
        let variables = problem.variables_on_path(sigma, t, phi, velocity[0], velocity[1]);
        let missing = || {
            Error::Input(format!(
                "the self-force needs [worldline.path] in {}",
                problem.name()
            ))
        };
        Ok([vec![sigma, t], variables.ok_or_else(missing)?].concat())
    }

    /// The singular field at a time that the trajectory has reached.
    pub fn singular_field(&self, trajectory: &Trajectory, tau: f64) -> Result<SingularField> {
        let entries = [self.radius, self.azimuth];
        let clock = trajectory.rate(1, tau);
        let clock_rate = trajectory.second_rate(1, tau);
        let velocity = entries.map(|entry| trajectory.rate(entry, tau) / clock);
        let acceleration = [0, 1].map(|i| {
            (trajectory.second_rate(entries[i], tau) - velocity[i] * clock_rate) / (clock * clock)
        });
        let state = trajectory.state(tau);
        let found = self
            .problem()
            .singular_field(&state, velocity, acceleration);
        let is_finite = |found: &SingularField| found.parameters.iter().all(|b| b.is_finite());
        found.filter(is_finite).ok_or_else(|| {
            Error::Computation(format!(
                "the particle is not slower than light at t = {}",
                state[1]
            ))
        })
    }

    /// The terms of [`ALONG`] of one l, summed over m, from Ψ, Π and ∂σΨ of each of its [`Self::modes`].
    pub fn sum_over_m(
        &self,
        modes: &[(Mode, Problem)],
        state: &[f64],
        fields: &[[Complex64; 3]],
    ) -> [f64; 4] {
        let [lapse, tilt, stretch] = self.equation.chart_slopes(state[0]);
        let mut sums = [0.0; 4];
        for ((mode, problem), [psi, pi, slope]) in modes.iter().zip(fields) {
            // The mode −m gives the complex conjugate.
            let count = if mode.m == 0 { 1.0 } else { 2.0 };
            let turn = Complex64::from_polar(count, f64::from(mode.m) * state[self.azimuth]);
            let rate = pi / lapse;
            let mut derivatives = [Complex64::ZERO; 6];
            let first = [*psi, rate, (slope - tilt * rate) / stretch];
            derivatives[..3].copy_from_slice(&first.map(|value| value * turn));
            let values = problem.at_particle(state, [0.0; 2], derivatives);
            sums = std::array::from_fn(|i| sums[i] + values[self.sums[i]].re);
        }
        sums
    }

    /// Refuses a source other than that of a unit scalar charge, which the regularisation would not fit. Such
    /// a charge's field is continuous, and Gauss's law gives the jump of its gradient.
    pub fn check_source(&self, trajectory: &Trajectory, tau: f64) -> Result<()> {
        // A table's four-velocity matches its path only to the error of the fit, so the tangent geodesic is used.
        let state = trajectory.state(tau);
        let velocity = [self.radius, self.azimuth]
            .map(|entry| trajectory.rate(entry, tau) / trajectory.rate(1, tau));
        let state = self.state_on_path(state[0], state[1], state[self.azimuth], velocity)?;
        let trajectory = &Trajectory::through(&self.equation, tau, &state, tau)?;
        let expected = self.singular_field(trajectory, tau)?.jump;
        let outwards = self.equation.chart_slopes(state[0])[2].signum();
        for l in 0..=COMPARED_L {
            let mut modes = self.modes(l)?;
            for (_, problem) in &mut modes {
                problem.table = None;
            }
            let problems: Vec<_> = modes.iter().map(|(_, problem)| problem).collect();
            let mut program = JumpProgram::new(&problems, 1, 1, None);
            program.run(trajectory, &[tau])?;
            let jumps = (0..modes.len()).map(|mode| {
                let table = program.complex_table(0, mode);
                [table[0][0], table[1][0], table[0][1]]
            });
            let [field, _, f_r, _] = self.sum_over_m(&modes, &state, &jumps.collect::<Vec<_>>());
            let charge = outwards * f_r / (f64::from(2 * l + 1) * expected);
            require!(
                (charge - 1.0).abs() + (field / expected).abs() <= UNIT_CHARGE,
                "the source of {} is not that of a unit scalar charge in its [metric]: its multipole l = {l} \
                 has the jump of a charge of {charge:.6}",
                self.problem().name()
            );
        }
        Ok(())
    }
}
