//! One harmonic: its indices, its amplitudes and fluxes, and its images under the orbit's symmetries.

use discotex_solvers::Result;
use discotex_solvers::kernel::Mirror;
use num_complex::Complex64;

use crate::flux::symmetry::Symmetry;
use crate::radiation::flux::Flux;
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::rotation::Weight;
use crate::source::Source;
use crate::source::frequencies::Frequencies;
use crate::source::mode::Mode;

/// The angular functions that l refers to. Without spin the two are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The spheroidal harmonics of each frequency, in which Teukolsky's equation separates.
    #[default]
    Spheroidal,
    /// The spin-weighted spherical harmonics.
    Spherical,
}

/// The indices of a harmonic, whose frequency is ω = mΩφ + kΩθ + nΩr.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HarmonicIndex {
    /// The multipole.
    pub l: u32,
    /// The azimuthal index.
    pub m: i32,
    /// The polar index.
    pub k: i32,
    /// The radial index.
    pub n: i64,
}

impl HarmonicIndex {
    pub(super) fn mode(self) -> Mode {
        Mode {
            l: self.l,
            m: self.m,
        }
    }

    pub(super) fn opposite(self) -> Self {
        Self {
            l: self.l,
            m: -self.m,
            k: -self.k,
            n: -self.n,
        }
    }
}

/// One harmonic. It does not include (−m, −k, −n).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Harmonic {
    /// Its l, m, k and n.
    pub index: HarmonicIndex,
    /// Its frequency, conjugate to t.
    pub omega: f64,
    /// For gravity, Teukolsky's Z: the coefficient in rψ₄, with Ė = |Z|²/4πω². For a scalar field, that in rΦ.
    pub amplitude_infinity: Complex64,
    /// The coefficient of Δ² exp(−ikr*) in Teukolsky's radial function, or of exp(−ikr*) in that of a scalar field.
    pub amplitude_horizon: Complex64,
    /// Its six fluxes, with their errors.
    pub flux: Flux,
    /// The errors of the frequency and the amplitudes.
    pub errors: HarmonicErrors,
}

/// The absolute errors of the fields of a [`Harmonic`] that have the same names.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct HarmonicErrors {
    pub omega: f64,
    pub amplitude_infinity: f64,
    pub amplitude_horizon: f64,
}

/// A harmonic at one boundary.
#[derive(Clone, Copy, Default)]
pub struct AtBoundary {
    pub amplitude: Complex64,
    pub error: f64,
    pub energy: f64,
    pub energy_error: f64,
}

impl AtBoundary {
    pub(super) fn times(self, weight: Weight) -> Self {
        let share = weight.squared();
        Self {
            amplitude: self.amplitude * weight.value,
            error: self.error * weight.value.abs() + self.amplitude.norm() * weight.error,
            energy: self.energy * share.value,
            energy_error: self.energy_error * share.value + self.energy.abs() * share.error,
        }
    }
}

/// A harmonic at infinity and at the horizon, before its other fluxes are derived.
#[derive(Clone, Copy)]
pub struct Amplitudes {
    pub index: HarmonicIndex,
    pub omega: f64,
    pub boundaries: [AtBoundary; 2],
}

impl Amplitudes {
    /// The harmonic (−m, −k, −n). `field_sign` is a further factor at the horizon.
    pub(super) fn mirrored(self, mirror: Mirror, field_sign: Complex64) -> Self {
        let sign = self.index.mode().mirror_sign(mirror)
            * if mirror == Mirror::L {
                (-1_f64).powi(self.index.k)
            } else {
                1.0
            };
        let mut boundaries = self.boundaries;
        boundaries[0].amplitude = sign * boundaries[0].amplitude.conj();
        boundaries[1].amplitude = sign * field_sign * boundaries[1].amplitude.conj();
        Self {
            index: self.index.opposite(),
            omega: -self.omega,
            boundaries,
        }
    }

    /// Its part in the mode m of the rotated orbit, unless that is zero by symmetry.
    pub(super) fn rotated(self, symmetry: Symmetry, m: i32) -> Option<Self> {
        let rotation = symmetry.rotation;
        let weight = rotation.weight(Mode { l: self.index.l, m }, self.index.m);
        let k = self.index.m - rotation.sense() * m;
        (weight.value != 0.0).then(|| Self {
            index: HarmonicIndex { m, k, ..self.index },
            omega: self.omega,
            boundaries: self.boundaries.map(|own| own.times(weight)),
        })
    }
}

/// The orbit's frequencies, from which a harmonic's other fluxes follow.
pub struct Kinematics {
    pub frequencies: Frequencies,
    /// Those of Ωφ, Ωθ and Ωr, and the relative error of the factors in the Carter constant's flux.
    errors: [f64; 3],
    carter_error: f64,
}

impl Kinematics {
    pub(super) fn of(source: &Source, symmetry: Option<Symmetry>) -> Result<Self> {
        let frequencies = source.frequencies();
        let errors = source.frequency_errors()?;
        Ok(match symmetry {
            None => Self {
                frequencies,
                errors,
                carter_error: 0.0,
            },
            Some(symmetry) => Self {
                frequencies: symmetry.frequencies(frequencies),
                errors: [errors[0], errors[0], errors[2]],
                carter_error: symmetry.carter_error(),
            },
        })
    }

    pub(super) fn harmonic(
        &self,
        Amplitudes {
            index,
            omega,
            boundaries,
        }: Amplitudes,
    ) -> Harmonic {
        let [infinity, horizon] = boundaries;
        let per_energy = self.frequencies.per_energy(index.m, index.k, omega);
        let [spin, carter] = per_energy;
        // Adding zero turns −0 into 0.
        let flux = Flux {
            energy_infinity: infinity.energy,
            energy_horizon: horizon.energy,
            angular_momentum_infinity: spin * infinity.energy + 0.0,
            angular_momentum_horizon: spin * horizon.energy + 0.0,
            carter_infinity: carter * infinity.energy + 0.0,
            carter_horizon: carter * horizon.energy + 0.0,
            ..Flux::default()
        };
        let of_energy =
            Magnitudes::of_harmonic(per_energy, boundaries.map(|own| own.energy_error), 0.0);
        let of_factor = Magnitudes {
            carter: flux
                .magnitudes()
                .carter
                .map(|size| size * self.carter_error),
            ..Magnitudes::default()
        };
        let orders = [f64::from(index.m), f64::from(index.k), index.n as f64];
        Harmonic {
            index,
            omega,
            amplitude_infinity: infinity.amplitude,
            amplitude_horizon: horizon.amplitude,
            flux: flux.with_more_error(of_energy + of_factor),
            errors: HarmonicErrors {
                omega: orders
                    .iter()
                    .zip(self.errors)
                    .map(|(order, error)| order.abs() * error)
                    .sum(),
                amplitude_infinity: infinity.error,
                amplitude_horizon: horizon.error,
            },
        }
    }
}
