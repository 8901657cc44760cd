//! The numerical parameters of an evolution, and those of the second one that measures its error.

use serde::{Deserialize, Serialize};

/// The multipoles were fitted to the errors at p = 9 and e = 0.2, where the speed is the first of these. It counts
/// within the range of the second.
const FITTED_SPEED: f64 = 0.44;
const SPEEDS: [f64; 2] = [0.33, 0.7];
const FEWEST_L: f64 = 12.0;
/// The sum over l has about this relative rounding error, so no smaller change of the force is asked for.
const ROUNDING: f64 = 5e-8;

/// The rate at which the waves of a particle with this tangential speed weaken with l.
pub fn weakening(speed: f64) -> f64 {
    speed.recip().acosh() - (1.0 - speed * speed).sqrt()
}

/// They were tuned on one orbit, and only choose a resolution: the error is the difference from [`Accuracy::of_check`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Accuracy {
    /// The last multipole that is evolved.
    pub lmax: u32,
    /// The sum over l is completed by a fit with so many unknowns to the multipoles from this l on.
    pub unknowns: usize,
    pub first_fitted: usize,
    /// That of the elements, and the highest derivative whose jump is kept.
    pub degree: usize,
    /// The width of an element at the particle in the decay coordinate, times l + 6.
    pub width: f64,
    /// Time steps per radian of the last multipole's phase.
    pub steps_per_radian: f64,
    /// The time between two knots of the force's spline, over the particle's radius.
    pub knot_spacing: f64,
    /// From this l on, the initial data come from switching the source on; below it, from a periodic solution.
    pub first_switched_on: u32,
    /// A factor on the time that is allowed for that.
    pub run_in: f64,
    /// The depth at which a plunging particle is left to a geodesic.
    pub handover: f64,
    /// The change of the force between two passes at which it has converged, over its size.
    pub iteration: f64,
}

impl Accuracy {
    /// For a relative error of the force, on a path whose tangential speed reaches this fraction of light's.
    pub fn new(tolerance: f64, speed: f64) -> Self {
        let digits = (-tolerance.log10()).clamp(2.0, 7.0);
        let stretch =
            (weakening(FITTED_SPEED) / weakening(speed.clamp(SPEEDS[0], SPEEDS[1]))).sqrt();
        // Beyond five digits the fit must also average the rounding errors over more multipoles.
        let lmax = (3.0 * (digits + 2.0 + (digits - 5.0).max(0.0)) * stretch)
            .max(FEWEST_L)
            .round();
        let degree = (1.25 * digits + 7.5).round() as usize;
        Self {
            lmax: lmax as u32,
            unknowns: (digits + 1.0).min(6.0).round() as usize,
            first_fitted: (0.62 * lmax).min((digits + 6.0) * stretch + 0.5) as usize,
            degree,
            width: 3.4,
            steps_per_radian: 0.12 * digits + 0.2,
            knot_spacing: 0.4,
            first_switched_on: 6,
            run_in: 1.0,
            handover: 0.88,
            iteration: (0.03 * tolerance).max(ROUNDING),
        }
    }

    /// Differs in every parameter, and is less accurate.
    pub fn of_check(self) -> Self {
        let lmax = self.lmax - 3;
        Self {
            lmax,
            unknowns: self
                .unknowns
                .min((lmax as usize + 1 - self.first_fitted).saturating_sub(1))
                .max(2),
            first_fitted: self.first_fitted - 1,
            degree: self.degree - 1,
            width: self.width,
            steps_per_radian: 0.9 * self.steps_per_radian,
            knot_spacing: 1.15 * self.knot_spacing,
            first_switched_on: self.first_switched_on - 1,
            run_in: 0.8 * self.run_in,
            handover: 0.93,
            iteration: 6.0 * self.iteration,
        }
    }
}
