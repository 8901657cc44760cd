//! Adaptive Taylor-series integration of eight radial equations at once, with running error estimates.

use super::taylor::{Ode, TaylorStep, exceeds, select};
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::vectorised_with_fma;

/// A step covers at most this fraction of the distance to the nearer boundary, a singular point.
pub const STEP_FRACTION: f64 = 0.45;
/// The most that the phase or the logarithm of a solution may change in a step: at machine precision,
/// and at any accuracy.
const PHASE_LIMITS: [f64; 2] = [2.5, 8.0];
const MOST_STEPS: usize = 200_000;

/// The equations on one subdomain.
pub struct Subdomain {
    pub ends: [f64; 2],
    /// The point that `ode` is expanded about. For the first and the last subdomain it is the boundary.
    pub origin: f64,
    pub ode: Ode,
    /// The relative error of the coefficients.
    pub fit_error: f64,
}

impl Subdomain {
    /// A and B − A′ at σ.
    #[inline(always)]
    pub fn leading(&self, sigma: f64) -> [Complexes; 2] {
        self.ode.leading(sigma - self.origin)
    }

    /// The point of the subdomain that is nearest to σ.
    pub fn nearest(&self, sigma: f64) -> f64 {
        sigma.clamp(self.ends[0], self.ends[1])
    }
}

/// A solution at one point, rescaled so that it cannot overflow.
#[derive(Clone, Copy)]
pub struct Solution {
    /// u and u′, each times `scale`.
    pub state: [Complexes; 2],
    pub scale: Reals,
}

/// The relative errors of the steps so far, summed.
#[derive(Clone, Copy, Default)]
pub struct StepErrors {
    pub truncation: Reals,
    /// From rounding, and from the fit of the coefficients.
    pub rounding: Reals,
}

pub struct Integrator<'a> {
    /// In increasing σ.
    pub subdomains: &'a [Subdomain],
    /// The relative error of a step.
    pub accuracy: f64,
    /// The most that the phase or the logarithm of a solution may change in a step.
    pub phase_limit: f64,
    /// The equation, expanded about the start of the step.
    local: Ode,
    pub series: TaylorStep,
    pub errors: StepErrors,
    /// The steps so far, and the most terms that one had.
    pub steps: usize,
    pub terms: usize,
}

impl<'a> Integrator<'a> {
    /// Call [`Self::set_accuracy`] before the first step.
    pub fn new(subdomains: &'a [Subdomain]) -> Self {
        Self {
            subdomains,
            accuracy: f64::EPSILON,
            phase_limit: PHASE_LIMITS[0],
            local: Ode::default(),
            series: TaylorStep::new(),
            errors: StepErrors::default(),
            steps: 0,
            terms: 0,
        }
    }

    /// A series whose phase changes by z loses a factor eᶻ to cancellation, which limits the step.
    pub fn set_accuracy(&mut self, accuracy: f64) {
        let [least, most] = PHASE_LIMITS;
        self.accuracy = accuracy;
        self.phase_limit = (least + (accuracy / f64::EPSILON).ln()).clamp(least, most);
    }

    /// The index of the subdomain that holds σ.
    pub fn index_at(&self, sigma: f64) -> usize {
        let index = self.subdomains.partition_point(|part| part.ends[1] < sigma);
        index.min(self.subdomains.len() - 1)
    }

