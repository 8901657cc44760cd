//! Gauss–Legendre quadrature, and the Legendre series that interpolates values at its nodes.

use std::f64::consts::PI;
use std::ops::{Add, Mul};

use super::polynomial::{legendre, legendre_polynomials};

/// The N-point Gauss–Legendre rule on [−1, 1].
pub struct Gauss<const N: usize> {
    /// The nodes, in increasing order.
    pub points: [f64; N],
    weights: [f64; N],
    /// The matrix that takes values at the nodes to Legendre coefficients.
    projection: [[f64; N]; N],
}

/// A real or a complex number.
pub trait Number: Copy + Default + Add<Output = Self> + Mul<f64, Output = Self> {}
impl<T: Copy + Default + Add<Output = T> + Mul<f64, Output = T>> Number for T {}

fn dot<T: Number>(values: &[T], weights: impl IntoIterator<Item = f64>) -> T {
    values
        .iter()
        .zip(weights)
        .fold(T::default(), |sum, (&value, weight)| sum + value * weight)
}

impl<const N: usize> Default for Gauss<N> {
    fn default() -> Self {
        let slope = |z: f64| N as f64 * (z * legendre(N, z) - legendre(N - 1, z)) / (z * z - 1.0);
        let guess = |i: usize| -(PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos();
        let newton_step = |z: f64, _| z - legendre(N, z) / slope(z);
        let points = std::array::from_fn(|i| (0..6).fold(guess(i), newton_step));
        let weights = points.map(|z| 2.0 / ((1.0 - z * z) * slope(z).powi(2)));
        let projection = std::array::from_fn(|k| {
            std::array::from_fn(|i| (k as f64 + 0.5) * weights[i] * legendre(k, points[i]))
        });
        Self {
            points,
            weights,
            projection,
        }
    }
}

impl<const N: usize> Gauss<N> {
    /// Each `[node, weight]` of the rule, mapped to an interval.
    pub fn on(&self, [low, high]: [f64; 2]) -> [[f64; 2]; N] {
        let half = (high - low) / 2.0;
        std::array::from_fn(|i| [low + half * (self.points[i] + 1.0), half * self.weights[i]])
    }

    /// The coefficients of the Legendre series that takes these values at the nodes.
    pub fn terms<T: Number>(&self, values: &[T; N]) -> [T; N] {
        self.projection.each_ref().map(|row| dot(values, *row))
    }

    /// The value at z of the Legendre series with these coefficients.
    pub fn value<T: Number>(terms: &[T; N], z: f64) -> T {
        dot(terms, legendre_polynomials(z))
    }

    /// The integral of that series from −1 to z, by ∫ Pₖ = (Pₖ₊₁ − Pₖ₋₁)/(2k + 1).
    pub fn integral<T: Number>(terms: &[T; N], z: f64) -> T {
        let lower = [-1.0].into_iter().chain(legendre_polynomials(z));
        let neighbours = legendre_polynomials(z).skip(1).zip(lower);
        let integral = |(k, (higher, lower))| (higher - lower) / f64::from(2 * k + 1);
        dot(terms, (0..).zip(neighbours).map(integral))
    }
}
