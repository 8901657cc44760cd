//! Some harmonics of a mode, each with its error.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use discotex_runtime::engine::{Amplitude, Effort, Fourier, Tone};
use discotex_runtime::{Error, Result};
use num_complex::Complex64;

use crate::radiation::emitter::{Emitter, Wave};
use crate::source::Source;
use crate::source::mode::{LARGEST_L, Mode};

/// The equations of a spinning hole, which all the modes of one m share with the samples of their source.
#[derive(Default)]
pub struct Shared(Mutex<BTreeMap<i32, Arc<OnceLock<Prepared>>>>);

type Prepared = Result<Option<Arc<Fourier>>>;

/// One mode, ready to be solved at any of its frequencies.
pub struct Radiator<'a> {
    source: &'a Source,
    emitter: Emitter,
    fourier: Arc<Fourier>,
}

/// One harmonic, with the errors of its energy.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub wave: Wave,
    /// From too few samples.
    pub aliasing: f64,
    /// From the steps and from rounding.
    pub noise: f64,
    pub steps: usize,
    pub terms: usize,
}

impl Line {
    /// Its energy, with none of it counted as negative.
    pub fn gross(&self) -> f64 {
        self.wave.energy[0].abs() + self.wave.energy[1].abs()
    }
}

impl<'a> Radiator<'a> {
    /// There is none if the mode can only be solved in time.
    pub fn new(source: &'a Source, shared: &Shared, mode: Mode) -> Result<Option<Self>> {
        let Some(period) = &source.period else {
            return Ok(None);
        };
        let emitter = Emitter::separated(source, mode)?;
        let prepare = || -> Prepared {
            let phase =
                Complex64::cis(-f64::from(mode.m) * source.rotation() * source.motion.period);
            Ok(Fourier::new(&emitter.problem, period, phase, LARGEST_L as usize)?.map(Arc::new))
        };
        emitter.problem.check(true)?;
        let fourier = if source.has_angle {
            let place = shared
                .0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(mode.m)
                .or_default()
                .clone();
            place.get_or_init(prepare).clone()?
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

    fn line(&self, found: Amplitude, omega: f64) -> Result<Line> {
        let chart = &self.source.chart;
        let (values, powers) = (
            chart.outwards(found.values),
            self.emitter.powers(omega, found.eigenvalue),
        );
        let error = |errors: [f64; 2]| {
            let each = (0..2).zip(chart.outwards(errors));
            each.map(|(edge, error)| {
                powers(edge).abs() * error * (2.0 * values[edge].l1_norm() + error)
            })
            .sum::<f64>()
        };
        let line = Line {
            wave: Wave {
                amplitude: values[0] * Complex64::cis(omega * chart.retarded(0.0)),
                energy: [0, 1].map(|edge| powers(edge) * values[edge].norm_sqr()),
            },
            aliasing: error(found.aliasing),
            noise: error(found.noise),
            steps: found.steps,
            terms: found.terms,
        };
        let failure = || {
            Error::Computation(format!(
                "the power of a wave is not finite at omega = {omega}"
            ))
        };
        (line.aliasing + line.noise)
            .is_finite()
            .then_some(line)
            .ok_or_else(failure)
    }
}

/// The harmonics at up to eight frequencies in t. Only a circular orbit's may be of different modes.
pub fn lines(wanted: &[(&Radiator<'_>, f64)], effort: Effort) -> Result<Vec<Line>> {
    let tones: Vec<_> = wanted
        .iter()
        .map(|(radiator, omega)| Tone {
            mode: &radiator.fourier,
            l: radiator.mode().l as usize,
            omega: omega * radiator.source.chart.lapse,
        })
        .collect();
    let found = Fourier::amplitudes(&tones, effort)?.into_iter().zip(wanted);
    found
        .map(|(found, &(radiator, omega))| radiator.line(found, omega))
        .collect()
}