    /// The subdomain at the lower (0) or the upper (1) boundary.
    pub fn at_boundary(&self, side: usize) -> &'a Subdomain {
        &self.subdomains[side * (self.subdomains.len() - 1)]
    }

    /// Expands an equation about the point at `offset` from its `origin`, and returns the longest step
    /// from there.
    #[inline(always)]
    pub fn start_step<const FUSED: bool>(
        &mut self,
        ode: &Ode,
        origin: f64,
        offset: Complexes,
    ) -> Reals {
        self.local.set_to_shifted::<FUSED>(ode, offset);
        let below = Complexes::splat(self.at_boundary(0).origin - origin) - offset;
        let above = Complexes::splat(self.at_boundary(1).origin - origin) - offset;
        let distance = below.norm_sqr().min(above.norm_sqr()).sqrt();
        (Reals::splat(self.phase_limit) / self.local.wavenumber()).min(distance * STEP_FRACTION)
    }

    /// Expands the solution for a step of h, which is halved until the series converges. Returns the
    /// part of h that was taken. `fraction` is h over the longest step.
    #[inline(always)]
    pub fn expand(
        &mut self,
        subdomain: &Subdomain,
        state: [Complexes; 2],
        h: Complexes,
        fraction: Reals,
    ) -> Option<f64> {
        let mut part = 1.0;
        while !(self.series).expand(&self.local, state, h * part, fraction * part, self.accuracy) {
            part = Some(part / 2.0).filter(|part| *part > 1e-6)?;
        }
        self.record_step(subdomain);
        (self.steps < MOST_STEPS).then_some(part)
    }

    /// Adds the present series to the counts and to the errors.
    #[inline(always)]
    pub fn record_step(&mut self, subdomain: &Subdomain) {
        self.steps += 1;
        self.terms = self.terms.max(self.series.count);
        let of_fit = Reals::splat(self.phase_limit * subdomain.fit_error);
        let errors = &mut self.errors;
        errors.truncation = errors.truncation + self.series.truncation;
        errors.rounding = errors.rounding + of_fit + self.series.cancellation * f64::EPSILON;
    }

    /// The solution at the fraction x of a step of h, rescaled to a size of about one.
    #[inline(never)]
    pub fn end_step(&self, x: f64, h: Complexes) -> Solution {
        vectorised_with_fma!(FUSED => {
            let [u, slope] = self.series.at::<2, FUSED>(x, self.series.count);
            let scale = Reals::splat(1.0) / (u.size() + slope.size());
            Solution {
                state: [u * scale, slope * h.inv() * scale],
                scale,
            }
        })
    }

    /// Integrates along the straight line between two complex offsets from a subdomain's origin.
    pub fn integrate(
        &mut self,
        subdomain: &Subdomain,
        solution: &mut Solution,
        line: [Complexes; 2],
    ) -> Option<()> {
        vectorised_with_fma!(FUSED => self.integrate_lanes::<FUSED>(subdomain, solution, line))
    }

    #[inline(always)]
    fn integrate_lanes<const FUSED: bool>(
        &mut self,
        subdomain: &Subdomain,
        solution: &mut Solution,
        [mut at, goal]: [Complexes; 2],
    ) -> Option<()> {
        let near = goal.norm() * (4.0 * f64::EPSILON);
        loop {
            let distance = (goal - at).norm();
            if distance.all_at_most(near) {
                return Some(());
            }
            let is_moving = exceeds(distance, near);
            let longest = self.start_step::<FUSED>(&subdomain.ode, subdomain.origin, at);
            let fraction = (longest / distance).min(Reals::splat(1.0));
            // Adding and subtracting `at` makes h the change of position after rounding. A lane that has
            // arrived takes a tiny step, which is discarded.
            let h = select_complex(is_moving, at + (goal - at) * fraction - at, at * 1e-9);
            let h = h * self.expand(subdomain, solution.state, h, h.norm() / longest)?;
            let next = self.end_step(1.0, h);
            at = select_complex(is_moving, at + h, at);
            for (value, next) in solution.state.iter_mut().zip(&next.state) {
                *value = select_complex(is_moving, *next, *value);
            }
            solution.scale = select(is_moving, solution.scale * next.scale, solution.scale);
        }
    }
}

#[inline(always)]
fn select_complex(mask: Reals, a: Complexes, b: Complexes) -> Complexes {
    Complexes {
        re: select(mask, a.re, b.re),
        im: select(mask, a.im, b.im),
    }
}
