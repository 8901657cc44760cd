//! The regularised self-force and redshift on a circular orbit, by a sum over l.

pub mod estimate;
mod master;
pub mod multipole;
mod refine;
mod regularisation;
pub mod series;

use discotex_runtime::{Error, Result, Settings, require};
use rayon::prelude::*;

use self::estimate::Estimate;
use self::multipole::Multipole;
use self::refine::{Compared, refine};
use self::series::{Series, regularised};
use crate::catalogue::Catalogue;
use crate::solve::Progress;
use crate::source::Source;
use crate::source::mode::{Field, check_lmax};
use crate::source::orbit::Orbit;

/// The result of [`self_force`]. Components are covariant, in Schwarzschild's coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SelfForce {
    /// F_t: from the field at the particle for the scalar field, and uᵗĖ for gravity.
    pub f_t: Estimate,
    /// F_φ = −F_t/Ω.
    pub f_phi: Estimate,
    /// F_r, for the scalar field.
    pub f_r: Option<Estimate>,
    /// The regular scalar field at the particle.
    pub regular_field: Option<Estimate>,
    /// For gravity, Detweiler's redshift: the change of uᵗ at fixed Ω.
    pub redshift: Option<Estimate>,
}

/// The self-force on a circular orbit, from the multipoles up to `lmax` and a fit to the rest.
pub fn self_force(
    catalogue: &Catalogue,
    field: Field,
    orbit: Orbit,
    lmax: u32,
) -> Result<SelfForce> {
    let (series, _) = self_force_with(
        catalogue,
        field,
        orbit,
        lmax,
        &Settings::default(),
        &|_, _| {},
    )?;
    let sum = |name: &str| {
        series
            .iter()
            .find(|series| series.name == name)
            .map(|series| series.sum)
    };
    Ok(SelfForce {
        f_t: series[0].sum,
        f_phi: series[1].sum,
        f_r: sum("F_r"),
        regular_field: sum("regular_field"),
        redshift: sum("redshift"),
    })
}

/// Every series, F_t and F_φ first, and the multipoles that they come from.
pub fn self_force_with(
    catalogue: &Catalogue,
    field: Field,
    orbit: Orbit,
    lmax: u32,
    control: &Settings,
    progress: Progress<'_>,
) -> Result<(Vec<Series>, Vec<Multipole>)> {
    require!(
        orbit.is_circular(),
        "the self-force needs a circular orbit, e = 0"
    );
    check_lmax(field, lmax)?;
    require!(
        orbit.spin() == 0.0,
        "the self-force is offered only for a black hole with no spin"
    );
    let source = Source::new(catalogue, field.into(), orbit)?;
    progress(u64::from(lmax) + 1, 0);
    let both = |l: u32| {
        let Compared { found, check } = refine(&source, l, control)?;
        progress(0, 1);
        Ok((found, check))
    };
    let pairs: Vec<Result<_>> = (0..=lmax).into_par_iter().map(both).collect();
    let (multipoles, checks): (Vec<_>, Vec<_>) = pairs.into_iter().collect::<Result<_>>()?;
    let mut all = regularised(&source, &multipoles);
    for (series, check) in all.iter_mut().zip(regularised(&source, &checks)) {
        let squares = series
            .terms
            .iter()
            .zip(&check.terms)
            .map(|(a, b)| (a - b).powi(2));
        series.scatter = squares.sum::<f64>().sqrt();
        series.sum.error += series
            .scatter
            .max((series.sum.value - check.sum.value).abs());
        if !(series.sum.value + series.sum.error).is_finite() {
            return Err(Error::Computation(format!("{} is not finite", series.name)));
        }
    }
    Ok((all, multipoles))
}
