//! How well an element resolves a function: the size of its highest Legendre modes.

use super::grid::{legendre, lobatto_rule};

/// The modes that are looked at. Two in a row are needed, as symmetry can make either vanish.
const MODES: usize = 3;

/// The last Legendre modes of a polynomial, from its values at the Gauss–Lobatto points.
pub struct Tail {
    /// Those points, on [−1, 1].
    pub points: Vec<f64>,
    /// Each point's weight in each mode, the lowest first.
    weights: Vec<[f64; MODES]>,
}

/// What is left of a function beyond two degrees.
#[derive(Clone, Copy, Default)]
pub struct Remainder {
    /// Beyond a polynomial whose degree is [`Tail::GAP`] lower.
    pub coarse: f64,
    /// Beyond this polynomial itself, if the modes go on falling as they have.
    pub fine: f64,
}

impl Tail {
    /// The degrees between a fine polynomial and the coarse one that it judges.
    pub const GAP: usize = MODES;

    pub fn new(degree: usize) -> Self {
        let (points, rule) = lobatto_rule(degree);
        let weight = |(&x, w): (&f64, &f64)| {
            std::array::from_fn(|mode| {
                let n = degree + 1 - MODES + mode;
                // The rule's own norm of the last mode is not the exact one.
                let norm = if n == degree {
                    n as f64 / 2.0
                } else {
                    n as f64 + 0.5
                };
                w * legendre(n, x).1 * norm
            })
        };
        Self {
            weights: points.iter().zip(&rule).map(weight).collect(),
            points,
        }
    }

    /// For a real function with these values at the points.
    #[inline]
    pub fn of(&self, values: impl Iterator<Item = f64>) -> Remainder {
        let mut modes = [0.0; MODES];
        for (weights, value) in self.weights.iter().zip(values) {
            modes = std::array::from_fn(|mode| modes[mode] + weights[mode] * value);
        }
        let [first, second, last] = modes.map(f64::abs);
        let coarse = first.max(second).max(last);
        let top = last.max(second * (second / first).min(1.0));
        Remainder {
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
            let found = tail.of(tail.points.iter().map(|&x| legendre(n, x).1));
            assert!((found.coarse - expected).abs() < 1e-14, "{n}");
        }
    }
}
