//! Fluxes of energy, angular momentum and the Carter constant.

use super::magnitudes::Magnitudes;

/// The orbit-averaged fluxes, per unit coordinate time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Flux {
    /// Energy, to infinity.
    pub energy_infinity: f64,
    /// Energy, into the black hole.
    pub energy_horizon: f64,
    /// Angular momentum, to infinity.
    pub angular_momentum_infinity: f64,
    /// Angular momentum, into the black hole.
    pub angular_momentum_horizon: f64,
    /// The orbit's loss of the Carter constant, by the waves that go to infinity.
    pub carter_infinity: f64,
    /// The same by the waves that go into the black hole.
    pub carter_horizon: f64,
    /// An estimate of the absolute error of [`Self::energy`].
    pub error: f64,
    /// An estimate of the absolute error of each of the six fluxes.
    pub errors: FluxErrors,
}

/// The absolute errors of the fields of a [`Flux`] that have the same names.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct FluxErrors {
    pub energy_infinity: f64,
    pub energy_horizon: f64,
    pub angular_momentum_infinity: f64,
    pub angular_momentum_horizon: f64,
    pub carter_infinity: f64,
    pub carter_horizon: f64,
}

impl Flux {
    /// Energy, to infinity and the horizon together.
    pub fn energy(&self) -> f64 {
        self.energy_infinity + self.energy_horizon
    }

    /// The flux that a tolerance is relative to. Superradiance can make the horizon's part negative.
    pub(crate) fn size(&self) -> f64 {
        self.energy().abs()
    }

    /// The absolute value of each flux.
    pub(crate) fn magnitudes(&self) -> Magnitudes {
        Magnitudes {
            energy: [self.energy_infinity, self.energy_horizon].map(f64::abs),
            angular_momentum: [
                self.angular_momentum_infinity,
                self.angular_momentum_horizon,
            ]
            .map(f64::abs),
            carter: [self.carter_infinity, self.carter_horizon].map(f64::abs),
            amplitude: 0.0,
        }
    }

    /// The errors of the six fluxes.
    pub(crate) fn error_magnitudes(&self) -> Magnitudes {
        let errors = &self.errors;
        Magnitudes {
            energy: [errors.energy_infinity, errors.energy_horizon],
            angular_momentum: [
                errors.angular_momentum_infinity,
                errors.angular_momentum_horizon,
            ],
            carter: [errors.carter_infinity, errors.carter_horizon],
            amplitude: 0.0,
        }
    }

    /// The same fluxes, with these errors added to their own.
    pub(crate) fn with_more_error(self, more: Magnitudes) -> Self {
        let all = self.error_magnitudes() + more;
        Self {
            error: self.error + more.total_energy(),
            errors: FluxErrors {
                energy_infinity: all.energy[0],
                energy_horizon: all.energy[1],
                angular_momentum_infinity: all.angular_momentum[0],
                angular_momentum_horizon: all.angular_momentum[1],
                carter_infinity: all.carter[0],
                carter_horizon: all.carter[1],
            },
            ..self
        }
    }

    pub(crate) fn sum(parts: impl DoubleEndedIterator<Item = Self>) -> Self {
        parts.rfold(Self::default(), |a, b| Self {
            energy_infinity: a.energy_infinity + b.energy_infinity,
            energy_horizon: a.energy_horizon + b.energy_horizon,
            angular_momentum_infinity: a.angular_momentum_infinity + b.angular_momentum_infinity,
            angular_momentum_horizon: a.angular_momentum_horizon + b.angular_momentum_horizon,
            carter_infinity: a.carter_infinity + b.carter_infinity,
            carter_horizon: a.carter_horizon + b.carter_horizon,
            error: a.error + b.error,
            errors: a.with_more_error(b.error_magnitudes()).errors,
        })
    }
}
