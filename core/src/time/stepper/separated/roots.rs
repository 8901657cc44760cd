//! The solves of a step with an [`Angle`], for all the roots ρ at once, one in each vector lane.
//!
//! Each is (K + f A) π = b, where K is that of one harmonic, and A = ρhG − h²Q − ρ²W. With Schur's form
//! A = U T Uᴴ it is one banded solve for each harmonic, from the last to the first. Eigenvectors would
//! free those solves of each other, but in a short step they are nearly dependent.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::numbers::lanes::Complexes;
use crate::numbers::linear::Banded;
use crate::numbers::vectors::vectorised;
use crate::space::grid::Angle;

/// The largest relative residual of the Schur decomposition.
const REPRODUCED: f64 = 1e-13;
const MOST_ITERATIONS: usize = 10_000;

pub struct Roots {
    f: Vec<f64>,
    /// U and T, row by row.
    basis: Vec<Complexes>,
    triangle: Vec<Complexes>,
    /// The LU factors of K + f Tⱼⱼ for each j, with the diagonal inverted.
    factors: Vec<Banded<Complexes>>,
    /// One harmonic at every node, and every harmonic at one node.
    line: Vec<Complexes>,
    turned: Vec<Complexes>,
}

/// U and T.
fn schur(matrix: DMatrix<Complex64>) -> Result<[DMatrix<Complex64>; 2]> {
    let found = Schur::try_new(matrix.clone(), f64::EPSILON, MOST_ITERATIONS).map(Schur::unpack);
    found
        .map(|(u, t)| [u, t.upper_triangle()])
        .filter(|[u, t]| (u * t - &matrix * u).norm() <= REPRODUCED * matrix.norm())
        .ok_or_else(|| Error::Computation("the harmonics of a step cannot be separated".into()))
}

impl Roots {
    /// For L₁ and L₂ of one harmonic, and at most one root for each lane.
    pub fn new(
        radial: &Banded<[Complex64; 2]>,
        angle: &Angle,
        roots: &[Complex64],
        h: f64,
    ) -> Result<Self> {
        let n = angle.f.len();
        let count = angle.q.nrows();
        let of_root = |root: &Complex64| {
            schur(&angle.g * (root * h) - angle.q.scale(h * h) - &angle.w * (root * root))
        };
        let forms = roots.iter().map(of_root).collect::<Result<Vec<_>>>()?;
        // Idle lanes repeat the first roots.
        let [basis, triangle] = [0, 1].map(|part| {
            let entry = |at: usize| {
                Complexes::from_fn(|lane| forms[lane % roots.len()][part][(at / count, at % count)])
            };
            (0..count * count).map(entry).collect::<Vec<_>>()
        });
        let rho = Complexes::from_fn(|lane| roots[lane % roots.len()]);
        let mut factors = Vec::with_capacity(count);
        for &own in triangle.iter().step_by(count + 1) {
            crate::interrupt::check()?;
            let mut matrix = Banded::zeros(radial.spans().to_vec());
            vectorised(
                #[inline(always)]
                || {
                    for (i, span) in radial.spans().iter().enumerate() {
                        let row = matrix.part_mut(i, span.clone());
                        for (to, &[l1, l2]) in row.iter_mut().zip(radial.row(i)) {
                            *to = Complexes::all(l1 * (h * h)) + rho * Complexes::all(l2 * h);
                        }
                        row[i - span.start] = row[i - span.start] + own * angle.f[i] - rho * rho;
                    }
                    factorise(&mut matrix);
                },
            );
            factors.push(matrix);
        }
        Ok(Self {
            f: angle.f.clone(),
            basis,
            triangle,
            factors,
            line: vec![Complexes::default(); n],
            turned: vec![Complexes::default(); count],
        })
    }

    /// Replaces b, as `[node][harmonic]`, by π.
    #[inline(always)]
    pub fn solve(&mut self, b: &mut [Complexes]) {
        let count = self.turned.len();
        for own in b.chunks_exact_mut(count) {
            self.turned.copy_from_slice(own);
            for (j, to) in own.iter_mut().enumerate() {
                let mut sum = Complexes::default();
                for (row, &from) in self.basis.chunks_exact(count).zip(&self.turned) {
                    sum = sum + row[j].conj() * from;
                }
                *to = sum;
            }
        }
        for (j, factors) in self.factors.iter().enumerate().rev() {
            let later = &self.triangle[j * count..][j + 1..count];
            for ((to, own), &f) in self.line.iter_mut().zip(b.chunks_exact(count)).zip(&self.f) {
                *to = own[j] - dot(later, &own[j + 1..]) * f;
            }
            substitute(factors, &mut self.line);
            for (own, &from) in b.chunks_exact_mut(count).zip(&self.line) {
                own[j] = from;
            }
        }
        for own in b.chunks_exact_mut(count) {
            self.turned.copy_from_slice(own);
            for (to, row) in own.iter_mut().zip(self.basis.chunks_exact(count)) {
                *to = dot(row, &self.turned);
            }
        }
    }
}

#[inline(always)]
fn dot(a: &[Complexes], b: &[Complexes]) -> Complexes {
    let mut sum = Complexes::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    sum
}

/// LU in place. Every ρ has a positive real part, so no pivoting is needed, and the rows keep their spans.
#[inline(always)]
fn factorise(matrix: &mut Banded<Complexes>) {
    for i in 0..matrix.spans().len() {
        for k in matrix.spans()[i].start..i {
            let columns = k..matrix.spans()[k].end;
            let (upper, lower) = matrix.two_rows(k, i, columns);
            let multiplier = lower[0] * upper[0];
            lower[0] = multiplier;
            for (to, &from) in lower[1..].iter_mut().zip(&upper[1..]) {
                *to = *to - multiplier * from;
            }
        }
        let pivot = &mut matrix.part_mut(i, i..i + 1)[0];
        *pivot = pivot.inv();
    }
}

#[inline(always)]
fn substitute(factors: &Banded<Complexes>, x: &mut [Complexes]) {
    for (i, span) in factors.spans().iter().enumerate() {
        x[i] = x[i] - dot(factors.part(i, span.start..i), &x[span.start..]);
    }
    for (i, span) in factors.spans().iter().enumerate().rev() {
        let row = factors.part(i, i..span.end);
        x[i] = (x[i] - dot(&row[1..], &x[i + 1..])) * row[0];
    }
}
