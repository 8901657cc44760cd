//! At one frequency, an equation with an angle falls apart into one for each spheroidal harmonic.
//!
//! Its angular terms must be one function of σ times Λ + c₁(ω) cos θ + c₂(ω) cos²θ. An eigenvalue of
//! that matrix then takes the place of Λ = (l − s)(l + s + 1).

use nalgebra::{ComplexField, DMatrix, SymmetricEigen};
use num_complex::Complex64;

use super::Problem;
use super::coupling::{Slot, Term};
use super::harmonics::{Angular, Harmonics, ON_EQUATOR, Truncation};
use crate::error::{Error, Result};

/// The spherical harmonics on each side of l that are kept at least.
const LEAST_WIDTH: usize = 8;
/// The last of them has at most this share of the whole.
const NEGLIGIBLE: f64 = 1e-15;
/// The most that are tabulated above the problem's own l.
const TABULATED: usize = 160;
const MOST_ITERATIONS: usize = 30;
/// The first step towards a complex frequency changes c₁ or √c₂ by this much.
const STRIDE: f64 = 1.0;
/// The squared sine of the angle by which the eigenvector may turn in a step. Below a quarter of it,
/// the next step is twice as long.
const TURN: f64 = 0.06;
const MOST_STEPS: usize = 400;

/// One spherical harmonic's entries in Λ, cos θ and cos²θ, and its values on the equator.
#[derive(Clone, Debug)]
struct Row {
    laplacian: f64,
    cos: [f64; 3],
    cos_squared: [f64; 3],
    on_equator: [f64; ON_EQUATOR],
}

/// The angular equation of one m.
#[derive(Clone, Debug)]
pub struct Separation {
    lowest: usize,
    /// Each slot on cos θ or cos²θ, with its entry over that on Λ.
    terms: Vec<(Slot, f64)>,
    rows: Vec<Row>,
}

/// A spheroidal harmonic, as a sum of spherical ones.
#[derive(Clone, Debug)]
pub struct Spheroidal<T> {
    /// What takes the place of Λ.
    pub eigenvalue: T,
    /// The l of the first weight.
    pub first: usize,
    /// Their squares add up to one.
    pub weights: Vec<T>,
}

