//! Periodic modes in the time domain, refined until successive resolution levels agree.

use discotex_solvers::Result;
use discotex_solvers::engine::{Candidate, Limit};

use super::budget::ErrorBudget;
use super::solved::{Factors, Solved};
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::spectrum::Spectrum;
use crate::solve::refine::{ErrorEstimator, Measurement, Stopping, refine_levels};
use crate::solve::resolution::{ROUNDING, Resolution};
use crate::solve::steady::{self, Steady};
use crate::source::Source;
use crate::source::mode::Mode;

/// Below this eccentricity there are so few harmonics that two levels can agree by chance.
const NEARLY_CIRCULAR: f64 = 0.15;
/// One level is then credited with lowering the error by at most this factor. The usual factor is ten.
const LARGEST_GAIN: f64 = 3.0;
/// The residual of the periodic solution is at most half of this, and half of the mode's tolerance.
const LARGEST_RESIDUAL: f64 = 1e-3;
/// A high-precision level is limited by rounding if its residual is this many times the tolerance,
/// and its error is within this many times the residual.
const RESIDUAL_OVER_ALLOWED: f64 = 10.0;
const ERROR_OVER_RESIDUAL: f64 = 3.0;
/// A mode with a relative error above this is mostly noise.
const NOISY: f64 = 0.1;

/// Solves modes of one l and parity. Each keeps the finer of its two closest solutions.
pub fn refine(source: &Source, modes: &[Mode], budget: ErrorBudget) -> Result<Vec<Solved>> {
    let tolerance = budget.relative_to(budget.expected);
    let estimators = modes.iter().map(|&mode| FluxEstimator {
        source,
        mode,
        budget,
        tolerance,
        largest_residual: LARGEST_RESIDUAL,
        coarser: Vec::new(),
    });
    let solve = |level, open: &[&FluxEstimator<'_>]| {
        let modes: Vec<_> = open.iter().map(|one| one.mode).collect();
        let residuals: Vec<_> = open
            .iter()
            .map(|one| one.tolerance.min(one.largest_residual) / 2.0)
            .collect();
        let resolution = Resolution::of(source, &modes, level)?;
        let solutions = steady::solve(source, &modes, &resolution, &residuals)?.into_iter();
        Ok(Some(
            solutions.map(|one| (resolution.clone(), one)).collect(),
        ))
    };
    let levels = Resolution::level_for(source.orbit, tolerance)..=Resolution::FINEST;
    refine_levels(
        levels,
        estimators,
        Resolution::refinement,
        Stopping::Separately,
        solve,
    )
}

struct FluxEstimator<'a> {
    source: &'a Source,
    mode: Mode,
    budget: ErrorBudget,
    /// The relative error allowed, given the latest value of the flux.
    tolerance: f64,
    /// The residual that the harmonics of lowest frequency allow.
    largest_residual: f64,
    /// The spectrum at each level so far.
    coarser: Vec<Spectrum>,
}

impl FluxEstimator<'_> {
    /// The difference from the previous level and, on a nearly circular orbit, from the one before that.
    fn difference(&self, spectrum: &Spectrum) -> Magnitudes {
        let from = |back: usize| match self.coarser.iter().nth_back(back) {
            Some(other) => spectrum.distance(other),
            None => Magnitudes::combine([], |[]| f64::INFINITY),
        };
        if self.source.orbit.e() >= NEARLY_CIRCULAR {
            return from(0);
        }
        let difference = from(0).max(from(1) * LARGEST_GAIN.recip());
        // Two complex amplitudes agree by chance far more rarely than their moduli do.
        let sizes = spectrum.magnitudes();
        let relative = 2.0 * from(0).amplitude / sizes.amplitude;
        match self.source.orbit.is_circular() && relative.is_finite() {
            true => difference.max(sizes * relative),
            false => difference,
        }
    }
}

impl ErrorEstimator for FluxEstimator<'_> {
    type Raw = (Resolution, Steady);
    /// The resolution, the spectrum's index in `coarser`, and the errors.
    type Solution = (Resolution, usize, Magnitudes);
    type Output = Solved;

    fn measure(&mut self, (resolution, steady): Self::Raw, _: f64) -> Measurement<Self::Solution> {
        let Steady {
            spectrum, residual, ..
        } = steady;
        let energy = spectrum.flux().size();
        // The residual is relative to the whole signal, so it matters more for the weaker of the two fluxes.
        let sizes = spectrum.magnitudes();
        let mean_with_sum = |pair: [f64; 2]| pair.map(|own| (own * (pair[0] + pair[1])).sqrt());
        let scale = Magnitudes {
            energy: mean_with_sum(sizes.energy),
            angular_momentum: mean_with_sum(sizes.angular_momentum),
            ..sizes
        };
        let slow = spectrum.slow_error(residual);
        let errors = self
            .difference(&spectrum)
            .max(scale * residual.max(ROUNDING))
            + slow;
        let error = errors.total_energy();
        let is_rounding = resolution.precise
            && residual > RESIDUAL_OVER_ALLOWED * self.tolerance
            && error < ERROR_OVER_RESIDUAL * residual * energy;
        self.tolerance = self.budget.relative_to(energy).max(2.0 * ROUNDING);
        // The slowest harmonics weigh more in the angular momentum than in the energy.
        let of_spin = slow.angular_momentum[0] / sizes.angular_momentum.iter().sum::<f64>();
        let slow_share = of_spin.max(slow.total_energy() / energy);
        if slow_share > self.tolerance / 4.0 {
            self.largest_residual = residual * self.tolerance / (4.0 * slow_share);
        }
        self.coarser.push(spectrum);
        Measurement {
            candidate: Some(Candidate {
                solution: (resolution, self.coarser.len() - 1, errors),
                error,
                allowed: (self.tolerance * energy).max(f64::MIN_POSITIVE),
            }),
            // Noise only adds to a flux, so a mode that is mostly noise may be far weaker.
            error_floor: if error > NOISY * energy { energy } else { 0.0 },
            limit: is_rounding.then_some(Limit::Rounding),
        }
    }

    fn finish(mut self, best: Self::Solution, error: f64, limit: Option<Limit>) -> Solved {
        let (resolution, index, errors) = best;
        let errors = errors * (error / errors.total_energy()).max(1.0);
        let mut spectrum = self.coarser.swap_remove(index);
        spectrum.set_waveform_error(errors.amplitude);
        let of_period = spectrum.magnitudes() * self.source.period_error;
        let flux = spectrum.flux().with_more_error(errors + of_period);
        let error = error + of_period.total_energy();
        // Refinement never aims below rounding, so it can succeed and yet exceed the budget.
        let is_over_budget = error > self.budget.relative_to(flux.size()) * flux.size();
        Solved {
            spectrum,
            flux,
            factors: Factors::Steady(resolution),
            limit: limit.or(is_over_budget.then_some(Limit::Rounding)),
        }
    }
}
