//! The self-force on a scalar charge along an accelerated worldline: one from a table, or the orbit that this
//! force itself drives.
//!
//! Every mode is evolved in the time domain, regularised with the parameters that the generator derives, and
//! summed. Everything is computed twice, with different numerical parameters, and the difference is the error.

mod accuracy;
mod field;
mod geodesic_force;
mod history;
mod inspiral;
mod iteration;
mod multipole;
mod osculating;
mod past;
mod points;
mod series;
mod spline;
mod stage;
mod table;
mod waveform;

pub use inspiral::{Driving, Inspiral, InspiralOptions, Outcome, Running, Saved, Stop};
pub use points::{PathPoint, PathValues};
pub use table::{AlongTable, along_table};
pub use waveform::Radiation;
