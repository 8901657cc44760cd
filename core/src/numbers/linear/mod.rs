//! The linear algebra of the time steppers.

mod banded;
mod inverse;
mod krylov;
mod packed;

pub use banded::{Banded, Factors};
pub use inverse::invert;
pub use krylov::Arnoldi;
pub use packed::Packed;

fn singular() -> crate::Error {
    crate::Error::Computation("the implicit system is singular".into())
}
