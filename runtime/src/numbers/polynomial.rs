//! Polynomials as lists of coefficients, lowest power first.

/// The polynomial's value at x.
pub fn horner<T>(coefficients: &[f64], x: T) -> T
where
    T: Copy + From<f64> + std::ops::Mul<Output = T> + std::ops::Add<f64, Output = T>,
{
    let terms = coefficients.iter().rev();
    terms.fold(T::from(0.0), |sum, &c| sum * x + c)
}

/// Makes p(x) into p(x + by).
pub fn shift(coefficients: &mut [f64], by: f64) {
    for done in 0..coefficients.len() {
        for k in (done + 1..coefficients.len()).rev() {
            coefficients[k - 1] += by * coefficients[k];
        }
    }
}
