//! Whole solutions: evolutions, steady states, quasinormal modes, refinement to a tolerance, and `verify`.

pub mod evolution;
pub mod mesher;
mod methods;
pub mod refinement;
pub mod run;
pub mod settings;
pub mod spectrum;
pub mod staged;
mod start;
pub mod steady;
pub mod verify;
