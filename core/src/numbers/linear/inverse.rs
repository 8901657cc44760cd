//! The inverse of a small complex matrix.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::singular;
use crate::error::Result;

/// The inverse of the n × n matrix with these entries, in column-major order.
pub fn invert(n: usize, entry: impl Fn(usize, usize) -> Complex64) -> Result<Vec<Complex64>> {
    let inverse = DMatrix::from_fn(n, n, entry).try_inverse();
    Ok(inverse.ok_or_else(singular)?.data.into())
}
