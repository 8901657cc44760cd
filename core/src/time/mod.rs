//! Time integration: the steppers, the particle's source terms, and the time loop that joins them.

pub mod clock;
mod forcing;
pub mod stepper;
pub mod time_loop;

pub use forcing::SourceSettings;
