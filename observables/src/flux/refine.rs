//! Climbs the ladder of resolutions until two neighbours agree well enough.

use discotex_runtime::Result;

use super::Solved;
use crate::mode::Mode;
use crate::resolution::Resolution;
use crate::spectrum::Spectrum;
use crate::steady::Source;

/// Two resolutions share some of their rounding, so no relative error is claimed below this.
const ROUNDING: f64 = 1e-13;

const NEARLY_CIRCULAR: f64 = 0.15;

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
        let mut open: Vec<_> = climbs.iter_mut().filter(|climb| climb.is_open).collect();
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
            flux.error = climb
                .distance(source, &spectrum)
                .max(residual.max(ROUNDING) * flux.energy());
            // Where rounding is most of the error, a finer level would only cost time.
            let is_hopeless = resolution.precise
                && residual > 10.0 * climb.wanted
                && flux.error < 3.0 * residual * flux.energy();
            climb.take(
                Solved {
                    spectrum,
                    flux,
                    factors: resolution.clone().into(),
                },
                goal,
            );
            climb.is_open &= !is_hopeless;
        }
        level += 1;
    }
}

/// One mode on its way up.
struct Climb {
    mode: Mode,
    earlier: Vec<Spectrum>,
    best: Option<Solved>,
    /// The relative error that is allowed.
    wanted: f64,
    /// Whether it goes on to the next level.
    is_open: bool,
}

impl Climb {
    fn new(mode: Mode, goal: Goal) -> Self {
        Self {
            mode,
            earlier: Vec::new(),
            best: None,
            wanted: goal.relative_to(goal.expected),
            is_open: true,
        }
    }

    /// How far a solution lies from the level before. With few harmonics two levels can agree by
    /// chance, so on a nearly circular orbit the level before that counts too.
    fn distance(&self, source: &Source, spectrum: &Spectrum) -> f64 {
        let from = |back: usize| {
            let other = self.earlier.iter().nth_back(back);
            other.map_or(f64::INFINITY, |other| {
                spectrum.distance(other, source.field)
            })
        };
        if source.orbit.e() < NEARLY_CIRCULAR {
            from(0).max(from(1) / 10.0)
        } else {
            from(0)
        }
    }

    fn take(&mut self, mut solved: Solved, goal: Goal) {
        let (energy, error) = (solved.flux.energy(), solved.flux.error);
        let before = self
            .best
            .as_ref()
            .map_or(f64::INFINITY, |best| best.flux.error);
        self.wanted = goal.relative_to(energy).max(2.0 * ROUNDING);
        self.is_open = error > (self.wanted * energy).max(f64::MIN_POSITIVE);
        self.earlier.push(solved.spectrum.clone());
        match &mut self.best {
            // An estimate that finer levels do not better may have been luck.
            Some(best) if error >= before && error.is_finite() => {
                best.flux.error = before.max(error / 10.0)
            }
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
