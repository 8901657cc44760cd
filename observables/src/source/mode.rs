//! The fields and their spherical-harmonic modes.

use discotex_solvers::kernel::Mirror;
use discotex_solvers::{Problem, Result, require};

use crate::catalogue::Catalogue;

/// The highest multipole.
pub const LARGEST_L: u32 = 100;

/// The field that the particle perturbs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The metric, by a unit mass.
    Gravity,
    /// A massless scalar field, by a unit charge.
    Scalar,
}

/// A harmonic: spherical, or spheroidal in the fluxes of a Kerr black hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mode {
    /// The multipole.
    pub l: u32,
    /// The azimuthal number.
    pub m: i32,
}

impl Mode {
    /// Whether l + m is even.
    pub(crate) fn is_even(self) -> bool {
        (self.l + self.m.unsigned_abs()).is_multiple_of(2)
    }

    /// The same with m ≥ 0.
    pub(crate) fn positive(self) -> Self {
        Self {
            m: self.m.saturating_abs(),
            ..self
        }
    }

    /// The waveform's mode −m over the complex conjugate of the mode m.
    pub(crate) fn mirror_sign(self, mirror: Mirror) -> f64 {
        (-1_f64).powi(match mirror {
            Mirror::L => self.l as i32,
            Mirror::M => self.m,
        })
    }
}

impl Field {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gravity => "gravity",
            Self::Scalar => "scalar",
        }
    }

    pub(crate) fn lowest_l(self) -> u32 {
        match self {
            Self::Gravity => 2,
            Self::Scalar => 0,
        }
    }
}

/// The problems of a field's modes without spin: that of even parity, and then that of odd parity if it is driven.
pub fn kernels(catalogue: &Catalogue, field: Field) -> Result<Vec<Problem>> {
    catalogue.shorthand(field.name(), false)
}

/// Refuses a multipole that the field does not have, or that is above the limit.
pub fn check_lmax(field: Field, l: u32) -> Result<()> {
    require!(
        l >= field.lowest_l(),
        "gravity radiates in modes with l >= 2, not l = {l}"
    );
    require!(l <= LARGEST_L, "l = {l} is above the limit of {LARGEST_L}");
    Ok(())
}
