//! Time steps: the ways to take one, and what a particle feeds into it.

pub mod clock;
pub mod drive;
pub mod stepper;
