//! Analytic continuation of the asymptotic form that a real formula has at large r.
//!
//! Direct evaluation at complex r fails in two ways. A Gaussian vanishes far out on the real axis,
//! but is huge in complex directions; and the principal value of √(r² + 1) has a branch cut on the
//! imaginary axis. So each number here also carries its value at one distant real point. A function
//! that has reached its limit there, such as exp(−r²) or tanh(r), is replaced by that limit. Any
//! other takes the branch that is continuous at infinity.

use std::f64::consts::{FRAC_PI_2, LN_2, TAU};
use std::ops::{Add, Div, Mul, Neg};

use num_complex::Complex64;

use super::real::{Function, Real, derived_operators};

/// A function is replaced by its asymptotic form if its argument at the distant point exceeds this.
const SATURATION: f64 = 300.0;

/// The value of a formula at a complex point, and at the distant real point.
#[derive(Clone, Copy)]
pub struct FarField {
    value: Complex64,
    distant: f64,
    /// The argument of the leading power, continued from the real axis. It may exceed π.
    phase: f64,
    /// Both values are multiplied by exp(`log_scale`), so that e⁻ʳ(eʳ + 1) does not overflow.
    log_scale: f64,
}

impl FarField {
    pub fn new(value: Complex64, distant: f64) -> Self {
        Self {
            value,
            distant,
            phase: (value * distant.signum()).arg(),
            log_scale: 0.0,
        }
    }

    pub fn value(self) -> Complex64 {
        self.value * self.log_scale.exp()
    }

    fn exponential(factor: f64, log_scale: f64) -> Self {
        Self {
            log_scale,
            ..factor.into()
        }
    }

    fn is_zero(self) -> bool {
        self.value == Complex64::ZERO && self.distant == 0.0
    }

    /// The same number with the factor exp(`log_scale`) multiplied out.
    fn unscaled(self) -> Self {
        let factor = self.log_scale.exp();
        Self {
            log_scale: 0.0,
            ..self * factor
        }
    }

    /// The sum of two numbers whose `log_scale` differs.
    #[cold]
    fn add_rescaled(self, other: Self) -> Self {
        let is_larger = other.is_zero() || self.log_scale > other.log_scale && !self.is_zero();
        let [large, small] = if is_larger {
            [self, other]
        } else {
            [other, self]
        };
        if small.is_zero() {
            return large;
        }
        let mut rescaled = small * (small.log_scale - large.log_scale).exp();
        rescaled.log_scale = large.log_scale;
        large + rescaled
    }

    /// The logarithm of `value`, on the branch nearest to `phase`.
    fn log(self) -> Complex64 {
        let log = self.value.ln();
        log + Complex64::I * TAU * ((self.phase - log.im) / TAU).round()
    }
}

impl From<f64> for FarField {
    fn from(x: f64) -> Self {
        Self {
            value: x.into(),
            distant: x,
            phase: 0.0,
            log_scale: 0.0,
        }
    }
}

impl Add for FarField {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        if self.log_scale != other.log_scale {
            return self.add_rescaled(other);
        }
        let is_leading = self.distant.abs() > other.distant.abs();
        Self {
            value: self.value + other.value,
            distant: self.distant + other.distant,
            phase: if is_leading { self.phase } else { other.phase },
            log_scale: self.log_scale,
        }
    }
}

impl Mul for FarField {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            distant: self.distant * other.distant,
            phase: self.phase + other.phase,
            log_scale: self.log_scale + other.log_scale,
        }
    }
}

/// The Taylor recurrences divide by an unscaled number only to integrate the derivative of an
/// elementary function. If that derivative is exponentially scaled, the function has reached its
/// limit, so the result is zero.
impl Div for FarField {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        match self.log_scale != 0.0 && other.log_scale == 0.0 {
            true => 0.0.into(),
            false => self * other.recip(),
        }
    }
}

impl Neg for FarField {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

derived_operators!(FarField);

impl Real for FarField {
    fn apply(self, function: Function) -> Self {
        let power = |exponent: f64, value: Complex64| Self {
            value,
            distant: self.distant.apply(function),
            phase: self.phase * exponent,
            log_scale: self.log_scale * exponent,
        };
        let is_complex = self.value.im != 0.0;
        match function {
            Function::Recip => return power(-1.0, self.value.apply(function)),
            Function::Power(exponent) if is_complex => {
                return power(exponent, (self.log() * exponent).exp());
            }
            Function::Power(exponent) => return power(exponent, self.value.apply(function)),
            _ => {}
        }
        let x = self.unscaled();
        let is_large = x.distant.abs() > SATURATION;
        let sign = x.distant.signum();
        let value = match function {
            Function::Sign => return sign.into(),
            Function::Exp if is_large => return Self::exponential(1.0, x.distant),
            Function::Cosh if is_large => return Self::exponential(0.5, x.distant.abs()),
            Function::Sinh if is_large => return Self::exponential(0.5 * sign, x.distant.abs()),
            Function::Tanh | Function::Erf if is_large => return sign.into(),
            Function::Erfc if is_large => return (1.0 - sign).into(),
            Function::LnCosh if is_large => return x * sign - LN_2,
            Function::Ln if is_complex => x.log(),
            Function::Atan if is_large && is_complex => sign * FRAC_PI_2 - x.value.inv().atan(),
            Function::Asinh if is_large && is_complex => {
                sign * ((x * sign).log() + (1.0 + (1.0 + x.value.powi(-2)).sqrt()).ln())
            }
            _ => x.value.apply(function),
        };
        Self {
            value,
            ..x.distant.apply(function).into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::jet::Tape;

    #[test]
    fn only_the_powers_of_a_formula_remain_and_they_are_continuous_at_infinity() {
        let tape = Tape::default();
        let r = tape.variable();
        let bumps = (-(r - 5.0).powi(2)).exp() + r.cosh().powi(-2) + (r.exp() + 1.0).recip();
        let yukawa = (-r).exp() * (r.exp() / r + 1.0);
        let formula = bumps + yukawa + r.tanh() * (r * r).sqrt() + r.atan();
        let r = Complex64::new(-20.0, 30.0);
        let found = tape.compile(&[formula], 2).expand(&[FarField::new(r, 1e7)]);
        let value = r.inv() + r + FRAC_PI_2 - r.inv().atan();
        let slope = 1.0 - r.powi(-2) + (1.0 + r * r).inv();
        assert!((found[0].value() - value).norm() < 1e-13);
        assert!((found[1].value() - slope).norm() < 1e-14);
    }
}
