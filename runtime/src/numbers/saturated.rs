//! Continues a real formula into the complex plane from its behaviour at infinity.
//!
//! A Gaussian bump is nothing far out on the real axis, but it is huge in complex directions; and
//! the principal value of √(r² + 1) jumps where r turns by a right angle. So each number here carries
//! the value that it has at one distant real point. A function that has saturated there, as
//! exp(−r²) and tanh(r) have, keeps its limit everywhere. The others take the branch that is
//! continuous at infinity.

use std::f64::consts::{FRAC_PI_2, LN_2, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

use super::real::{Function, Real};

/// Beyond this argument a function has its asymptotic form.
const SATURATION: f64 = 300.0;

/// A complex number, and its counterpart at the distant point.
#[derive(Clone, Copy)]
pub struct Saturated {
    value: Complex64,
    distant: f64,
    /// The angle by which its leading power has turned since the real axis. It may exceed π.
    phase: f64,
    /// Both values have the further factor exp(order). Formulas such as e⁻ʳ(eʳ + 1) need it.
    order: f64,
}

impl Saturated {
    pub fn new(value: Complex64, distant: f64) -> Self {
        Self {
            value,
            distant,
            phase: (value * distant.signum()).arg(),
            order: 0.0,
        }
    }

    pub fn value(self) -> Complex64 {
        self.value * self.order.exp()
    }

    fn exponential(factor: f64, order: f64) -> Self {
        Self {
            order,
            ..factor.into()
        }
    }

    fn is_zero(self) -> bool {
        self.value == Complex64::ZERO && self.distant == 0.0
    }

    /// The same number with no further factor.
    fn flattened(self) -> Self {
        let factor = self.order.exp();
        Self {
            order: 0.0,
            ..self * factor
        }
    }

    #[cold]
    fn add_unlike(self, other: Self) -> Self {
        let is_larger = other.is_zero() || self.order > other.order && !self.is_zero();
        let [large, small] = if is_larger {
            [self, other]
        } else {
            [other, self]
        };
        let order = large.order;
        match small.is_zero() {
            true => large,
            false => {
                large
                    + Self {
                        order,
                        ..small * (small.order - order).exp()
                    }
            }
        }
    }

    /// The logarithm of its value, on the branch nearest to its phase.
    fn log(self) -> Complex64 {
        let log = self.value.ln();
        log + Complex64::I * TAU * ((self.phase - log.im) / TAU).round()
    }
}

impl From<f64> for Saturated {
    fn from(x: f64) -> Self {
        Self {
            value: x.into(),
            distant: x,
            phase: 0.0,
            order: 0.0,
        }
    }
}

impl Add for Saturated {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        if self.order != other.order {
            return self.add_unlike(other);
        }
        let is_leading = self.distant.abs() > other.distant.abs();
        Self {
            value: self.value + other.value,
            distant: self.distant + other.distant,
            phase: if is_leading { self.phase } else { other.phase },
            order: self.order,
        }
    }
}

impl Mul for Saturated {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            distant: self.distant * other.distant,
            phase: self.phase + other.phase,
            order: self.order + other.order,
        }
    }
}

/// A jet divides by a plain number only to integrate the derivative of an elementary function. That
/// of a saturated one is zero.
impl Div for Saturated {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        match self.order != 0.0 && other.order == 0.0 {
            true => 0.0.into(),
            false => self * other.recip(),
        }
    }
}

impl Neg for Saturated {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Saturated {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

macro_rules! with_constant {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for Saturated {
            type Output = Self;
            fn $method(self, constant: f64) -> Self {
                self.$method(Self::from(constant))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul, Div div);

impl Real for Saturated {
    fn apply(self, function: Function) -> Self {
        let power = |exponent: f64, value: Complex64| Self {
            value,
            distant: self.distant.apply(function),
            phase: self.phase * exponent,
            order: self.order * exponent,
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
        let x = self.flattened();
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
        let found = tape
            .compile(&[formula], 2)
            .expand(&[Saturated::new(r, 1e7)]);
        let value = r.inv() + r + FRAC_PI_2 - r.inv().atan();
        let slope = 1.0 - r.powi(-2) + (1.0 + r * r).inv();
        assert!((found[0].value() - value).norm() < 1e-13);
        assert!((found[1].value() - slope).norm() < 1e-14);
    }
}
