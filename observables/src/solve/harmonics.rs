//! Some harmonics of a mode, each with its error.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use discotex_runtime::engine::{Amplitude, Effort, Fourier, Tone};
use discotex_runtime::{Error, Result};
use num_complex::Complex64;

use crate::radiation::emitter::{Emitter, Wave};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The equations that several modes share. With an angle, all the modes of one m share them and the
/// samples of their source too. Without one, the modes of one l and parity may share an operator.
#[derive(Default)]
pub struct Shared(Mutex<BTreeMap<i32, Arc<OnceLock<Prepared>>>>);

impl Shared {
    fn get(&self, key: i32, prepare: impl FnOnce() -> Prepared) -> Prepared {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let place = all.entry(key).or_default().clone();
        drop(all);
        place.get_or_init(prepare).clone()
    }
}

type Prepared = Result<Option<Arc<Fourier>>>;

/// One mode, ready to be solved at any of its frequencies.
pub struct Radiator<'a> {
    source: &'a Source,
    emitter: Emitter,
    fourier: Arc<Fourier>,
}

/// One harmonic, with the errors of its energy at infinity and at the horizon.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub wave: Wave,
    /// From too few samples.
    pub aliasing: [f64; 2],
    /// From the steps and from rounding.
    pub noise: [f64; 2],
    /// The squared size of the source's own harmonic, and its error.
    pub source_power: [f64; 2],
    pub steps: usize,
    pub terms: usize,
}

impl Line {
    /// The whole error of its energy at one boundary.
    pub fn error(&self, edge: usize) -> f64 {
        self.aliasing[edge] + self.noise[edge]
    }
}

impl<'a> Radiator<'a> {
    /// There is none if the mode can only be solved in time.
    pub fn new(source: &'a Source, shared: &Shared, mode: Mode) -> Result<Option<Self>> {
        let Some(period) = &source.period else {
            return Ok(None);
        };
        let emitter = Emitter::separated(source, mode)?;
        let problem = &emitter.problem;
        let phase = Complex64::cis(-f64::from(mode.m) * source.rotation() * source.motion.period);
        let prepare =
            || Ok(Fourier::new(problem, period, phase, LARGEST_L as usize)?.map(Arc::new));
        problem.check(true)?;
        let fourier = if source.has_angle {
            shared.get(mode.m, prepare)?
        } else if source.shares_operators() {
            let mut is_own = false;
            let first = shared.get(2 * mode.l as i32 + i32::from(mode.is_even()), || {
                is_own = true;
                prepare()
            })?;
            first.map(|first| match is_own {
                true => first,
                false => Arc::new(first.with_source(problem, phase)),
            })
        } else {
            prepare()?
        };
        Ok(fourier.map(|fourier| Self {
            source,
            emitter,
            fourier,
        }))
    }

    pub fn mode(&self) -> Mode {
        self.emitter.mode
    }

    /// The mean square of its source, and the error of that, from the samples of a level.
    pub fn source_power(&self, level: usize) -> Result<[f64; 2]> {
        self.fourier.source_power(level)
    }

    /// The harmonics that the particle excites as it crosses a narrow feature of the potential.
    pub fn feature_harmonics(&self) -> f64 {
        self.fourier.feature_harmonics()
    }

    fn line(&self, found: Amplitude, omega: f64) -> Result<Line> {
        let chart = &self.source.chart;
        let (values, powers) = (
            chart.outwards(found.values),
            self.emitter.powers(omega, found.eigenvalue),
        );
        let error = |errors: [f64; 2]| {
            let errors = chart.outwards(errors);
            [0, 1].map(|edge| {
                powers(edge).abs() * errors[edge] * (2.0 * values[edge].norm() + errors[edge])
            })
        };
        let factor = self.emitter.to_waveform(omega) * Complex64::cis(omega * chart.retarded(0.0));
        let at_infinity = chart.outwards(found.aliasing)[0] + chart.outwards(found.noise)[0];
        let line = Line {
            wave: Wave {
                amplitude: values[0] * factor,
                unit_power: powers(0),
                amplitude_error: at_infinity * factor.norm(),
                energy: [0, 1].map(|edge| powers(edge) * values[edge].norm_sqr()),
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
        (line.error(0) + line.error(1))
            .is_finite()
            .then_some(line)
            .ok_or_else(failure)
    }
}

/// The harmonics at up to eight frequencies in t. Only a circular orbit's may be of different modes.
/// The accuracies are those at infinity and at the horizon.
pub fn lines(wanted: &[(&Radiator<'_>, f64)], effort: Effort) -> Result<Vec<Line>> {
    let tones: Vec<_> = wanted
        .iter()
        .map(|(radiator, omega)| Tone {
            mode: &radiator.fourier,
            l: radiator.mode().l as usize,
            omega: omega * radiator.source.chart.lapse,
        })
        .collect();
    let effort = Effort {
        accuracy: wanted[0].0.source.chart.outwards(effort.accuracy),
        ..effort
    };
    let found = Fourier::amplitudes(&tones, effort)?.into_iter().zip(wanted);
    found
        .map(|(found, &(radiator, omega))| radiator.line(found, omega))
        .collect()
}
