//! Gauss's rule, and the Legendre series through its points.

use std::f64::consts::PI;
use std::ops::{Add, Mul};

/// The rule of N points on [−1, 1].
pub struct Gauss<const N: usize> {
    /// Increasing.
    pub points: [f64; N],
    weights: [f64; N],
    /// From the values to the series.
    projection: [[f64; N]; N],
}

/// P₀, P₁, … at z.
fn legendre(z: f64) -> impl Iterator<Item = f64> {
    let next = move |&(k, before, own): &(f64, f64, f64)| {
        Some((
            k + 1.0,
            own,
            ((2.0 * k + 1.0) * z * own - k * before) / (k + 1.0),
        ))
    };
    std::iter::successors(Some((0.0, 0.0, 1.0)), next).map(|(.., own)| own)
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
        let at = |z: f64, n: usize| legendre(z).nth(n).unwrap_or_default();
        let slope = |z: f64| N as f64 * (z * at(z, N) - at(z, N - 1)) / (z * z - 1.0);
        let first = |i: usize| -(PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos();
        let points = std::array::from_fn(|i| (0..6).fold(first(i), |z, _| z - at(z, N) / slope(z)));
        let weights = points.map(|z| 2.0 / ((1.0 - z * z) * slope(z).powi(2)));
        let projection = std::array::from_fn(|k| {
            std::array::from_fn(|i| (k as f64 + 0.5) * weights[i] * at(points[i], k))
        });
        Self {
            points,
            weights,
            projection,
        }
    }
}

impl<const N: usize> Gauss<N> {
    /// Each point with its weight, between two ends.
    pub fn on(&self, [low, high]: [f64; 2]) -> [[f64; 2]; N] {
        let half = (high - low) / 2.0;
        std::array::from_fn(|i| [low + half * (self.points[i] + 1.0), half * self.weights[i]])
    }

    /// The Legendre series through values at the points.
    pub fn terms<T: Number>(&self, values: &[T; N]) -> [T; N] {
        self.projection.each_ref().map(|row| dot(values, *row))
    }

    /// Such a series at z.
    pub fn value<T: Number>(terms: &[T; N], z: f64) -> T {
        dot(terms, legendre(z))
    }

    /// Its integral from −1 to z.
    pub fn integral<T: Number>(terms: &[T; N], z: f64) -> T {
        let below = [-1.0].into_iter().chain(legendre(z));
        dot(
            terms,
            (0..)
                .zip(legendre(z).skip(1).zip(below))
                .map(|(k, (above, below))| (above - below) / f64::from(2 * k + 1)),
        )
    }
}
