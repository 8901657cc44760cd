//! The sums over l: each quantity's regularised terms, and its tail.

use super::estimate::Estimate;
use super::moment::{Moment, Orbital};
use super::multipole::Multipole;
use super::regularisation::{Parameters, Quantity};
use super::tail::{FittedTail, geometric_rest, largest_of_last};
use crate::solve::resolution::ROUNDING;
use crate::source::mode::Field;

/// The share of the total flux below which a multipole's F_t is lost in the field's rounding.
const FAINT: f64 = 1e-9;
/// The last dissipative terms at a point of the orbit, of which the largest stands for them all.
const LAST_FEW: usize = 3;

/// One regularised quantity, under its name in JSON.
#[allow(missing_docs)]
pub struct Series {
    pub name: &'static str,
    /// From l = 0.
    pub terms: Vec<f64>,
    /// The error of the terms, as the root of a sum of squares.
    pub scatter: f64,
    /// For each term, the rounding error of what was subtracted from it.
    roundings: Vec<f64>,
    pub sum: Estimate,
}

impl Series {
    /// The error of the term l.
    pub fn error_at(&self, l: usize) -> f64 {
        self.scatter + self.roundings.get(l).unwrap_or(&0.0)
    }
}

/// Every series, F_t and F_φ first. The scatter is only what two resolutions may share, and is not yet in
/// the sum's error.
pub fn regularised(orbital: &Orbital<'_>, multipoles: &[Multipole]) -> Vec<Series> {
    let source = orbital.source;
    let clock = orbital.mean(|moment| moment.clock);
    let scalar = |quantity: Quantity| {
        Parameters::mean(orbital, |moment| {
            Parameters::scalar(orbital, quantity, moment)
        })
    };
    let mean = |multipole: &Multipole, name: &str| multipole.get(name).iter().sum::<f64>() / 2.0;
    let fitted = |name: &'static str,
                  parameters: Parameters,
                  scale: f64,
                  bare: &dyn Fn(&Multipole) -> f64| {
        let term = |(l, multipole): (u32, &Multipole)| scale * (bare(multipole) - parameters.at(l));
        let terms: Vec<_> = (0..).zip(multipoles).map(term).collect();
        let size = multipoles.iter().map(bare).fold(0.0, f64::hypot);
        let mut sum = FittedTail::new(parameters.count(), terms.len(), orbital.beam()).sum(&terms);
        sum.error += if_only_monopole(multipoles, scale * size);
        Series {
            name,
            sum,
            scatter: ROUNDING * scale * size
                + f64::EPSILON * terms.iter().map(|term| term.abs()).sum::<f64>(),
            roundings: (0..terms.len() as u32)
                .map(|l| scale * parameters.rounding_at(l))
                .collect(),
            terms,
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
        let term = |(multipole, &flux): (&Multipole, &f64)| match orbital.field {
            Field::Scalar if flux.abs() > FAINT * total => mean(multipole, name),
            _ => flux,
        };
        multipoles.iter().zip(balance).map(term).collect()
    };
    let [energy_floor, spin_floor] = [0, 1].map(|flux| {
        clock
            * multipoles
                .iter()
                .map(|one| one.flux_floors[flux])
                .sum::<f64>()
    });
    let dissipative = |name: &'static str, terms: Vec<f64>, balance: &[f64], scatter: f64| {
        let missing = geometric_rest(balance, orbital.beam()) * largest_of_last(balance, 1)
            + missing_dipole(orbital, multipoles);
        let terms: Vec<_> = terms.iter().map(|term| term + 0.0).collect();
        let value: f64 = terms.iter().rev().sum();
        let error = missing + (value - balance.iter().rev().sum::<f64>()).abs();
        let imbalances = terms.iter().zip(balance).map(|(term, flux)| term - flux);
        let scatter = imbalances.fold(scatter, f64::hypot);
        Series {
            name,
            terms,
            sum: Estimate { value, error },
            scatter,
            roundings: Vec::new(),
        }
    };
    let f_t = from_field("F_t", &energy);
    let f_phi = match source.orbit.is_circular() {
        true if source.rotation() == 0.0 => vec![0.0; f_t.len()],
        true => f_t
            .iter()
            .map(|term| term * (-1.0 / source.rotation()))
            .collect(),
        false => from_field("F_phi", &spin),
    };
    let mut all = vec![
        dissipative("F_t", f_t, &energy, energy_floor),
        dissipative("F_phi", f_phi, &spin, spin_floor),
    ];
    match orbital.field {
        Field::Scalar => {
            all.extend([
                fitted("F_r", scalar(Quantity::Fr), 1.0, &|multipole| {
                    mean(multipole, "F_r")
                }),
                fitted("regular_field", scalar(Quantity::Phi), 1.0, &|multipole| {
                    mean(multipole, "field")
                }),
                dissipative("F_t_from_flux", energy.clone(), &energy, energy_floor),
            ]);
            all.extend(
                (!source.orbit.is_circular())
                    .then(|| dissipative("F_phi_from_flux", spin.clone(), &spin, spin_floor)),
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

/// One regularised term can be small by chance, and says nothing of the others. So if only the monopole is known,
/// the size of its unregularised value counts as an error.
fn if_only_monopole(multipoles: &[Multipole], unregularised: f64) -> f64 {
    match multipoles {
        [_] => unregularised.abs(),
        _ => 0.0,
    }
}

/// A bound on the dissipative force if only the monopole is known, which says nothing of the rest. It is
/// three times Larmor's torque (uᵗ)⁴Ω/(3r) at periastron, the largest of the force's components.
fn missing_dipole(orbital: &Orbital<'_>, multipoles: &[Multipole]) -> f64 {
    let Moment { r, rotation, .. } = orbital.means[0].0;
    match multipoles {
        [_] => orbital.beam().powi(2) * rotation.abs() / r,
        _ => 0.0,
    }
}

/// The scalar's regular field, F_t, F_r and F_φ at each sample of an eccentric orbit.
///
/// What changes as time is reversed is dissipative, needs no regularising and falls geometrically. Only
/// the rest has its tail fitted.
pub fn along(orbital: &Orbital<'_>, multipoles: &[Multipole]) -> Vec<[Estimate; 4]> {
    let count = orbital.samples.len();
    let tail = FittedTail::new(Parameters::known(orbital), multipoles.len(), orbital.beam());
    let fluxes: Vec<_> = multipoles.iter().map(|one| one.energy_flux).collect();
    let rest = geometric_rest(&fluxes, orbital.beam()).max(1.0);
    let at = |(k, (.., moment)): (usize, &(f64, f64, Moment))| {
        [
            (0, Quantity::Phi, 1.0),
            (1, Quantity::Ft, -1.0),
            (2, Quantity::Fr, 1.0),
            (3, Quantity::Fphi, -1.0),
        ]
        .map(|(part, quantity, parity)| {
            let parameters = Parameters::scalar(orbital, quantity, moment);
            let split = |(l, multipole): (u32, &Multipole)| {
                let own = multipole.along[k][part];
                let reversed = parity * multipole.along[(count - k) % count][part];
                (
                    (own + reversed) / 2.0 - parameters.at(l),
                    (own - reversed) / 2.0,
                )
            };
            let (conservative, dissipative): (Vec<_>, Vec<_>) =
                (0..).zip(multipoles).map(split).unzip();
            let Estimate { value, error } = tail.sum(&conservative);
            Estimate {
                value: value + dissipative.iter().rev().sum::<f64>(),
                error: error
                    + rest * largest_of_last(&dissipative, LAST_FEW)
                    + if_only_monopole(multipoles, multipoles[0].along[k][part])
                    + missing_dipole(orbital, multipoles),
            }
        })
    };
    orbital.samples.iter().enumerate().map(at).collect()
}
