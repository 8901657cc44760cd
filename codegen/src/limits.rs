//! Bounds on a problem file, checked before any algebra is done.

use std::time::Duration;

/// The bytes of one file.
pub const FILE_SIZE: u64 = 1 << 20;
/// The files that make up one problem.
pub const FILES: usize = 32;
/// The entries of one table, and so the parameters, definitions or variables.
pub const ENTRIES: usize = 1000;
/// Nested brackets, powers and definitions.
pub const DEPTH: usize = 100;
/// The numbers, names and operations of an expression with its definitions written out.
pub const SIZE: usize = 100_000;
/// The same once its derivatives have been worked out.
pub const DERIVED_SIZE: usize = 400_000;
/// The unknowns of a system.
pub const FIELDS: usize = 12;
/// The names in one `d`, and the order of a field's or a δ's derivative on the way to an equation.
pub const DERIVATIVES: usize = 4;
/// The digits of a number, its decimal exponent, and a constant power.
pub const MAGNITUDE: usize = 1000;
/// The derivation of one problem.
pub const TIME: Duration = Duration::from_secs(120);
