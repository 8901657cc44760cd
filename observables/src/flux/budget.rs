//! Divides the tolerance of a sum between its modes. The total is estimated beforehand, so that no mode
//! waits for another.

use super::options::{FluxOptions, Modes};

/// The fraction of the tolerance that a given number of multipoles split evenly.
const EVEN_FRACTION: f64 = 0.7;
/// In a converged sum, the nth multipole gets `FIRST_FRACTION`/n^`FRACTION_POWER`: under half in all.
const FIRST_FRACTION: f64 = 0.18;
const FRACTION_POWER: f64 = 1.5;
/// Where negligible modes are skipped, each of the others gets `PER_MODE` of the tolerance at l = `MIDDLE_L`,
/// and less as 1/l² beyond it. They use a small part of that.
const PER_MODE: f64 = 0.012;
const MIDDLE_L: f64 = 12.0;
/// The fraction of the tolerance that each mode may have as an error relative to its own flux.
const RELATIVE_FRACTION: f64 = 0.28;

/// The error that a mode may have. It is done when its error is below either bound.
#[derive(Clone, Copy)]
pub struct ErrorBudget {
    pub absolute: f64,
    pub relative: f64,
    /// A guess at the flux, which only chooses the first resolution.
    pub expected: f64,
}

impl ErrorBudget {
    /// For a mode by itself.
    pub fn relative(tolerance: f64) -> Self {
        Self {
            absolute: 0.0,
            relative: tolerance,
            expected: 1.0,
        }
    }

    /// For each mode of this l, in a sum whose modes with m ≥ 0 add up to at least `total`.
    pub fn in_sum(options: &FluxOptions, lowest_l: u32, l: u32, total: f64, expected: f64) -> Self {
        let of_multipole = match options.modes {
            Modes::UpTo(last) if last >= lowest_l.max(1) => {
                EVEN_FRACTION / f64::from(last - lowest_l + 1)
            }
            Modes::Converged => {
                FIRST_FRACTION / (f64::from(l.saturating_sub(lowest_l)) + 1.0).powf(FRACTION_POWER)
            }
            _ => return Self::relative(options.tolerance),
        };
        Self {
            absolute: options.tolerance * total * (of_multipole / f64::from(l + 1)),
            relative: RELATIVE_FRACTION * options.tolerance,
            expected,
        }
    }

    /// The budget in a sum that skips negligible modes, so that fewer divide the tolerance.
    pub fn with_skipping(self, tolerance: f64, total: f64, l: u32) -> Self {
        let fraction = 2.0 * PER_MODE / (1.0 + (f64::from(l) / MIDDLE_L).powi(2));
        Self {
            absolute: tolerance * total * fraction,
            ..self
        }
    }

    /// The relative error that a mode of this flux may have.
    pub fn relative_to(self, flux: f64) -> f64 {
        self.relative
            .max(self.absolute / flux.max(f64::MIN_POSITIVE))
    }
}
