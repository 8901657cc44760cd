//! One module for each command.

pub mod burst;
pub mod converge;
pub mod flux;
mod harmonics;
pub mod jumps;
pub mod list;
pub mod orbit;
pub mod paper;
pub mod qnm;
pub mod run;
pub mod self_consistent;
pub mod self_force;
pub mod sweep;
pub mod verify;
pub mod waveform;
