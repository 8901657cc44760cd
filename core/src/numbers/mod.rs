//! General numerical tools: number types, Taylor arithmetic, SIMD, quadrature, root finding and
//! linear algebra. Nothing here depends on the wave equation.

pub mod cauchy;
pub mod gauss;
pub mod jet;
pub mod lanes;
pub mod linear;
pub mod pentadiagonal;
pub mod polynomial;
pub mod quadrature;
pub mod real;
pub mod root;
pub mod saturated;
pub mod signal;
pub mod spherical;
pub mod vectors;
