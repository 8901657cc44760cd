//! Whole solutions: evolutions, steady states, refinement to a tolerance, and `verify`.

pub mod evolution;
mod mesher;
mod methods;
pub mod refinement;
pub mod run;
pub mod settings;
mod start;
pub mod steady;
pub mod verify;
