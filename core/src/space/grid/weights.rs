//! Interpolation nodes, quadrature weights and differentiation matrices.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use crate::numbers::polynomial::{legendre, legendre_polynomials};

/// The n + 1 Chebyshev–Gauss–Lobatto points (the extrema of Tₙ), increasing and exactly symmetric.
pub fn chebyshev_points(n: usize) -> Vec<f64> {
    let angle = |i: usize| PI * (2.0 * i as f64 - n as f64) / (2.0 * n as f64);
    (0..=n).map(|i| angle(i).sin()).collect()
}

/// The n + 1 Gauss–Lobatto points and quadrature weights on [−1, 1].
pub fn lobatto_rule(n: usize) -> (Vec<f64>, Vec<f64>) {
    let mut points = chebyshev_points(n);
    let degree = n as f64;
    // Newton's method on x Pₙ − Pₙ₋₁, whose derivative is (n + 1) Pₙ.
    for _ in 0..6 {
        for x in &mut points {
            let mut highest = legendre_polynomials(*x).skip(n - 1);
            let [before, last] = [(); 2].map(|()| highest.next().unwrap_or_default());
            *x -= (*x * last - before) / ((degree + 1.0) * last);
        }
    }
    let weight = |&x: &f64| 2.0 / (degree * (degree + 1.0) * legendre(n, x).powi(2));
    let weights = points.iter().map(weight).collect();
    (points, weights)
}

/// Maps points from [−1, 1] to [low, high]. The two ends are mapped exactly.
pub fn scaled(points: &[f64], [low, high]: [f64; 2]) -> Vec<f64> {
    let half = (high - low) / 2.0;
    let place = |&z: &f64| {
        if z < 0.0 {
            low + half * (1.0 + z)
        } else {
            high - half * (1.0 - z)
        }
    };
    points.iter().map(place).collect()
}

/// The weights of barycentric Lagrange interpolation, with a common factor that prevents overflow.
pub fn barycentric(nodes: &[f64]) -> Vec<f64> {
    let scale = 4.0 / (nodes[nodes.len() - 1] - nodes[0]);
    let weight = |&x: &f64| {
        let others = nodes.iter().filter(|&&y| y != x);
        others.map(|y| (x - y) * scale).product::<f64>().recip()
    };
    nodes.iter().map(weight).collect()
}

/// The first and second differentiation matrices. Each diagonal entry is minus the sum of the rest
/// of its row (the negative-sum trick), which has less rounding error than the explicit formula.
pub fn differentiation(nodes: &[f64]) -> [DMatrix<f64>; 2] {
    let n = nodes.len();
    let weights = barycentric(nodes);
    let complete = |off_diagonal: &dyn Fn(usize, usize) -> f64| {
        let mut matrix =
            DMatrix::from_fn(n, n, |i, j| if i == j { 0.0 } else { off_diagonal(i, j) });
        matrix.set_diagonal(&-matrix.column_sum());
        matrix
    };
    let first = complete(&|i, j| weights[j] / weights[i] / (nodes[i] - nodes[j]));
    let second =
        complete(&|i, j| 2.0 * first[(i, j)] * (first[(i, i)] - 1.0 / (nodes[i] - nodes[j])));
    [first, second]
}

/// Each node's finite-difference weights for the value and first two derivatives at x, by
/// Fornberg's algorithm (Math. Comp. 51, 699 (1988)). Adding a node multiplies every Lagrange
/// polynomial by a linear factor.
pub fn fornberg(nodes: &[f64], x: f64) -> Vec<[f64; 3]> {
    let times_linear = |[a, b, c]: [f64; 3], zero: f64, scale: f64| {
        [(x - zero) * a, (x - zero) * b + a, (x - zero) * c + 2.0 * b].map(|value| value * scale)
    };
    let mut weights = vec![[1.0, 0.0, 0.0]];
    for (i, &new) in nodes.iter().enumerate().skip(1) {
        let last = nodes[i - 1];
        let ratio: f64 = nodes[..i - 1]
            .iter()
            .map(|y| (last - y) / (new - y))
            .product();
        let added = times_linear(weights[i - 1], last, ratio / (new - last));
        for (weight, node) in weights.iter_mut().zip(nodes) {
            *weight = times_linear(*weight, new, 1.0 / (node - new));
        }
        weights.push(added);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fornberg_gives_the_five_point_rules() {
        let weights = fornberg(&[-2.0, -1.0, 0.0, 1.0, 2.0], 0.0);
        let first = [1.0, -8.0, 0.0, 8.0, -1.0];
        let second = [-1.0, 16.0, -30.0, 16.0, -1.0];
        for (i, weight) in weights.iter().enumerate() {
            assert!(
                (12.0 * weight[1] - first[i]).abs() + (12.0 * weight[2] - second[i]).abs() < 1e-13
            );
        }
    }

    #[test]
    fn lobatto_quadrature_is_exact_to_its_degree() {
        for n in 2..=48 {
            let (points, weights) = lobatto_rule(n);
            let power = 2 * n as i32 - 2;
            let sum: f64 = points
                .iter()
                .zip(&weights)
                .map(|(x, w)| w * x.powi(power))
                .sum();
            assert!(
                (sum - 2.0 / f64::from(power + 1)).abs() < 2e-15,
                "degree {n}"
            );
        }
    }
}
