//! Separation of variables: at one frequency, an equation with an angle gives one radial equation for each
//! spin-weighted spheroidal harmonic.
//!
//! The angular terms must be one function of σ times Λ + c₁(ω) cos θ + c₂(ω) cos²θ, where
//! Λ = (l − s)(l + s + 1). In the basis of spherical harmonics that operator is a pentadiagonal matrix,
//! and one of its eigenvalues replaces Λ in the radial equation (the spectral method).

use nalgebra::{ComplexField, DMatrix};
use num_complex::Complex64;

use super::Problem;
use super::coupling::{Slot, Term};
use super::harmonics::{Angular, Harmonics, ON_EQUATOR, Truncation};
use crate::error::{Error, Result};
use crate::numbers::lanes::Reals;
use crate::numbers::pentadiagonal::{Eigenpair, Pentadiagonal};
use crate::numbers::vectors::{LANES, vectorised};

/// The least number of spherical harmonics that are kept on each side of l.
const LEAST_WIDTH: usize = 8;
/// The largest weight that the outermost of them may have.
const NEGLIGIBLE: f64 = 1e-15;
/// The number of spherical harmonics that are tabulated above the highest l.
const TABULATED: usize = 160;
/// The first step towards a complex frequency changes c₁ or √c₂ by this much.
const FIRST_STEP: f64 = 1.0;
/// The squared sine of the largest angle by which the eigenvector may rotate in a step. Below a quarter of
/// it, the next step is twice as long.
const LARGEST_ROTATION: f64 = 0.06;
const MOST_STEPS: usize = 400;

/// One spherical harmonic's entries in Λ, cos θ and cos²θ, and its values on the equator.
#[derive(Clone, Debug)]
struct Row {
    laplacian: f64,
    cos: [f64; 3],
    cos_squared: [f64; 3],
    on_equator: [f64; ON_EQUATOR],
}

impl Row {
    /// Its entries in Λ + c₁ cos θ + c₂ cos²θ.
    #[inline]
    fn entries<T: ComplexField<RealField = f64> + Copy>(&self, [c1, c2]: [T; 2]) -> [T; 3] {
        let entry = |k: usize| c1.scale(self.cos[k]) + c2.scale(self.cos_squared[k]);
        [entry(0) + T::from_real(self.laplacian), entry(1), entry(2)]
    }
}

/// The angular equation of one m.
#[derive(Clone, Debug)]
pub struct Separation {
    lowest: usize,
    /// Each coefficient of cos θ or cos²θ, with its ratio to the coefficient of Λ.
    terms: Vec<(Slot, f64)>,
    rows: Vec<Row>,
}

/// A spheroidal harmonic, as a sum of spherical ones.
#[derive(Clone, Debug)]
pub struct Spheroidal<T> {
    /// The eigenvalue, which replaces Λ.
    pub eigenvalue: T,
    /// The l of the first weight.
    pub first: usize,
    /// Their squares add up to one.
    pub weights: Vec<T>,
}

/// The spheroidal harmonics of one l at a frequency in each SIMD lane, as sums of spherical ones.
pub struct Expansion {
    pub eigenvalues: Reals,
    /// The l of the first weight.
    pub first: usize,
    pub weights: Vec<Reals>,
}

