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
