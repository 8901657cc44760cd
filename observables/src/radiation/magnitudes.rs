//! The size of some radiation, or of its error, quantity by quantity.

use std::iter::Sum;
use std::ops::{Add, Mul};

/// No entry is negative, so nothing cancels in a sum. Pairs are at infinity and at the horizon.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Magnitudes {
    pub energy: [f64; 2],
    pub angular_momentum: [f64; 2],
    pub carter: [f64; 2],
    /// A bound on the waveform at infinity, at any time.
    pub amplitude: f64,
}

impl Magnitudes {
    /// For one harmonic, with its fluxes of angular momentum and of the Carter constant over that of energy.
    pub fn of_harmonic([spin, carter]: [f64; 2], energy: [f64; 2], amplitude: f64) -> Self {
        Self {
            energy: energy.map(f64::abs),
            angular_momentum: energy.map(|energy| (energy * spin).abs()),
            carter: energy.map(|energy| (energy * carter).abs()),
            amplitude,
        }
    }

    /// The energy at both boundaries together.
    pub fn total_energy(&self) -> f64 {
        self.energy[0] + self.energy[1]
    }

    /// Each quantity as a function of the same quantity in some others.
    pub fn combine<const N: usize>(all: [Self; N], f: impl Fn([f64; N]) -> f64) -> Self {
        Self {
            energy: [0, 1].map(|edge| f(all.map(|one| one.energy[edge]))),
            angular_momentum: [0, 1].map(|edge| f(all.map(|one| one.angular_momentum[edge]))),
            carter: [0, 1].map(|edge| f(all.map(|one| one.carter[edge]))),
            amplitude: f(all.map(|one| one.amplitude)),
        }
    }

    /// The larger of each quantity.
    pub fn max(self, other: Self) -> Self {
        Self::combine([self, other], |[a, b]| a.max(b))
    }
}

impl Add for Magnitudes {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::combine([self, other], |[a, b]| a + b)
    }
}

impl Mul<f64> for Magnitudes {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::combine([self], |[a]| a * factor)
    }
}

impl Sum for Magnitudes {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Add::add)
    }
}
