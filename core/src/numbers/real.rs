//! The number types that generated kernels are generic over.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

/// An elementary function of one real number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Function {
    Recip,
    Power(f64),
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    LambertW,
    /// Not differentiable at zero, where the solver puts an element boundary.
    Sign,
    /// log(cosh x), evaluated without overflow.
    LnCosh,
}

macro_rules! named_functions {
    ($($name:ident => $function:expr),* $(,)?) => {$(
        #[doc = concat!("The function `", stringify!($name), "`.")]
        fn $name(self) -> Self {
            self.apply($function)
        }
    )*};
}

/// Implements subtraction, and arithmetic with an `f64` on the right, from the other operators.
macro_rules! derived_operators {
    ($type:ty) => {
        impl std::ops::Sub for $type {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                self + -other
            }
        }
        derived_operators!($type: Add add, Sub sub, Mul mul, Div div);
    };
    ($type:ty: $($operator:ident $method:ident),*) => {$(
        impl std::ops::$operator<f64> for $type {
            type Output = Self;
            fn $method(self, constant: f64) -> Self {
                std::ops::$operator::$method(self, Self::from(constant))
            }
        }
    )*};
}
pub(super) use derived_operators;

/// A real number, or a type with the same arithmetic, such as a Taylor jet.
pub trait Real:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The function's value at this number.
    fn apply(self, function: Function) -> Self;

    named_functions! {
        recip => Function::Recip, sqrt => Function::Power(0.5),
        exp => Function::Exp, ln => Function::Ln,
        sin => Function::Sin, cos => Function::Cos, tan => Function::Tan,
        sinh => Function::Sinh, cosh => Function::Cosh, tanh => Function::Tanh,
        asin => Function::Asin, acos => Function::Acos, atan => Function::Atan,
        asinh => Function::Asinh, acosh => Function::Acosh, atanh => Function::Atanh,
        erf => Function::Erf, erfc => Function::Erfc, lambertw => Function::LambertW,
        sign => Function::Sign,
    }

    /// As `f64::abs`.
    fn abs(self) -> Self {
        self * self.sign()
    }

    /// This number, or NaN if |error| exceeds `allowed`. Only `f64` makes the test.
    fn nan_if_inaccurate(self, _error: Self, _allowed: Self) -> Self {
        self
    }

    /// As `f64::powf`. An integer power is a product, so it is differentiable at zero.
    fn powf(self, exponent: f64) -> Self {
        if exponent.fract() == 0.0 && exponent.abs() <= 64.0 {
            self.powi(exponent as i32)
        } else {
            self.apply(Function::Power(exponent))
        }
    }

    /// As `f64::powi`.
    fn powi(self, exponent: i32) -> Self {
        match exponent {
            ..0 => self.recip().powi(-exponent),
            0 => Self::from(1.0),
            1 => self,
            _ => {
                let half = self.powi(exponent / 2);
                half * half * self.powi(exponent % 2)
            }
        }
    }
}

/// A quantity along the worldline that can be differentiated with respect to the time coordinate τ.
pub trait Timed: Real {
    /// d/dτ.
    fn dt(self) -> Self;
}

impl Real for f64 {
    fn nan_if_inaccurate(self, error: f64, allowed: f64) -> f64 {
        if error.abs() <= allowed {
            self
        } else {
            f64::NAN
        }
    }

    fn apply(self, function: Function) -> f64 {
        match function {
            Function::Recip => 1.0 / self,
            Function::Power(0.5) => f64::sqrt(self),
            Function::Power(exponent) => f64::powf(self, exponent),
            Function::Exp => f64::exp(self),
            Function::Ln => f64::ln(self),
            Function::Sin => f64::sin(self),
            Function::Cos => f64::cos(self),
            Function::Tan => f64::tan(self),
            Function::Sinh => f64::sinh(self),
            Function::Cosh => f64::cosh(self),
            Function::Tanh => f64::tanh(self),
            Function::Asin => f64::asin(self),
            Function::Acos => f64::acos(self),
            Function::Atan => f64::atan(self),
            Function::Asinh => libm::asinh(self),
            Function::Acosh => libm::acosh(self),
            Function::Atanh => libm::atanh(self),
            Function::Erf => libm::erf(self),
            Function::Erfc => libm::erfc(self),
            Function::LambertW => lambert_w::lambert_w0(self),
            Function::Sign if self == 0.0 => 0.0,
            Function::Sign => self.signum(),
            Function::LnCosh => self.abs() + ((-2.0 * self.abs()).exp_m1() / 2.0).ln_1p(),
        }
    }
}

/// The analytic continuation of a real formula, on the principal branch.
impl Real for Complex64 {
    fn apply(self, function: Function) -> Self {
        if self.im == 0.0 {
            return self.re.apply(function).into();
        }
        let inner = self * self.re.signum();
        let decay = || (-2.0 * inner).exp();
        match function {
            Function::Recip => self.finv(),
            Function::Power(exponent) => Self::powf(self, exponent),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
            Function::Sinh => self.sinh(),
            Function::Cosh => self.cosh(),
            Function::Tanh => (1.0 - decay()) / (1.0 + decay()) * self.re.signum(),
            Function::LnCosh => inner + ((1.0 + decay()) / 2.0).ln(),
            Function::Asin => self.asin(),
            Function::Acos => self.acos(),
            Function::Atan => self.atan(),
            Function::Asinh => self.asinh(),
            Function::Acosh => self.acosh(),
            Function::Atanh => self.atanh(),
            Function::Sign => self.re.signum().into(),
            Function::LambertW => {
                let (re, im) = lambert_w::lambert_w(0, self.re, self.im, f64::EPSILON);
                Self::new(re, im)
            }
            Function::Erf | Function::Erfc => f64::NAN.into(),
        }
    }
}
