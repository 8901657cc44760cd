//! Taylor coefficients in double-double arithmetic, for time jumps that suffer from cancellation.
//!
//! The cancellation only needs the relations between successive coefficients to be precise. So the
//! value of an elementary function is computed in double precision: its error amounts to a tiny
//! perturbation of the problem, which is not amplified.

use twofloat::TwoFloat;

use super::Program;
use super::algebra::Algebra;
use crate::numbers::real::{Function, Real};

/// A pseudo-random perturbation of the size of rounding errors, given by its seed. The scatter of a
/// result over several seeds estimates its rounding error.
#[derive(Clone, Copy)]
pub struct RoundingPerturbation(pub u64);

impl RoundingPerturbation {
    /// A relative perturbation of one to two machine epsilons, of either sign, determined by the
    /// key.
    pub fn share(self, key: u64) -> f64 {
        // The finaliser of SplitMix64.
        let mut bits = key.wrapping_add((self.0 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        let unit = f64::from((bits >> 32) as i32) / 2_f64.powi(31);
        (unit + unit.signum()) * f64::EPSILON
    }

    /// The perturbation to add to x. It is zero if the mantissa ends in 16 zero bits, as x is then
    /// taken to be exact.
    pub fn shift(self, x: f64) -> f64 {
        let mantissa = x.to_bits() % (1 << 52);
        if mantissa.trailing_zeros() >= 16 {
            0.0
        } else {
            x * self.share(mantissa)
        }
    }
}

#[derive(Clone, Copy)]
struct DoubleDouble(Option<RoundingPerturbation>);

impl Algebra for DoubleDouble {
    type Number = TwoFloat;

    fn constant(self, x: f64) -> TwoFloat {
        self.0
            .map_or(x.into(), |nudge| TwoFloat::new_add(x, nudge.shift(x)))
    }

    fn mul(self, a: TwoFloat, b: TwoFloat) -> TwoFloat {
        a * b
    }

    fn div(self, a: TwoFloat, b: TwoFloat) -> TwoFloat {
        let rough = a.hi() / b.hi();
        // Double-double arithmetic would give NaN for 1/∞, as in the derivative of tanh at large
        // argument.
        if b.hi().is_infinite() {
            return rough.into();
        }
        (a - b * rough) / b.hi() + rough
    }

    fn mul_add(self, a: TwoFloat, b: TwoFloat, c: TwoFloat) -> TwoFloat {
        a * b + c
    }

    fn apply(self, function: Function, a: TwoFloat) -> TwoFloat {
        match function {
            Function::Recip => self.div(1.0.into(), a),
            _ => self.constant(a.hi().apply(function)),
        }
    }
}

impl Program {
    /// As [`Self::expand`], with intermediate results in double-double precision.
    pub fn expand_double_double(&self, inputs: &[f64]) -> Vec<f64> {
        self.expand_perturbed(inputs, None)
    }

    /// As [`Self::expand_double_double`], with each inexact constant and elementary function perturbed.
    pub fn expand_perturbed(
        &self,
        inputs: &[f64],
        nudge: Option<RoundingPerturbation>,
    ) -> Vec<f64> {
        let mut memory = vec![TwoFloat::from(0.0); self.memory];
        self.execute(DoubleDouble(nudge), |i| inputs[i].into(), &mut memory);
        self.places()
            .map(|(offset, scale)| memory[offset].hi() * scale)
            .collect()
    }
}
