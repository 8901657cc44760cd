//! Spin-weighted spherical harmonics ₛYₗₘ(θ) of one s and m, normalised to 2π ∫ Y² sin θ dθ = 1.
//!
//! Their values and matrix elements follow from the recurrence cos θ Yₗ = aₗ₊₁ Yₗ₊₁ + bₗ Yₗ + aₗ Yₗ₋₁.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::error::Result;
use crate::numbers::real::Real;
use crate::{limits, require};

/// The derivatives on the equator that a source may need: Y, Y′ and Y″.
pub const ON_EQUATOR: usize = 3;

/// An angular operator, as a matrix between the harmonics. The first three are in order of their power of
/// cos θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Angular {
    One,
    Cos,
    CosSquared,
    /// (l − s)(l + s + 1).
    Laplacian,
}

/// The harmonics of one spin weight and m.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Harmonics {
    /// The spin weight s.
    pub spin: i32,
    /// The azimuthal number m.
    pub m: i32,
}

/// The harmonics that a field is expanded in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Truncation {
    /// Their spin weight and m.
    pub harmonics: Harmonics,
    /// The first l.
    pub first: usize,
    /// The l that is reported.
    pub l: usize,
    /// The last l.
    pub last: usize,
}

impl Truncation {
    /// From a file's spin weight, m, l and number of further harmonics.
    pub(crate) fn new([spin, m, l, extra]: [f64; 4]) -> Result<Self> {
        let is_whole = [spin, m, l, extra].iter().all(|x| x.fract() == 0.0);
        require!(
            is_whole
                && spin.abs().max(m.abs()) <= l
                && extra >= 0.0
                && l + extra <= limits::HIGHEST_L as f64,
            "[angle] needs whole numbers with |spin| <= l, |m| <= l, extra >= 0 and l + extra <= {}, \
             not spin = {spin}, m = {m}, l = {l} and extra = {extra}",
            limits::HIGHEST_L
        );
        let harmonics = Harmonics {
            spin: spin as i32,
            m: m as i32,
        };
        Ok(Self {
            harmonics,
            first: harmonics.lowest(),
            l: l as usize,
            last: (l + extra) as usize,
        })
    }

    /// The harmonic that is reported, and no other.
    pub(crate) fn alone(self) -> Self {
        Self {
            first: self.l,
            last: self.l,
            ..self
        }
    }

    pub(crate) fn count(self) -> usize {
        self.last + 1 - self.first
    }

    /// The row, the column and the value of each entry that is not zero.
    pub(crate) fn matrix(self, angular: Angular) -> Vec<(usize, usize, f64)> {
        let all = (0..self.count())
            .flat_map(|i| (i.saturating_sub(2)..self.count().min(i + 3)).map(move |j| (i, j)));
        let entry = |(i, j): (usize, usize)| {
            let row = self.harmonics.above(angular, self.first + i.min(j));
            (i, j, row[i.abs_diff(j)])
        };
        all.map(entry).filter(|entry| entry.2 != 0.0).collect()
    }
}

impl Harmonics {
    /// The first l.
    pub fn lowest(self) -> usize {
        self.spin.abs().max(self.m.abs()) as usize
    }

    fn a(self, l: usize) -> f64 {
        if l <= self.lowest() {
            return 0.0;
        }
        let [square, m, s] = [l as f64, self.m.into(), self.spin.into()].map(|x| x * x);
        ((square - m) * (square - s) / (square * (4.0 * square - 1.0))).sqrt()
    }

    fn b(self, l: usize) -> f64 {
        -f64::from(self.m * self.spin) / (l * (l + 1)).max(1) as f64
    }

    fn eigenvalue(self, l: usize) -> f64 {
        (l * (l + 1)) as f64 - f64::from(self.spin * (self.spin + 1))
    }

    /// The matrix elements between l and each of l, l + 1 and l + 2.
    pub(crate) fn above(self, angular: Angular, l: usize) -> [f64; 3] {
        match angular {
            Angular::One => [1.0, 0.0, 0.0],
            Angular::Laplacian => [self.eigenvalue(l), 0.0, 0.0],
            Angular::Cos => [self.b(l), self.a(l + 1), 0.0],
            Angular::CosSquared => {
                let b = self.b(l);
                let next = self.a(l + 1);
                [
                    self.a(l).powi(2) + b * b + next * next,
                    next * (b + self.b(l + 1)),
                    next * self.a(l + 2),
                ]
            }
        }
    }

