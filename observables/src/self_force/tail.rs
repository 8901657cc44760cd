//! The part of a sum over l that lies beyond the last multipole, and its error.
//!
//! Regularised conservative terms have an asymptotic series in 1/P₂ₙ, which is fitted to the upper
//! multipoles and summed in closed form. Dissipative terms fall geometrically, and their rest is only bounded.
//!
//! Neither holds at low l. A fast particle beams its field, whose multipoles then fall as exp(−l/l₀) with
//! l₀ = (2/π)(uᵗ)² near the light ring (Misner et al., Phys. Rev. Lett. 28, 998).

use std::ops::Range;

use discotex_solvers::{Error, Result};
use nalgebra::{DMatrix, DVector};

use super::estimate::Estimate;
use super::regularisation::basis;

/// The most terms that the tail is fitted with.
const MOST_UNKNOWNS: usize = 10;
/// The fit leaves out the lowest multipoles, one in this many, which its series does not describe.
const UNFITTED_PART: usize = 3;
/// The series applies from this many times (uᵗ)² on, where the beamed part has fallen by exp(−3π/2) ≈ 0.01.
const BEAMS_TO_ASYMPTOTIC: f64 = 3.0;
/// The sum is repeated without its highest multipoles: up to one in this many, and at least so many.
const WITHHELD_PART: usize = 6;
const FEWEST_WITHHELD: usize = 2;
/// Within the beam, the ratio of successive gravitational fluxes first falls and then rises. It is
/// extrapolated only from this many multipoles on, which is twice as many as reach its least value.
const STEADY_RATIO_FROM: f64 = 10.0;

/// Completes sums of a given number of regularised terms.
pub struct FittedTail {
    /// For each number of unknowns from zero, and each number of withheld multipoles from zero: the
    /// weights of the terms in the tail, if there are enough terms for that fit.
    weights: Vec<Vec<Option<Vec<f64>>>>,
    /// Whether the terms reach beyond the beam, to where the series applies.
    is_asymptotic: bool,
}

impl FittedTail {
    /// For `count` terms from l = 0 whose series starts at 1/P₂ₙ with n = `first`. `beam` is the largest
    /// (uᵗ)² on the orbit.
    pub fn new(first: usize, count: usize, beam: f64) -> Self {
        let withheld = (count / WITHHELD_PART).max(FEWEST_WITHHELD);
        let fits = |unknowns: usize| {
            (0..=withheld)
                .map(|fewer| {
                    let count = count.checked_sub(fewer)?;
                    weights(first, count / UNFITTED_PART..count, unknowns)
                })
                .collect()
        };
        Self {
            weights: (0..=MOST_UNKNOWNS + 1).map(fits).collect(),
            is_asymptotic: count as f64 >= BEAMS_TO_ASYMPTOTIC * beam,
        }
    }

    /// The sum over all l, from the fit that has the least error.
    ///
    /// A fit's error is measured against the same sum with fewer multipoles, and with one unknown more or
    /// fewer. The error is taken to fall only as 1/l, so a change on withholding j of n multipoles counts
    /// (n − j)/j times.
    pub fn sum(&self, terms: &[f64]) -> Estimate {
        let count = terms.len();
        let withheld = self.weights[0].len() - 1;
        // The lowest terms are large and common to all the sums, so those are compared without them.
        let beyond_last = |(fewer, weights): (usize, &Option<Vec<f64>>)| {
            let weights = weights.as_ref()?;
            let tail: f64 = weights.iter().zip(terms).map(|(w, term)| w * term).sum();
            Some(tail - terms[count - fewer..].iter().sum::<f64>())
        };
        let tails: Vec<Vec<_>> = (self.weights.iter())
            .map(|fits| fits.iter().enumerate().map(beyond_last).collect())
            .collect();
        let extrapolation = (count as f64 / withheld as f64 - 1.0).max(1.0);
        let fit = |unknowns: usize| {
            let value = tails[unknowns][withheld].and(tails[unknowns][0])?;
            let spread = |unknowns: usize| {
                let others = tails[unknowns].iter().flatten();
                others.fold(0.0, |most: f64, other| most.max((other - value).abs()))
            };
            let of_order = spread(unknowns + 1).max(unknowns.checked_sub(1).map_or(0.0, spread));
            Some(Estimate {
                value,
                error: extrapolation * spread(unknowns) + of_order,
            })
        };
        let best = (0..=MOST_UNKNOWNS)
            .map_while(fit)
            .min_by(|a, b| a.error.total_cmp(&b.error));
        // Terms that fall at least as 1/l² leave no more than this. Within the beam they can change sign, so
        // the largest of the fitted ones stands for the last.
        let bound =
            largest_of_last(terms, (count - count / UNFITTED_PART).max(2)) * (count + 1) as f64;
        let error = match best {
            Some(best) if self.is_asymptotic => best.error,
            Some(best) => best.error.max(bound),
            None => bound,
        };
        Estimate {
            value: terms.iter().rev().sum::<f64>() + best.map_or(0.0, |best| best.value),
            error,
        }
    }
}

/// Completes a sum by one fit, so that the sum is linear in its terms, and is as smooth in time as they are.
pub struct FixedTail {
    /// The weight of each term in the tail; and the same with one unknown fewer.
    weights: [Vec<f64>; 2],
}

