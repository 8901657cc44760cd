//! Banded matrices of variable bandwidth, and their LU factorisation.

use std::ops::Range;

use num_complex::Complex64;

use super::singular;
use crate::error::Result;

/// A square matrix that stores one contiguous span of columns in each row. Neither end of the span
/// may move left from one row to the next.
#[derive(Clone, Debug)]
pub struct Banded<T> {
    spans: Vec<Range<usize>>,
    offsets: Vec<usize>,
    values: Vec<T>,
}

impl<T: Copy + Default> Banded<T> {
    /// The zero matrix whose row i stores the columns `spans[i]`.
    pub fn zeros(spans: Vec<Range<usize>>) -> Self {
        let mut total = 0;
        let start = |span: &Range<usize>| {
            total += span.len();
            total - span.len()
        };
        let offsets = spans.iter().map(start).collect();
        let values = vec![T::default(); total];
        Self {
            spans,
            offsets,
            values,
        }
    }

    /// The columns that each row stores.
    pub fn spans(&self) -> &[Range<usize>] {
        &self.spans
    }

    /// The indices in `values` of these columns of row i.
    #[inline]
    fn indices(&self, i: usize, columns: Range<usize>) -> Range<usize> {
        let start = self.offsets[i] + columns.start - self.spans[i].start;
        start..start + columns.len()
    }

    /// The stored entries of row i.
    #[inline]
    pub fn row(&self, i: usize) -> &[T] {
        self.part(i, self.spans[i].clone())
    }

    /// The entries of row i in these columns, which must be stored.
    #[inline]
    pub fn part(&self, i: usize, columns: Range<usize>) -> &[T] {
        &self.values[self.indices(i, columns)]
    }

    /// As [`Self::part`], but mutable.
    #[inline]
    pub fn part_mut(&mut self, i: usize, columns: Range<usize>) -> &mut [T] {
        let indices = self.indices(i, columns);
        &mut self.values[indices]
    }

    /// The stored entries of these rows, one row after another.
    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [T] {
        let last = rows.end - 1;
        &mut self.values[self.offsets[rows.start]..self.offsets[last] + self.spans[last].len()]
    }

    /// The entries in these columns of rows i and j, for i < j.
    #[inline]
    pub fn two_rows(&mut self, i: usize, j: usize, columns: Range<usize>) -> (&mut [T], &mut [T]) {
        let upper = self.indices(i, columns.clone());
        let lower = self.indices(j, columns);
        let (before, after) = self.values.split_at_mut(lower.start);
        (&mut before[upper], &mut after[..lower.len()])
    }

    /// The entry (i, j), which is zero outside the band.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        if self.spans[i].contains(&j) {
            self.part(i, j..j + 1)[0]
        } else {
            T::default()
        }
    }
}

/// The LU factors of a complex banded matrix, by Gaussian elimination with scaled partial pivoting.
pub struct Factors {
    /// U, with its diagonal inverted. The entries below the diagonal are not used.
    lu: Banded<Complex64>,
    /// The columns of L, one after another.
    multipliers: Vec<Complex64>,
    scales: Vec<f64>,
    pivots: Vec<usize>,
    /// For each column, one past the last row that stores it.
    column_ends: Vec<usize>,
    /// One past the last nonzero column of each row of U.
    row_ends: Vec<usize>,
}

