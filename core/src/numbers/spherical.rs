//! Spherical harmonics on the equator at φ = 0, with the Condon–Shortley phase.

use std::f64::consts::PI;

/// Y_lm(π/2, 0), or NaN unless l and m are integers with |m| ≤ l ≤ 10⁴.
pub fn ylm(l: f64, m: f64) -> f64 {
    if !(l.fract() == 0.0 && m.fract() == 0.0 && m.abs() <= l && l <= 1e4) {
        return f64::NAN;
    }
    if (l + m) % 2.0 != 0.0 {
        return 0.0;
    }
    // (n − 1)!!/n!! for even n.
    let wallis = |n: f64| -> f64 {
        (1..=n as u32 / 2)
            .map(|k| f64::from(2 * k - 1) / f64::from(2 * k))
            .product()
    };
    let sign = if (l + m) % 4.0 == 0.0 { 1.0 } else { -1.0 };
    sign * ((2.0 * l + 1.0) / (4.0 * PI) * wallis(l + m) * wallis(l - m)).sqrt()
}

/// ∂θY_lm(π/2, 0) = √((l − m)(l + m + 1)) Y_l,m+1(π/2, 0).
pub fn dylm(l: f64, m: f64) -> f64 {
    match ylm(l, m) {
        0.0 => ((l - m) * (l + m + 1.0)).sqrt() * ylm(l, m + 1.0),
        even => 0.0 * even,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn low_harmonics_match_their_closed_forms() {
        let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-15, "{a} {b}");
        close(ylm(1.0, 1.0), -(3.0 / (8.0 * PI)).sqrt());
        close(ylm(1.0, -1.0), (3.0 / (8.0 * PI)).sqrt());
        close(ylm(2.0, 0.0), -(5.0 / (16.0 * PI)).sqrt());
        close(ylm(2.0, 2.0), (15.0 / (32.0 * PI)).sqrt());
        close(dylm(1.0, 0.0), -(3.0 / (4.0 * PI)).sqrt());
        close(dylm(2.0, 1.0), (15.0 / (8.0 * PI)).sqrt());
        close(dylm(2.0, -1.0), -(15.0 / (8.0 * PI)).sqrt());
        assert!(ylm(2.0, 3.0).is_nan() && dylm(2.5, 1.0).is_nan());
    }
}
