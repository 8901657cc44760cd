//! What one mode of a burst radiates, or a sum of modes.

use discotex_solvers::Complex64;
use discotex_solvers::engine::Limit;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::news::Totals;
use crate::flux::mode_sum::Term;
use crate::radiation::flux::{Flux, FluxErrors};
use crate::source::mode::Mode;

/// The angular momentum is dominated by low frequencies, and is held to this many times the tolerance.
const ANGULAR_MOMENTUM_SLACK: f64 = 100.0;

/// What one mode radiates. It is a checkpoint's entry, so its fields are part of that format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Radiated {
    /// The multipole number.
    pub l: u32,
    /// The azimuthal number.
    pub m: i32,
    /// The stored form of [`Self::flux`].
    #[doc(hidden)]
    pub totals: Totals,
    /// The errors of the energy and of the angular momentum, each at both boundaries together.
    #[doc(hidden)]
    pub errors: [f64; 2],
    /// The error of each of the totals. The earliest checkpoints do not have them.
    #[doc(hidden)]
    #[serde(default)]
    pub total_errors: Totals,
    /// The spherical-harmonic mode of the waveform at null infinity at each time, and its largest error.
    pub series: (Vec<Complex64>, f64),
    /// dE/dω at each frequency, with −ω, and its error.
    pub spectrum: Vec<[f64; 2]>,
    /// The numerical parameters that were used.
    pub factors: Value,
    /// What kept it from meeting its part of the tolerance, if anything did.
    pub limit: Option<Limit>,
}

impl Radiated {
    /// The energy and the angular momentum that cross each boundary, integrated over all time, with their errors.
    pub fn flux(&self) -> Flux {
        Flux {
            energy_infinity: self.totals[0],
            energy_horizon: self.totals[1],
            angular_momentum_infinity: self.totals[2],
            angular_momentum_horizon: self.totals[3],
            error: self.errors[0],
            errors: FluxErrors {
                energy_infinity: self.total_errors[0],
                energy_horizon: self.total_errors[1],
                angular_momentum_infinity: self.total_errors[2],
                angular_momentum_horizon: self.total_errors[3],
                ..FluxErrors::default()
            },
            ..Flux::default()
        }
    }

    /// The error of the angular momentum at both boundaries together.
    pub fn angular_momentum_error(&self) -> f64 {
        self.errors[1]
    }

    /// The absolute value of the angular momentum at both boundaries together.
    pub(super) fn angular_momentum(&self) -> f64 {
        (self.totals[2] + self.totals[3]).abs()
    }

    /// The error that the tolerance applies to: that of the energy, or that of the angular momentum
    /// converted to an energy with the encounter's characteristic frequency.
    pub(super) fn error(&self, frequency: f64) -> f64 {
        let frequency = frequency.min(self.flux().size() / self.angular_momentum());
        self.errors[0].max(self.errors[1] * frequency / ANGULAR_MOMENTUM_SLACK)
    }

    pub(super) fn set_errors(&mut self, errors: Totals) {
        self.total_errors = errors;
        self.errors = [errors[0] + errors[1], errors[2] + errors[3]];
    }
}

impl Term for Radiated {
    fn mode(&self) -> Mode {
        Mode {
            l: self.l,
            m: self.m,
        }
    }

    fn flux(&self) -> Flux {
        self.flux()
    }

    fn limit(&self) -> Option<Limit> {
        self.limit
    }
}

/// Adds up the totals and the spectra of some modes. The sum has the l and |m| of the last.
pub fn sum_of_modes<'a>(modes: impl Iterator<Item = &'a Radiated>) -> Radiated {
    let add = |sums: &mut [f64], terms: &[f64]| {
        sums.iter_mut()
            .zip(terms)
            .for_each(|(sum, term)| *sum += term);
    };
    let mut sum = Radiated::default();
    for one in modes {
        let count = one.spectrum.len().max(sum.spectrum.len());
        sum.spectrum.resize(count, [0.0; 2]);
        add(sum.spectrum.as_flattened_mut(), one.spectrum.as_flattened());
        add(&mut sum.totals, &one.totals);
        add(&mut sum.errors, &one.errors);
        add(&mut sum.total_errors, &one.total_errors);
        sum.l = one.l;
        sum.m = one.m.abs();
    }
    sum
}
