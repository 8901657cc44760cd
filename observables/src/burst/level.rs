//! Evolves some modes of a burst at one resolution level, and extracts what they radiate.

use discotex_solvers::engine::LANES;
use discotex_solvers::{Error, Result};
use serde_json::json;

use super::features::Features;
use super::news::{Bands, Radiation, Totals};
use super::radiated::Radiated;
use super::stages::{BenchmarkOverrides, Stages};
use crate::radiation::emitter::Emitter;
use crate::solve::resolution::ROUNDING;
use crate::source::chart::Chart;
use crate::source::encounter::Encounter;
use crate::source::mode::Mode;

/// The correct digits at level 0, and those that each further level gains, fitted to the measured errors of
/// radiated energies. They choose the first level and the tolerance of the integral over frequency.
pub const FIRST_DIGITS: f64 = 5.0;
pub const DIGITS_PER_LEVEL: f64 = 1.3;
/// That tolerance, as a fraction of the level's usual error.
const QUADRATURE: f64 = 0.02;

/// Where the waveform and the spectrum are sampled.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sampling {
    /// Retarded times.
    pub times: Vec<f64>,
    /// Positive frequencies, conjugate to t.
    pub frequencies: Vec<f64>,
}

impl Sampling {
    /// The same times in τ.
    pub(super) fn chart_times(&self, chart: Chart) -> impl Iterator<Item = f64> {
        self.times.iter().map(move |&u| chart.chart_time(u))
    }
}

/// A mode at one level, with no errors yet.
pub struct LevelSolution {
    pub level: i32,
    pub radiated: Radiated,
    pub bands: Bands,
}

pub struct LevelSolver<'a> {
    pub encounter: &'a Encounter,
    pub features: Option<&'a Features>,
    pub overrides: BenchmarkOverrides,
}

impl LevelSolver<'_> {
    /// The totals of one mode.
    pub fn single(&self, mode: Mode, level: i32) -> Result<Radiated> {
        let mut solved = self.solve(&[mode], level, &Sampling::default())?;
        Ok(solved.remove(0).radiated)
    }

    /// Evolves one or more modes together. They are in rising order.
    pub fn solve(
        &self,
        modes: &[Mode],
        level: i32,
        sampling: &Sampling,
    ) -> Result<Vec<LevelSolution>> {
        let encounter = self.encounter;
        let highest = modes[modes.len() - 1];
        let largest_m = modes.iter().max_by_key(|mode| mode.m.abs());
        let problem = encounter.model.problem(*largest_m.unwrap_or(&highest))?;
        let stages = Stages::new(encounter, self.features, &problem, level, self.overrides)?;
        let has_angle = encounter.model.has_angle();
        let lapse = encounter.chart.lapse;
        let extra = stages.extra_harmonics(highest);
        // Coupled multipoles are all fields of the highest one's problem.
        let evolved = if has_angle { &[highest][..] } else { modes };
        let problems = encounter.model.problems(evolved, extra)?;
        let problems: Vec<_> = problems.iter().collect();
        let passage = stages.evolve(&problems, highest)?;
        let factors = json!({
            "grid": "elements", "degree": stages.settings.degree, "jumps": stages.settings.jumps, "order": stages.settings.order,
            "steps": passage.times.len() - 1, "from": stages.settings.from, "to": passage.time(),
        });
        let deflection = stages.deflection()?;
        let usual_error = 10_f64.powf(-FIRST_DIGITS - DIGITS_PER_LEVEL * level as f64);
        let mut solutions = Vec::new();
        let mut shared = None;
        for (index, &mode) in modes.iter().enumerate() {
            let index = index.min(problems.len() - 1);
            let emitter =
                Emitter::of(&encounter.model, problems[index].clone(), mode, lapse).coupled()?;
            let kept = shared.take().filter(|_| has_angle);
            let radiation = shared.insert(kept.unwrap_or_else(|| {
                Radiation::new(encounter, &passage, index, &emitter, stages.window)
            }));
            let mut bands = radiation.bands(&emitter, (QUADRATURE * usual_error).max(ROUNDING));
            bands[0][2] += radiation.static_part(&emitter, deflection);
            let totals: Totals =
                std::array::from_fn(|part| bands.iter().map(|band| band[part]).sum());
            if !totals.iter().sum::<f64>().is_finite() {
                return Err(Error::Computation(format!(
                    "the energy of the mode ({}, {}) is not finite",
                    mode.l, mode.m
                )));
            }
            let field = problems[index]
                .truncation()?
                .map_or(0, |kept| mode.l as usize - kept.first);
            let times = sampling.chart_times(encounter.chart);
            let (mut series, is_integral) = radiation.series(field, times);
            let factor = emitter.to_series(is_integral)?;
            series.iter_mut().for_each(|value| *value *= factor);
            let densities = sampling.frequencies.chunks(LANES).flat_map(|batch| {
                let omega = std::array::from_fn(|lane| lapse * batch[lane % batch.len()]);
                let densities = radiation.densities(&emitter, omega);
                densities.into_iter().take(batch.len())
            });
            let radiated = Radiated {
                l: mode.l,
                m: mode.m,
                totals,
                series: (series, 0.0),
                spectrum: densities.map(|density| [density[0] * lapse, 0.0]).collect(),
                factors: factors.clone(),
                ..Radiated::default()
            };
            solutions.push(LevelSolution {
                level,
                radiated,
                bands,
            });
        }
        Ok(solutions)
    }
}
