//! Taylor coefficients by Cauchy's integral, for a function that is real on the real axis.
//!
//! The integral is the trapezoidal rule on the unit circle. By symmetry only its upper half is sampled.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex64;

/// The number of points on the upper half of the circle.
pub const POINTS: usize = 64;

/// The j-th point, from the left.
pub fn point(j: usize) -> Complex64 {
    Complex64::cis(PI - PI * (j as f64 + 0.5) / POINTS as f64)
}

/// The k-th Taylor coefficient about zero, from the function's value at each [`point`].
pub fn coefficient(k: usize, value: impl Fn(usize) -> Complex64) -> f64 {
    static ROOTS: LazyLock<[Complex64; 4 * POINTS]> =
        LazyLock::new(|| from_fn(|i| Complex64::cis(PI * i as f64 / (2 * POINTS) as f64)));
    let each = (0..POINTS).map(|j| (value(j) * ROOTS[k * (2 * j + 1) % (4 * POINTS)]).re);
    let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    sign * each.sum::<f64>() / POINTS as f64
}
