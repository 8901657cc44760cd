//! A small real matrix, stored for fast SIMD products with a few column vectors.
//!
//! A complex vector counts as two real columns. A general matrix product (GEMM) repacks its
//! operands on every call, which at these sizes costs as much as the product. This matrix is packed
//! once.

use pulp::{Arch, Simd};

use crate::numbers::vectors::{Aligned, chosen, padded};

/// The matrix is stored in panels of this many rows, each in column-major order.
const PANEL: usize = 48;

/// A matrix whose number of rows is padded with zeros to a multiple of the SIMD width.
#[derive(Clone, Default)]
pub struct Packed {
    rows: usize,
    columns: usize,
    data: Aligned,
}

impl Packed {
    /// The matrix with these entries.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::default();
        matrix.refill(rows, columns, entry);
        matrix
    }

    /// Replaces the matrix by one with these entries, reusing the memory.
    #[inline]
    pub fn refill(&mut self, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) {
        self.reset(rows, columns);
        for j in 0..columns {
            self.set_column(j, (0..rows).map(|i| entry(i, j)));
        }
    }

    /// Replaces the matrix by zeros of this size, reusing the memory.
    pub fn reset(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (padded(rows), columns);
        self.data.reset(self.rows * columns);
    }

    /// Overwrites the first entries of column j.
    #[inline]
    pub fn set_column(&mut self, j: usize, mut entries: impl Iterator<Item = f64>) {
        for top in (0..self.rows).step_by(PANEL) {
            let height = PANEL.min(self.rows - top);
            let part = &mut self.data[top * self.columns + j * height..][..height];
            part.iter_mut()
                .zip(&mut entries)
                .for_each(|(to, from)| *to = from);
        }
    }

    /// The number of rows, padding included.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// y += M x, for an even `count` of columns. Each of x and y is given with its column stride.
    #[inline]
    pub fn add_product(&self, x: (&[f64], usize), y: (&mut [f64], usize), count: usize) {
        self.add_product_with(chosen().1, x, y, count);
    }

    fn add_product_with(
        &self,
        arch: Arch,
        x: (&[f64], usize),
        y: (&mut [f64], usize),
        count: usize,
    ) {
        debug_assert!(count.is_multiple_of(2));
        arch.dispatch(Product {
            matrix: self,
            x,
            y,
            count,
        });
    }
}

struct Product<'a> {
    matrix: &'a Packed,
    x: (&'a [f64], usize),
    y: (&'a mut [f64], usize),
    count: usize,
}

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Packed {
            rows,
            columns,
            data,
        } = self.matrix;
        if *columns == 0 {
            return;
        }
        for top in (0..*rows).step_by(PANEL) {
            let height = PANEL.min(rows - top);
            let panel = S::as_simd_f64s(&data[top * columns..][..height * columns]).0;
            let vectors = height / S::F64_LANES;
            let mut column = 0;
            while column < self.count {
                let wide = self.count - column >= 4;
                // The accumulators of a block must fit in the SIMD registers.
                let tallest = if wide && S::REGISTER_COUNT < 32 { 3 } else { 6 };
                for first in (0..vectors).step_by(tallest) {
                    let block = Block {
                        panel,
                        vectors,
                        first,
                        row: top + first * S::F64_LANES,
                        column,
                    };
                    macro_rules! by_shape {
                        ($($r:literal)*) => {
                            match (tallest.min(vectors - first), wide) {
                                $(($r, true) => self.block::<S, $r, 4>(simd, block),
                                  ($r, false) => self.block::<S, $r, 2>(simd, block),)*
                                _ => unreachable!("a block is one to six vectors tall"),
                            }
                        };
                    }
                    by_shape!(1 2 3 4 5 6);
                }
                column += if wide { 4 } else { 2 };
            }
        }
    }
}

/// The part of a product that is accumulated in registers.
struct Block<'a, V> {
    panel: &'a [V],
    /// The height of the panel, and the block's first row within it, both in SIMD vectors.
    vectors: usize,
    first: usize,
    /// The block's first row and column in y.
    row: usize,
    column: usize,
}

impl Product<'_> {
    #[inline(always)]
    fn block<S: Simd, const R: usize, const C: usize>(&mut self, simd: S, at: Block<'_, S::f64s>) {
        let inner = self.matrix.columns;
        let mut x = [&self.x.0[..0]; C];
        for (c, x) in x.iter_mut().enumerate() {
            *x = &self.x.0[(at.column + c) * self.x.1..][..inner];
        }
        let mut sums = [[simd.splat_f64s(0.0); R]; C];
        let mut offset = at.first;
        for k in 0..inner {
            let entries = &at.panel[offset..offset + R];
            offset += at.vectors;
            // With sixteen registers, a two-column block has room for its accumulators and both
            // factors, but must load the matrix entries as it goes.
            if let [first, second] = &mut sums[..] {
                let factors = [simd.splat_f64s(x[0][k]), simd.splat_f64s(x[1][k])];
                for r in 0..R {
                    first[r] = simd.mul_add_e_f64s(entries[r], factors[0], first[r]);
                    second[r] = simd.mul_add_e_f64s(entries[r], factors[1], second[r]);
                }
                continue;
            }
            for (sums, x) in sums.iter_mut().zip(x) {
                let factor = simd.splat_f64s(x[k]);
                for r in 0..R {
                    sums[r] = simd.mul_add_e_f64s(entries[r], factor, sums[r]);
                }
            }
        }
        for (c, sums) in sums.iter().enumerate() {
            let y = &mut self.y.0[(at.column + c) * self.y.1 + at.row..][..R * S::F64_LANES];
            let y = &mut S::as_mut_simd_f64s(y).0[..R];
            for r in 0..R {
                y[r] = simd.add_f64s(y[r], sums[r]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn every_vector_path_matches_nalgebra_on_every_shape() {
        for (rows, inner, count) in (1..110).map(|n| (n, 1 + n % 13, 2 + 2 * (n % 5))) {
            let m = DMatrix::from_fn(rows, inner, |i, j| ((3 * i + 7 * j) as f64).sin());
            let x = DMatrix::from_fn(inner, count, |i, j| ((i + 5 * j) as f64).cos());
            let packed = Packed::from_fn(rows, inner, |i, j| m[(i, j)]);
            for (name, arch) in crate::numbers::vectors::available() {
                let mut y = DMatrix::from_element(packed.rows(), count, 1.0);
                let into = (y.as_mut_slice(), packed.rows());
                packed.add_product_with(arch, (x.as_slice(), inner), into, count);
                let error = (y.rows(0, rows) - (&m * &x).add_scalar(1.0)).amax();
                assert!(error < 1e-14, "{name}: {rows} rows");
            }
        }
    }
}
