//! The jumps of a field that depends on θ, as distributions supported on the equator.
//!
//! The field of a point particle is singular only at the particle. So each jump, as a function of x
//! = cos θ, is a finite sum of δ(x) and its derivatives. Write the spin-weighted harmonics as Yₗ =
//! Y_lowest Pₗ(x), with Jacobi polynomials Pₗ. The jump's projection on Yₗ is then Σₖ cₖ
//! Pₗ⁽ᵏ⁾(0)/k!. The jump recurrence closes on the cₖ, and divides only by the value of its leading
//! coefficient on the equator.
//!
//! On a truncated set of harmonics, the recurrence would divide by that coefficient at every angle.
//! In Kerr, radial waves are slower on the axis than on the equator, and a plunging particle can
//! overtake them. The jumps of the truncated system then have poles that the true field does not.

use super::harmonics::{Angular, Harmonics, ON_EQUATOR, Truncation};
use crate::numbers::real::Real;

/// The basis of the coefficients cₖ, for k < `count`, and the harmonics that they are projected on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Equator {
    pub kept: Truncation,
    pub count: usize,
}

impl Equator {
    /// The nonzero entries (row, column, value) of an angular operator acting on the cₖ. Those of
    /// the Laplacian follow from Jacobi's differential equation for the Pₗ.
    pub fn matrix(self, angular: Angular) -> Vec<(usize, usize, f64)> {
        let harmonics @ Harmonics { spin, m } = self.kept.harmonics;
        let asymmetry = f64::from((m + spin).abs() - (m - spin).abs());
        let column = |k: usize| match angular {
            Angular::Laplacian => vec![
                (k, k, harmonics.above(angular, harmonics.lowest() + k)[0]),
                (k + 1, k, asymmetry * (k + 1) as f64),
                (k + 2, k, -(((k + 1) * (k + 2)) as f64)),
            ],
            power => Vec::from_iter(k.checked_sub(power as usize).map(|row| (row, k, 1.0))),
        };
        (0..self.count)
            .flat_map(column)
            .filter(|&(row, _, entry)| row < self.count && entry != 0.0)
            .collect()
    }

    /// For each cₖ, the weights with which the source's coefficients of Y, dY/dθ and d²Y/dθ² enter
    /// it.
    pub fn of_source(self) -> impl Iterator<Item = [f64; ON_EQUATOR]> {
        let [y, slope, curvature] = self.kept.harmonics.on_equator().next().unwrap_or_default();
        let first = [
            [y, slope, curvature],
            [0.0, -y, -2.0 * slope],
            [0.0, 0.0, 2.0 * y],
        ];
        first
            .into_iter()
            .chain(std::iter::repeat([0.0; ON_EQUATOR]))
            .take(self.count)
    }

    /// Pₗ⁽ᵏ⁾(0)/k! as `[l][k]`, from the three-term recurrence in l.
    pub fn projection(self) -> Vec<Vec<f64>> {
        let harmonics = self.kept.harmonics;
        let mut before = vec![0.0; self.count];
        let mut current = before.clone();
        current[0] = 1.0;
        let mut lower = 0.0;
        let mut rows = Vec::new();
        for l in harmonics.lowest()..=self.kept.last {
            let [diagonal, upper, _] = harmonics.above(Angular::Cos, l);
            let next = (0..self.count).map(|k| {
                let shifted = if k == 0 { 0.0 } else { current[k - 1] };
                (shifted - diagonal * current[k] - lower * before[k]) / upper
            });
            let next = next.collect();
            before = std::mem::replace(&mut current, next);
            lower = upper;
            if l >= self.kept.first {
                rows.push(before.clone());
            }
        }
        rows
    }
}

/// The projection on one harmonic, from its row of [`Equator::projection`] and the cₖ.
pub(crate) fn project<T: Real>(row: &[f64], coefficient: impl Fn(usize) -> T) -> T {
    let terms = row.iter().enumerate().rev();
    terms.fold(T::from(0.0), |sum, (k, &factor)| {
        sum + coefficient(k) * factor
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Acting on the cₖ and then projecting is the same as acting on the harmonics.
    #[test]
    fn each_matrix_commutes_with_the_projection() {
        let kept = Truncation::new([-2.0, 3.0, 4.0, 6.0]).unwrap();
        let equator = Equator { kept, count: 8 };
        let rows = equator.projection();
        let source: Vec<_> = equator.of_source().map(|shares| shares[2]).collect();
        let harmonics: Vec<_> = rows.iter().map(|row| project(row, |k| source[k])).collect();
        for (found, [.., expected]) in harmonics.iter().zip(kept.harmonics.on_equator()) {
            assert!((found - expected).abs() < 1e-11, "{found} {expected}");
        }
        let apply = |matrix: &[(usize, usize, f64)], to: &[f64], row: usize| -> f64 {
            let entries = matrix.iter().filter(|entry| entry.0 == row);
            entries.map(|&(_, column, entry)| entry * to[column]).sum()
        };
        for angular in [Angular::Cos, Angular::CosSquared, Angular::Laplacian] {
            // The last two harmonics couple to ones beyond the truncation.
            for (l, row) in rows[..rows.len() - 2].iter().enumerate() {
                let found = project(row, |k| apply(&equator.matrix(angular), &source, k));
                let expected = apply(&kept.matrix(angular), &harmonics, l);
                assert!((found - expected).abs() < 1e-9, "{angular:?} {l}");
            }
        }
    }
}
