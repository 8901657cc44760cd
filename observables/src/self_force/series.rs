//! The sums over l: each quantity's regularised terms, and its tail.

use super::estimate::Estimate;
use super::moment::{Moment, Orbital};
use super::multipole::Multipole;
use super::regularisation::{Parameters, Quantity};
use crate::radiation::flux::RATIO_CREEP;
use crate::source::mode::Field;

/// The share of the total flux below which a multipole's F_t is lost in the field's rounding.
const FAINT: f64 = 1e-9;
/// The ratio of successive multipoles that is assumed while they do not yet fall.
const EARLY_RATIO: f64 = 0.5;
const LAST_FEW: usize = 3;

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
pub fn regularised(orbital: &Orbital<'_>, multipoles: &[Multipole]) -> Vec<Series> {
    let (source, clock) = (orbital.source, orbital.mean(|moment| moment.clock));
    let scalar = |quantity: Quantity| {
        Parameters::mean(orbital, |moment| Parameters::scalar(quantity, moment))
    };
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
    let energy: Vec<_> = multipoles
        .iter()
        .map(|multipole| clock * multipole.energy_flux)
        .collect();
    let spin: Vec<_> = multipoles
        .iter()
        .map(|multipole| -clock * multipole.angular_momentum_flux)
        .collect();
    // The mean of F_t is a small imaginary part of the field. Where it sinks into the field's rounding, at
    // high l, the flux stands in for it.
    let from_field = |name: &str, balance: &[f64]| -> Vec<_> {
        let total = balance.iter().sum::<f64>().abs();
        let term = |(multipole, &flux): (&Multipole, &f64)| match source.field {
            Field::Scalar if flux.abs() > FAINT * total => mean(multipole, name),
            _ => flux,
        };
        multipoles.iter().zip(balance).map(term).collect()
    };
    let dissipative = |name: &'static str, terms: Vec<f64>, balance: &[f64]| {
        let missing = if balance.len() > 1 {
            rest(balance)
        } else {
            source.orbit.p().powf(-2.5)
        };
        let terms: Vec<_> = terms.iter().map(|term| term + 0.0).collect();
        let value: f64 = terms.iter().rev().sum();
        let error = missing + (value - balance.iter().rev().sum::<f64>()).abs();
        Series {
            name,
            terms,
            sum: Estimate { value, error },
            scatter: 0.0,
        }
    };
    let f_t = from_field("F_t", &energy);
    let f_phi = match source.orbit.is_circular() {
        true => f_t
            .iter()
            .map(|term| term * (-1.0 / source.rotation()))
            .collect(),
        false => from_field("F_phi", &spin),
    };
    let mut all = vec![
        dissipative("F_t", f_t, &energy),
        dissipative("F_phi", f_phi, &spin),
    ];
    match source.field {
        Field::Scalar => {
            all.extend([
                fitted("F_r", scalar(Quantity::Fr), 1.0, &|multipole| {
                    mean(multipole, "F_r")
                }),
                fitted("regular_field", scalar(Quantity::Phi), 1.0, &|multipole| {
                    mean(multipole, "field")
                }),
                dissipative("F_t_from_flux", energy.clone(), &energy),
            ]);
            all.extend(
                (!source.orbit.is_circular())
                    .then(|| dissipative("F_phi_from_flux", spin.clone(), &spin)),
            );
        }
        Field::Gravity => all.push(fitted(
            "redshift",
            Parameters::mean(orbital, Parameters::metric),
            clock,
            &|multipole| multipole.get("h_uu")[1] / 2.0,
        )),
    }
    all
}

/// What follows some terms that fall geometrically.
fn rest(terms: &[f64]) -> f64 {
    let [before, last] = [2, 1].map(|back| terms[terms.len().saturating_sub(back)].abs());
    let ratio = if before > last {
        (last / before).powf(RATIO_CREEP)
    } else {
        EARLY_RATIO
    };
    last * ratio / (1.0 - ratio)
}

/// The scalar's regular field, F_t, F_r and F_φ at each sample of an eccentric orbit.
///
/// What changes as time is reversed is dissipative, needs no regularising and falls geometrically. Only
/// the rest has its tail fitted.
pub fn along(orbital: &Orbital<'_>, multipoles: &[Multipole]) -> Vec<[Estimate; 4]> {
    let count = orbital.samples.len();
    let at = |(k, (.., moment)): (usize, &(f64, f64, Moment))| {
        [
            (0, Quantity::Phi, 1.0),
            (1, Quantity::Ft, -1.0),
            (2, Quantity::Fr, 1.0),
            (3, Quantity::Fphi, -1.0),
        ]
        .map(|(part, quantity, parity)| {
            let parameters = Parameters::scalar(quantity, moment);
            let split = |(l, multipole): (u32, &Multipole)| {
                let (own, reversed) = (
                    multipole.along[k][part],
                    parity * multipole.along[(count - k) % count][part],
                );
                (
                    (own + reversed) / 2.0 - parameters.at(l),
                    (own - reversed) / 2.0,
                )
            };
            let (conservative, dissipative): (Vec<_>, Vec<_>) =
                (0..).zip(multipoles).map(split).unzip();
            let Estimate { value, error } = parameters.sum(&conservative);
            // One of its terms can be small by chance, so the largest of the last few stands for the rest.
            let last = dissipative
                .iter()
                .rev()
                .take(LAST_FEW)
                .fold(0.0, |most: f64, term| most.max(term.abs()));
            Estimate {
                value: value + dissipative.iter().rev().sum::<f64>(),
                error: error + last,
            }
        })
    };
    orbital.samples.iter().enumerate().map(at).collect()
}
