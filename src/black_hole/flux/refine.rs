//! Climbs the ladder of resolutions until two neighbours agree well enough.

use discotex_runtime::Result;

use super::Solved;
use crate::black_hole::mode::Mode;
use crate::black_hole::resolution::Resolution;
use crate::black_hole::spectrum::Spectrum;
use crate::black_hole::steady::Source;

/// Two resolutions share some of their rounding, so no relative error is claimed below this.
const ROUNDING: f64 = 1e-13;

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
        self.relative
            .max(self.absolute / flux.max(f64::MIN_POSITIVE))
    }
}

/// Solves modes of one l and parity. Each keeps the finer of its two closest solutions.
pub fn refine(source: &Source, modes: &[Mode], goal: Goal) -> Result<Vec<Solved>> {
    let mut climbs: Vec<_> = modes.iter().map(|&mode| Climb::new(mode, goal)).collect();
    let mut level = Resolution::level_for(source.orbit, goal.relative_to(goal.expected));
    loop {
        let mut open: Vec<_> = climbs
            .iter_mut()
            .filter(|climb| climb.excess > 1.0)
            .collect();
        if open.is_empty() || level > Resolution::FINEST {
            return Ok(climbs.into_iter().filter_map(|climb| climb.best).collect());
        }
        let some: Vec<_> = open.iter().map(|climb| climb.mode).collect();
        let enough: Vec<_> = open
            .iter()
            .map(|climb| climb.wanted.min(1e-3) / 2.0)
            .collect();
        let resolution = source.resolution(&some, level)?;
        for (climb, (spectrum, residual)) in
            open.iter_mut()
                .zip(source.solve(&some, &resolution, &enough)?)
        {
            let mut flux = spectrum.flux(source.field);
            let distance =
                (climb.latest.as_ref()).map(|latest| spectrum.distance(latest, source.field));
            flux.error = distance
                .unwrap_or(f64::INFINITY)
                .max(residual.max(ROUNDING) * flux.energy());
            climb.take(
                Solved {
                    spectrum,
                    flux,
                    factors: resolution.clone().into(),
                },
                goal,
                level,
            );
        }
        level += 1;
    }
}

/// One mode on its way up.
struct Climb {
    mode: Mode,
    latest: Option<Spectrum>,
    best: Option<Solved>,
    /// The relative error that is allowed, and how many times larger the estimate is.
    wanted: f64,
    excess: f64,
}

impl Climb {
    fn new(mode: Mode, goal: Goal) -> Self {
        Self {
            mode,
            latest: None,
            best: None,
            wanted: goal.relative_to(goal.expected),
            excess: f64::INFINITY,
        }
    }

    fn take(&mut self, mut solved: Solved, goal: Goal, level: usize) {
        let (energy, error) = (solved.flux.energy(), solved.flux.error);
        let before = self
            .best
            .as_ref()
            .map_or(f64::INFINITY, |best| best.flux.error);
        self.wanted = goal.relative_to(energy).max(2.0 * ROUNDING);
        self.excess = error / (self.wanted * energy).max(f64::MIN_POSITIVE);
        self.latest = Some(solved.spectrum.clone());
        if level > Resolution::QUIET && error > before / 2.0 && error < 1e-9 * energy {
            self.excess = 0.0;
        }
        match &mut self.best {
            // An estimate that finer levels do not better may have been luck.
            Some(best) if error >= before => best.flux.error = before.max(error / 10.0),
            best => {
                // Noise only adds to a flux, so a mode that is mostly noise may be far weaker.
                if error > 0.1 * energy {
                    solved.flux.error = error.max(energy);
                }
                *best = Some(solved);
            }
        }
    }
}
