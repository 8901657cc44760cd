//! The field of single modes: harmonic by harmonic; or at one resolution, steady or evolved from zero data.

pub mod evolved;
pub mod harmonics;
pub mod refine;
pub mod resolution;
pub mod steady;

/// Is told how much more work has been found, and how much more is done.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);