impl Separation {
    /// The angular equation of a problem, if it has an angle. It serves for l up to `highest`.
    pub fn of(problem: &Problem, highest: usize) -> Result<Option<Self>> {
        let Some(truncation) = problem.truncation()? else {
            return Ok(None);
        };
        let slots = problem.outline().slots;
        let [low, high] = problem.space();
        let samples = [0.17, 0.41, 0.59, 0.93]
            .map(|fraction| problem.coefficients(low + fraction * (high - low)));
        let refusal = || {
            Error::Input(format!(
                "{} does not separate: its terms in the angle must share one radial factor with \
                 `laplacian`, and have no radial derivative",
                problem.name()
            ))
        };
        let is_laplacian = |slot: &Slot| {
            (slot.angular, slot.term, slot.is_imaginary) == (Angular::Laplacian, Term::Q, false)
        };
        let main = slots.iter().position(is_laplacian).ok_or_else(refusal)?;
        let mut terms = Vec::new();
        for (index, slot) in slots
            .iter()
            .enumerate()
            .filter(|(i, slot)| *i != main && slot.angular != Angular::One)
        {
            let ratios = samples
                .each_ref()
                .map(|entries| entries[index] / entries[main]);
            let is_constant = ratios
                .iter()
                .all(|ratio| (ratio - ratios[0]).abs() <= 1e-11 * ratio.abs());
            if !is_constant
                || slot.angular == Angular::Laplacian
                || slot.at_frequency(Complex64::ONE).0 != 0
            {
                return Err(refusal());
            }
            terms.push((*slot, ratios[0]));
        }
        Ok(Some(Self::new(
            truncation.harmonics,
            terms,
            highest.max(truncation.l),
        )))
    }

    fn new(harmonics: Harmonics, terms: Vec<(Slot, f64)>, highest: usize) -> Self {
        let lowest = harmonics.lowest();
        let row = |(l, on_equator): (usize, [f64; ON_EQUATOR])| Row {
            laplacian: harmonics.above(Angular::Laplacian, l)[0],
            cos: harmonics.above(Angular::Cos, l),
            cos_squared: harmonics.above(Angular::CosSquared, l),
            on_equator,
        };
        let rows = (lowest..highest + TABULATED)
            .zip(harmonics.on_equator())
            .map(row)
            .collect();
        Self {
            lowest,
            terms,
            rows,
        }
    }

    /// The matrix of one coefficient between the kept harmonics, divided by the radial factor on Λ.
    pub(crate) fn matrix(&self, term: Term, kept: Truncation) -> DMatrix<Complex64> {
        let laplacian = (Slot::real(Term::Q, 0, 0).times(Angular::Laplacian), 1.0);
        let mut matrix = DMatrix::zeros(kept.count(), kept.count());
        let all = self.terms.iter().chain([&laplacian]);
        for (slot, ratio) in all.filter(|(slot, _)| slot.term == term) {
            for (row, column, entry) in kept.matrix(slot.angular) {
                matrix[(row, column)] += slot.unit() * (ratio * entry);
            }
        }
        matrix
    }

    /// c₁ and c₂, at a frequency conjugate to τ.
    fn strengths(&self, omega: Complex64) -> [Complex64; 2] {
        [Angular::Cos, Angular::CosSquared].map(|angular| {
            let own = self
                .terms
                .iter()
                .filter(|(slot, _)| slot.angular == angular);
            own.map(|(slot, ratio)| -slot.at_frequency(omega).1 * ratio)
                .sum()
        })
    }

    /// The same at a real frequency, where they must be real.
    fn real_strengths(&self, omega: f64) -> Result<[f64; 2]> {
        let strengths = self.strengths(omega.into());
        crate::require!(
            strengths.iter().all(|c| c.im == 0.0),
            "fluxes need an angular equation that is real at a real frequency"
        );
        Ok(strengths.map(|c| c.re))
    }

    /// The spheroidal harmonic that becomes Yₗ as the frequency, conjugate to τ, goes to zero.
    pub fn at(&self, l: usize, omega: f64) -> Result<Spheroidal<f64>> {
        let found = self.widened(l, self.real_strengths(omega)?, |matrix, own| {
            let near = matrix.nearest(own, matrix.0[own][0]);
            near.filter(|pair| pair.rank == own as f64)
                .or_else(|| matrix.by_rank(own))
        });
        found.ok_or_else(|| {
            Error::Computation(format!(
                "the spheroidal harmonic l = {l} cannot be found at so high a frequency"
            ))
        })
    }

