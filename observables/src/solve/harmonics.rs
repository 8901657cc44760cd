//! The harmonics of one mode in the frequency domain, each with its energy flux and its error.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use discotex_solvers::engine::{BoundaryAmplitudes, Discretisation, ModeFrequency, RadialProblem};
use discotex_solvers::{Error, Result};
use num_complex::Complex64;

use crate::radiation::emitter::{Emitter, Wave};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The radial problems that several modes share. With an angle, all the modes of one m share the equation
/// and the samples of the source. Without one, the modes of one l and parity may share the operator.
#[derive(Default)]
pub struct OperatorCache(Mutex<BTreeMap<i32, Arc<OnceLock<Prepared>>>>);

impl OperatorCache {
    fn get(&self, key: i32, prepare: impl FnOnce() -> Prepared) -> Prepared {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = all.entry(key).or_default().clone();
        drop(all);
        entry.get_or_init(prepare).clone()
    }
}

type Prepared = Result<Option<Arc<RadialProblem>>>;

/// One mode, ready to be solved at any of its frequencies.
pub struct ModeSolver<'a> {
    source: &'a Source,
    emitter: Emitter,
    radial: Arc<RadialProblem>,
    /// The polar index of its harmonics.
    pub k: i32,
}

/// One harmonic, with the errors of its energy flux at infinity and at the horizon.
#[derive(Clone, Copy, Default)]
pub struct SolvedHarmonic {
    pub wave: Wave,
    /// The error from too few samples of the orbit.
    pub aliasing: [f64; 2],
    /// The error from the radial steps and from rounding.
    pub noise: [f64; 2],
    /// The squared modulus of the source's Fourier coefficient, and its error.
    pub source_power: [f64; 2],
    pub steps: usize,
    pub terms: usize,
}

impl SolvedHarmonic {
    /// The total error of the energy flux at infinity (0) or at the horizon (1).
    pub fn error(&self, side: usize) -> f64 {
        self.aliasing[side] + self.noise[side]
    }
}

impl<'a> ModeSolver<'a> {
    /// Returns `None` if the mode can only be solved in the time domain.
    pub fn new(source: &'a Source, shared: &OperatorCache, mode: Mode) -> Result<Option<Self>> {
        let Some(period) = &source.period else {
            return Ok(None);
        };
        let emitter = Emitter::separated(source, mode)?;
        let problem = &emitter.problem;
        let phase = Complex64::cis(-f64::from(mode.m) * source.rotation() * source.motion.period);
        let prepare =
            || Ok(RadialProblem::new(problem, period, phase, LARGEST_L as usize)?.map(Arc::new));
        problem.check(true)?;
        let radial = if source.subject.has_angle() {
            shared.get(mode.m, prepare)?
        } else if source.subject.shares_operators() {
            let mut is_own = false;
            let first = shared.get(2 * mode.l as i32 + i32::from(mode.is_even()), || {
                is_own = true;
                prepare()
            })?;
            match first {
                Some(first) if !is_own => Some(Arc::new(first.with_source(problem, phase)?)),
                first => first,
            }
        } else {
            prepare()?
        };
        Ok(radial.map(|radial| Self {
            source,
            emitter,
            radial,
            k: 0,
        }))
    }

    /// The same for the harmonics of another polar index.
    pub fn with_k(self, k: i32) -> Self {
        Self { k, ..self }
    }

    pub fn mode(&self) -> Mode {
        self.emitter.mode
    }

    /// That of the harmonic n.
    pub fn frequency(&self, n: i64) -> f64 {
        self.source.frequencies().of(self.mode().m, self.k, n)
    }

    /// The mean square of the source and its error, from the samples of one resolution level.
    pub fn source_power(&self, level: usize) -> Result<[f64; 2]> {
        self.radial.source_power(level)
    }

    /// The number of harmonics that the particle excites as it crosses a narrow feature of the potential.
    pub fn feature_harmonics(&self) -> f64 {
        self.radial.feature_harmonics()
    }

    fn harmonic(&self, found: BoundaryAmplitudes, omega: f64) -> Result<SolvedHarmonic> {
        let chart = &self.source.chart;
        let values = chart.outwards(found.values);
        let squares = values.map(|value| value.norm_sqr());
        let power = self.emitter.powers(omega, found.eigenvalue);
        let powers = [power(0), power(1)];
        let error = |errors: [f64; 2]| {
            let errors = chart.outwards(errors);
            [0, 1].map(|side| {
                powers[side].abs() * errors[side] * (2.0 * squares[side].sqrt() + errors[side])
            })
        };
        let factor = self.emitter.to_waveform(omega) * Complex64::cis(omega * chart.retarded(0.0));
        let at_infinity = chart.outwards(found.aliasing)[0] + chart.outwards(found.noise)[0];
        let harmonic = SolvedHarmonic {
            wave: Wave {
                amplitude: values[0] * factor,
                at_horizon: values[1],
                unit_power: powers[0],
                amplitude_error: at_infinity * factor.norm(),
                energy: [0, 1].map(|side| powers[side] * squares[side]),
                energy_errors: [0.0; 2],
            },
            aliasing: error(found.aliasing),
            noise: error(found.noise),
            source_power: found.source_power,
            steps: found.steps,
            terms: found.terms,
        };
        let failure = || {
            Error::Computation(format!(
                "the power of a wave is not finite at omega = {omega}"
            ))
        };
        (harmonic.error(0) + harmonic.error(1))
            .is_finite()
            .then_some(harmonic)
            .ok_or_else(failure)
    }
}

/// Solves up to eight harmonics, at frequencies conjugate to t. Only on a circular orbit may they belong to
/// different modes. The accuracies are those at infinity and at the horizon.
pub fn lines(
    wanted: &[(&ModeSolver<'_>, f64)],
    effort: Discretisation,
) -> Result<Vec<SolvedHarmonic>> {
    let batch: Vec<_> = wanted
        .iter()
        .map(|(solver, omega)| ModeFrequency {
            mode: &solver.radial,
            l: solver.mode().l as usize,
            k: solver.k,
            omega: omega * solver.source.chart.lapse,
        })
        .collect();
    let effort = Discretisation {
        accuracy: wanted[0].0.source.chart.outwards(effort.accuracy),
        ..effort
    };
    let found = RadialProblem::solve(&batch, effort)?
        .into_iter()
        .zip(wanted);
    found
        .map(|(found, &(solver, omega))| solver.harmonic(found, omega))
        .collect()
}
