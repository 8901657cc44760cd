//! Climbs the ladder of resolutions until two neighbours agree well enough.

use discotex_runtime::Result;

use super::Solved;
use crate::black_hole::mode::Mode;
use crate::black_hole::resolution::Resolution;
use crate::black_hole::steady::Source;

/// Two resolutions share some of their rounding, so no relative error is claimed below this.
const ROUNDING: f64 = 2e-14;

/// A mode is done when its error is below either bound.
#[derive(Clone, Copy)]
pub struct Goal {
    pub absolute: f64,
    pub relative: f64,
    /// A guess at the flux, which chooses the first level and nothing else.
    pub expected: f64,
}

impl Goal {
    fn relative_to(self, flux: f64) -> f64 {
        self.relative.max(self.absolute / flux.max(f64::MIN_POSITIVE))
    }
}

/// Solves modes of one l and parity. Each keeps the finer of its two closest solutions.
pub fn refine(source: &Source, modes: &[Mode], goal: Goal) -> Result<Vec<Solved>> {
    let field = source.field;
    let mut best: Vec<Solved> = Vec::new();
    let mut open: Vec<usize> = (0..modes.len()).collect();
    let mut wanted = vec![goal.relative_to(goal.expected); modes.len()];
    let mut latest = Vec::new();
    let mut level = Resolution::level_for(wanted[0]);
    while !open.is_empty() && level <= Resolution::FINEST {
        let some: Vec<_> = open.iter().map(|&i| modes[i]).collect();
        let enough: Vec<_> = open.iter().map(|&i| wanted[i].min(1e-3) / 10.0).collect();
        let resolution = source.resolution(&some, level);
        let solutions = source.solve(&some, &resolution, &enough)?;
        let mut still_open = Vec::new();
        for (&i, (spectrum, residual)) in open.iter().zip(solutions) {
            let mut flux = spectrum.flux(field);
            wanted[i] = goal.relative_to(flux.energy());
            if best.len() <= i {
                flux.error = f64::INFINITY;
                latest.push(spectrum.clone());
                best.push(Solved { spectrum, flux, factors: resolution.clone().into() });
                still_open.push(i);
                continue;
            }
            let floor = residual.min(1.0).max(ROUNDING) * flux.energy();
            flux.error = spectrum.distance(&latest[i], field).max(floor);
            // Once refining stops helping, what is left is rounding, and both estimates measure it.
            let before = best[i].flux.error;
            let stalled = flux.error > before / 2.0 && flux.error < 1e-9 * flux.energy();
            let excess = flux.error / (wanted[i].max(2.0 * ROUNDING) * flux.energy());
            latest[i] = spectrum.clone();
            if flux.error < before {
                best[i] = Solved { spectrum, flux, factors: resolution.clone().into() };
            }
            if excess > 1.0 && !stalled {
                still_open.push(i);
            }
        }
        (open, level) = (still_open, level + 1);
    }
    Ok(best)
}