impl FixedTail {
    /// For `count` terms from l = 0 whose series starts at 1/P₂, fitted from l = `from` on.
    pub fn new(count: usize, from: usize, unknowns: usize) -> Result<Self> {
        let too_few = || Error::Input(format!("{count} multipoles are too few to fit their sum"));
        let [own, simpler] = [unknowns, unknowns - 1]
            .map(|unknowns| weights(1, from..count, unknowns).ok_or_else(too_few));
        Ok(Self {
            weights: [own?, simpler?],
        })
    }

    /// The sum over all l. Its error is its change with one unknown fewer.
    pub fn sum(&self, terms: &[f64]) -> Estimate {
        let tail = |weights: &Vec<f64>| {
            weights
                .iter()
                .zip(terms)
                .map(|(w, term)| w * term)
                .sum::<f64>()
        };
        let [own, simpler] = self.weights.each_ref().map(tail);
        Estimate {
            value: terms.iter().rev().sum::<f64>() + own,
            error: (own - simpler).abs(),
        }
    }
}

/// The weight of each term in the tail that a least-squares fit to the multipoles `fitted` gives.
fn weights(first: usize, fitted: Range<usize>, unknowns: usize) -> Option<Vec<f64>> {
    let count = fitted.end;
    let mut all = vec![0.0; count];
    if unknowns == 0 {
        return (count > 1).then_some(all);
    }
    let from = fitted.start.max(2).max(first + unknowns);
    let rows = count.checked_sub(from).filter(|rows| *rows > unknowns)?;
    // Scaled so that each column ends at one.
    let scale = |n: usize| basis(first + n, count as f64);
    let entry = |row: usize, n: usize| basis(first + n, (from + row) as f64) / scale(n);
    let emphasis = |row: usize| entry(row, (unknowns - 1) / 2).recip().sqrt();
    let qr = DMatrix::from_fn(rows, unknowns, |row, n| emphasis(row) * entry(row, n)).qr();
    let sums = DVector::from_fn(unknowns, |n, _| {
        remainder(first + n, count as f64) / scale(n)
    });
    let fitted = qr.q() * qr.r().tr_solve_upper_triangular(&sums)?;
    for (row, weight) in all[from..].iter_mut().enumerate() {
        *weight = emphasis(row) * fitted[row];
    }
    Some(all)
}

/// The sum of 1/P₂ₙ from l on, which telescopes.
fn remainder(n: usize, l: f64) -> f64 {
    let product: f64 = (1..=n)
        .map(|k| 4.0 * l * l - ((2 * k - 1) as f64).powi(2))
        .product();
    l / ((2 * n - 1) as f64 * product)
}

/// One term can be small by chance, so the largest of the last few stands for them.
pub fn largest_of_last(terms: &[f64], count: usize) -> f64 {
    let last = terms.iter().rev().take(count);
    last.fold(0.0, |most: f64, term| most.max(term.abs()))
}

/// The sum of the fluxes beyond the last of these, which start at l = 0, over that last one.
///
/// The ratio of successive fluxes tends to its limit as 1/l, from below for gravity and from above for the
/// scalar field. The last ratio or its extrapolation, whichever is larger, bounds those that follow. Where
/// that is not measured, or is beyond what the beam allows, the fluxes are taken to go as l exp(−l/`beam`).
pub fn geometric_rest(fluxes: &[f64], beam: f64) -> f64 {
    let count = fluxes.len() as f64;
    let slowest = (-beam.recip()).exp();
    let after = |ratio: f64| ratio / (1.0 - ratio);
    let of_beam = after(slowest) * (1.0 + 1.0 / (count * (1.0 - slowest)));
    let [.., first, second, third] = *fluxes else {
        return of_beam;
    };
    let earlier = (second / first).abs();
    let last = (third / second).abs();
    let ratio = last + count * (last - earlier).max(0.0);
    if earlier.is_finite() && ratio < 1.0 && count >= beam.min(STEADY_RATIO_FROM) {
        after(ratio).min(of_beam)
    } else {
        of_beam
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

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
        let Estimate { value, error } = FittedTail::new(1, 30, 1.0).sum(&terms);
        assert!((value - PI * PI / 2.0).abs() < error.max(1e-14) && error < 1e-11);
    }

    #[test]
    fn the_error_covers_a_part_that_the_fitted_series_lacks() {
        for length in [0.5_f64, 1.0, 2.0, 5.0, 20.0] {
            let term = |l: f64| (l + 0.5).powi(-2) - 0.1 * (-l / length).exp() / length;
            let exact = PI * PI / 2.0 - 0.1 / length / (1.0 - (-1.0 / length).exp());
            for count in 1..=60 {
                let terms: Vec<_> = (0..count).map(|l| term(l as f64)).collect();
                let sum = FittedTail::new(1, count, PI / 2.0 * length).sum(&terms);
                assert!(
                    (sum.value - exact).abs() < 3.0 * sum.error,
                    "{length}, {count}: {sum:?}, not {exact}"
                );
            }
        }
    }

    #[test]
    fn the_rest_of_a_series_whose_ratio_creeps_is_bounded() {
        for (power, length) in [(-1, 1.0), (-1, 40.0), (1, 1.0), (1, 40.0)] {
            let term = |l: usize| (l as f64 + 1.0).powi(power) * (-(l as f64) / length).exp();
            for count in 1..=100 {
                let terms: Vec<_> = (0..count).map(term).collect();
                let rest: f64 = (count..3000).map(term).sum();
                let bound = geometric_rest(&terms, PI / 2.0 * length) * terms[count - 1];
                assert!(rest <= bound, "{power}, {length}, {count}");
            }
        }
    }
}
