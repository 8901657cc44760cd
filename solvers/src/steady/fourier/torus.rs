//! An inclined bound orbit as a radial and a polar motion.
//!
//! In Mino time λ the two separate, and dt/dλ and dφ/dλ are each a radial part plus a polar part. So t and φ are
//! their values on a radial trajectory, on which the polar parts are replaced by their means, plus functions of the
//! polar anomaly ψ.

use std::f64::consts::{PI, TAU};

use discotex_core::error::{Error, Result};
use discotex_core::numbers::jet::{Program, Tape};
use discotex_core::particle::loads::LoadProgram;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::AtParticle;
use discotex_core::require;

/// The samples of half a polar period, from which its Fourier series are found.
const SAMPLES: usize = 48;
/// The last term of such a series must be below this fraction of the function.
const CONVERGED: f64 = 1e-13;
/// The factors on m, k and ω in the flux of the Carter constant.
const CARTER: [&str; 3] = ["carter_per_m", "carter_per_k", "carter_per_omega"];

/// An even function of ψ with period π, as its coefficients of cos 2jψ.
struct Cosines(Vec<f64>);

impl Cosines {
    fn new(values: &[f64]) -> Self {
        let term = |j: usize| {
            let cosine = |i: usize| (TAU * (i * j % SAMPLES) as f64 / SAMPLES as f64).cos();
            let centre = if j == 0 { 0.0 } else { values[0] };
            let sum: f64 = values
                .iter()
                .enumerate()
                .map(|(i, value)| (value - centre) * cosine(i))
                .sum();
            sum * if j == 0 { 1.0 } else { 2.0 } / SAMPLES as f64
        };
        Self((0..SAMPLES / 2).map(term).collect())
    }

    /// Its value, and the periodic part of its integral from zero.
    fn at(&self, psi: f64) -> [f64; 2] {
        (1..)
            .zip(&self.0[1..])
            .fold([self.0[0], 0.0], |[value, integral], (j, term)| {
                let index = 2.0 * f64::from(j);
                let (sin, cos) = (index * psi).sin_cos();
                [value + term * cos, integral + term * sin / index]
            })
    }
}

/// The particle at one value of ψ.
pub(super) struct PolarPoint {
    pub theta: f64,
    /// The polar phase q_θ = Υ_θ λ in turns, and dq_θ/dψ.
    pub phase: f64,
    pub weight: f64,
    /// What the polar motion adds to τ and to φ.
    pub delay: f64,
    pub azimuth: f64,
}

/// The polar motion of an inclined orbit.
pub struct Torus {
    equation: Equation,
    /// The τ and the state at the start, which is a turning point of both motions.
    start: (f64, Vec<f64>),
    /// The entries of the state that are φ, ψ and λ.
    pub(super) azimuth: usize,
    pub(super) anomaly: usize,
    pub(super) mino: usize,
    /// That of the radial anomaly χ, if there is one.
    pub(super) radial_anomaly: Option<usize>,
    /// The state and its rates in τ.
    rates: Program,
    pub(super) mino_rate: LoadProgram,
    lapse: f64,
    /// sin θ at the start.
    least_sine: f64,
    /// dλ/dψ, dt/dψ and dφ/dψ at periastron.
    series: [Cosines; 3],
    /// The factors on m, k and ω in the loss of the Carter constant, over the energy flux divided by ω.
    pub carter: [f64; 3],
}

impl Torus {
    /// For a problem on its inclined worldline.
    pub fn new(equation: &Equation) -> Result<Self> {
        let problem = &equation.problem;
        let outline = problem.outline();
        let missing = |name: &str| {
            Error::Input(format!(
                "the inclined orbit of {} needs `{name}`",
                outline.name
            ))
        };
        let entry = |name: &str| {
            let found = outline.variables.iter().position(|own| *own == name);
            found.map(|index| index + 2).ok_or_else(|| missing(name))
        };
        let trajectory = Trajectory::from_start(equation)?;
        let tau = trajectory.first_time();
        let start = trajectory.state(tau);
        let tape = Tape::default();
        let state = tape.solve(start.len(), |state| {
            (problem.kernel.rates)(&problem.values, state)
        });
        let mut torus = Self {
            equation: equation.clone(),
            azimuth: entry("phi")?,
            anomaly: entry("polar_anomaly")?,
            mino: entry("mino")?,
            radial_anomaly: entry("chi").ok(),
            mino_rate: LoadProgram::of_rate(problem, entry("mino")?),
            rates: tape.compile(&state, 2),
            lapse: equation.chart_slopes(start[0])[0],
            series: [(); 3].map(|()| Cosines(Vec::new())),
            carter: [0.0; 3],
            least_sine: 1.0,
            start: (tau, start),
        };
        let states: Vec<_> = (0..SAMPLES)
            .map(|i| torus.at_anomaly(PI * i as f64 / SAMPLES as f64))
            .collect();
        let rates: Vec<_> = states.iter().map(|state| torus.rates_at(state)).collect();
        let per_anomaly = |entry: usize| -> Vec<_> {
            rates
                .iter()
                .map(|own| own[entry] / own[torus.anomaly])
                .collect()
        };
        let samples = [torus.mino, 1, torus.azimuth].map(per_anomaly);
        torus.series = samples.each_ref().map(|values| Cosines::new(values));
        require!(
            (torus.series.iter())
                .all(|Cosines(terms)| terms[terms.len() - 1].abs() <= CONVERGED * terms[0].abs()),
            "the polar motion of {} must be smooth in its anomaly",
            outline.name
        );
        for (index, name) in CARTER.into_iter().enumerate() {
            let terms = states
                .iter()
                .zip(&samples[0])
                .map(|(state, weight)| Some(weight * torus.quantity(name, state)?));
            let sum = terms.sum::<Option<f64>>().ok_or_else(|| missing(name))?;
            torus.carter[index] = sum / samples[0].iter().sum::<f64>();
        }
        let theta = torus.quantity("polar_angle", &states[0]);
        torus.least_sine = theta.ok_or_else(|| missing("polar_angle"))?.sin();
        Ok(torus)
    }

