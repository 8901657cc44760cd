//! An indicator of the truncation error in an element, from the decay of its Legendre coefficients.

use super::grid::lobatto_rule;
use crate::numbers::polynomial::legendre;

/// The number of highest modes that are examined. At least two are needed, since parity can make
/// every second one vanish.
const MODES: usize = 3;

/// Computes the highest Legendre coefficients of a polynomial from its values at the Gauss–Lobatto
/// points.
pub struct Tail {
    /// The Gauss–Lobatto points on [−1, 1].
    pub points: Vec<f64>,
    /// Each point's weight in each mode, the lowest first.
    weights: Vec<[f64; MODES]>,
}

/// Estimates of the truncation error at two polynomial degrees.
#[derive(Clone, Copy, Default)]
pub struct TruncationError {
    /// The error at a degree lower by [`Tail::GAP`].
    pub coarse: f64,
    /// The error at the full degree, extrapolated from the decay of the coefficients.
    pub fine: f64,
}

impl Tail {
    /// The difference between the fine and the coarse degree.
    pub const GAP: usize = MODES;

    pub fn new(degree: usize) -> Self {
        let (points, rule) = lobatto_rule(degree);
        let weight = |(&x, w): (&f64, &f64)| {
            std::array::from_fn(|mode| {
                let n = degree + 1 - MODES + mode;
                // The Gauss–Lobatto rule is not exact for the norm of the highest mode, so its
                // discrete norm is used.
                let norm = if n == degree {
                    n as f64 / 2.0
                } else {
                    n as f64 + 0.5
                };
                w * legendre(n, x) * norm
            })
        };
        Self {
            weights: points.iter().zip(&rule).map(weight).collect(),
            points,
        }
    }

    /// The truncation errors of a real function with these values at [`Self::points`].
    #[inline]
    pub fn of(&self, values: impl Iterator<Item = f64>) -> TruncationError {
        let mut modes = [0.0; MODES];
        for (weights, value) in self.weights.iter().zip(values) {
            modes = std::array::from_fn(|mode| modes[mode] + weights[mode] * value);
        }
        let [first, second, last] = modes.map(f64::abs);
        let coarse = first.max(second).max(last);
        let top = last.max(second * (second / first).min(1.0));
        TruncationError {
            coarse,
            fine: top * (top / coarse).min(1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_legendre_polynomial_has_one_mode() {
        let tail = Tail::new(12);
        for (n, expected) in [(9, 0.0), (10, 1.0), (11, 1.0), (12, 1.0)] {
            let found = tail.of(tail.points.iter().map(|&x| legendre(n, x)));
            assert!((found.coarse - expected).abs() < 1e-14, "{n}");
        }
    }
}
