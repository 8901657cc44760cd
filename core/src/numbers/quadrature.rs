//! Tanh–sinh (double-exponential) quadrature, for `mean` and `integral` in a problem file.

use std::f64::consts::PI;

use super::real::Real;

/// The number of nodes on each side of the midpoint, and their spacing in the transformed variable.
const POINTS: i32 = 232;
const SPACING: f64 = 1.0 / 64.0;
/// The relative error allowed in the rule with every second node. Halving the spacing roughly
/// doubles the number of correct digits.
const COARSE_TOLERANCE: f64 = 1e-6;

/// The mean of f over an interval, or NaN if f varies too fast for the rule. A pole just outside
/// the interval is harmless. The nodes are not adaptive, so the result can be differentiated.
pub fn mean<T: Real>(from: T, to: T, f: impl Fn(T) -> T) -> T {
    let length = to - from;
    let mut halves = [T::from(0.0); 2];
    let mut squares = T::from(0.0);
    for i in -POINTS..=POINTS {
        let u = f64::from(i.abs()) * SPACING;
        let fraction = 1.0 / (1.0 + (PI * u.sinh()).exp());
        let point = if i < 0 {
            from + length * fraction
        } else {
            to - length * fraction
        };
        let term = f(point) * (SPACING * PI * u.cosh() * fraction * (1.0 - fraction));
        let half = &mut halves[(i & 1) as usize];
        *half = *half + term;
        squares = squares + term * term;
    }
    let allowed = squares.sqrt() * (8.0 * COARSE_TOLERANCE);
    (halves[0] + halves[1]).nan_if_inaccurate(halves[0] - halves[1], allowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pole_near_an_end_is_integrated_and_a_narrow_peak_gives_nan() {
        for near in [1.0_f64, 1e-3, 1e-8] {
            let found = mean(near, 2.0, |x: f64| 1.0 / x) * (2.0 - near);
            assert!((found / (2.0 / near).ln() - 1.0).abs() < 1e-14, "{near}");
        }
        assert!(mean(-1.0, 1.3, |x: f64| 1.0 / (x * x + 1e-4)).is_nan());
    }
}
