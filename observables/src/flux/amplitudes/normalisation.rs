//! From a problem's field at the two boundaries to the amplitudes of Teukolsky's formalism.
//!
//! At infinity, a strain h gives Z = ω²h/2. At the horizon, the field is Ψ = r₊ exp(iβ) Z exp(−iωv), where v is the
//! advanced time, and β = ma (1/2 + ln κ/r₊) is the phase between exp(−ikr* + imφ) and the ingoing azimuth.

use discotex_solvers::engine::Equation;
use discotex_solvers::{Error, Problem, Result, Side};
use num_complex::Complex64;

use super::harmonic::{Amplitudes, AtBoundary, HarmonicIndex};
use crate::radiation::spectrum::{Line, Spectrum};
use crate::source::Source;
use crate::source::mode::{Field, Mode};
use crate::source::subject::{Subject, spin_of};

/// The error of the advanced time at the horizon, which is extrapolated from outside it.
const ADVANCED_TIME_ERROR: f64 = 1e-12;

pub struct Normalisation<'a> {
    source: &'a Source,
    /// The radius of the horizon, and the advanced time there when τ = 0.
    horizon: f64,
    advanced_time: f64,
    /// β/m.
    twist: f64,
    /// Whether the fields are the Zerilli and Regge–Wheeler functions of Schwarzschild.
    has_master_functions: bool,
}

impl<'a> Normalisation<'a> {
    pub fn of(source: &'a Source) -> Result<Self> {
        let model = &source.subject;
        let equation = Equation::new(&model.any_problem()?)?;
        let side = source.chart.outwards([Side::Below, Side::Above])[1];
        let advanced_time = equation.limit(side, f64::NAN, |sigma| {
            equation.chart(0.0, sigma).iter().sum()
        });
        let advanced_time = advanced_time.ok_or_else(|| {
            Error::Input(format!(
                "the amplitudes of {} need a chart whose advanced time is finite at the horizon",
                model.name()
            ))
        })?;
        let horizon = equation.radius(source.chart.sigma(1.0));
        let spin = spin_of(&equation.problem).unwrap_or(0.0);
        let kappa = ((1.0 - spin) * (1.0 + spin)).sqrt();
        Ok(Self {
            source,
            horizon,
            advanced_time,
            twist: spin * (0.5 + kappa.ln() / horizon),
            has_master_functions: matches!(model.choice, Subject::Field(Field::Gravity))
                && !model.has_angle(),
        })
    }

    /// The harmonics of a mode. The time domain measures no errors of single ones, so each gets those of the whole mode.
    pub fn spectrum(&self, spectrum: &Spectrum, mode_errors: [f64; 2]) -> Result<Vec<Amplitudes>> {
        let problem = self.source.problem(spectrum.mode)?;
        let has_errors = spectrum
            .lines()
            .any(|line| line.wave.energy_errors != [0.0; 2]);
        let shared_error = spectrum.waveform_error();
        let each = spectrum.lines().map(|line| {
            let mut wave = *line.wave;
            if !has_errors {
                wave.energy_errors = mode_errors;
                wave.amplitude_error = shared_error;
            }
            self.line(
                &problem,
                spectrum.mode,
                Line {
                    wave: &wave,
                    ..line
                },
            )
        });
        Ok(each.collect())
    }

    pub fn line(&self, problem: &Problem, mode: Mode, line: Line<'_>) -> Amplitudes {
        let Line { k, n, omega, wave } = line;
        // The energy of a solved harmonic includes that of its mirror image.
        let share = if self.source.subject.is_mirrored() && mode.m != 0 {
            0.5
        } else {
            1.0
        };
        let to_curvature = if problem.outline().has_strain {
            omega * omega / 2.0
        } else {
            1.0
        };
        let infinity = AtBoundary {
            amplitude: wave.amplitude * to_curvature,
            error: (wave.amplitude_error + wave.amplitude.norm() * self.source.period_error)
                * to_curvature,
            energy: share * wave.energy[0],
            energy_error: share * wave.energy_errors[0],
        };
        // A static field is no ingoing wave.
        let amplitude = match omega == 0.0 {
            true => Complex64::ZERO,
            false => wave.at_horizon * self.horizon_factor(problem, mode, omega),
        };
        // At the threshold of superradiance there is no flux, and so no measure of the error.
        let energy = wave.energy[1].abs();
        let relative = match energy > 0.0 {
            true => root_error(energy, wave.energy_errors[1]) / energy.sqrt(),
            false => f64::EPSILON.sqrt(),
        };
        let horizon = AtBoundary {
            amplitude,
            error: amplitude.norm() * (relative + omega.abs() * ADVANCED_TIME_ERROR),
            energy: share * wave.energy[1],
            energy_error: share * wave.energy_errors[1],
        };
        Amplitudes {
            index: HarmonicIndex {
                l: mode.l,
                m: mode.m,
                k,
                n,
            },
            omega,
            boundaries: [infinity, horizon],
        }
    }

    /// For a master function whose strain is sΨ, Chandrasekhar's transformation gives
    /// Z = −sΨ (D ± 12iω)/(128 (1 − 2iω)(1 − 4iω)), with D = (l + 2)!/(l − 2)! and the upper sign for even parity.
    fn horizon_factor(&self, problem: &Problem, mode: Mode, omega: f64) -> Complex64 {
        let phase = Complex64::cis(omega * self.advanced_time - f64::from(mode.m) * self.twist);
        if !self.has_master_functions {
            return phase / self.horizon;
        }
        let l = f64::from(mode.l);
        let parity = if mode.is_even() { 1.0 } else { -1.0 };
        let starobinsky =
            Complex64::new((l - 1.0) * l * (l + 1.0) * (l + 2.0), parity * 12.0 * omega);
        let poles = Complex64::new(1.0, -2.0 * omega) * Complex64::new(1.0, -4.0 * omega);
        -phase * problem.strain(omega) * starobinsky / (128.0 * poles)
    }

    /// The mirror symmetry is declared for the waveform. At the horizon the amplitude is the field's own, and
    /// has this further factor if the strain's is not real.
    pub fn field_sign(&self, mode: Mode) -> Result<Complex64> {
        if self.has_master_functions {
            return Ok(Complex64::ONE);
        }
        let opposite = self.source.problem(Mode { m: -mode.m, ..mode })?;
        Ok(self.source.problem(mode)?.strain(1.0).conj() / opposite.strain(-1.0))
    }
}

/// The error of √|energy|.
pub fn root_error(energy: f64, error: f64) -> f64 {
    match error > 0.0 {
        true => error / ((energy.abs() + error).sqrt() + energy.abs().sqrt()),
        false => 0.0,
    }
}
