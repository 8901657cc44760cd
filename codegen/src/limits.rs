//! Upper limits on a problem file and on its derivation.

use std::time::Duration;

/// The size of one file, in bytes.
pub const FILE_SIZE: u64 = 1 << 20;
/// The number of files that make up one problem.
pub const FILES: usize = 32;
/// The number of entries in one table, such as the parameters, definitions or variables.
pub const ENTRIES: usize = 1000;
/// The nesting depth of brackets, powers and definitions.
pub const DEPTH: usize = 100;
/// The number of constants, names and operations in an expression, with its definitions
/// substituted.
pub const SIZE: usize = 100_000;
/// The size of an expression after its derivatives have been evaluated.
pub const DERIVED_SIZE: usize = 600_000;
/// The number of fields in a system.
pub const FIELDS: usize = 12;
/// The number of variables in one `d(…)`, and the order of any intermediate derivative of a field
/// or a δ.
pub const DERIVATIVES: usize = 4;
/// The number of digits in a constant, its decimal exponent, and a constant power.
pub const MAGNITUDE: usize = 1000;
/// The time to derive one problem.
pub const TIME: Duration = Duration::from_secs(120);
