//! What is subtracted from each l, and the sum of what is left beyond the last.
//!
//! The parameters are those of Heffernan, Ottewill and Wardell, arXiv:1204.0794, on a
//! circular orbit. Each is (a E + b K) √((r − 3)/(r − 2))/π, with the complete elliptic integrals of
//! parameter 1/(r − 2), and multiplies 1/P₂ₙ = 1/Πₖ (2l + 1 − 2k)(2l + 1 + 2k), k = 1 … n.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::estimate::Estimate;

/// The most terms that the tail is fitted with.
const MOST_UNKNOWNS: usize = 10;
/// The fit leaves out the lowest multipoles, one in this many, which its series does not describe.
const UNFITTED_PART: usize = 3;
/// A fit's error is its last change, and the one before over this, lest the last be small by chance.
const EARLIER_CHANGE: f64 = 4.0;

/// The parameters X[0], X[2], … that are known for one quantity.
pub struct Parameters(Vec<f64>);

impl Parameters {
    fn new(r: f64, factors: &[[f64; 2]]) -> Self {
        let [e, k] = elliptic(1.0 / (r - 2.0));
        let scale = ((r - 3.0) / (r - 2.0)).sqrt() / PI;
        Self(
            factors
                .iter()
                .map(|[a, b]| scale * (a * e + b * k))
                .collect(),
        )
    }

    /// For h_uu/2.
    pub fn metric(r: f64) -> Self {
        Self::new(r, &[[0.0, 2.0 / r]])
    }

    /// For the scalar field.
    pub fn field(r: f64) -> Self {
        let over = |c: f64, a: i32, b: i32, terms: &[f64]| ratio(r, c, a, b, terms);
        Self::new(
            r,
            &[
                [0.0, 2.0 / r],
                [(r - 2.0) * over(1.0, 2, 1, &[1.0, 1.0]), -1.0 / r],
                [
                    (r - 2.0) * over(-0.3, 3, 4, &[15.0, -189.0, 550.0, 262.0, -2725.0, 2375.0]),
                    over(
                        0.15,
                        3,
                        3,
                        &[30.0, -363.0, 1301.0, -1215.0, -1455.0, 2030.0],
                    ),
                ],
                [
                    (r - 2.0)
                        * over(
                            3.0 / 280.0,
                            4,
                            5,
                            &[
                                7e3,
                                -107375.0,
                                735955.0,
                                -1677528.0,
                                -1597866.0,
                                11826953.0,
                                -15636977.0,
                                6238158.0,
                            ],
                        ),
                    over(
                        -3.0 / 280.0,
                        4,
                        4,
                        &[
                            7e3, -103875.0, 692330.0, -1978098.0, 1331760.0, 4236581.0, -8124058.0,
                            3999720.0,
                        ],
                    ),
                ],
            ],
        )
    }

    /// For the scalar F_r, once the two sides are averaged.
    pub fn radial_force(r: f64) -> Self {
        let over = |c: f64, a: i32, b: i32, terms: &[f64]| ratio(r, c, a, b, terms);
        Self::new(
            r,
            &[
                [1.0 / (r * r), -2.0 / (r * r)],
                [
                    (r - 1.0) * over(-0.5, 3, 2, &[1.0, -11.0, 20.0]),
                    over(0.5, 3, 1, &[1.0, -8.0, 11.0]),
                ],
                [
                    over(
                        0.075,
                        4,
                        4,
                        &[30.0, -381.0, 4962.0, -23522.0, 42394.0, -20665.0, -9010.0],
                    ),
                    over(
                        -0.15,
                        4,
                        3,
                        &[15.0, -153.0, 1581.0, -5845.0, 7360.0, -1750.0],
                    ),
                ],
                [
                    over(
                        -3.0 / 560.0,
                        5,
                        6,
                        &[
                            7e3,
                            -135125.0,
                            1023440.0,
                            -11953433.0,
                            83951752.0,
                            -278392035.0,
                            421380056.0,
                            -174518819.0,
                            -205927176.0,
                            171838068.0,
                        ],
                    ),
                    over(
                        3.0 / 560.0,
                        5,
                        5,
                        &[
                            7e3,
                            -117625.0,
                            730690.0,
                            -7129993.0,
                            42957342.0,
                            -116304219.0,
                            131046422.0,
                            -28505091.0,
                            -28696110.0,
                        ],
                    ),
                ],
            ],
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

/// c times a polynomial in r, highest power first, over rᵃ(r − 3)ᵇ.
fn ratio(r: f64, c: f64, a: i32, b: i32, terms: &[f64]) -> f64 {
    c * terms.iter().fold(0.0, |sum, term| sum * r + term) / (r.powi(a) * (r - 3.0).powi(b))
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
