//! Matrices whose rows each hold one run of columns, and their LU factors.

use std::ops::Range;

use num_complex::Complex64;

use crate::error::{Error, Result};

/// A square matrix in which neither end of a row's run moves left from one row to the next.
#[derive(Clone, Debug)]
pub struct Banded<T> {
    spans: Vec<Range<usize>>,
    offsets: Vec<usize>,
    values: Vec<T>,
}

impl<T: Copy + Default> Banded<T> {
    /// Zeros, with row i holding the columns `spans[i]`.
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

    /// The columns that each row holds.
    pub fn spans(&self) -> &[Range<usize>] {
        &self.spans
    }

    /// Where some of row i's columns are stored.
    #[inline]
    fn place(&self, i: usize, columns: Range<usize>) -> Range<usize> {
        let start = self.offsets[i] + columns.start - self.spans[i].start;
        start..start + columns.len()
    }

    /// The entries that row i holds.
    #[inline]
    pub fn row(&self, i: usize) -> &[T] {
        self.part(i, self.spans[i].clone())
    }

    /// Some of them.
    #[inline]
    pub fn part(&self, i: usize, columns: Range<usize>) -> &[T] {
        &self.values[self.place(i, columns)]
    }

    /// Some of them, to change.
    #[inline]
    pub fn part_mut(&mut self, i: usize, columns: Range<usize>) -> &mut [T] {
        let place = self.place(i, columns);
        &mut self.values[place]
    }

    /// The entries of some rows, one row after another.
    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [T] {
        let last = rows.end - 1;
        &mut self.values[self.offsets[rows.start]..self.offsets[last] + self.spans[last].len()]
    }

    /// The same columns of rows i < j.
    #[inline]
    pub fn two_rows(&mut self, i: usize, j: usize, columns: Range<usize>) -> (&mut [T], &mut [T]) {
        let (upper, lower) = (self.place(i, columns.clone()), self.place(j, columns));
        let (before, after) = self.values.split_at_mut(lower.start);
        (&mut before[upper], &mut after[..lower.len()])
    }

    /// Any entry.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        if self.spans[i].contains(&j) {
            self.part(i, j..j + 1)[0]
        } else {
            T::default()
        }
    }
}

/// LU factors with scaled partial pivoting.
pub struct Factors {
    /// U with its diagonal inverted. What lies below the diagonal is left over.
    lu: Banded<Complex64>,
    /// The columns of L, one after another.
    multipliers: Vec<Complex64>,
    scales: Vec<f64>,
    pivots: Vec<usize>,
    /// One past the last row that reaches each column.
    depths: Vec<usize>,
    /// One past the last nonzero column of each row of U.
    ends: Vec<usize>,
}

impl Factors {
    /// Factors the matrix with these runs; `fill(i, row)` writes row i's run.
    pub fn new(spans: &[Range<usize>], fill: impl Fn(usize, &mut [Complex64])) -> Result<Self> {
        let n = spans.len();
        let depths: Vec<_> = (0..n)
            .map(|k| spans.partition_point(|s| s.start <= k))
            .collect();
        let room = (0..n).map(|i| spans[i].start..spans[depths[i] - 1].end);
        let mut lu = Banded::<Complex64>::zeros(room.collect());
        let mut ends: Vec<_> = spans.iter().map(|span| span.end).collect();
        let (mut scales, mut pivots) = (Vec::with_capacity(n), Vec::with_capacity(n));
        for (i, span) in spans.iter().enumerate() {
            let row = lu.part_mut(i, span.clone());
            fill(i, row);
            let largest = row.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
            // A power of two, so that scaling rounds nothing.
            let scale = 1.0 / f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
            row.iter_mut().for_each(|z| *z *= scale);
            scales.push(scale);
        }
        let mut multipliers = Vec::with_capacity((0..n).map(|k| depths[k] - k).sum());
        for k in 0..n {
            crate::interrupt::check()?;
            let size = |i: &usize| lu.get(*i, k).l1_norm();
            let pivot = (k..depths[k])
                .max_by(|i, j| size(i).total_cmp(&size(j)))
                .unwrap_or(k);
            if !size(&pivot).is_normal() {
                return Err(Error::Computation("the implicit system is singular".into()));
            }
            pivots.push(pivot);
            if pivot != k {
                let columns = k..ends[k].max(ends[pivot]);
                let (upper, lower) = lu.two_rows(k, pivot, columns);
                upper.swap_with_slice(lower);
                ends.swap(k, pivot);
            }
            let inverse = lu.get(k, k).inv();
            lu.part_mut(k, k..k + 1)[0] = inverse;
            for i in k + 1..depths[k] {
                let (upper, lower) = lu.two_rows(k, i, k..ends[k]);
                let multiplier = lower[0] * inverse;
                multipliers.push(multiplier);
                for (to, from) in lower[1..].iter_mut().zip(&upper[1..]) {
                    *to -= multiplier * from;
                }
                ends[i] = ends[i].max(ends[k]);
            }
        }
        Ok(Self {
            lu,
            multipliers,
            scales,
            pivots,
            depths,
            ends,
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
            (column, rest) = rest.split_at(self.depths[k] - k - 1);
            for (b, multiplier) in b[k + 1..].iter_mut().zip(column) {
                *b -= multiplier * known;
            }
        }
        for (k, &end) in self.ends.iter().enumerate().rev() {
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
