//! What is subtracted from each l.
//!
//! The scalar field's first parameter, B, is derived from the problem's metric. On a Schwarzschild geodesic the
//! higher ones, and the redshift's B, are those of Heffernan, Ottewill and Wardell, arXiv:1204.0794, for the mean of the two
//! sides. X[2n] multiplies 1/P₂ₙ = 1/Πₖ (2l + 1 − 2k)(2l + 1 + 2k), k = 1 … n. Each is linear in the complete
//! elliptic integrals of parameter L²/(L² + r²).

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::estimate::Estimate;
use super::moment::{Moment, Orbital};

/// The scalar field's parameters that are known.
const KNOWN: usize = 4;
/// The relative rounding error of one term of a parameter, which is a product of many powers.
const TERM_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The parameters X[0], X[2], … that are known for one quantity, with their rounding errors.
pub struct Parameters(Vec<Estimate>);

/// A quantity of the scalar field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Phi,
    Ft,
    Fr,
    Fphi,
}

/// A line of `regularisation.txt`, which says what these are.
struct Part {
    name: &'static str,
    order: usize,
    integral: usize,
    divisor: f64,
    power: i32,
    terms: Vec<(f64, [i32; 3])>,
}

fn parts() -> &'static [Part] {
    static PARTS: OnceLock<Vec<Part>> = OnceLock::new();
    let term = |word: &str| {
        let (coefficient, powers) = word.split_once(',')?;
        let powers: Vec<_> = powers
            .split(',')
            .map(|power| power.parse().ok())
            .collect::<Option<_>>()?;
        Some((coefficient.parse().ok()?, powers.try_into().ok()?))
    };
    let part = |line: &'static str| {
        let mut words = line.split(' ');
        Some(Part {
            name: words.next()?,
            order: words.next()?.parse().ok()?,
            integral: usize::from(words.next()? == "K"),
            divisor: words.next()?.parse().ok()?,
            power: words.next()?.parse().ok()?,
            terms: words.map(term).collect::<Option<_>>()?,
        })
    };
    let lines = include_str!("regularisation.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    PARTS.get_or_init(|| {
        lines
            .map(|line| part(line).expect("the table is well formed"))
            .collect()
    })
}

impl Parameters {
    /// How many are known for the scalar field on this orbit.
    pub fn known(orbital: &Orbital<'_>) -> usize {
        if orbital.is_published { KNOWN } else { 1 }
    }

    /// For the scalar field, at one of the orbit's own points.
    pub fn scalar(orbital: &Orbital<'_>, quantity: Quantity, moment: &Moment) -> Self {
        let singular = moment.singular.expect("the orbit is a scalar charge's");
        let value = singular[quantity as usize];
        let mut all = vec![Estimate {
            value,
            error: TERM_ROUNDING * value.abs(),
        }];
        if orbital.is_published {
            all.extend(&Self::published(quantity, moment).0[1..]);
        }
        Self(all)
    }

    /// Those of `regularisation.txt`.
    fn published(quantity: Quantity, moment: &Moment) -> Self {
        let &Moment {
            r,
            energy,
            angular_momentum,
            ..
        } = moment;
        let y = (angular_momentum / r).powi(2);
        let name = format!("{quantity:?}");
        let factor = match quantity {
            Quantity::Phi => 1.0,
            Quantity::Ft => energy * moment.speed(),
            Quantity::Fr => 1.0 / (r - 2.0),
            Quantity::Fphi => moment.speed() / angular_momentum,
        };
        let integrals = elliptic(y / (1.0 + y));
        let mut all = vec![
            Estimate {
                value: 0.0,
                error: 0.0
            };
            KNOWN
        ];
        for part in parts().iter().filter(|part| part.name == name) {
            let terms = (part.terms.iter())
                .map(|&(c, [i, j, k])| c * energy.powi(2 * i) * y.powi(j) * r.powi(-k));
            let scale = integrals[part.integral] * factor
                / (part.divisor * (1.0 + y).powi(part.power) * PI * angular_momentum.hypot(r));
            let parameter = &mut all[part.order / 2];
            parameter.value += scale * terms.clone().sum::<f64>();
            parameter.error += TERM_ROUNDING * scale.abs() * terms.map(f64::abs).sum::<f64>();
        }
        Self(all)
    }

    /// For h_uu/2. Its first is the scalar field's, and the later ones differ between kinds of harmonics.
    pub fn metric(moment: &Moment) -> Self {
        Self(Self::published(Quantity::Phi, moment).0[..1].into())
    }

    /// Their mean over proper time.
    pub fn mean(orbital: &Orbital<'_>, at: impl Fn(&Moment) -> Self) -> Self {
        let all: Vec<_> = orbital
            .means
            .iter()
            .map(|(moment, weight)| (at(moment).0, weight))
            .collect();
        let mean = |n: usize| Estimate {
            value: all.iter().map(|(own, weight)| own[n].value * *weight).sum(),
            error: all.iter().map(|(own, weight)| own[n].error * *weight).sum(),
        };
        Self((0..all[0].0.len()).map(mean).collect())
    }

    /// What is subtracted from one l.
    pub fn at(&self, l: u32) -> f64 {
        let each = self.0.iter().enumerate();
        each.map(|(n, x)| x.value * basis(n, l.into())).sum()
    }

    /// Its rounding error. That of the higher parameters cancels in the sum over l, as each 1/P sums to zero.
    pub fn rounding_at(&self, l: u32) -> f64 {
        let each = self.0.iter().enumerate();
        each.map(|(n, x)| x.error * basis(n, l.into()).abs()).sum()
    }

    /// How many are known. The terms that are left start at 1/P₂ₙ with this n.
    pub fn count(&self) -> usize {
        self.0.len()
    }
}

/// 1/P₂ₙ.
pub fn basis(n: usize, l: f64) -> f64 {
    (1..=n)
        .map(|k| (2.0 * l + 1.0).powi(2) - (4 * k * k) as f64)
        .product::<f64>()
        .recip()
}

/// E and K, by the arithmetic–geometric mean.
fn elliptic(parameter: f64) -> [f64; 2] {
    let mut a = 1.0;
    let mut b = (1.0 - parameter).sqrt();
    let mut deficit = parameter / 2.0;
    for n in 0..12 {
        deficit += 2_f64.powi(n) * ((a - b) / 2.0).powi(2);
        (a, b) = ((a + b) / 2.0, (a * b).sqrt());
    }
    let k = PI / (2.0 * a);
    [k * (1.0 - deficit), k]
}
