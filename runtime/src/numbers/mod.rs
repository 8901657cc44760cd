//! Arithmetic that knows nothing of waves: reals, jets, vectors, roots and linear algebra.

pub mod gauss;
pub mod jet;
pub mod lanes;
pub mod linear;
pub mod polynomial;
pub mod quadrature;
pub mod real;
pub mod root;
pub mod saturated;
pub mod signal;
pub mod spherical;
pub mod vectors;
