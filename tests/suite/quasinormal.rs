//! Quasinormal modes.
