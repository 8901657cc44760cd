//! Climbs the ladder of resolutions until two neighbours agree well enough.

use discotex_runtime::Result;
use discotex_runtime::engine::{Climb, Limit, Rung};

use super::goal::Goal;
use super::solved::{Factors, Solved};
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::spectrum::Spectrum;
use crate::solve::resolution::{ROUNDING, Resolution};
use crate::solve::steady::{self, Steady};
use crate::source::Source;
use crate::source::mode::Mode;

/// Below this eccentricity there are so few harmonics that two levels can agree by chance.
const NEARLY_CIRCULAR: f64 = 0.15;
/// The most that one level is then taken to gain on the one before. It usually gains a digit.
const GAIN: f64 = 3.0;
/// The steady state is sought to half the error that is allowed, or to half of this.
const LARGEST_RESIDUAL: f64 = 1e-3;
/// A precise level is limited by rounding if its residual is this many times the error allowed,
/// and its error is within this many times the residual.
const RESIDUAL_OVER_ALLOWED: f64 = 10.0;
const ERROR_OVER_RESIDUAL: f64 = 3.0;
/// A mode with a relative error above this is mostly noise.
const NOISY: f64 = 0.1;

/// Solves modes of one l and parity. Each keeps the finer of its two closest solutions.
pub fn refine(source: &Source, modes: &[Mode], goal: Goal) -> Result<Vec<Solved>> {
    let mut all: Vec<_> = modes.iter().map(|&mode| Refined::new(mode, goal)).collect();
    let first = Resolution::level_for(source.orbit, goal.relative_to(goal.expected));
    for level in first..=Resolution::FINEST {
        let open: Vec<_> = all.iter_mut().filter(|one| one.climb.is_open()).collect();
        if open.is_empty() {
            break;
        }
        let some: Vec<_> = open.iter().map(|one| one.mode).collect();
        let enough: Vec<_> = open
            .iter()
            .map(|one| one.wanted.min(one.largest_residual) / 2.0)
            .collect();
        let resolution = Resolution::of(source, &some, level)?;
        let found = steady::solve(source, &some, &resolution, &enough)?;
        for (one, steady) in open.into_iter().zip(found) {
            one.take(source, &resolution, steady);
        }
    }
    Ok(all.into_iter().filter_map(Refined::finish).collect())
}

/// One mode, at the levels that it has been solved at.
struct Refined {
    mode: Mode,
    goal: Goal,
    /// The relative error that is allowed.
    wanted: f64,
    /// The residual that the slowest harmonics allow.
    largest_residual: f64,
    /// Each with its errors.
    levels: Vec<(Resolution, Spectrum, Magnitudes)>,
    /// Its solutions are places in `levels`.
    climb: Climb<usize>,
}

impl Refined {
    fn new(mode: Mode, goal: Goal) -> Self {
        Self {
            mode,
            goal,
            wanted: goal.relative_to(goal.expected),
            largest_residual: LARGEST_RESIDUAL,
            levels: Vec::new(),
            climb: Resolution::climb(),
        }
    }

    /// How far a solution lies from the level before, and on a nearly circular orbit from the
    /// level before that too.
    fn distance(&self, source: &Source, spectrum: &Spectrum) -> Magnitudes {
        let from = |back: usize| match self.levels.iter().nth_back(back) {
            Some((_, other, _)) => spectrum.distance(other),
            None => Magnitudes::combine([], |[]| f64::INFINITY),
        };
        if source.orbit.e() < NEARLY_CIRCULAR {
            let mut distance = from(0).max(from(1) * GAIN.recip());
            // Two complex amplitudes agree by chance far more rarely than their sizes do.
            let sizes = spectrum.magnitudes();
            let relative = 2.0 * from(0).amplitude / sizes.amplitude;
            if source.orbit.is_circular() && relative.is_finite() {
                distance = distance.max(sizes * relative);
            }
            distance
        } else {
            from(0)
        }
    }

    fn take(&mut self, source: &Source, resolution: &Resolution, steady: Steady) {
        let Steady {
            spectrum, residual, ..
        } = steady;
        let energy = spectrum.flux().size();
        // The residual is a share of the whole signal, so it weighs more on the weaker of the two fluxes.
        let sizes = spectrum.magnitudes();
        let beside_both = |pair: [f64; 2]| pair.map(|own| (own * (pair[0] + pair[1])).sqrt());
        let floor = Magnitudes {
            energy: beside_both(sizes.energy),
            angular_momentum: beside_both(sizes.angular_momentum),
            ..sizes
        };
        let slow = spectrum.slow_error(residual);
        let errors = self
            .distance(source, &spectrum)
            .max(floor * residual.max(ROUNDING))
            + slow;
        let error = errors.total_energy();
        let is_rounding = resolution.precise
            && residual > RESIDUAL_OVER_ALLOWED * self.wanted
            && error < ERROR_OVER_RESIDUAL * residual * energy;
        self.wanted = self.goal.relative_to(energy).max(2.0 * ROUNDING);
        if slow.total_energy() > self.wanted * energy / 4.0 {
            self.largest_residual = residual * self.wanted * energy / (4.0 * slow.total_energy());
        }
        let solution = self.levels.len();
        self.levels.push((resolution.clone(), spectrum, errors));
        self.climb.take(Rung {
            solution,
            error,
            allowed: (self.wanted * energy).max(f64::MIN_POSITIVE),
        });
        // Noise only adds to a flux, so a mode that is mostly noise may be far weaker.
        let is_best = self
            .climb
            .best()
            .is_some_and(|best| best.solution == solution);
        if is_best && error > NOISY * energy {
            self.climb.doubt(energy);
        }
        if is_rounding {
            self.climb.stop(Limit::Rounding);
        }
    }

    fn finish(mut self) -> Option<Solved> {
        self.climb.stop(Limit::Ladder);
        let &Rung {
            solution, error, ..
        } = self.climb.best()?;
        let (resolution, mut spectrum, errors) = self.levels.swap_remove(solution);
        // Finer levels may have cast doubt on this one.
        let errors = errors * (error / errors.total_energy()).max(1.0);
        spectrum.set_waveform_error(errors.amplitude);
        let flux = spectrum.flux().with_more_error(errors);
        // No climb aims below rounding, so one may end well and yet miss its goal.
        let is_short = error > self.goal.relative_to(flux.size()) * flux.size();
        Some(Solved {
            spectrum,
            flux,
            factors: Factors::Steady(resolution),
            limit: self.climb.limit().or(is_short.then_some(Limit::Rounding)),
        })
    }
}
