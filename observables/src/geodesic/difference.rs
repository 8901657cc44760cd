//! Finite differences of rising order, with an estimate of their error.

use crate::self_force::estimate::Estimate;

/// The points of a stencil, beside its centre.
const FEWEST_POINTS: usize = 4;
const MOST_POINTS: usize = 10;
/// The relative rounding error of a value.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A correction is taken to be at least this share of the one before, as it may vanish by symmetry or by chance.
const LEAST_RATIO: f64 = 0.05;
/// A stencil that does not converge is shrunk by this factor, so many times.
const SHRINKING: f64 = 6.0;
const ATTEMPTS: usize = 4;

/// The derivatives at 0 of N functions that have these values there. They are evaluated only within `range`.
pub fn derivative<const N: usize>(
    functions: impl Fn(f64) -> [f64; N],
    centre: [f64; N],
    mut step: f64,
    range: [f64; 2],
) -> [Estimate; N] {
    let mut best = [Estimate {
        value: f64::NAN,
        error: f64::INFINITY,
    }; N];
    for _ in 0..ATTEMPTS {
        let multiples = (1..=MOST_POINTS).flat_map(|k| [k as f64 * step, -(k as f64) * step]);
        let points = multiples.filter(|point| (range[0]..=range[1]).contains(point));
        let mut stencil = Stencil::new(centre);
        for point in points.take(MOST_POINTS) {
            stencil.add(point, functions(point));
            if stencil.has_converged() {
                return stencil.derivatives();
            }
        }
        for (best, found) in best.iter_mut().zip(stencil.derivatives()) {
            if found.error < best.error {
                *best = found;
            }
        }
        step /= SHRINKING;
    }
    best
}

/// The slope at 0 of the polynomial through some points.
struct Stencil<const N: usize> {
    centre: [f64; N],
    points: Vec<(f64, [f64; N])>,
    slopes: [f64; N],
    /// The changes of the slopes by the last point, and by the one before.
    corrections: [[f64; N]; 2],
    rounding: [f64; N],
}

impl<const N: usize> Stencil<N> {
    fn new(centre: [f64; N]) -> Self {
        Self {
            centre,
            points: Vec::with_capacity(MOST_POINTS),
            slopes: [0.0; N],
            corrections: [[f64::INFINITY; N]; 2],
            rounding: [0.0; N],
        }
    }

    /// f′(0) = Σ wⱼ (f(hⱼ) − f(0)), where wⱼ = Π hₖ/(hₖ − hⱼ) / hⱼ, over k ≠ j.
    fn add(&mut self, point: f64, values: [f64; N]) {
        self.points.push((point, values));
        let mut slopes = [0.0; N];
        let mut rounding = [0.0; N];
        let mut centre_weight = 0.0;
        for &(own, values) in &self.points {
            let others = self.points.iter().filter(|(other, _)| *other != own);
            let weight = others
                .map(|(other, _)| other / (other - own))
                .product::<f64>()
                / own;
            centre_weight -= weight;
            for i in 0..N {
                slopes[i] += weight * (values[i] - self.centre[i]);
                rounding[i] += (weight * values[i]).abs();
            }
        }
        let changes = std::array::from_fn(|i| (slopes[i] - self.slopes[i]).abs());
        self.corrections = [changes, self.corrections[0]];
        self.slopes = slopes;
        self.rounding = std::array::from_fn(|i| {
            ROUNDING * (rounding[i] + (centre_weight * self.centre[i]).abs())
        });
    }

    fn truncation(&self, i: usize) -> f64 {
        let [last, before] = &self.corrections;
        last[i] + LEAST_RATIO * before[i]
    }

    /// Whether another point would gain little over the rounding errors.
    fn has_converged(&self) -> bool {
        self.points.len() >= FEWEST_POINTS
            && (0..N).all(|i| self.truncation(i) <= 4.0 * self.rounding[i])
    }

    fn derivatives(&self) -> [Estimate; N] {
        std::array::from_fn(|i| Estimate {
            value: self.slopes[i],
            error: self.truncation(i) + self.rounding[i],
        })
    }
}
