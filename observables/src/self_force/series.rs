//! The sums over l: each quantity's regularised terms, and its tail.

use super::estimate::Estimate;
use super::multipole::Multipole;
use super::regularisation::Parameters;
use crate::radiation::flux::RATIO_CREEP;
use crate::source::Source;
use crate::source::mode::Field;

/// The share of the total flux below which a multipole's F_t is lost in the field's rounding.
const FAINT: f64 = 1e-9;
/// The ratio of successive multipoles that is assumed while they do not yet fall.
const EARLY_RATIO: f64 = 0.5;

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

/// Every series, F_t and F_φ first, with no scatter yet.
pub fn regularised(source: &Source, multipoles: &[Multipole]) -> Vec<Series> {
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
        Field::Scalar if flux > FAINT * total => mean(multipole, "F_t"),
        _ => flux,
    };
    let f_t: Vec<_> = multipoles.iter().zip(&balance).map(from_field).collect();
    let dissipative = |name: &'static str, terms: &[f64], scale: f64| {
        let (last, before) = (
            balance[balance.len() - 1],
            balance[balance.len().max(2) - 2],
        );
        let ratio = if before > last {
            (last / before).powf(RATIO_CREEP)
        } else {
            EARLY_RATIO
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
