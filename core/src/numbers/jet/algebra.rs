//! The arithmetic in which Taylor coefficients are computed: scalar or SIMD.

use std::marker::PhantomData;

use crate::numbers::real::{Function, Real};

/// The operations that the Taylor recurrences need. A value of the type carries any state that they
/// use, such as the instruction set.
pub(super) trait Algebra: Copy {
    type Number: Copy;
    fn constant(self, x: f64) -> Self::Number;
    fn mul(self, a: Self::Number, b: Self::Number) -> Self::Number;
    fn div(self, a: Self::Number, b: Self::Number) -> Self::Number;
    /// a·b + c.
    fn mul_add(self, a: Self::Number, b: Self::Number, c: Self::Number) -> Self::Number;
    fn apply(self, function: Function, a: Self::Number) -> Self::Number;

    #[inline(always)]
    fn scale(self, a: Self::Number, factor: f64) -> Self::Number {
        self.mul(a, self.constant(factor))
    }
}

/// Scalar arithmetic in any [`Real`]. With traced numbers, this gives nested jets.
#[derive(Clone, Copy)]
pub(super) struct Scalar<T>(PhantomData<T>);

impl<T> Scalar<T> {
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

impl<T: Real> Algebra for Scalar<T> {
    type Number = T;
    fn constant(self, x: f64) -> T {
        T::from(x)
    }
    fn mul(self, a: T, b: T) -> T {
        a * b
    }
    fn div(self, a: T, b: T) -> T {
        a / b
    }
    fn mul_add(self, a: T, b: T, c: T) -> T {
        a * b + c
    }
    fn apply(self, function: Function, a: T) -> T {
        a.apply(function)
    }
}

/// SIMD arithmetic, with one expansion point in each lane.
#[derive(Clone, Copy)]
pub(super) struct Vector<S>(pub S);

impl<S: pulp::Simd> Algebra for Vector<S> {
    type Number = S::f64s;
    #[inline(always)]
    fn constant(self, x: f64) -> S::f64s {
        self.0.splat_f64s(x)
    }
    #[inline(always)]
    fn mul(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.0.mul_f64s(a, b)
    }
    #[inline(always)]
    fn div(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.0.div_f64s(a, b)
    }
    #[inline(always)]
    fn mul_add(self, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        self.0.mul_add_e_f64s(a, b, c)
    }
    #[inline(always)]
    fn apply(self, function: Function, mut a: S::f64s) -> S::f64s {
        for lane in bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut a)) {
            *lane = lane.apply(function);
        }
        a
    }
}
