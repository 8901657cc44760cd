//! The outgoing solutions at null infinity, an irregular singular point of the equation.
//!
//! On the real axis a damped outgoing wave cannot be separated from the ingoing one. So the path comes in
//! along a complex ray, on which the ingoing wave decays inwards. It starts from the WKB solution that has
//! Ψ = 1 at null infinity, so that all paths give the same function of ω.

use std::sync::LazyLock;

use num_complex::Complex64;

use super::axis::PathVariant;
use super::coefficients::{Coefficients, Form, RadialEquation, invert};
use super::integrator::{PathSegment, Solutions};
use super::results::SearchFailure;
use discotex_core::numbers::gauss::Gauss;
use discotex_core::problem::kernel::Side;

/// The ingoing wave decays by this many e-folds on the way in, for each variant of the path.
const E_FOLDS: [f64; 3] = [36.0, 40.0, 44.0];
/// The WKB solution is used where |AC/B²| is below this. Each iteration lowers its error by that factor.
const WKB: f64 = 0.04;
const ITERATIONS: usize = 5;
/// Turning points are looked for down to this fraction of the domain from null infinity.
const FURTHEST: f64 = 1e-7;
/// The points of the Gauss–Legendre quadrature for the normalisation of the WKB solution.
const POINTS: usize = 12;
static GAUSS: LazyLock<Gauss<POINTS>> = LazyLock::new(Gauss::default);

/// Where on a ray the solutions start.
pub struct WkbStart {
    segment: usize,
    /// The coefficients and the weight at each point of the quadrature between null infinity and the start.
    beyond: [(Vec<Complex64>, Complex64); POINTS],
}

impl WkbStart {
    /// The first vertex of a ray that is far enough beyond all turning points.
    pub fn new(
        coefficients: &Coefficients,
        side: Side,
        ray: &[PathSegment],
        variant: PathVariant,
        radial: &RadialEquation,
    ) -> Option<Self> {
        let scri = coefficients.equation.space[side as usize];
        let [low, high] = coefficients.equation.space;
        let mut e_folds = 0.0;
        let mut first = None;
        for (index, segment) in ray.iter().enumerate() {
            let [inner, outer] = [segment.to, segment.from].map(|sigma| sigma - scri);
            if first.is_some() && outer.l1_norm() < FURTHEST * (high - low) {
                break;
            }
            let mut least = f64::INFINITY;
            let mut is_wkb = true;
            for field in 0..radial.fields {
                let [a, b, c] = radial.diagonal(segment.values(coefficients), field);
                // The ingoing wave goes as exp(−∫B/A dσ). The integrand is nearly constant in 1/(σ − scri).
                least = least.min((b * outer * (inner - outer) / (a * inner)).re);
                is_wkb &= (a * c).norm_sqr() < (WKB * b.norm_sqr()).powi(2);
            }
            (e_folds, first) = match is_wkb && least > 0.0 {
                true => (e_folds + least, first),
                false => (0.0, None),
            };
            if e_folds > variant.choose(E_FOLDS) {
                first.get_or_insert(index);
            }
        }
        let segment = first?;
        let length = ray[segment].from - scri;
        let beyond = GAUSS.on([0.0, 1.0]).map(|[fraction, weight]| {
            let sigma = scri + length * fraction;
            let mut values = coefficients.values(ray[segment].form, sigma);
            if !values.iter().all(|value| value.is_finite()) {
                values = coefficients.values(Form::Asymptotic(side), sigma);
            }
            (values, length * weight)
        });
        Some(Self { segment, beyond })
    }
}

/// The solutions at the inner end of a ray.
pub fn solutions<'a>(
    coefficients: &'a Coefficients<'a>,
    start: &WkbStart,
    ray: &[PathSegment],
    radial: &'a RadialEquation,
) -> Result<Solutions<'a>, SearchFailure> {
    let slope = wkb_slope(radial, ray[start.segment].values(coefficients));
    let mut solutions = Solutions::new(coefficients, radial, Some(&slope));
    solutions.follow(&ray[..=start.segment])?;
    for (values, weight) in &start.beyond {
        let trace: Complex64 = wkb_slope(radial, values)
            .iter()
            .step_by(radial.fields + 1)
            .sum();
        solutions.log_factor += trace * weight;
    }
    Ok(solutions)
}

/// Y = Ψ′Ψ⁻¹ of the solutions that vary slowly: the small root of AY² + BY + C = 0.
fn wkb_slope(radial: &RadialEquation, values: &[Complex64]) -> Vec<Complex64> {
    let n = radial.fields;
    let [a, b, c] = radial.matrices(values);
    let product = |left: &[Complex64], right: &[Complex64], row: usize, column: usize| {
        (0..n)
            .map(|i| left[row * n + i] * right[i * n + column])
            .sum::<Complex64>()
    };
    let mut slope = vec![Complex64::ZERO; n * n];
    let mut inverse = slope.clone();
    let places = || (0..n).flat_map(|row| (0..n).map(move |column| (row, column)));
    for _ in 0..ITERATIONS {
        places().for_each(|(i, j)| inverse[i * n + j] = b[i * n + j] + product(&a, &slope, i, j));
        invert(&mut inverse, n);
        places().for_each(|(i, j)| slope[i * n + j] = -product(&inverse, &c, i, j));
    }
    slope
}
