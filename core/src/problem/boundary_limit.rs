//! The limit of a coefficient at a boundary, by Richardson extrapolation from inside the domain. It checks
//! the generated value, and replaces it where the generator could not take the limit, as at an essential
//! singularity.

const SAMPLES: usize = 20;
const RATIO: f64 = 1.6;

/// The limit of `inside(boundary + δ·inward)` as δ → 0, or `None` if it has none. `direct` is the generated
/// value, which is kept unless the extrapolation contradicts it.
pub fn limit(direct: f64, inside: impl Fn(f64) -> f64, boundary: f64, inward: f64) -> Option<f64> {
    extrapolated(direct, approach(boundary, inward).map(inside))
}

/// The points from which a limit is extrapolated.
pub fn approach(boundary: f64, inward: f64) -> impl Iterator<Item = f64> {
    let distances = std::iter::successors(Some(0.1 * inward), |distance| Some(distance / RATIO));
    distances
        .take(SAMPLES)
        .map(move |distance| boundary + distance)
}

/// As [`limit`], from the values at those points.
pub fn extrapolated(direct: f64, values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut best = f64::NAN;
    let mut error = f64::INFINITY;
    let mut scale = 0.0_f64;
    let mut previous = [f64::NAN; 10];
    // Neville's tableau. The entry that agrees best with its neighbours is taken.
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
                best = row[j];
                error = change;
            }
        }
        previous = row;
    }
    let has_converged = error <= 1e-8 * scale.max(best.abs());
    if has_converged
        && !(direct.is_finite() && (direct - best).abs() <= 1e-5 * scale.max(best.abs()))
    {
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