    /// The eigenvalue at a complex frequency, by continuation from ω = 0 along a straight line; and its
    /// values at the nearby frequencies ω + offset.
    pub fn eigenvalues<const N: usize>(
        &self,
        l: usize,
        omega: Complex64,
        offsets: [Complex64; N],
    ) -> Option<(Complex64, [Complex64; N])> {
        let [first, second] = self.strengths(omega);
        let mut step = FIRST_STEP / first.norm().max(second.norm().sqrt());
        let mut fraction = 0.0;
        let mut harmonic = Spheroidal {
            eigenvalue: self.rows[l - self.lowest].laplacian.into(),
            first: l,
            weights: vec![Complex64::ONE],
        };
        for _ in 0..MOST_STEPS {
            let next = (fraction + step).min(1.0);
            step = next - fraction;
            match self.continued(l, &harmonic, omega * next) {
                Some((found, rotation)) if rotation < LARGEST_ROTATION => {
                    harmonic = found;
                    fraction = next;
                    step *= if rotation < LARGEST_ROTATION / 4.0 {
                        2.0
                    } else {
                        1.0
                    };
                }
                _ => step /= 2.0,
            }
            if fraction == 1.0 {
                let mut nearby = offsets;
                for one in &mut nearby {
                    *one = self.continued(l, &harmonic, omega + *one)?.0.eigenvalue;
                }
                return Some((harmonic.eigenvalue, nearby));
            }
        }
        None
    }

    /// The harmonic at ω whose eigenvalue is near the Rayleigh quotient of a known one, and the
    /// squared sine of the angle between the two.
    fn continued(
        &self,
        l: usize,
        known: &Spheroidal<Complex64>,
        omega: Complex64,
    ) -> Option<(Spheroidal<Complex64>, f64)> {
        let weight = |l: usize| {
            let index = l.checked_sub(known.first);
            index
                .and_then(|i| known.weights.get(i).copied())
                .unwrap_or_default()
        };
        let found = self.widened(l, self.strengths(omega), |matrix, own| {
            let weight = |i: usize| weight(l + i - own);
            let of_row = |(i, row): (usize, &[Complex64; 3])| {
                weight(i)
                    * (row[0] * weight(i) + 2.0 * (row[1] * weight(i + 1) + row[2] * weight(i + 2)))
            };
            let quotient = matrix.0.iter().enumerate().map(of_row).sum();
            let largest = (0..matrix.0.len())
                .max_by(|&i, &j| weight(i).norm_sqr().total_cmp(&weight(j).norm_sqr()))?;
            matrix.nearest(largest, quotient)
        })?;
        let each = (found.first..).zip(&found.weights);
        let overlap: Complex64 = each.map(|(l, own)| own.conj() * weight(l)).sum();
        let square = |weights: &[Complex64]| weights.iter().map(|x| x.norm_sqr()).sum::<f64>();
        let rotation = 1.0 - overlap.norm_sqr() / (square(&found.weights) * square(&known.weights));
        Some((found, rotation))
    }

    /// The eigenvalue, and S, S′ and S″ on the equator, for an angular equation, an l and an ω in each SIMD lane.
    pub fn on_equator(
        lanes: &[(&Self, usize, f64); LANES],
    ) -> Result<(Reals, [Reals; ON_EQUATOR])> {
        let mut values = [Reals::default(); ON_EQUATOR];
        let eigenvalues = Self::in_lanes(lanes, |lane, first, weights| {
            let separation = lanes[lane].0;
            let sums = sum_on_equator(
                &separation.rows[first - separation.lowest..],
                weights.iter().copied(),
            );
            for (all, sum) in values.iter_mut().zip(sums) {
                all.0[lane] = sum;
            }
        })?;
        Ok((eigenvalues, values))
    }

    /// The harmonics of one l at these frequencies, without the outermost weights that are below `negligible`.
    pub fn expansion(&self, l: usize, omegas: Reals, negligible: f64) -> Result<Expansion> {
        let mut all = vec![Reals::default(); l + 1 - self.lowest];
        let eigenvalues = Self::in_lanes(
            &omegas.0.map(|omega| (self, l, omega)),
            |lane, first, weights| {
                all.resize(
                    all.len().max(first - self.lowest + weights.len()),
                    Reals::default(),
                );
                for (all, weight) in all[first - self.lowest..].iter_mut().zip(weights) {
                    all.0[lane] = *weight;
                }
            },
        )?;
        let counts = |weights: &Reals| weights.abs().most() > negligible;
        let first = all.iter().position(counts).unwrap_or(0);
        all.truncate(all.iter().rposition(counts).map_or(0, |last| last + 1));
        Ok(Expansion {
            eigenvalues,
            first: self.lowest + first,
            weights: all.split_off(first),
        })
    }

