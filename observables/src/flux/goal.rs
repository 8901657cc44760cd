//! Shares the tolerance between the modes. The total is measured roughly beforehand, so that no mode
//! waits for another.

use super::options::{FluxOptions, Modes};
use crate::source::Source;
use crate::source::mode::Mode;

/// The share of the tolerance that a given number of multipoles split evenly.
const EVEN_SHARE: f64 = 0.7;
/// With no given number, the nth multipole gets `FIRST_SHARE`/n^`SHARE_POWER`: under half in all.
const FIRST_SHARE: f64 = 0.18;
const SHARE_POWER: f64 = 1.5;
/// Where modes that do not count are left out, each of the others gets `PER_MODE` of the tolerance, at
/// the multipole `MIDDLE`; and less as the square of the multipole beyond it. They use a fraction of that.
const PER_MODE: f64 = 0.012;
const MIDDLE: f64 = 12.0;
/// The share that each mode may take relative to its own flux.
pub const RELATIVE_SHARE: f64 = 0.28;
/// Fitted to the fluxes of modes: the leading one over the guessed total, and the fall with each l
/// in units of (1 + e)/p. Each l − m counts as `FALLS_PER_M` such falls.
const LEADING_MODE: f64 = 1.4;
const FALL: f64 = 1.4;
const FALLS_PER_M: f64 = 2.0;

/// A mode is done when its error is below either bound.
#[derive(Clone, Copy)]
pub struct Goal {
    pub absolute: f64,
    pub relative: f64,
    /// A guess at the flux, which chooses the first level and nothing else.
    pub expected: f64,
}

impl Goal {
    /// For a mode by itself.
    pub fn relative(tolerance: f64) -> Self {
        Self {
            absolute: 0.0,
            relative: tolerance,
            expected: 1.0,
        }
    }

    /// The share of a sum's tolerance for each mode of this l, unless it is the only one that counts.
    pub fn share(modes: Modes, lowest_l: u32, l: u32) -> Option<f64> {
        let share = match modes {
            Modes::UpTo(last) if last >= lowest_l.max(1) => {
                EVEN_SHARE / f64::from(last - lowest_l + 1)
            }
            Modes::Converged => {
                FIRST_SHARE / (f64::from(l.saturating_sub(lowest_l)) + 1.0).powf(SHARE_POWER)
            }
            _ => return None,
        };
        Some(share / f64::from(l + 1))
    }

    /// For modes of one l, of which this has the highest m, in a sum of at least `total`.
    pub fn of(source: &Source, options: &FluxOptions, total: f64, mode: Mode) -> Self {
        let (
            Source {
                orbit, lowest_l, ..
            },
            tolerance,
            mode,
        ) = (source, options.tolerance, mode.positive());
        let (p, leading) = (orbit.p(), (*lowest_l).max(1));
        let total = if source.subject.is_mirrored() {
            total
        } else {
            total / 2.0
        };
        let Some(share) = Self::share(options.modes, *lowest_l, mode.l) else {
            return Self::relative(tolerance);
        };
        let falls =
            f64::from(mode.l.abs_diff(leading)) + f64::from(mode.l as i32 - mode.m) * FALLS_PER_M;
        Self {
            absolute: tolerance * total * share,
            relative: RELATIVE_SHARE * tolerance,
            expected: LEADING_MODE * total * (FALL * (1.0 + orbit.e()) / p).powf(falls),
        }
    }

    /// The same in a sum that leaves out the modes that do not count.
    pub fn among_few(self, tolerance: f64, total: f64, l: u32) -> Self {
        let share = 2.0 * PER_MODE / (1.0 + (f64::from(l) / MIDDLE).powi(2));
        Self {
            absolute: tolerance * total * share,
            ..self
        }
    }

    /// The relative error that a mode of this flux may have.
    pub fn relative_to(self, flux: f64) -> f64 {
        self.relative
            .max(self.absolute / flux.max(f64::MIN_POSITIVE))
    }
}
