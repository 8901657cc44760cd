//! The energy that a mode's waves carry.

use discotex_solvers::engine::Separation;
use discotex_solvers::{Error, Problem, Result, require};
use num_complex::Complex64;

use crate::source::Source;
use crate::source::mode::Mode;
use crate::source::model::Model;

/// A frequency at which the power follows its leading term in ω.
const NEARLY_STATIC: f64 = 1e-6;

/// One frequency of a mode.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wave {
    /// Its term in the mode's waveform at infinity, when u = 0.
    pub amplitude: Complex64,
    /// The error of that amplitude.
    pub amplitude_error: f64,
    /// Its term in the first field at the horizon, when τ = 0.
    pub at_horizon: Complex64,
    /// The power to infinity, and into the horizon; and their errors, if it was solved in the frequency domain.
    pub energy: [f64; 2],
    pub energy_errors: [f64; 2],
    /// The power to infinity if the field there were of unit size.
    pub unit_power: f64,
}

pub struct Emitter {
    pub mode: Mode,
    pub problem: Problem,
    /// For a field with an angle that is solved in time, with the l of its first harmonic.
    separation: Option<(Separation, usize)>,
    lapse: f64,
    /// Two, if the mode −m is to be included.
    weight: f64,
}

impl Emitter {
    /// For a solution of the mode's own problem that holds every spherical harmonic.
    pub fn new(source: &Source, mode: Mode) -> Result<Self> {
        Self::separated(source, mode)?.coupled()
    }

    /// For one that holds the mode alone.
    pub fn separated(source: &Source, mode: Mode) -> Result<Self> {
        let problem = source.problem(mode)?;
        Ok(Self::of(&source.subject, problem, mode, source.chart.lapse))
    }

    /// The same for any orbit.
    pub fn of(model: &Model, problem: Problem, mode: Mode, lapse: f64) -> Self {
        let includes_opposite = model.is_mirrored() && mode.m != 0;
        Self {
            mode,
            problem,
            separation: None,
            lapse,
            weight: if includes_opposite { 2.0 } else { 1.0 },
        }
    }

    /// The same for a solution that holds every spherical harmonic.
    pub fn coupled(self) -> Result<Self> {
        let first = self.problem.truncation()?.map(|kept| kept.first);
        Ok(Self {
            separation: Separation::of(&self.problem, 0)?.zip(first),
            ..self
        })
    }

    /// From each field's amplitude at infinity and at the horizon.
    pub fn wave(&self, omega: f64, fields: &[[Complex64; 2]]) -> Wave {
        let Some((separation, first)) = &self.separation else {
            return self.separated_wave(omega, 0.0, fields);
        };
        let spheroidal = match separation.at(self.mode.l as usize, self.lapse * omega) {
            Ok(spheroidal) => spheroidal,
            // Short steps reach aω above 100, beyond the tabulated harmonics. The signal there is noise, and
            // the norm of all its spherical harmonics bounds any spheroidal one.
            Err(Error::Computation(_)) => {
                let norm = |edge: usize| {
                    fields
                        .iter()
                        .fold(0.0, |sum, psi| psi[edge].norm().hypot(sum))
                };
                return self.separated_wave(omega, 0.0, &[[0, 1].map(|edge| norm(edge).into())]);
            }
            Err(_) => {
                return Wave {
                    energy: [f64::NAN; 2],
                    ..Wave::default()
                };
            }
        };
        let parts = fields[spheroidal.first - first..]
            .iter()
            .zip(&spheroidal.weights);
        let own = [0, 1].map(|edge| parts.clone().map(|(psi, weight)| psi[edge] * weight).sum());
        self.separated_wave(omega, spheroidal.eigenvalue, &[own])
    }

    /// The power of each field at infinity and at the horizon, for unit amplitudes.
    pub fn powers(&self, omega: f64, eigenvalue: f64) -> impl Fn(usize) -> f64 {
        let stated = self.problem.power(omega, eigenvalue);
        let factor = self.weight * omega * omega;
        move |index| {
            if factor == 0.0 {
                0.0
            } else {
                factor * stated[index]
            }
        }
    }

    /// Whether a field is a curvature scalar, such as ψ₄, at infinity (0) or at the horizon (1): whether the power
    /// that `[radiation]` gives it has a double pole at ω = 0. `[waveform] strain` cannot tell, as it is optional,
    /// and describes only the first field at infinity.
    pub fn is_curvature(&self, field: usize, boundary: usize) -> bool {
        // With an angle, the fields are the harmonics of one unknown.
        let unknown = if self.problem.has_angle() { 0 } else { field };
        let eigenvalue = f64::from(self.mode.l * (self.mode.l + 1));
        let [slow, half_as_fast] = [2.0 * NEARLY_STATIC, NEARLY_STATIC]
            .map(|omega| self.powers(omega, eigenvalue)(2 * unknown + boundary).abs());
        // The ratio is 4 at a double pole, and 2 at a simple one.
        half_as_fast > 3.0 * slow
    }

    fn separated_wave(&self, omega: f64, eigenvalue: f64, fields: &[[Complex64; 2]]) -> Wave {
        let mut energy = [0.0; 2];
        let powers = self.powers(omega, eigenvalue);
        for (index, psi) in fields.as_flattened().iter().enumerate() {
            energy[index % 2] += powers(index) * psi.norm_sqr();
        }
        Wave {
            amplitude: fields[0][0] * self.to_waveform(omega),
            at_horizon: fields[0][1],
            unit_power: powers(0),
            energy,
            ..Wave::default()
        }
    }

    /// The factor from the first field at infinity to the waveform, which is the strain if the file gives one.
    /// A curvature has no static strain.
    pub fn to_waveform(&self, omega: f64) -> Complex64 {
        match self.problem.strain(omega) {
            factor if omega == 0.0 && !factor.is_finite() => Complex64::ZERO,
            factor => factor,
        }
    }

    /// The same in the time domain, from the field itself or from its second integral in time.
    pub fn to_series(&self, is_integral: bool) -> Result<Complex64> {
        // Without a strain, a curvature is still integrated, with the factor that the first release used.
        if !self.problem.outline().has_strain {
            return Ok(if is_integral { -2.0 } else { 1.0 }.into());
        }
        let at = |omega: f64| {
            self.problem.strain(omega) * if is_integral { -omega * omega } else { 1.0 }
        };
        require!(
            (at(1.0) - at(-2.0)).norm() <= 1e-12 * at(1.0).norm(),
            "for a burst, the strain of {} must go as 1/omega^2 if its power goes as 1/omega^4, and else be constant",
            self.problem.name()
        );
        Ok(at(1.0))
    }
}
