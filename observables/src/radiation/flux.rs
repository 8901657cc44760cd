//! Fluxes of energy and angular momentum.

/// The ratio of the fluxes of successive l creeps up with l. This power of the last covers the rest.
pub const RATIO_CREEP: f64 = 0.9;

/// What leaves the orbit in unit coordinate time, averaged over it.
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
    /// An estimate of the absolute error of [`Self::energy`].
    pub error: f64,
}

impl Flux {
    /// Energy, to infinity and the horizon together.
    pub fn energy(&self) -> f64 {
        self.energy_infinity + self.energy_horizon
    }

    /// What a tolerance is a share of. A spinning hole can give energy back.
    pub(crate) fn size(&self) -> f64 {
        self.energy().abs()
    }

    pub(crate) fn sum(parts: impl DoubleEndedIterator<Item = Self>) -> Self {
        parts.rfold(Self::default(), |a, b| Self {
            energy_infinity: a.energy_infinity + b.energy_infinity,
            energy_horizon: a.energy_horizon + b.energy_horizon,
            angular_momentum_infinity: a.angular_momentum_infinity + b.angular_momentum_infinity,
            angular_momentum_horizon: a.angular_momentum_horizon + b.angular_momentum_horizon,
            error: a.error + b.error,
        })
    }
}
