//! The form of a one-step time integrator. The generator supplies the coefficients.
//!
//! With A = hL and dU/dτ = LU + s, a step is
//!
//! Q(A) (U₁ − U₀) = (P − Q)(A) U₀ + Σₖ hᵏ⁺¹ [Pₖ(A) s₀⁽ᵏ⁾ − Qₖ(A) s₁⁽ᵏ⁾] + crossings.
//!
//! Polynomials are lists of coefficients, lowest power first, for Horner's rule.

use num_complex::Complex64;

use super::defaults::StepperKind;
use crate::error::{Error, Result};
use crate::numbers::polynomial::horner;

/// The coefficients of a Hermite or Runge–Kutta rule of one order.
#[derive(Debug)]
pub struct Scheme {
    /// The order of accuracy.
    pub order: usize,
    /// Q, the denominator of the stability function P/Q.
    pub denominator: &'static [f64],
    /// P − Q.
    pub increment: &'static [f64],
    /// Pₖ, which multiplies the source's k-th derivative at the start of the step.
    pub start_sources: &'static [&'static [f64]],
    /// Qₖ, which multiplies it at the end of the step.
    pub end_sources: &'static [&'static [f64]],
    /// For each k, the weight of a jump in the k-th time derivative, divided by hᵏ. It is a
    /// polynomial in the fraction of the step that remains after the particle crosses the node.
    pub crossing: &'static [&'static [f64]],
    /// The roots of Q, one of each conjugate pair.
    pub poles: &'static [Pole],
}

/// A root ρ of Q, and the residues there, for partial fractions. The residues at a complex root are
/// doubled, so that the real part of its term is the sum over the conjugate pair.
#[derive(Debug)]
pub struct Pole {
    /// ρ.
    pub root: Complex64,
    /// The residue of 1/Q.
    pub residue: Complex64,
    /// The residue of (P − Q)/(zQ).
    pub increment: Complex64,
    /// The residues of Pₖ/Q.
    pub start_sources: &'static [Complex64],
    /// The residues of Qₖ/Q.
    pub end_sources: &'static [Complex64],
}

/// Every generated rule.
#[derive(Debug)]
pub struct Schemes {
    /// Hermite (Padé) rules: time-symmetric at even orders, and dissipative at odd ones.
    pub hermite: &'static [Scheme],
    /// Explicit Runge–Kutta rules in Horner form.
    pub explicit: &'static [Scheme],
}

impl Scheme {
    /// How many time derivatives of the source a step uses, s itself included.
    pub fn source_terms(&self) -> usize {
        self.start_sources.len().max(self.end_sources.len())
    }

    /// The correction to a step of length h for a unit jump in the k-th time derivative, which
    /// occurs a time d before the step ends.
    pub fn crossing_weight(&self, k: usize, d: f64, h: f64) -> f64 {
        horner(self.crossing[k], d / h) * h.powi(k as i32)
    }

    /// The stability function P(z)/Q(z): the factor by which a step multiplies an eigenvector of hL
    /// with eigenvalue z.
    pub fn amplification(&self, z: Complex64) -> Complex64 {
        1.0 + horner(self.increment, z) / horner(self.denominator, z)
    }
}

impl Schemes {
    /// The rule of this order for this stepper, or an error that lists the available orders.
    pub fn find(&self, stepper: StepperKind, order: usize) -> Result<&'static Scheme> {
        let family = match stepper {
            StepperKind::Rex => self.explicit,
            _ => self.hermite,
        };
        let found = family.iter().find(|scheme| scheme.order == order);
        found.ok_or_else(|| {
            Error::Input(format!(
                "the stepper {} has orders {} to {}, not {order}",
                stepper.name(),
                family[0].order,
                family[family.len() - 1].order
            ))
        })
    }
}
