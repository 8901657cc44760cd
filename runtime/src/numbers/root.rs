//! Roots and minima of a function of one variable, to round-off.

/// A zero of f between a and b, by the Illinois variant of false position. Where f has one sign
/// at both ends, the end at which it is smaller.
pub fn root(f: impl Fn(f64) -> f64, mut a: f64, mut b: f64) -> f64 {
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 || (fa < 0.0) == (fb < 0.0) {
        return if fa.abs() < fb.abs() { a } else { b };
    }
    let mut weight = 1.0;
    for iteration in 0..400 {
        let secant = b - fb * (b - a) / (fb - weight * fa);
        let inside = a.min(b) < secant && secant < a.max(b);
        let c = if inside && iteration % 8 != 7 {
            secant
        } else {
            a.midpoint(b)
        };
        if c == a || c == b || secant == b {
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

/// The first zero of f on the way from one point to another. It is looked for at 1024 points, which
/// are evenly spaced, or in a constant ratio if both ends have one sign.
pub fn first_root(from: f64, to: f64, f: impl Fn(f64) -> f64) -> Option<f64> {
    const SCAN: i32 = 1024;
    let (ratio, step) = match from * to > 0.0 {
        true => ((to / from).powf(1.0 / f64::from(SCAN)), 0.0),
        false => (1.0, (to - from) / f64::from(SCAN)),
    };
    let (mut a, mut before) = (from, f(from));
    for i in 1..=SCAN {
        let b = if i == SCAN { to } else { a * ratio + step };
        let after = f(b);
        if before * after <= 0.0 {
            let zero = root(&f, a, b);
            // The sign also changes at a pole.
            if f(zero).abs() <= before.abs().min(after.abs()) {
                return Some(zero);
            }
        }
        (a, before) = (b, after);
    }
    None
}

/// Where f is least between a and b, if it has one minimum there.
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
