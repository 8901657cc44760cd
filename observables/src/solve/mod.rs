//! The field of single modes: in the frequency domain, or in the time domain at one resolution level, as a
//! steady state or by evolution from zero data.

pub mod evolved;
pub mod features;
pub mod harmonics;
pub mod refine;
pub mod resolution;
pub mod steady;

/// A callback that receives the amounts of work newly found and newly completed.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);
