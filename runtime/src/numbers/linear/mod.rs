//! The linear algebra of the step loop.

mod banded;
mod inverse;
mod krylov;
mod packed;

pub use banded::{Banded, Factors};
pub use inverse::invert;
pub use krylov::Arnoldi;
pub use packed::Packed;
