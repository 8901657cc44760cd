//! SIMD vectors of eight real or complex numbers, with arithmetic lane by lane.
//!
//! Everything is inlined, so that it becomes vector instructions under
//! [`vectorised`](super::vectors::vectorised). A product is fused with a sum only by the `mul_add`
//! functions, and only if `FUSED` is true: without the instruction, that would be very slow.

use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_complex::Complex64;

use super::vectors::LANES;

/// One real number in each lane.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Reals(pub [f64; LANES]);

/// One complex number in each lane.
#[derive(Clone, Copy, Debug, Default)]
pub struct Complexes {
    pub re: Reals,
    pub im: Reals,
}

impl Reals {
    #[inline(always)]
    pub fn splat(x: f64) -> Self {
        Self([x; LANES])
    }

    #[inline(always)]
    pub fn from_fn(of_lane: impl Fn(usize) -> f64) -> Self {
        let mut all = [0.0; LANES];
        for (lane, x) in all.iter_mut().enumerate() {
            *x = of_lane(lane);
        }
        Self(all)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::from_fn(|i| self.0[i].abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self::from_fn(|i| self.0[i].sqrt())
    }

    /// self × factor + term.
    #[inline(always)]
    pub fn mul_add<const FUSED: bool>(self, factor: Self, term: Self) -> Self {
        if !FUSED {
            return self * factor + term;
        }
        let mut sum = term;
        for i in 0..LANES {
            sum.0[i] = self.0[i].mul_add(factor.0[i], term.0[i]);
        }
        sum
    }

    /// The smaller of the two in each lane. Where either is NaN, the result is `other`.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::from_fn(|i| {
            if self.0[i] < other.0[i] {
                self.0[i]
            } else {
                other.0[i]
            }
        })
    }

    /// The maximum over the lanes.
    #[inline(always)]
    pub fn most(self) -> f64 {
        self.0.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The minimum over the lanes.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.0.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// Whether self ≤ other in every lane. A NaN makes it false.
    #[inline(always)]
    pub fn all_at_most(self, other: Self) -> bool {
        (0..LANES).fold(true, |all, i| all & (self.0[i] <= other.0[i]))
    }

    /// exp(2πi x), for |x| < 2⁵¹.
    #[inline(always)]
    pub fn turned<const FUSED: bool>(self) -> Complexes {
        /// Adding and then subtracting this rounds a number to the nearest integer.
        const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
        /// The Taylor coefficients of cos (even k) and sin (odd k), enough for double precision up
        /// to π/2.
        const TAYLOR: [f64; 22] = {
            let (mut terms, mut k) = ([1.0; 22], 2);
            while k < terms.len() {
                terms[k] = -terms[k - 2] / (k * (k - 1)) as f64;
                k += 1;
            }
            terms
        };
        // Evaluate at half the reduced angle, and square the result.
        let half = (self - (self + Self::splat(ROUNDER) - Self::splat(ROUNDER))) * PI;
        let square = half * half;
        let [mut cos, mut sin] = [Self::default(); 2];
        for pair in TAYLOR.rchunks(2) {
            cos = cos.mul_add::<FUSED>(square, Self::splat(pair[0]));
            sin = sin.mul_add::<FUSED>(square, Self::splat(pair[1]));
        }
        let root = Complexes {
            re: cos,
            im: sin * half,
        };
        root * root
    }
}

impl Complexes {
    #[inline(always)]
    pub fn real(re: Reals) -> Self {
        Self {
            re,
            im: Reals::default(),
        }
    }

    #[inline(always)]
    pub fn splat(x: f64) -> Self {
        Self::real(Reals::splat(x))
    }

    /// The same number in every lane.
    #[inline(always)]
    pub fn all(z: Complex64) -> Self {
        Self {
            re: Reals::splat(z.re),
            im: Reals::splat(z.im),
        }
    }

    #[inline(always)]
    pub fn from_fn(of_lane: impl Fn(usize) -> Complex64) -> Self {
        let mut all = Self::default();
        (0..LANES).for_each(|lane| all.set(lane, of_lane(lane)));
        all
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, z: Complex64) {
        (self.re.0[lane], self.im.0[lane]) = (z.re, z.im);
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self {
            im: -self.im,
            ..self
        }
    }

    /// self × factor + term.
    #[inline(always)]
    pub fn mul_add<const FUSED: bool>(self, factor: Self, term: Self) -> Self {
        let re = self.re.mul_add::<FUSED>(factor.re, term.re);
        let im = self.re.mul_add::<FUSED>(factor.im, term.im);
        Self {
            re: (-self.im).mul_add::<FUSED>(factor.im, re),
            im: self.im.mul_add::<FUSED>(factor.re, im),
        }
    }

    /// self × factor + term, for a real factor.
    #[inline(always)]
    pub fn real_mul_add<const FUSED: bool>(self, factor: f64, term: Self) -> Self {
        Self {
            re: self.re.mul_add::<FUSED>(Reals::splat(factor), term.re),
            im: self.im.mul_add::<FUSED>(Reals::splat(factor), term.im),
        }
    }

    /// The 1-norm |Re| + |Im|, which is cheaper than the modulus.
    #[inline(always)]
    pub fn size(self) -> Reals {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Reals {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub fn norm(self) -> Reals {
        self.norm_sqr().sqrt()
    }

    #[inline(always)]
    pub fn inv(self) -> Self {
        self.conj() * (Reals::splat(1.0) / self.norm_sqr())
    }
}

macro_rules! operator {
    ($($name:ident $method:ident |$a:ident: $left:ty, $b:ident: $right:ty| $body:expr;)*) => {$(
        impl $name<$right> for $left {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    )*};
}

operator! {
    Add add |a: Reals, b: Reals| Reals::from_fn(|i| a.0[i] + b.0[i]);
    Sub sub |a: Reals, b: Reals| Reals::from_fn(|i| a.0[i] - b.0[i]);
    Mul mul |a: Reals, b: Reals| Reals::from_fn(|i| a.0[i] * b.0[i]);
    Div div |a: Reals, b: Reals| Reals::from_fn(|i| a.0[i] / b.0[i]);
    Mul mul |a: Reals, b: f64| a * Reals::splat(b);
    Add add |a: Complexes, b: Complexes| Complexes { re: a.re + b.re, im: a.im + b.im };
    Sub sub |a: Complexes, b: Complexes| Complexes { re: a.re - b.re, im: a.im - b.im };
    Mul mul |a: Complexes, b: Reals| Complexes { re: a.re * b, im: a.im * b };
    Mul mul |a: Complexes, b: f64| a * Reals::splat(b);
    Mul mul |a: Complexes, b: Complexes| Complexes {
        re: a.re * b.re - a.im * b.im,
        im: a.re * b.im + a.im * b.re,
    };
}

impl Neg for Reals {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_fn(|i| -self.0[i])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_phase_factor_matches_sine_and_cosine_after_many_periods() {
        for step in -64..64 {
            let fraction = Reals::from_fn(|lane| f64::from(8 * step + lane as i32) / 1024.0);
            let found = (fraction + Reals::splat(-70_000.0)).turned::<true>();
            for lane in 0..LANES {
                let expected = Complex64::cis(2.0 * PI * fraction.0[lane]);
                assert!((found.get(lane) - expected).norm() < 1e-15);
            }
        }
    }
}
