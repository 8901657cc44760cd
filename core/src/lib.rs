//! Links a generated kernel into the evolution loop: number types, the kernel's contract, the particle and its
//! jumps, grids, time steppers, and the evolution on a fixed grid.
//!
//! Its folders are layers, and each uses only those before it: `numbers`, `problem`, `particle`,
//! `space`, `time`, `evolution`.
//!
//! `discotex-runtime` re-exports what is stable. The rest may change with any release.

#![forbid(unsafe_code)]

pub mod error;
pub mod evolution;
pub mod interrupt;
pub mod limits;
pub mod numbers;
pub mod particle;
pub mod problem;
pub mod space;
pub mod time;

pub use error::Error;
