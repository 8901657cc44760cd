//! The outgoing solutions at null infinity, an irregular singular point of the equation.
//!
//! On the real axis a damped outgoing wave cannot be told from the ingoing one. So the path comes in
//! along a complex ray on which the ingoing wave is huge far out, and is left behind. It starts from
//! the WKB solution that has Ψ = 1 at null infinity, so that all routes give the same function of ω.

use std::sync::LazyLock;

use num_complex::Complex64;

use super::Obstacle;
use super::axis::Layout;
use super::coefficients::{Coefficients, Form, Tuning, invert};
use super::transport::{Leg, Solutions};
use crate::numbers::gauss::Gauss;
use crate::problem::kernel::Side;

/// The ingoing wave falls by this many e-folds on the way in, for each layout.
const FOLDS: [f64; 3] = [36.0, 40.0, 44.0];
/// The WKB solution is used where |AC/B²| is below this. Each iteration for it gains as much.
const WKB: f64 = 0.04;
const ITERATIONS: usize = 5;
/// Turning points are looked for down to this share of the domain from the edge.
const FURTHEST: f64 = 1e-7;
/// The quadrature for its size.
const POINTS: usize = 12;
static GAUSS: LazyLock<Gauss<POINTS>> = LazyLock::new(Gauss::default);

/// Where on a ray the solutions start.
pub struct Start {
    leg: usize,
    /// The entries at the points of the quadrature between the edge and the start, and its weights.
    beyond: [(Vec<Complex64>, Complex64); POINTS],
}

impl Start {
    /// The first vertex of a ray that is far enough beyond all turning points.
    pub fn new(
        coefficients: &Coefficients,
        side: Side,
        ray: &[Leg],
        layout: Layout,
        tuning: &Tuning,
    ) -> Option<Self> {
        let edge = coefficients.equation.space[side as usize];
        let [low, high] = coefficients.equation.space;
        let mut folds = 0.0;
        let mut first = None;
        for (index, leg) in ray.iter().enumerate() {
            let [inner, outer] = [leg.to, leg.from].map(|sigma| sigma - edge);
            if first.is_some() && outer.l1_norm() < FURTHEST * (high - low) {
                break;
            }
            let mut least = f64::INFINITY;
            let mut is_wkb = true;
            for field in 0..tuning.fields {
                let [a, b, c] = tuning.diagonal(leg.values(coefficients), field);
                // The ingoing wave goes as exp(−∫B/A dσ). The integrand is nearly constant in 1/(σ − edge).
                least = least.min((b * outer * (inner - outer) / (a * inner)).re);
                is_wkb &= (a * c).norm_sqr() < (WKB * b.norm_sqr()).powi(2);
            }
            (folds, first) = match is_wkb && least > 0.0 {
                true => (folds + least, first),
                false => (0.0, None),
            };
            if folds > layout.choose(FOLDS) {
                first.get_or_insert(index);
            }
        }
        let leg = first?;
        let length = ray[leg].from - edge;
        let beyond = GAUSS.on([0.0, 1.0]).map(|[share, weight]| {
            let sigma = edge + length * share;
            let mut values = coefficients.values(ray[leg].form, sigma);
            if !values.iter().all(|value| value.is_finite()) {
                values = coefficients.values(Form::Asymptotic(side), sigma);
            }
            (values, length * weight)
        });
        Some(Self { leg, beyond })
    }
}

/// The solutions at the inner end of a ray.
pub fn solutions<'a>(
    coefficients: &'a Coefficients<'a>,
    start: &Start,
    ray: &[Leg],
    tuning: &'a Tuning,
) -> Result<Solutions<'a>, Obstacle> {
    let slope = wkb_slope(tuning, ray[start.leg].values(coefficients));
    let mut solutions = Solutions::new(coefficients, tuning, Some(&slope));
    solutions.follow(&ray[..=start.leg])?;
    for (values, weight) in &start.beyond {
        let trace: Complex64 = wkb_slope(tuning, values)
            .iter()
            .step_by(tuning.fields + 1)
            .sum();
        solutions.log_factor += trace * weight;
    }
    Ok(solutions)
}

/// Y = Ψ′Ψ⁻¹ of the solutions that vary slowly: the small root of AY² + BY + C = 0.
fn wkb_slope(tuning: &Tuning, values: &[Complex64]) -> Vec<Complex64> {
    let n = tuning.fields;
    let [a, b, c] = tuning.matrices(values);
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
