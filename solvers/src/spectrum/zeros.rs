//! Finds every zero of the Wronskian that the argument principle has counted.

use num_complex::Complex64;

use super::axis::PathVariant;
use super::contour::{Contours, Rectangle};
use super::results::{Frequency, SearchFailure};
use super::wronskian::{FrequencyScales, Wronskian};

/// The variants of the path must agree on a frequency to this relative error.
const LARGEST_ERROR: f64 = 1e-6;
/// Safety factor on their largest difference, and the least relative error that is reported.
const SAFETY: f64 = 4.0;
const ROUNDING: f64 = 2e-14;
const MOST_ITERATIONS: usize = 16;
/// The widest step of the finite differences, relative to the frequency scale.
const DIFFERENCE: f64 = 1e-3;
/// A rectangle with more unknown zeros than this is divided without an attempt to find one.
const CROWDED: usize = 3;
const MOST_DIVISIONS: u32 = 30;

pub struct Zeros<'a> {
    wronskian: &'a Wronskian<'a>,
    scales: FrequencyScales,
    pub contours: Contours<'a>,
    /// Conjugate to τ. A multiple zero is repeated.
    pub found: Vec<Frequency>,
}

impl<'a> Zeros<'a> {
    pub fn new(wronskian: &'a Wronskian<'a>, scales: FrequencyScales) -> Self {
        Self {
            wronskian,
            scales,
            contours: Contours::new(wronskian, scales),
            found: Vec::new(),
        }
    }

    /// Succeeds once as many zeros are known in a rectangle as are counted there.
    pub fn locate(&mut self, rectangle: Rectangle) -> Result<(), SearchFailure> {
        self.locate_within(rectangle, MOST_DIVISIONS)
    }

    fn locate_within(&mut self, rectangle: Rectangle, divisions: u32) -> Result<(), SearchFailure> {
        let counted = self.contours.count_zeros(rectangle)?;
        let missing = |found: &[Frequency]| {
            let inside = found.iter().filter(|one| rectangle.contains(one.omega));
            let sum: Complex64 = inside.clone().map(|one| one.omega).sum();
            let count = counted.count.checked_sub(inside.count());
            Ok((count.ok_or(SearchFailure::Rounding)?, counted.sum - sum))
        };
        let surroundings = rectangle.widened(rectangle.longer_side() / 4.0);
        loop {
            let (count, sum) = missing(&self.found)?;
            if count == 0 {
                return Ok(());
            }
            let is_crowded = count > CROWDED && rectangle.longer_side() > self.scales.unit;
            if is_crowded || !self.seek(sum / count as f64, rectangle, surroundings)? {
                break;
            }
        }
        let divisions = divisions.checked_sub(1).ok_or(SearchFailure::Rounding)?;
        // A zero may lie on the first cut.
        let mut parts = rectangle.divided(0.48);
        if self.contours.count_zeros(parts[0]).is_err() {
            parts = rectangle.divided(0.57);
        }
        for part in parts {
            self.locate_within(part, divisions)?;
        }
        match missing(&self.found)?.0 {
            0 => Ok(()),
            _ => Err(SearchFailure::Rounding),
        }
    }

    /// Keeps the new zero that a guess leads to, if that is in the rectangle. The iteration may pass
    /// through the surroundings.
    pub fn seek(
        &mut self,
        guess: Complex64,
        rectangle: Rectangle,
        surroundings: Rectangle,
    ) -> Result<bool, SearchFailure> {
        let known = self.found.iter().map(|one| one.omega);
        let known: Vec<_> = known
            .filter(|&omega| surroundings.contains(omega))
            .collect();
        let first = self.iterate(PathVariant(0), guess, &known, surroundings)?;
        let Some(first) = first.filter(|first| rectangle.contains(first.omega)) else {
            return Ok(false);
        };
        let mut error = first.error;
        for variant in &PathVariant::ALL[1..] {
            let other = self.iterate(*variant, first.omega, &[], surroundings)?;
            let other = other.ok_or(SearchFailure::Rounding)?;
            error = error
                .max(SAFETY * (other.omega - first.omega).norm() + first.error.max(other.error));
        }
        let size = first.omega.norm().max(self.scales.unit);
        if error > LARGEST_ERROR * size {
            return Err(SearchFailure::Rounding);
        }
        self.found.push(Frequency {
            omega: first.omega,
            error: error + ROUNDING * size,
        });
        Ok(true)
    }

    /// Muller's method with deflation: moves to the nearer root of a parabola through three close values of
    /// W, with the known zeros divided out. It converges on a double zero too. The error is the last step.
    fn iterate(
        &self,
        variant: PathVariant,
        mut omega: Complex64,
        known: &[Complex64],
        bounds: Rectangle,
    ) -> Result<Option<Frequency>, SearchFailure> {
        let mut before = f64::INFINITY;
        let mut has_failed = false;
        for _ in 0..MOST_ITERATIONS {
            if !bounds.contains(omega) {
                break;
            }
            let size = omega.norm().max(self.scales.unit);
            let step = (20.0 * before)
                .max(1e-9 * size)
                .min(DIFFERENCE * self.contours.resolution(omega));
            let offsets = [-step, step].map(Complex64::from);
            let (here, beside) = match self.wronskian.near(variant, omega, offsets) {
                Ok(values) => values,
                Err(SearchFailure::WorkLimit) => return Err(SearchFailure::WorkLimit),
                // A zero may lie exactly where the series at a horizon has a pole.
                Err(_) if !std::mem::replace(&mut has_failed, true) => {
                    omega += ROUNDING * size / 10.0;
                    continue;
                }
                Err(_) => break,
            };
            let deflated = |log: Complex64, offset: f64| {
                let each = known
                    .iter()
                    .map(|zero| (omega + step - zero) / (omega + offset - zero));
                (log - beside[1].log).exp() * each.product::<Complex64>()
            };
            // In units of the value at ω + step.
            let value = deflated(here.log, 0.0);
            let below = deflated(beside[0].log, -step);
            let slope = (1.0 - below) / 2.0;
            let curvature = (1.0 + below) / 2.0 - value;
            let root = (slope * slope - 4.0 * curvature * value).sqrt();
            let root = root * (root * slope.conj()).re.signum();
            let change = -2.0 * step * value / (slope + root);
            let error = change.norm();
            if !error.is_finite() {
                // It has hit a known zero exactly, which is then a multiple one.
                let is_multiple = known.contains(&omega) && before < LARGEST_ERROR * size;
                return Ok(is_multiple.then_some(Frequency {
                    omega,
                    error: before,
                }));
            }
            omega += change;
            if error < ROUNDING * size || error < LARGEST_ERROR * size && error > before / 2.0 {
                return Ok(Some(Frequency { omega, error }));
            }
            before = error;
        }
        Ok(None)
    }
}