    /// The eigenvalue of each lane. `take` is given the lane, and its weights with the l of the first.
    fn in_lanes(
        lanes: &[(&Self, usize, f64); LANES],
        mut take: impl FnMut(usize, usize, &[f64]),
    ) -> Result<Reals> {
        let mut strengths = [[0.0; 2]; LANES];
        for (strengths, (separation, _, omega)) in strengths.iter_mut().zip(lanes) {
            *strengths = separation.real_strengths(*omega)?;
        }
        // In every lane the row of l has the same index. Rows that a lane lacks are decoupled.
        let own = lanes.map(|(separation, l, _)| l - separation.lowest);
        let width = strengths.into_iter().map(first_width).fold(0, usize::max);
        let middle = own.into_iter().fold(0, usize::max).min(width);
        let rows = |lane: usize| {
            let range = own[lane].saturating_sub(middle)..=own[lane] + width;
            lanes[lane].0.rows.get(range).unwrap_or_default()
        };
        let decoupled = [f64::MAX.sqrt(), 0.0, 0.0].map(Reals::splat);
        let mut matrix = Pentadiagonal(vec![decoupled; middle + width + 1]);
        for (lane, strengths) in strengths.into_iter().enumerate() {
            for (all, row) in matrix.0.iter_mut().rev().zip(rows(lane).iter().rev()) {
                for (all, entry) in all.iter_mut().zip(row.entries(strengths)) {
                    all.0[lane] = entry;
                }
            }
        }
        let pair = vectorised(
            #[inline(always)]
            || matrix.nearest(middle, matrix.0[middle][0]),
        );

        let mut eigenvalues = Reals::default();
        let mut own_weights = Vec::new();
        for (lane, &(separation, l, omega)) in lanes.iter().enumerate() {
            let left_out = own[lane].saturating_sub(middle);
            let is_valid = |pair: &&Eigenpair<Reals>| {
                !rows(lane).is_empty()
                    && pair.rank.0[lane] == (own[lane] - left_out) as f64
                    && outermost(&pair.vector, left_out).all(|x| x.0[lane].abs() < NEGLIGIBLE)
            };
            if let Some(pair) = pair.as_ref().filter(is_valid) {
                eigenvalues.0[lane] = pair.value.0[lane];
                let weights = &pair.vector[pair.vector.len() - rows(lane).len()..];
                own_weights.clear();
                own_weights.extend(weights.iter().map(|x| x.0[lane]));
                take(lane, separation.lowest + left_out, &own_weights);
            } else {
                let alone = separation.at(l, omega)?;
                eigenvalues.0[lane] = alone.eigenvalue;
                take(lane, alone.first, &alone.weights);
            }
        }
        Ok(eigenvalues)
    }

    /// Solves with more and more spherical harmonics round l, until those left out are negligible.
    fn widened<T: ComplexField<RealField = f64> + Copy>(
        &self,
        l: usize,
        strengths: [T; 2],
        solve: impl Fn(&Pentadiagonal<T>, usize) -> Option<Eigenpair<T>>,
    ) -> Option<Spheroidal<T>> {
        let own = l - self.lowest;
        let mut width = first_width(strengths);
        loop {
            let start = own.saturating_sub(width);
            let rows = self.rows.get(start..=own + width)?.iter();
            let matrix = Pentadiagonal(rows.map(|row| row.entries(strengths)).collect());
            let pair = solve(&matrix, own - start)?;
            if outermost(&pair.vector, start).all(|weight| weight.modulus() < NEGLIGIBLE) {
                return Some(Spheroidal {
                    eigenvalue: pair.value,
                    first: self.lowest + start,
                    weights: pair.vector,
                });
            }
            width += width / 2;
        }
    }
}

