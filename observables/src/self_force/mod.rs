//! The regularised self-force and redshift on a circular orbit, by a sum over l.

mod multipole;
mod regularisation;

use discotex_runtime::{Error, Result, Settings, require};
use rayon::prelude::*;

pub use self::multipole::Multipole;
use self::multipole::multipole;
use self::regularisation::Parameters;
use super::Progress;
use super::catalogue::Catalogue;
use super::mode::{Field, check_lmax};
use super::orbit::Orbit;
use super::steady::Source;

/// The two levels of resolution whose difference is the error.
const LEVELS: [usize; 2] = [8, 9];

/// A number and an estimate of its absolute error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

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

/// One regularised quantity, under its name in JSON.
#[allow(missing_docs)]
pub struct Series {
    pub name: &'static str,
    /// From l = 0.
    pub terms: Vec<f64>,
    /// The error of the terms, as the root of a sum of squares.
    pub scatter: f64,
    pub sum: Estimate,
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
    let (source, steady) = (Source::new(catalogue, field, orbit)?, Settings::default());
    progress(u64::from(lmax) + 1, 0);
    let both = |l: u32| {
        let check = multipole(&source, l, LEVELS[0], &steady)?;
        let mut found = multipole(&source, l, LEVELS[1], control)?;
        found.compare(&check);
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

fn regularised(source: &Source, multipoles: &[Multipole]) -> Vec<Series> {
    let r = source.orbit.p();
    let clock = (r / (r - 3.0)).sqrt();
    let mean = |multipole: &Multipole, name: &str| multipole.get(name).iter().sum::<f64>() / 2.0;
    let fitted = |name: &'static str,
                  parameters: Parameters,
                  scale: f64,
                  bare: &dyn Fn(&Multipole) -> f64| {
        let term = |(l, multipole): (u32, &Multipole)| scale * (bare(multipole) - parameters.at(l));
        let terms: Vec<_> = (0..).zip(multipoles).map(term).collect();
        Series {
            name,
            sum: parameters.sum(&terms),
            terms,
            scatter: 0.0,
        }
    };
    let balance: Vec<_> = multipoles
        .iter()
        .map(|multipole| clock * multipole.energy_flux)
        .collect();
    // F_t is a small imaginary part of the field. Where it sinks into the field's rounding, at high l,
    // the flux stands in for it.
    let total: f64 = balance.iter().sum();
    let from_field = |(multipole, &flux): (&Multipole, &f64)| match source.field {
        Field::Scalar if flux > 1e-9 * total => mean(multipole, "F_t"),
        _ => flux,
    };
    let f_t: Vec<_> = multipoles.iter().zip(&balance).map(from_field).collect();
    let dissipative = |name: &'static str, terms: &[f64], scale: f64| {
        let (last, before) = (
            balance[balance.len() - 1],
            balance[balance.len().max(2) - 2],
        );
        let ratio = if before > last {
            (last / before).powf(0.9)
        } else {
            0.5
        };
        let missing = if last > 0.0 || balance.len() > 1 {
            last * ratio / (1.0 - ratio)
        } else {
            r.powi(-4)
        };
        let terms: Vec<_> = terms.iter().map(|term| term * scale + 0.0).collect();
        let sum = Estimate {
            value: terms.iter().rev().sum(),
            error: missing * scale.abs() + (terms.iter().sum::<f64>() - total * scale).abs(),
        };
        Series {
            name,
            terms,
            sum,
            scatter: 0.0,
        }
    };
    let mut all = vec![
        dissipative("F_t", &f_t, 1.0),
        dissipative("F_phi", &f_t, -1.0 / source.rotation()),
    ];
    match source.field {
        Field::Scalar => all.extend([
            fitted("F_r", Parameters::radial_force(r), 1.0, &|multipole| {
                mean(multipole, "F_r")
            }),
            fitted("regular_field", Parameters::field(r), 1.0, &|multipole| {
                mean(multipole, "field")
            }),
            dissipative("F_t_from_flux", &balance, 1.0),
        ]),
        Field::Gravity => all.push(fitted(
            "redshift",
            Parameters::metric(r),
            clock,
            &|multipole| multipole.get("h_uu")[1] / 2.0,
        )),
    }
    all
}
