//! Whole solutions: evolutions, steady states, refinement to a tolerance, and `verify`.

pub mod evolution;
mod methods;
pub mod refinement;
pub mod settings;
pub mod steady;
pub mod verify;
