//! Polynomials as lists of coefficients, lowest power first, and the Legendre polynomials.

/// The polynomial's value at x, by Horner's rule.
pub fn horner<T>(coefficients: &[f64], x: T) -> T
where
    T: Copy + From<f64> + std::ops::Mul<Output = T> + std::ops::Add<f64, Output = T>,
{
    let terms = coefficients.iter().rev();
    terms.fold(T::from(0.0), |sum, &c| sum * x + c)
}

/// Replaces the coefficients of p(x) by those of p(x + by): a Taylor shift.
pub fn shift(coefficients: &mut [f64], by: f64) {
    for done in 0..coefficients.len() {
        for k in (done + 1..coefficients.len()).rev() {
            coefficients[k - 1] += by * coefficients[k];
        }
    }
}

/// The Legendre polynomials P₀(x), P₁(x), …, by (k + 1) Pₖ₊₁ = (2k + 1) x Pₖ − k Pₖ₋₁.
#[inline]
pub fn legendre_polynomials(x: f64) -> impl Iterator<Item = f64> {
    let step = move |&(k, previous, current): &(f64, f64, f64)| {
        let next = ((2.0 * k + 1.0) * x * current - k * previous) / (k + 1.0);
        Some((k + 1.0, current, next))
    };
    std::iter::successors(Some((0.0, 0.0, 1.0)), step).map(|(.., current)| current)
}

/// The Legendre polynomial Pₙ(x).
#[inline]
pub fn legendre(n: usize, x: f64) -> f64 {
    legendre_polynomials(x).nth(n).unwrap_or_default()
}
