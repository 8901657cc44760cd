//! Root finding and minimisation in one variable.

/// A root of f between a and b, to round-off, by the Illinois variant of regula falsi. If f has the
/// same sign at both ends, returns the end at which |f| is smaller.
pub fn root(f: impl Fn(f64) -> f64, mut a: f64, mut b: f64) -> f64 {
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 || (fa < 0.0) == (fb < 0.0) {
        return if fa.abs() < fb.abs() { a } else { b };
    }
    let mut weight = 1.0;
    let mut least_step = f64::EPSILON;
    for iteration in 0..400 {
        let mut secant = b - fb * (b - a) / (fb - weight * fa);
        // A step is lost in round-off at the root, but also far from it if |f(a)| is huge. Only a change of
        // sign tells the two apart, so the step is lengthened until there is one.
        if secant == b {
            secant += (least_step * b).copysign(a - b);
            least_step *= 16.0;
        }
        let inside = a.min(b) < secant && secant < a.max(b);
        let c = if inside && iteration % 8 != 7 {
            secant
        } else {
            a.midpoint(b)
        };
        if c == a || c == b || fb == 0.0 {
            break;
        }
        let fc = f(c);
        if (fc < 0.0) == (fb < 0.0) {
            weight /= 2.0;
        } else {
            (a, fa, weight) = (b, fb, 1.0);
        }
        (b, fb) = (c, fc);
    }
    if fa.abs() < fb.abs() { a } else { b }
}

/// The first root of f between `from` and `to`. It is bracketed by a scan of 1024 points, spaced
/// geometrically if both ends have the same sign, and evenly otherwise.
pub fn first_root(from: f64, to: f64, f: impl Fn(f64) -> f64) -> Option<f64> {
    const SCAN: i32 = 1024;
    let (ratio, step) = match from * to > 0.0 {
        true => ((to / from).powf(1.0 / f64::from(SCAN)), 0.0),
        false => (1.0, (to - from) / f64::from(SCAN)),
    };
    let mut a = from;
    let mut before = f(from);
    for i in 1..=SCAN {
        let b = if i == SCAN { to } else { a * ratio + step };
        let after = f(b);
        if before * after <= 0.0 {
            let zero = root(&f, a, b);
            // A sign change can also be a pole, which is skipped.
            if f(zero).abs() <= before.abs().min(after.abs()) {
                return Some(zero);
            }
        }
        (a, before) = (b, after);
    }
    None
}

/// The position of the minimum of a unimodal f between a and b, by ternary search.
pub fn minimum(f: impl Fn(f64) -> f64, mut a: f64, mut b: f64) -> f64 {
    for _ in 0..48 {
        let third = (b - a) / 3.0;
        if f(a + third) < f(b - third) {
            b -= third;
        } else {
            a += third;
        }
    }
    a.midpoint(b)
}

#[cfg(test)]
mod tests {
    use super::root;

    #[test]
    fn a_huge_value_at_one_end_does_not_stop_the_search() {
        for near_pole in [1e-14, 1e-17, 1e-100, 0.0] {
            for radius in [2.5, 10.0, 1e3, 1e9] {
                let f = |sigma: f64| 2.0 / sigma - radius;
                for found in [root(f, near_pole, 1.0), root(f, 1.0, near_pole)] {
                    let error = (found * radius / 2.0 - 1.0).abs();
                    assert!(error <= 2.0 * f64::EPSILON, "{near_pole} {radius}: {found}");
                }
            }
        }
    }
}