    /// An entry of `[at_particle.orbit]`.
    fn quantity(&self, name: &str, state: &[f64]) -> Option<f64> {
        let problem = &self.equation.problem;
        let index = (problem.outline().at_particle.iter())
            .position(|own| *own == (AtParticle::Orbit, name))?;
        Some(problem.at_particle(state, [0.0; 2], Default::default())[index].re)
    }

    fn at_anomaly(&self, psi: f64) -> Vec<f64> {
        self.moved(&self.start.1, psi)
    }

    /// A state of the radial trajectory, moved to this ψ.
    pub fn moved(&self, state: &[f64], psi: f64) -> Vec<f64> {
        let mut moved = state.to_vec();
        moved[self.anomaly] = psi;
        moved
    }

    /// d(state)/dτ on the true worldline.
    fn rates_at(&self, state: &[f64]) -> Vec<f64> {
        self.rates
            .expand(state)
            .into_iter()
            .skip(1)
            .step_by(2)
            .collect()
    }

    /// The means over λ of dt/dλ and dφ/dλ at periastron.
    fn means(&self) -> [f64; 2] {
        [1, 2].map(|part| self.series[part].0[0] / self.series[0].0[0])
    }

    /// The sign of the mean of dφ/dt.
    pub fn sense(&self) -> i32 {
        if self.means()[1] < 0.0 { -1 } else { 1 }
    }

    /// The radial motion from periastron on, with t and φ averaged over the polar motion. Its ψ stays zero.
    pub fn radial_trajectory(&self) -> Result<Trajectory> {
        let (tau, start) = &self.start;
        let problem = &self.equation.problem;
        let own = self.rates_at(start);
        let entries = [1, self.azimuth];
        let means = self.means();
        let offsets = [0, 1].map(|i| means[i] - own[entries[i]] / own[self.mino]);
        Trajectory::with_rates(&self.equation, *tau, start, |state| {
            let mut frozen = state.to_vec();
            frozen[self.anomaly] = 0.0.into();
            let mut rates = (problem.kernel.rates)(&problem.values, &frozen);
            let mino = rates[self.mino];
            for (entry, offset) in entries.into_iter().zip(offsets) {
                rates[entry] = rates[entry] + mino * offset;
            }
            rates[self.anomaly] = 0.0.into();
            let stretch = mino * (offsets[0] / self.lapse) + 1.0;
            rates.into_iter().map(|rate| rate / stretch).collect()
        })
    }

    /// The polar phase q_θ at a time of the radial trajectory.
    pub fn phase(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        trajectory.value(self.mino, tau) / self.series[0].0[0]
    }

    /// dq_θ/dt there.
    pub fn frequency(&self, trajectory: &Trajectory, tau: f64) -> f64 {
        trajectory.rate(self.mino, tau) / trajectory.rate(1, tau) / self.series[0].0[0]
    }

    /// The true azimuth less the worldline's variable φ. On a great circle through the same turning point, it is the
    /// azimuth less ψ.
    pub(super) fn excess_azimuth(&self, psi: f64) -> f64 {
        let (sin, cos) = psi.sin_cos();
        let x = self.least_sine;
        f64::from(self.sense()) * ((1.0 - x) * sin * cos / (x * cos * cos + sin * sin)).atan()
    }

    pub(super) fn point(&self, psi: f64) -> PolarPoint {
        let [[per_anomaly, mino], [_, time], [_, azimuth]] =
            self.series.each_ref().map(|own| own.at(psi));
        let [mean_time, mean_azimuth] = self.means();
        let mean = self.series[0].0[0];
        PolarPoint {
            theta: self
                .quantity("polar_angle", &self.at_anomaly(psi))
                .unwrap_or(f64::NAN),
            phase: (psi + mino / mean) / TAU,
            weight: per_anomaly / mean,
            delay: (time - mean_time * mino) / self.lapse,
            azimuth: azimuth - mean_azimuth * mino,
        }
    }
}
