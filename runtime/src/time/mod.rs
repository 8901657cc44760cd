//! Time steps: the ways to take one, and what a particle feeds into it.

pub mod clock;
mod drive;
pub mod stepper;
pub mod time_loop;

pub use drive::SourceSettings;