impl Factors {
    /// Factorises the matrix whose row i spans the columns `spans[i]` and is written by `fill(i,
    /// row)`.
    pub fn new(spans: &[Range<usize>], fill: impl Fn(usize, &mut [Complex64])) -> Result<Self> {
        let n = spans.len();
        let column_ends: Vec<_> = (0..n)
            .map(|k| spans.partition_point(|s| s.start <= k))
            .collect();
        let room = (0..n).map(|i| spans[i].start..spans[column_ends[i] - 1].end);
        let mut lu = Banded::<Complex64>::zeros(room.collect());
        let mut row_ends: Vec<_> = spans.iter().map(|span| span.end).collect();
        let mut scales = Vec::with_capacity(n);
        let mut pivots = Vec::with_capacity(n);
        for (i, span) in spans.iter().enumerate() {
            let row = lu.part_mut(i, span.clone());
            fill(i, row);
            let largest = row.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
            // The scale is a power of two, so scaling causes no rounding error.
            let scale = 1.0 / f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
            row.iter_mut().for_each(|z| *z *= scale);
            scales.push(scale);
        }
        let mut multipliers = Vec::with_capacity((0..n).map(|k| column_ends[k] - k).sum());
        for k in 0..n {
            crate::interrupt::check()?;
            let size = |i: &usize| lu.get(*i, k).l1_norm();
            let pivot = (k..column_ends[k])
                .max_by(|i, j| size(i).total_cmp(&size(j)))
                .unwrap_or(k);
            if !size(&pivot).is_normal() {
                return Err(singular());
            }
            pivots.push(pivot);
            if pivot != k {
                let columns = k..row_ends[k].max(row_ends[pivot]);
                let (upper, lower) = lu.two_rows(k, pivot, columns);
                upper.swap_with_slice(lower);
                row_ends.swap(k, pivot);
            }
            let inverse = lu.get(k, k).inv();
            lu.part_mut(k, k..k + 1)[0] = inverse;
            for i in k + 1..column_ends[k] {
                let (upper, lower) = lu.two_rows(k, i, k..row_ends[k]);
                let multiplier = lower[0] * inverse;
                multipliers.push(multiplier);
                for (to, from) in lower[1..].iter_mut().zip(&upper[1..]) {
                    *to -= multiplier * from;
                }
                row_ends[i] = row_ends[i].max(row_ends[k]);
            }
        }
        Ok(Self {
            lu,
            multipliers,
            scales,
            pivots,
            column_ends,
            row_ends,
        })
    }

    /// Replaces b by the solution of M x = b.
    pub fn solve(&self, b: &mut [Complex64]) {
        b.iter_mut()
            .zip(&self.scales)
            .for_each(|(b, scale)| *b *= scale);
        let mut rest = &self.multipliers[..];
        for (k, &pivot) in self.pivots.iter().enumerate() {
            b.swap(k, pivot);
            let known = b[k];
            let column;
            (column, rest) = rest.split_at(self.column_ends[k] - k - 1);
            for (b, multiplier) in b[k + 1..].iter_mut().zip(column) {
                *b -= multiplier * known;
            }
        }
        for (k, &end) in self.row_ends.iter().enumerate().rev() {
            let row = self.lu.part(k, k..end);
            let known: Complex64 = row[1..].iter().zip(&b[k + 1..]).map(|(u, x)| u * x).sum();
            b[k] = (b[k] - known) * row[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_system_with_a_zero_diagonal_is_solved() {
        let n = 40_usize;
        let spans: Vec<_> = (0..n).map(|i| i.saturating_sub(3)..n.min(i + 3)).collect();
        let entry = |i: usize, j: usize| match i == j {
            true => Complex64::ZERO,
            false => Complex64::cis((i * i + 3 * j * i) as f64) * 10f64.powi(i as i32 % 5),
        };
        let x = |j: usize| Complex64::new(j as f64, 1.0);
        let product = |i: usize| spans[i].clone().map(|j| entry(i, j) * x(j)).sum();
        let mut b: Vec<Complex64> = (0..n).map(product).collect();
        let fill = |i: usize, row: &mut [Complex64]| {
            row.iter_mut()
                .zip(spans[i].clone())
                .for_each(|(z, j)| *z = entry(i, j));
        };
        Factors::new(&spans, fill).unwrap().solve(&mut b);
        assert!((0..n).all(|j| (b[j] - x(j)).norm() < 1e-10));
    }
}
