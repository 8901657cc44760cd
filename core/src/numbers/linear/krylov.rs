//! The Arnoldi iteration, and GMRES built on it.
//!
//! The caller applies the operator, so that one application can serve several iterations at once.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// An orthonormal basis of the Krylov space of an operator M and a vector r.
pub struct Arnoldi {
    basis: Vec<DVector<Complex64>>,
    /// The columns of the Hessenberg matrix.
    columns: Vec<Vec<Complex64>>,
    /// The norm of r.
    length: f64,
}

impl Arnoldi {
    /// Starts the iteration from the vector r.
    pub fn new(start: DVector<Complex64>) -> Self {
        let length = start.norm();
        Self {
            basis: vec![normalised(start, length)],
            columns: Vec::new(),
            length,
        }
    }

    /// The last basis vector, to which M must be applied next.
    pub fn newest(&self) -> &DVector<Complex64> {
        &self.basis[self.columns.len()]
    }

    /// Extends the basis, given M times [`Self::newest`]. Gram–Schmidt is applied twice, because a
    /// single pass loses orthogonality.
    pub fn extend(&mut self, mut image: DVector<Complex64>) {
        let mut column = vec![Complex64::ZERO; self.basis.len()];
        for _ in 0..2 {
            for (vector, entry) in self.basis.iter().zip(&mut column) {
                let overlap = vector.dotc(&image);
                image.axpy(-overlap, vector, Complex64::ONE);
                *entry += overlap;
            }
        }
        let length = image.norm();
        column.push(length.into());
        self.columns.push(column);
        self.basis.push(normalised(image, length));
    }

    /// The linear combination of the basis vectors with these weights.
    pub fn combined(&self, weights: &[Complex64]) -> DVector<Complex64> {
        let zero = DVector::zeros(self.basis[0].len());
        self.basis
            .iter()
            .zip(weights)
            .fold(zero, |sum, (vector, weight)| sum + vector * *weight)
    }

    /// The (k + 1) × k Hessenberg matrix that represents M after k iterations.
    pub fn hessenberg(&self) -> DMatrix<Complex64> {
        let entry = |i: usize, j: usize| self.columns[j].get(i).copied().unwrap_or_default();
        DMatrix::from_fn(self.basis.len(), self.columns.len(), entry)
    }

    /// GMRES for (z − M) x = r. Returns the weights of the basis vectors in the x of least
    /// residual, and the norm of that residual divided by that of r.
    pub fn solve_shifted(&self, z: Complex64) -> (Vec<Complex64>, f64) {
        let k = self.columns.len();
        let qr = (DMatrix::from_diagonal_element(k + 1, k, z) - self.hessenberg()).qr();
        let mut right = DVector::zeros(k + 1);
        right[0] = Complex64::ONE;
        qr.q_tr_mul(&mut right);
        match qr.r().solve_upper_triangular(&right.rows(0, k)) {
            Some(weights) => (
                weights.iter().map(|weight| weight * self.length).collect(),
                right[k].norm(),
            ),
            None => (Vec::new(), 1.0),
        }
    }
}

fn normalised(vector: DVector<Complex64>, length: f64) -> DVector<Complex64> {
    if length > 0.0 {
        vector.unscale(length)
    } else {
        vector
    }
}
