//! The integrals of a problem file.

use std::f64::consts::PI;

use super::real::Real;

/// The rule's points on each side of the middle, and their spacing.
const POINTS: i32 = 232;
const SPACING: f64 = 1.0 / 64.0;
/// Half the points may miss by this much. The rule doubles its digits with its points.
const ROUGH: f64 = 1e-6;

/// The mean of f between two points, by the tanh–sinh rule, which bears a pole just beyond either.
/// It is NaN if f varies too fast for the rule. Its points are fixed, so it has derivatives.
pub fn mean<T: Real>(from: T, to: T, f: impl Fn(T) -> T) -> T {
    let length = to - from;
    let (mut halves, mut size) = ([T::from(0.0); 2], T::from(0.0));
    for i in -POINTS..=POINTS {
        let u = f64::from(i.abs()) * SPACING;
        let share = 1.0 / (1.0 + (PI * u.sinh()).exp());
        let point = if i < 0 {
            from + length * share
        } else {
            to - length * share
        };
        let term = f(point) * (SPACING * PI * u.cosh() * share * (1.0 - share));
        let half = &mut halves[(i & 1) as usize];
        (*half, size) = (*half + term, size + term * term);
    }
    (halves[0] + halves[1]).unless_in_doubt(halves[0] - halves[1], size.sqrt() * (8.0 * ROUGH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pole_near_an_end_is_borne_and_a_narrow_peak_is_refused() {
        for near in [1.0_f64, 1e-3, 1e-8] {
            let found = mean(near, 2.0, |x: f64| 1.0 / x) * (2.0 - near);
            assert!((found / (2.0 / near).ln() - 1.0).abs() < 1e-14, "{near}");
        }
        assert!(mean(-1.0, 1.3, |x: f64| 1.0 / (x * x + 1e-4)).is_nan());
    }
}