    /// The first harmonic is c (2 sin(θ/2))ⁱ cos(θ/2)ʲ. Returns c and [i, j].
    fn first(self) -> (f64, [i32; 2]) {
        let [north, south] = [self.m + self.spin, self.m - self.spin].map(i32::abs);
        let binomial: f64 = (1..=north)
            .map(|i| (f64::from(south + i) / f64::from(i) / 4.0).sqrt())
            .product();
        let size = (f64::from(north + south + 1) / (4.0 * PI)).sqrt() * binomial;
        ((-1_f64).powi(self.m.max(-self.spin)) * size, [north, south])
    }

    /// Y, Y′ and Y″ of each l from the first on, at an angle that may be a jet. It must not be a pole.
    pub fn along<T: Real>(self, theta: T) -> impl Iterator<Item = [T; ON_EQUATOR]> {
        let (size, [north, south]) = self.first();
        let [difference, sum] = [north - south, north + south].map(|n| f64::from(n) / 2.0);
        let sin = theta.sin();
        let cos = theta.cos();
        let half = theta * 0.5;
        let y = (half.sin() * 2.0).powi(north) * half.cos().powi(south) * size;
        // The first two derivatives of log Y.
        let growth = (cos * sum + difference) / sin;
        let bend = -(cos * difference + sum) / (sin * sin);
        let mut before = [T::from(0.0); ON_EQUATOR];
        let mut current = [y, y * growth, y * (growth * growth + bend)];
        (self.lowest()..).map(move |l| {
            let [y, slope, curvature] = current;
            let factor = cos - self.b(l);
            let next = [
                factor * y,
                factor * slope - sin * y,
                factor * curvature - sin * slope * 2.0 - cos * y,
            ];
            let next = [0, 1, 2].map(|k| (next[k] - before[k] * self.a(l)) / self.a(l + 1));
            before = std::mem::replace(&mut current, next);
            before
        })
    }

    /// Y and dY/dθ of each l from the first on. At a pole the second is not defined.
    pub fn at(self, theta: f64) -> impl Iterator<Item = [f64; 2]> {
        let (size, [north, south]) = self.first();
        // On the equator half the harmonics of s = 0 vanish, and must do so exactly.
        let (sin, cos) = if theta == FRAC_PI_2 {
            (1.0, 0.0)
        } else {
            theta.sin_cos()
        };
        let (half_sin, half_cos) = (theta / 2.0).sin_cos();
        let y = size * (2.0 * half_sin).powi(north) * half_cos.powi(south);
        let growth = (f64::from(north - south) + f64::from(north + south) * cos) / (2.0 * sin);
        let mut before = [0.0; 2];
        let mut current = [y, y * growth];
        (self.lowest()..).map(move |l| {
            let [y, slope] = current;
            let factor = cos - self.b(l);
            let next = [factor * y, factor * slope - sin * y];
            let next = [0, 1].map(|k| (next[k] - self.a(l) * before[k]) / self.a(l + 1));
            before = std::mem::replace(&mut current, next);
            before
        })
    }

    /// Y, Y′ and Y″ on the equator, for each l from the first on.
    pub fn on_equator(self) -> impl Iterator<Item = [f64; ON_EQUATOR]> {
        let potential = f64::from(self.m * self.m - self.spin);
        (self.lowest()..)
            .zip(self.at(FRAC_PI_2))
            .map(move |(l, [y, slope])| [y, slope, (potential - self.eigenvalue(l)) * y])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::spherical::{dylm, ylm};

    #[test]
    fn harmonics_match_their_closed_forms() {
        let close = |a: f64, b: f64| assert!((a - b).abs() < 1e-13, "{a} {b}");
        let (sin, cos) = 0.7_f64.sin_cos();
        let at = |m: i32, index: usize| Harmonics { spin: -2, m }.at(0.7).nth(index).unwrap();
        close(
            at(2, 0)[0],
            (5.0 / (64.0 * PI)).sqrt() * (1.0 + cos).powi(2),
        );
        close(at(2, 0)[1], -(5.0 / (16.0 * PI)).sqrt() * (1.0 + cos) * sin);
        close(at(-1, 0)[0], (5.0 / (16.0 * PI)).sqrt() * sin * (1.0 - cos));
        close(at(0, 1)[0], (105.0 / (32.0 * PI)).sqrt() * sin * sin * cos);
        for m in [-7, 0, 3, 40] {
            let scalar = Harmonics { spin: 0, m };
            for (l, [y, slope, _]) in (scalar.lowest()..50).zip(scalar.on_equator()) {
                close(y, ylm(l as f64, m.into()));
                close(slope / 50.0, dylm(l as f64, m.into()) / 50.0);
            }
        }
    }
}
