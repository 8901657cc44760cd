//! The fields and their spherical-harmonic modes.

use std::f64::consts::PI;

use discotex_runtime::{Problem, Result, require};

use crate::catalogue::Catalogue;

/// The highest multipole.
pub const LARGEST_L: u32 = 100;

/// What the body perturbs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The metric, by a unit mass.
    Gravity,
    /// A massless scalar field, by a unit charge.
    Scalar,
}

/// A harmonic: spherical, or spheroidal in the flux of a spinning hole.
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

    /// Its problem, from the one for all modes or the two for each parity.
    pub(crate) fn problem(self, kernels: &[Problem]) -> Result<Problem> {
        let is_odd = kernels.len() > 1 && !self.is_even();
        kernels[usize::from(is_odd)]
            .clone()
            .with_all(&[("l", self.l.into()), ("m", self.m.into())])
    }

    /// The same with m ≥ 0.
    pub(crate) fn positive(self) -> Self {
        Self {
            m: self.m.saturating_abs(),
            ..self
        }
    }

    /// (l + 2)!/(l − 2)!.
    pub(crate) fn spin_factor(self) -> f64 {
        let l = f64::from(self.l);
        (l - 1.0) * l * (l + 1.0) * (l + 2.0)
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

    /// Whether an equatorial orbit drives the mode. It drives no scalar mode of odd parity.
    pub(crate) fn is_driven(self, mode: Mode) -> bool {
        self == Self::Gravity || mode.is_even()
    }

    /// N in Ė = N ⟨|∂tΨ|²⟩, for one m.
    pub(crate) fn normalisation(self, mode: Mode) -> f64 {
        match self {
            Self::Gravity => mode.spin_factor() / (64.0 * PI),
            Self::Scalar => 1.0 / (4.0 * PI),
        }
    }
}

/// The problems of a field's modes: that of even parity, and then that of odd parity if it is driven.
pub fn kernels(catalogue: &Catalogue, field: Field) -> Result<Vec<Problem>> {
    let names: &[&str] = match field {
        Field::Gravity => &["zerilli", "regge-wheeler"],
        Field::Scalar => &["schwarzschild-scalar"],
    };
    names.iter().map(|name| catalogue.find(name)).collect()
}

/// The problem of a field's modes round a spinning hole.
pub fn kerr_kernel(catalogue: &Catalogue, field: Field) -> Result<Problem> {
    catalogue.find(match field {
        Field::Gravity => "teukolsky",
        Field::Scalar => "teukolsky-scalar",
    })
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
