//! Upper limits on inputs, which are checked before anything large is allocated.

/// The highest space derivative in a jump table.
pub const JUMPS: usize = 100;
/// The highest time derivative in a jump table.
pub const TIME_JUMPS: usize = 40;
/// The number of nodes if the matrices are dense: on a Chebyshev grid, and for DiscoTEX on any
/// grid.
pub const DENSE_NODES: usize = 512;
/// The number of nodes if the matrices are banded.
pub const NODES: usize = 100_000;
/// For a system, the number of nodes times the square of the number of real components. With
/// complex coefficients, each field has two components.
pub const SYSTEM: usize = 400_000;
/// The degree of an element, and the order of finite differences.
pub const DEGREE: usize = 48;
/// The number of time steps in one evolution.
pub const STEPS: u64 = 10_000_000_000;
/// The number of Taylor steps along the worldline between two requested times.
pub const SEGMENTS: usize = 200_000;
/// The number of quasinormal frequencies in one request.
pub const FREQUENCIES: usize = 100;
/// The modulus of the frequency near which quasinormal modes are sought.
pub const FREQUENCY: f64 = 1e6;
/// The number of Taylor steps in one quasinormal-mode search, times the square of the number of
/// fields.
pub const SPECTRUM_STEPS: usize = 10_000_000;
/// The number of values of Ψ in a run's time series, and in its snapshots.
pub const KEPT: u64 = 4_000_000;
/// The number of spin-weighted harmonics that are evolved together.
pub const HARMONICS: usize = 32;
/// The highest l of those harmonics.
pub const HIGHEST_L: usize = 1100;
/// The number of rows in a worldline table.
pub const TABLE_ROWS: usize = 1_000_000;
/// The least sin θ of a particle in the time domain. The terms of its source are singular at a pole, and only
/// their sum is smooth, so near one rounding errors swamp the high time derivatives.
pub const POLAR_SINE: f64 = 0.01;