impl Separation {
    /// That of a problem with an angle. It serves for l up to `highest`.
    pub fn of(problem: &Problem, highest: usize) -> Result<Option<Self>> {
        let Some(truncation) = problem.truncation()? else {
            return Ok(None);
        };
        let (slots, [low, high, ..]) = (
            problem.outline().slots,
            (problem.kernel.domain)(&problem.values),
        );
        let samples = [0.17, 0.41, 0.59, 0.93].map(|share| {
            let mut entries = vec![0.0; slots.len()];
            (problem.kernel.operator)(&problem.values, low + share * (high - low), &mut entries);
            entries
        });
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

    /// The matrix between some harmonics that one coefficient has, over the radial factor on Λ.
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

    /// c₁ and c₂, at a frequency in τ.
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

    /// The harmonic that becomes Yₗ as the frequency in τ goes to zero.
    pub fn at(&self, l: usize, omega: f64) -> Result<Spheroidal<f64>> {
        let strengths = self.strengths(omega.into());
        if strengths.iter().any(|c| c.im != 0.0) {
            return Err(Error::Input(
                "fluxes need an angular equation that is real at a real frequency".into(),
            ));
        }
        let strengths = strengths.map(|c| c.re);
        let found = self.widened(l, strengths, |band, own| {
            let near = band
                .nearest(own, band.0[own][0])
                .filter(|(.., below)| *below == own);
            near.map(|(eigenvalue, weights, _)| (eigenvalue, weights))
                .or_else(|| band.by_rank(own))
        });
        found.ok_or_else(|| {
            Error::Computation(format!(
                "the spheroidal harmonic l = {l} cannot be found at so high a frequency"
            ))
        })
    }

    /// The eigenvalue at a complex frequency, followed from zero along a straight line; and its
    /// continuation to nearby frequencies, ω + offset.
    pub(crate) fn eigenvalues<const N: usize>(
        &self,
        l: usize,
        omega: Complex64,
        offsets: [Complex64; N],
    ) -> Option<(Complex64, [Complex64; N])> {
        let [first, second] = self.strengths(omega);
        let mut step = STRIDE / first.norm().max(second.norm().sqrt());
        let mut share = 0.0;
        let mut harmonic = Spheroidal {
            eigenvalue: self.rows[l - self.lowest].laplacian.into(),
            first: l,
            weights: vec![Complex64::ONE],
        };
        for _ in 0..MOST_STEPS {
            let next = (share + step).min(1.0);
            step = next - share;
            match self.continued(l, &harmonic, omega * next) {
                Some((found, turn)) if turn < TURN => {
                    harmonic = found;
                    share = next;
                    step *= if turn < TURN / 4.0 { 2.0 } else { 1.0 };
                }
                _ => step /= 2.0,
            }
            if share == 1.0 {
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
        let found = self.widened(l, self.strengths(omega), |band, own| {
            let weight = |i: usize| weight(l + i - own);
            let of_row = |(i, row): (usize, &[Complex64; 3])| {
                weight(i)
                    * (row[0] * weight(i) + 2.0 * (row[1] * weight(i + 1) + row[2] * weight(i + 2)))
            };
            let quotient = band.0.iter().enumerate().map(of_row).sum();
            let largest = (0..band.0.len())
                .max_by(|&i, &j| weight(i).norm_sqr().total_cmp(&weight(j).norm_sqr()))?;
            let (eigenvalue, weights, _) = band.nearest(largest, quotient)?;
            Some((eigenvalue, weights))
        })?;
        let each = (found.first..).zip(&found.weights);
        let overlap: Complex64 = each.map(|(l, own)| own.conj() * weight(l)).sum();
        let square = |weights: &[Complex64]| weights.iter().map(|x| x.norm_sqr()).sum::<f64>();
        let turn = 1.0 - overlap.norm_sqr() / (square(&found.weights) * square(&known.weights));
        Some((found, turn))
    }

    /// S, S′ and S″ on the equator.
    pub(crate) fn on_equator(&self, spheroidal: &Spheroidal<f64>) -> [f64; ON_EQUATOR] {
        let each = self.rows[spheroidal.first - self.lowest..]
            .iter()
            .zip(&spheroidal.weights);
        each.fold([0.0; ON_EQUATOR], |sum, (row, weight)| {
            std::array::from_fn(|k| sum[k] + weight * row.on_equator[k])
        })
    }

    /// Solves on enough harmonics round l that those left out do not matter.
    fn widened<T: Scalar>(
        &self,
        l: usize,
        [c1, c2]: [T; 2],
        solve: impl Fn(&Band<T>, usize) -> Option<(T, Vec<T>)>,
    ) -> Option<Spheroidal<T>> {
        let own = l - self.lowest;
        let mut width = LEAST_WIDTH
            + (9.0 * c2.modulus().sqrt().max(c1.modulus() / 4.0).sqrt()).min(1e3) as usize;
        loop {
            let start = own.saturating_sub(width);
            let entries = |row: &Row| {
                let mut entries =
                    [0, 1, 2].map(|k| c1.scale(row.cos[k]) + c2.scale(row.cos_squared[k]));
                entries[0] += T::from_real(row.laplacian);
                entries
            };
            let band = Band(
                self.rows
                    .get(start..=own + width)?
                    .iter()
                    .map(entries)
                    .collect(),
            );
            let (eigenvalue, weights) = solve(&band, own - start)?;
            let mut ends = weights
                .iter()
                .rev()
                .take(2)
                .chain(weights.iter().take(2.min(start)));
            if ends.all(|weight| weight.modulus() < NEGLIGIBLE) {
                return Some(Spheroidal {
                    eigenvalue,
                    first: self.lowest + start,
                    weights,
                });
            }
            width += width / 2;
        }
    }
}

trait Scalar: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Scalar for T {}

/// A symmetric matrix, by each row's diagonal entry and the two after it.
struct Band<T>(Vec<[T; 3]>);

impl<T: Scalar> Band<T> {
    /// The eigenvalue near a guess, by Newton's method with one weight held at 1; its vector; and the
    /// number of negative pivots, which for a real matrix is that of the eigenvalues below it.
    fn nearest(&self, own: usize, mut shift: T) -> Option<(T, Vec<T>, usize)> {
        let (rows, zero) = (&self.0, T::zero());
        let column = |i: usize| {
            rows[i.min(own)]
                .get(i.abs_diff(own))
                .copied()
                .filter(|_| i != own)
                .unwrap_or(zero)
        };
        let (mut factors, mut x) = (vec![[zero; 2]; rows.len()], vec![zero; rows.len() + 2]);
        let mut is_last = false;
        for _ in 0..MOST_ITERATIONS {
            // Elimination without the row and column `own`. What it has taken from the next two rows:
            let (mut taken, mut moved, mut below) = ([zero; 3], [zero; 2], 0);
            for (i, row) in rows.iter().enumerate() {
                let kept = |k: usize| {
                    if i == own || i + k == own {
                        zero
                    } else {
                        row[k]
                    }
                };
                let pivot = if i == own {
                    T::one()
                } else {
                    row[0] - shift - taken[0]
                };
                let (inverse, next, load) = (
                    pivot.recip(),
                    [kept(1) - taken[1], kept(2)],
                    -column(i) - moved[0],
                );
                below += usize::from(pivot.real() < 0.0);
                factors[i] = next.map(|entry| entry * inverse);
                taken = [
                    taken[2] + factors[i][0] * next[0],
                    factors[i][0] * next[1],
                    factors[i][1] * next[1],
                ];
                moved = [moved[1] + factors[i][0] * load, factors[i][1] * load];
                x[i] = load * inverse;
            }
            for i in (0..rows.len()).rev() {
                x[i] = x[i] - factors[i][1] * x[i + 2] - factors[i][0] * x[i + 1];
            }
            let square = x.iter().fold(T::one(), |sum, &x| sum + x * x);
            let neighbours = own.saturating_sub(2)..rows.len().min(own + 3);
            let change =
                neighbours.fold(rows[own][0] - shift, |sum, i| sum + column(i) * x[i]) / square;
            shift += change;
            let size = change.modulus() / (1.0 + shift.modulus());
            if is_last || size < 1e-15 {
                x[own] = T::one();
                x.truncate(rows.len());
                let scale = square.sqrt().recip();
                x.iter_mut().for_each(|weight| *weight *= scale);
                return size.is_finite().then_some((shift, x, below));
            }
            is_last = size < 1e-9;
        }
        None
    }
}

impl Band<f64> {
    /// The same by a dense method, which needs no guess. Its small weights come from the iteration.
    fn by_rank(&self, rank: usize) -> Option<(f64, Vec<f64>)> {
        let entry =
            |i: usize, j: usize| self.0[i.min(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let found = SymmetricEigen::try_new(
            DMatrix::from_fn(self.0.len(), self.0.len(), entry),
            f64::EPSILON,
            10_000,
        )?;
        let mut order: Vec<_> = (0..self.0.len()).collect();
        order.sort_by(|&i, &j| found.eigenvalues[i].total_cmp(&found.eigenvalues[j]));
        let largest = found.eigenvectors.column(order[rank]).iamax();
        let (eigenvalue, weights, _) = self.nearest(largest, found.eigenvalues[order[rank]])?;
        Some((eigenvalue, weights))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Teukolsky's angular equation, with ω standing for aω.
    fn teukolsky(spin: i32, m: i32) -> Separation {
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
            let found = teukolsky(0, 0).at(l, f64::sqrt(square)).unwrap().eigenvalue;
            assert!((found - expected).abs() < 1e-6, "{found} {expected}");
        }
    }

    #[test]
    fn eigenvalues_rise_with_l_and_have_orthonormal_vectors_where_the_coupling_is_strong() {
        let separation = teukolsky(-2, 1);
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
