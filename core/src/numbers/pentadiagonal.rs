//! One eigenpair of a symmetric pentadiagonal matrix: real, complex, or one in each SIMD lane.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::{ComplexField, DMatrix, SymmetricEigen};

use super::lanes::Reals;

const MOST_ITERATIONS: usize = 30;

/// The arithmetic that the eigenvalue iteration needs.
pub trait Entry:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    fn constant(x: f64) -> Self;
    fn reciprocal(self) -> Self;
    fn square_root(self) -> Self;
    /// 1 if the real part is negative, and else 0.
    fn negative_indicator(self) -> Self;
    /// Whether |self| ≤ tolerance × (1 + |scale|).
    fn is_below(self, tolerance: f64, scale: Self) -> bool;
}

impl<T: ComplexField<RealField = f64> + Copy> Entry for T {
    fn constant(x: f64) -> Self {
        T::from_real(x)
    }
    fn reciprocal(self) -> Self {
        self.recip()
    }
    fn square_root(self) -> Self {
        self.sqrt()
    }
    fn negative_indicator(self) -> Self {
        T::from_real(f64::from(self.real() < 0.0))
    }
    fn is_below(self, tolerance: f64, scale: Self) -> bool {
        self.modulus() / (1.0 + scale.modulus()) <= tolerance
    }
}

impl Entry for Reals {
    #[inline(always)]
    fn constant(x: f64) -> Self {
        Self::splat(x)
    }
    #[inline(always)]
    fn reciprocal(self) -> Self {
        Self::splat(1.0) / self
    }
    #[inline(always)]
    fn square_root(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn negative_indicator(self) -> Self {
        Self::from_fn(|lane| if self.0[lane] < 0.0 { 1.0 } else { 0.0 })
    }
    #[inline(always)]
    fn is_below(self, tolerance: f64, scale: Self) -> bool {
        (self.abs() / (Self::splat(1.0) + scale.abs())).all_at_most(Self::splat(tolerance))
    }
}

/// A symmetric matrix, given by each row's diagonal entry and the two after it.
pub struct Pentadiagonal<T>(pub Vec<[T; 3]>);

pub struct Eigenpair<T> {
    pub value: T,
    /// The squares of its components add up to one.
    pub vector: Vec<T>,
    /// The number of negative pivots. For a real matrix, that many eigenvalues are smaller (Sylvester's
    /// law of inertia).
    pub rank: T,
}

impl<T: Entry> Pentadiagonal<T> {
    /// The eigenpair near a guess, by Newton's method with the component `fixed` held at 1.
    #[inline(always)]
    pub fn nearest(&self, fixed: usize, mut value: T) -> Option<Eigenpair<T>> {
        let rows = &self.0[..];
        let zero = T::constant(0.0);
        let one = T::constant(1.0);
        let mut factors = vec![[zero; 2]; rows.len()];
        let mut x = vec![zero; rows.len() + 2];
        let mut is_last = false;
        for _ in 0..MOST_ITERATIONS {
            // LDLᵀ elimination without the fixed row and column, which becomes the right-hand side. These
            // are the updates that are pending for the next two rows, and for their right-hand sides.
            let mut updates = [zero; 3];
            let mut right_updates = [zero; 2];
            let mut rank = zero;
            for (i, row) in rows.iter().enumerate() {
                let mut row = [row[0] - value - updates[0], row[1], row[2]];
                if i == fixed {
                    row = [one, zero, zero];
                } else if i + 1 == fixed {
                    row[1] = zero;
                } else if i + 2 == fixed {
                    row[2] = zero;
                }
                let inverse = row[0].reciprocal();
                let next = row[1] - updates[1];
                let right = -self.off_diagonal(i, fixed) - right_updates[0];
                let lower = [next * inverse, row[2] * inverse];
                rank = rank + row[0].negative_indicator();
                updates = [
                    updates[2] + lower[0] * next,
                    lower[0] * row[2],
                    lower[1] * row[2],
                ];
                right_updates = [right_updates[1] + lower[0] * right, lower[1] * right];
                factors[i] = lower;
                x[i] = right * inverse;
            }
            let mut square = one;
            for i in (0..rows.len()).rev() {
                x[i] = x[i] - factors[i][1] * x[i + 2] - factors[i][0] * x[i + 1];
                square = square + x[i] * x[i];
            }
            let mut residual = rows[fixed][0] - value;
            let neighbours = fixed.saturating_sub(2)..rows.len().min(fixed + 3);
            for i in neighbours {
                residual = residual + self.off_diagonal(i, fixed) * x[i];
            }
            let change = residual * square.reciprocal();
            value = value + change;
            if is_last || change.is_below(1e-15, value) {
                x[fixed] = one;
                x.truncate(rows.len());
                let scale = square.square_root().reciprocal();
                for component in &mut x {
                    *component = *component * scale;
                }
                let is_finite = change.is_below(f64::MAX, value);
                return is_finite.then_some(Eigenpair {
                    value,
                    vector: x,
                    rank,
                });
            }
            is_last = change.is_below(1e-9, value);
        }
        None
    }

    /// The entry in row i and column j, or zero on the diagonal.
    #[inline(always)]
    fn off_diagonal(&self, i: usize, j: usize) -> T {
        match i.abs_diff(j) {
            distance @ 1..=2 => self.0[i.min(j)][distance],
            _ => T::constant(0.0),
        }
    }
}

impl Pentadiagonal<f64> {
    /// The eigenpair with this many smaller eigenvalues, by a dense method that needs no guess. Newton's
    /// method then gives the small components their relative accuracy.
    pub fn by_rank(&self, rank: usize) -> Option<Eigenpair<f64>> {
        let size = self.0.len();
        let entry = |i: usize, j: usize| {
            if i == j {
                self.0[i][0]
            } else {
                self.off_diagonal(i, j)
            }
        };
        let dense = DMatrix::from_fn(size, size, entry);
        let found = SymmetricEigen::try_new(dense, f64::EPSILON, 10_000)?;
        let mut order: Vec<_> = (0..size).collect();
        order.sort_by(|&i, &j| found.eigenvalues[i].total_cmp(&found.eigenvalues[j]));
        let largest = found.eigenvectors.column(order[rank]).iamax();
        self.nearest(largest, found.eigenvalues[order[rank]])
    }
}
