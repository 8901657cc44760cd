//! What is subtracted from each l, and the sum of what is left beyond the last.
//!
//! The parameters are those of Heffernan, Ottewill and Wardell, arXiv:1204.0794, for the mean of the two
//! sides. X[2n] multiplies 1/P₂ₙ = 1/Πₖ (2l + 1 − 2k)(2l + 1 + 2k), k = 1 … n. Each is linear in the complete
//! elliptic integrals of parameter L²/(L² + r²).

use std::f64::consts::PI;
use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};

use super::estimate::Estimate;
use super::moment::{Moment, Orbital};

/// The scalar field's parameters that are known.
const KNOWN: usize = 4;
/// The most terms that the tail is fitted with.
const MOST_UNKNOWNS: usize = 10;
/// The fit leaves out the lowest multipoles, one in this many, which its series does not describe.
const UNFITTED_PART: usize = 3;
/// A fit's error is its last change, and the one before over this, lest the last be small by chance.
const EARLIER_CHANGE: f64 = 4.0;

/// The parameters X[0], X[2], … that are known for one quantity.
pub struct Parameters(Vec<f64>);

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
    /// For the scalar field.
    pub fn scalar(quantity: Quantity, moment: &Moment) -> Self {
        let &Moment {
            r,
            energy,
            angular_momentum,
            ..
        } = moment;
        let (y, name) = ((angular_momentum / r).powi(2), format!("{quantity:?}"));
        let factor = match quantity {
            Quantity::Phi => 1.0,
            Quantity::Ft => energy * moment.speed(),
            Quantity::Fr => 1.0 / (r - 2.0),
            Quantity::Fphi => moment.speed() / angular_momentum,
        };
        let (integrals, mut all) = (elliptic(y / (1.0 + y)), vec![0.0; KNOWN]);
        for part in parts().iter().filter(|part| part.name == name) {
            let sum: f64 = part
                .terms
                .iter()
                .map(|&(c, [i, j, k])| c * energy.powi(2 * i) * y.powi(j) * r.powi(-k))
                .sum();
            all[part.order / 2] += sum * integrals[part.integral] * factor
                / (part.divisor * (1.0 + y).powi(part.power) * PI * angular_momentum.hypot(r));
        }
        Self(all)
    }

    /// For h_uu/2. Its first is the scalar field's, and the later ones differ between kinds of harmonics.
    pub fn metric(moment: &Moment) -> Self {
        Self(Self::scalar(Quantity::Phi, moment).0[..1].into())
    }

    /// Their mean over proper time.
    pub fn mean(orbital: &Orbital<'_>, at: impl Fn(&Moment) -> Self) -> Self {
        let all: Vec<_> = orbital
            .means
            .iter()
            .map(|(moment, weight)| (at(moment).0, weight))
            .collect();
        Self(
            (0..all[0].0.len())
                .map(|n| all.iter().map(|(own, weight)| own[n] * *weight).sum())
                .collect(),
        )
    }

    /// What is subtracted from one l.
    pub fn at(&self, l: u32) -> f64 {
        self.0
            .iter()
            .enumerate()
            .map(|(n, x)| x * basis(n, l.into()))
            .sum()
    }

    /// The sum over all l of regularised terms that are known from l = 0 to some last l. The rest
    /// is fitted with further 1/P terms: as many as make the sum change least with one more.
    pub fn sum(&self, terms: &[f64]) -> Estimate {
        let (known, first, count): (f64, _, _) =
            (terms.iter().rev().sum(), self.0.len(), terms.len());
        let from = (count / UNFITTED_PART).max(2);
        let tail = |unknowns: usize| {
            // Scaled so that each column ends at one.
            let entry =
                |l: usize, n: usize| basis(first + n, l as f64) / basis(first + n, count as f64);
            let from = from.max(first + unknowns);
            let rows = count.checked_sub(from).filter(|rows| *rows > unknowns)?;
            let weight = |i: usize| entry(from + i, (unknowns - 1) / 2).recip().sqrt();
            let matrix = DMatrix::from_fn(rows, unknowns, |i, n| weight(i) * entry(from + i, n));
            let mut data = DVector::from_fn(rows, |i, _| weight(i) * terms[from + i]);
            let qr = matrix.qr();
            qr.q_tr_mul(&mut data);
            let fitted = qr.r().solve_upper_triangular(&data.rows(0, unknowns))?;
            let sums = (first..).map(|n| remainder(n, count as f64) / basis(n, count as f64));
            Some(fitted.iter().zip(sums).map(|(c, sum)| c * sum).sum::<f64>())
        };
        let tails: Vec<f64> = [0.0]
            .into_iter()
            .chain((1..=MOST_UNKNOWNS).map_while(tail))
            .collect();
        let change = |three: &[f64]| {
            (three[1] - three[0]).abs() / EARLIER_CHANGE + (three[2] - three[1]).abs()
        };
        match tails
            .windows(3)
            .min_by(|a, b| change(a).total_cmp(&change(b)))
        {
            Some(three) => Estimate {
                value: known + three[2],
                error: change(three),
            },
            // Too few terms for a fit. They fall at least as 1/l², which bounds the rest.
            None => {
                let last = terms
                    .iter()
                    .rev()
                    .take(2)
                    .fold(0.0, |most: f64, term| most.max(term.abs()));
                Estimate {
                    value: known,
                    error: last * (count + 1) as f64,
                }
            }
        }
    }
}

/// 1/P₂ₙ.
fn basis(n: usize, l: f64) -> f64 {
    (1..=n)
        .map(|k| (2.0 * l + 1.0).powi(2) - (4 * k * k) as f64)
        .product::<f64>()
        .recip()
}

/// The sum of 1/P₂ₙ from l on, which telescopes.
fn remainder(n: usize, l: f64) -> f64 {
    let product: f64 = (1..=n)
        .map(|k| 4.0 * l * l - ((2 * k - 1) as f64).powi(2))
        .product();
    l / ((2 * n - 1) as f64 * product)
}

/// E and K, by the arithmetic–geometric mean.
fn elliptic(parameter: f64) -> [f64; 2] {
    let (mut a, mut b, mut deficit) = (1.0, (1.0 - parameter).sqrt(), parameter / 2.0);
    for n in 0..12 {
        deficit += 2_f64.powi(n) * ((a - b) / 2.0).powi(2);
        (a, b) = ((a + b) / 2.0, (a * b).sqrt());
    }
    let k = PI / (2.0 * a);
    [k * (1.0 - deficit), k]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_remainder_is_the_sum_that_it_stands_for() {
        for n in 2..=8 {
            let direct: f64 = (12..200_000).rev().map(|l| basis(n, l.into())).sum();
            assert!((remainder(n, 12.0) / direct - 1.0).abs() < 1e-11, "n = {n}");
        }
    }

    #[test]
    fn a_fitted_tail_completes_a_known_series() {
        // Σ 1/(l + ½)² = π²/2.
        let terms: Vec<_> = (0..30).map(|l| (f64::from(l) + 0.5).powi(-2)).collect();
        let Estimate { value, error } = Parameters(vec![0.0]).sum(&terms);
        assert!((value - PI * PI / 2.0).abs() < error.max(1e-14) && error < 1e-11);
    }
}
