//! Checks a value at an edge against its approach from inside, and stands in for it where the
//! generator could not take the limit, as at an essential singularity.

const SAMPLES: usize = 20;
const RATIO: f64 = 1.6;

/// The limit of `inside(edge + δ·inward)` as δ → 0, or `None` if it has none. `direct` is the
/// kernel's own value, which is kept unless the approach contradicts it.
pub fn limit(direct: f64, inside: impl Fn(f64) -> f64, edge: f64, inward: f64) -> Option<f64> {
    extrapolated(direct, approach(edge, inward).map(inside))
}

/// The points that a limit is taken from.
pub fn approach(edge: f64, inward: f64) -> impl Iterator<Item = f64> {
    let distances = std::iter::successors(Some(0.1 * inward), |distance| Some(distance / RATIO));
    distances.take(SAMPLES).map(move |distance| edge + distance)
}

/// As [`limit`], from the values at those points.
pub fn extrapolated(direct: f64, values: impl Iterator<Item = f64>) -> Option<f64> {
    let (mut best, mut error, mut scale) = (f64::NAN, f64::INFINITY, 0.0_f64);
    let mut previous = [f64::NAN; 10];
    // Neville's table, of which the entry that agrees best with its neighbours wins.
    for (sample, value) in values.enumerate() {
        let mut row = [value; 10];
        if sample < 3 {
            scale = scale.max(row[0].abs());
        }
        let mut power = 1.0;
        for j in 1..row.len() {
            power *= RATIO;
            row[j] = row[j - 1] + (row[j - 1] - previous[j - 1]) / (power - 1.0);
            let change = (row[j] - row[j - 1]).abs() + (row[j] - previous[j - 1]).abs();
            if change <= error {
                (best, error) = (row[j], change);
            }
        }
        previous = row;
    }
    let settled = error <= 1e-8 * scale.max(best.abs());
    if settled && !(direct.is_finite() && (direct - best).abs() <= 1e-5 * scale.max(best.abs())) {
        return Some(best);
    }
    (direct.abs() <= 1e12 * scale.max(1.0)).then_some(direct)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removable_and_essential_singularities_have_limits_and_poles_have_none() {
        let at_zero = |f: fn(f64) -> f64| limit(f64::NAN, f, 0.0, 1.0);
        assert!((at_zero(|x| x.exp_m1() / x).unwrap() - 1.0).abs() < 1e-13);
        assert!(at_zero(|x| (-1.0 / x).exp() / (x * x)).unwrap().abs() < 1e-30);
        assert_eq!(at_zero(|x| 1.0 / x), None);
        assert_eq!(at_zero(f64::ln), None);
    }
}
