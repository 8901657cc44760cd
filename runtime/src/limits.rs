//! Bounds on requests, checked before anything large is allocated.

/// The highest space derivative in a jump table.
pub const JUMPS: usize = 100;
/// The highest time derivative in a jump table.
pub const TIME_JUMPS: usize = 40;
/// Nodes wherever matrices are dense: on a Chebyshev grid, and for DiscoTEX on any grid.
pub const DENSE_NODES: usize = 512;
/// Nodes on a banded grid.
pub const NODES: usize = 100_000;
/// The nodes of a system, times the square of its real fields. A complex coefficient doubles those.
pub const SYSTEM: usize = 400_000;
/// The degree of an element, and the order of finite differences.
pub const DEGREE: usize = 48;
/// Steps of one evolution.
pub const STEPS: u64 = 10_000_000_000;
/// Taylor segments of the worldline between two times that are asked for.
pub const SEGMENTS: usize = 200_000;
/// Quasinormal frequencies.
pub const FREQUENCIES: usize = 100;
/// The size of a frequency that they are sought near.
pub const FREQUENCY: f64 = 1e6;
/// Taylor steps of one search for them, times the square of the fields.
pub const SPECTRUM_STEPS: usize = 10_000_000;
/// Values of Ψ in a run's time series, and in its snapshots.
pub const KEPT: u64 = 4_000_000;
/// The harmonics of an angle that are evolved together.
pub const HARMONICS: usize = 32;
/// The highest l of those harmonics.
pub const HIGHEST_L: usize = 1100;
/// The rows of a worldline's table.
pub const TABLE_ROWS: usize = 1_000_000;