fn sum_on_equator(rows: &[Row], weights: impl Iterator<Item = f64>) -> [f64; ON_EQUATOR] {
    let each = rows.iter().zip(weights);
    each.fold([0.0; ON_EQUATOR], |sum, (row, weight)| {
        std::array::from_fn(|k| sum[k] + weight * row.on_equator[k])
    })
}

/// The number of spherical harmonics to keep on each side of l at first.
fn first_width<T: ComplexField<RealField = f64>>([c1, c2]: [T; 2]) -> usize {
    let spheroidicity = c2.modulus().sqrt().max(c1.modulus() / 4.0);
    LEAST_WIDTH + (9.0 * spheroidicity.sqrt()).min(1e3) as usize
}

/// The weights that must be negligible in an expansion that leaves out this many harmonics below its first.
fn outermost<T>(weights: &[T], left_out: usize) -> impl Iterator<Item = &T> {
    let lowest = weights.iter().take(left_out.min(2));
    weights.iter().rev().take(2).chain(lowest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The spin-weighted spheroidal equation, with ω standing for the spheroidicity.
    fn spin_weighted(spin: i32, m: i32) -> Separation {
        let terms = vec![
            (
                Slot::imaginary(Term::Dg, 0, 0).times(Angular::Cos),
                -2.0 * f64::from(spin),
            ),
            (Slot::real(Term::W, 0, 0).times(Angular::CosSquared), 1.0),
        ];
        Separation::new(Harmonics { spin, m }, terms, 30)
    }

    /// Abramowitz and Stegun, table 21.1, gives the oblate eigenvalues to six decimals.
    #[test]
    fn oblate_eigenvalues_are_the_tabulated_ones() {
        for (l, square, expected) in [
            (0, 1.0, -0.348602),
            (0, 16.0, -9.150793),
            (1, 4.0, -0.505244),
        ] {
            let found = spin_weighted(0, 0)
                .at(l, f64::sqrt(square))
                .unwrap()
                .eigenvalue;
            assert!((found - expected).abs() < 1e-6, "{found} {expected}");
        }
    }

    /// The lanes have different numbers of harmonics below l, and some need the dense method.
    #[test]
    fn harmonics_found_together_match_those_found_alone() {
        let separations = [spin_weighted(-2, 1), spin_weighted(-2, 9)];
        let cases = [
            (0, 2),
            (0, 3),
            (0, 30),
            (1, 9),
            (1, 10),
            (1, 25),
            (0, 4),
            (0, 12),
        ];
        for omega in [0.0, 0.3, -2.0, 9.0] {
            let lanes = cases.map(|(which, l)| (&separations[which], l, omega));
            let (eigenvalues, values) = Separation::on_equator(&lanes).unwrap();
            for (lane, (separation, l, _)) in lanes.into_iter().enumerate() {
                let alone = separation.at(l, omega).unwrap();
                let rows = &separation.rows[alone.first - separation.lowest..];
                let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-12 * (1.0 + b.abs()));
                close(eigenvalues.0[lane], alone.eigenvalue);
                for (all, expected) in values
                    .iter()
                    .zip(sum_on_equator(rows, alone.weights.into_iter()))
                {
                    close(all.0[lane], expected);
                }
            }
        }
    }

    #[test]
    fn eigenvalues_rise_with_l_and_have_orthonormal_vectors_where_the_coupling_is_strong() {
        let separation = spin_weighted(-2, 1);
        let all: Vec<_> = (2..10).map(|l| separation.at(l, 6.0).unwrap()).collect();
        for (a, b) in all.iter().zip(&all[1..]) {
            assert_eq!(a.first, b.first);
            let dot = |b: &Spheroidal<f64>| {
                a.weights
                    .iter()
                    .zip(&b.weights)
                    .map(|(a, b)| a * b)
                    .sum::<f64>()
            };
            assert!(
                a.eigenvalue < b.eigenvalue && dot(b).abs() < 1e-10 && (dot(a) - 1.0).abs() < 1e-14
            );
        }
    }
}
