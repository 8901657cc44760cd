//! The shape of a time step. Its numbers come from the generator.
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

/// One rule of one order.
#[derive(Debug)]
pub struct Scheme {
    /// The order of accuracy.
    pub order: usize,
    /// Q.
    pub denominator: &'static [f64],
    /// P − Q.
    pub increment: &'static [f64],
    /// Pₖ.
    pub start_sources: &'static [&'static [f64]],
    /// Qₖ.
    pub end_sources: &'static [&'static [f64]],
    /// The weight of a jump in the k-th time derivative, over hᵏ, as a polynomial in the fraction
    /// of the step that follows the crossing.
    pub crossing: &'static [&'static [f64]],
    /// The roots of Q, one of each conjugate pair.
    pub poles: &'static [Pole],
}

/// A root ρ of Q and the residues there. A complex root's residues are doubled, so that the real
/// part of its term stands for the pair.
#[derive(Debug)]
pub struct Pole {
    /// ρ.
    pub root: Complex64,
    /// Of 1/Q.
    pub residue: Complex64,
    /// Of (P − Q)/(zQ).
    pub increment: Complex64,
    /// Of Pₖ/Q.
    pub start_sources: &'static [Complex64],
    /// Of Qₖ/Q.
    pub end_sources: &'static [Complex64],
}

/// Every generated rule.
#[derive(Debug)]
pub struct Schemes {
    /// Hermite rules: symmetric at even orders, damped at odd ones.
    pub hermite: &'static [Scheme],
    /// Explicit Runge–Kutta rules in Horner form.
    pub explicit: &'static [Scheme],
}

impl Scheme {
    /// How many time derivatives of the source a step uses, s itself included.
    pub fn source_terms(&self) -> usize {
        self.start_sources.len().max(self.end_sources.len())
    }

    /// What a unit jump in the k-th time derivative adds to a step h, a time d before its end.
    pub fn crossing_weight(&self, k: usize, d: f64, h: f64) -> f64 {
        horner(self.crossing[k], d / h) * h.powi(k as i32)
    }

    /// P(z)/Q(z): what a step multiplies the eigenvector of hL with eigenvalue z by.
    pub fn amplification(&self, z: Complex64) -> Complex64 {
        1.0 + horner(self.increment, z) / horner(self.denominator, z)
    }
}

impl Schemes {
    /// The rule that a stepper uses at an order.
    pub fn find(&self, stepper: StepperKind, order: usize) -> Result<&'static Scheme> {
        let family = if stepper == StepperKind::Rex {
            self.explicit
        } else {
            self.hermite
        };
        family
            .iter()
            .find(|scheme| scheme.order == order)
            .ok_or_else(|| {
                let (first, last) = (family[0].order, family[family.len() - 1].order);
                let name = stepper.name();
                Error::Input(format!(
                    "the stepper {name} has orders {first} to {last}, not {order}"
                ))
            })
    }
}
