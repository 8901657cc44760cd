//! Climbs the levels until two neighbours agree on what some modes radiate.

use std::sync::OnceLock;

use discotex_runtime::engine::{Climb, LANES, Limit, Rung};
use discotex_runtime::{Complex64, Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::news::{Radiation, Totals};
use super::stages::{self, FINEST, Stages, Trial};
use crate::flux::goal::Goal;
use crate::radiation::emitter::Emitter;
use crate::radiation::flux::Flux;
use crate::radiation::multipoles::Share;
use crate::radiation::strain;
use crate::solve::resolution::ROUNDING;
use crate::source::encounter::Encounter;
use crate::source::mode::{Field, Mode};

/// The digits of level 0, and those that each further one gains; fitted to errors.
const FIRST_DIGITS: f64 = 5.0;
const DIGITS_PER_LEVEL: f64 = 1.3;
const HIGHEST_START: f64 = 3.0;
/// Two levels can agree by chance, so no error is below this many times that of its level's digits.
const BY_CHANCE: f64 = 3.0;
/// Below this pace the waves are weak beside the near field. That least error then grows as the distance
/// does, by at most this factor.
const CLOSE_PACE: f64 = 0.2;
const MOST_FOR_DISTANCE: f64 = 10.0;
/// Where waves grow on their way in, errors fall unevenly, and two levels of one degree can share theirs. So
/// none is below that of the level before over this.
const LARGEST_GAIN: f64 = 5.0;
/// Rounding has taken over once a level gains less than this, and from this level on in any case. It can then
/// drift one way over several levels.
const LEAST_GAIN: f64 = 3.0;
const FIRST_NOISY: usize = 6;
/// The spherical harmonics that are kept above a spheroidal one at level 0, for the highest spin.
const FEWEST_EXTRA: f64 = 3.0;
/// The angular momentum feels the slowest waves, and is held to this many times the tolerance.
const OF_ANGULAR_MOMENTUM: f64 = 100.0;
/// The integral over frequency is this much better than its level.
const QUADRATURE: f64 = 1e-3;

fn usual_error(level: usize) -> f64 {
    10_f64.powf(-FIRST_DIGITS - DIGITS_PER_LEVEL * level as f64)
}

/// Where the radiation is to be sampled.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Views {
    /// Retarded times.
    pub times: Vec<f64>,
    /// Positive frequencies, conjugate to t.
    pub frequencies: Vec<f64>,
}

/// What one mode radiates. It is a checkpoint's entry, so its fields are part of that format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Radiated {
    #[allow(missing_docs)]
    pub l: u32,
    #[allow(missing_docs)]
    pub m: i32,
    /// The energy to infinity and the horizon, and then the angular momentum.
    pub totals: Totals,
    /// The errors of the energy and of the angular momentum, each at both edges together.
    pub errors: [f64; 2],
    /// At infinity: its spherical mode at each time, as a waveform has it, and the largest error of that.
    pub series: (Vec<Complex64>, f64),
    /// dE/dω at each frequency, with −ω, and its error.
    pub spectrum: Vec<[f64; 2]>,
    /// The resolution that was used, for the record.
    pub factors: Value,
    /// What kept it from its share of the tolerance, if anything did.
    pub limit: Option<Limit>,
}

impl Share for Radiated {
    fn mode(&self) -> Mode {
        Mode {
            l: self.l,
            m: self.m,
        }
    }

    fn flux(&self) -> Flux {
        let [
            energy_infinity,
            energy_horizon,
            angular_momentum_infinity,
            angular_momentum_horizon,
        ] = self.totals;
        Flux {
            energy_infinity,
            energy_horizon,
            angular_momentum_infinity,
            angular_momentum_horizon,
            error: self.errors[0],
            ..Flux::default()
        }
    }
}

impl Radiated {
    /// Its errors as one of the energy, for the tolerance.
    pub(super) fn error(&self, encounter: &Encounter) -> f64 {
        let frequency = encounter
            .frequency()
            .min(self.flux().size() / (self.totals[2] + self.totals[3]).abs());
        self.errors[0].max(self.errors[1] * frequency / OF_ANGULAR_MOMENTUM)
    }

    /// Raises its errors to what a level can have gained on those of the one before; or, where they are
    /// rounding, to the spread of all three levels.
    fn doubt(&mut self, before: &Self, level: usize) {
        let own = self.errors.iter_mut().chain([&mut self.series.1]);
        let own = own.chain(self.spectrum.iter_mut().map(|[_, error]| error));
        let earlier = before.errors.into_iter().chain([before.series.1]);
        let earlier = earlier.chain(before.spectrum.iter().map(|[_, error]| *error));
        for (own, earlier) in own.zip(earlier) {
            *own = match level >= FIRST_NOISY || LEAST_GAIN * *own > earlier {
                true => *own + earlier,
                false => own.max(earlier / LARGEST_GAIN),
            };
        }
    }

    /// Takes its errors from the level before.
    fn compare(&mut self, other: &Self, level: usize, pace: f64) {
        let distance = (CLOSE_PACE / pace)
            .powf(2.0 / 3.0)
            .clamp(1.0, MOST_FOR_DISTANCE);
        let least = (BY_CHANCE * distance * usual_error(level)).max(ROUNDING);
        let apart = |part: usize| {
            (self.totals[part] - other.totals[part]).abs() + least * self.totals[part].abs()
        };
        self.errors = [apart(0) + apart(1), apart(2) + apart(3)];
        self.series.1 = self
            .series
            .0
            .iter()
            .zip(&other.series.0)
            .map(|(a, b)| (a - b).norm())
            .fold(0.0, f64::max);
        // Two spectra can cross by chance.
        let distances: Vec<_> = self
            .spectrum
            .iter()
            .zip(&other.spectrum)
            .map(|(a, b)| (a[0] - b[0]).abs())
            .collect();
        for (index, [_, error]) in self.spectrum.iter_mut().enumerate() {
            *error = distances[index.saturating_sub(3)..]
                .iter()
                .take(7)
                .copied()
                .fold(0.0, f64::max);
        }
    }
}

/// The levels of one encounter, each made when it is first needed.
pub struct Ladder<'a> {
    pub encounter: &'a Encounter,
    trial: Trial,
    levels: [OnceLock<Result<Stages<'a>>>; FINEST + 1],
}

impl<'a> Ladder<'a> {
    pub fn new(encounter: &'a Encounter, trial: Trial) -> Self {
        Self {
            encounter,
            trial,
            levels: Default::default(),
        }
    }

    /// Solves modes that can be evolved together, in rising order: those of one operator, or with an
    /// angle those of one m. Each keeps the finer of its two closest solutions.
    pub fn refine(&self, modes: &[Mode], goals: &[Goal], views: &Views) -> Result<Vec<Radiated>> {
        let wanted = goals
            .iter()
            .map(|goal| goal.relative_to(goal.expected))
            .fold(1.0, f64::min);
        let first = ((-wanted.log10() - FIRST_DIGITS) / DIGITS_PER_LEVEL)
            .clamp(0.0, HIGHEST_START)
            .ceil() as usize;
        let covers = |&level: &usize| {
            views
                .times
                .iter()
                .all(|u| stages::keeps(self.encounter, level, self.encounter.chart.chart_time(*u)))
        };
        // The levels that an estimate needs before its own.
        let lead = if self.encounter.is_plain() { 1 } else { 2 };
        let first = (first..FINEST - lead).find(covers).unwrap_or(FINEST - lead);
        let mut climbs: Vec<_> = modes
            .iter()
            .map(|_| (Climb::new(2), None::<Radiated>))
            .collect();
        for level in first..=FINEST {
            let open: Vec<_> = (0..modes.len())
                .filter(|&index| climbs[index].0.is_open())
                .collect();
            let some: Vec<_> = open.iter().map(|&index| modes[index]).collect();
            let found = match self.solve(&some, level, views) {
                Err(Error::Input(_)) if level > first + lead => {
                    climbs
                        .iter_mut()
                        .for_each(|(climb, _)| climb.stop(Limit::Work));
                    break;
                }
                other => other?,
            };
            for (index, mut radiated) in open.into_iter().zip(found) {
                let (climb, before) = &mut climbs[index];
                before
                    .iter()
                    .for_each(|before| radiated.compare(before, level, self.encounter.pace));
                if let Some(before) = before
                    .replace(radiated.clone())
                    .filter(|_| level >= first + lead)
                {
                    if !self.encounter.is_plain() {
                        radiated.doubt(&before, level);
                    }
                    let size = radiated.flux().size();
                    let error = radiated.error(self.encounter);
                    climb.take(Rung {
                        solution: radiated,
                        error,
                        allowed: goals[index].relative_to(size) * size.max(f64::MIN_POSITIVE),
                    });
                }
            }
        }
        let finish = |(mut climb, _): (Climb<Radiated>, _)| {
            climb.stop(Limit::Ladder);
            let limit = climb.limit();
            let Rung {
                solution, error, ..
            } = climb.into_best()?;
            let doubt = error / solution.error(self.encounter).max(f64::MIN_POSITIVE);
            Some(Radiated {
                limit,
                errors: solution.errors.map(|own| own * doubt),
                ..solution
            })
        };
        Ok(climbs.into_iter().filter_map(finish).collect())
    }

    /// At one level, with no errors yet.
    pub fn solve(&self, modes: &[Mode], level: usize, views: &Views) -> Result<Vec<Radiated>> {
        let (encounter, Some(&highest)) = (self.encounter, modes.last()) else {
            return Ok(Vec::new());
        };
        let stages = self.levels[level]
            .get_or_init(|| Stages::new(encounter, level, self.trial))
            .as_ref()
            .map_err(Clone::clone)?;
        let (has_angle, lapse) = (encounter.kernels[0].has_angle(), encounter.chart.lapse);
        let extra =
            ((FEWEST_EXTRA + level as f64) * encounter.spin.abs().powf(0.25)).ceil() as usize;
        let evolved = if has_angle { &[highest][..] } else { modes };
        let problems = evolved
            .iter()
            .map(|&mode| Ok(encounter.problem(mode)?.keeping(extra)))
            .collect::<Result<Vec<_>>>()?;
        let problems: Vec<_> = problems.iter().collect();
        let passage = stages.evolve(&problems, highest)?;
        let factors = json!({
            "grid": "elements", "degree": stages.manner.degree, "jumps": stages.manner.jumps, "order": stages.manner.order,
            "steps": passage.times.len() - 1, "from": stages.manner.from, "to": passage.time(),
        });
        let (mut all, mut shared) = (Vec::new(), None);
        for (index, &mode) in modes.iter().enumerate() {
            let index = index.min(problems.len() - 1);
            let emitter =
                Emitter::of(&encounter.subject, problems[index].clone(), mode, lapse).coupled()?;
            let kept = shared.take().filter(|_| has_angle);
            let radiation = shared.insert(kept.unwrap_or_else(|| {
                Radiation::new(encounter, &passage, index, &emitter, stages.window)
            }));
            let mut totals =
                radiation.totals(&emitter, (QUADRATURE * usual_error(level)).max(ROUNDING));
            totals[2] += radiation.static_part(&emitter, stages.deflection());
            if !totals.iter().sum::<f64>().is_finite() {
                return Err(Error::Computation(format!(
                    "the energy of the mode ({}, {}) is not finite",
                    mode.l, mode.m
                )));
            }
            let field = problems[index]
                .truncation()?
                .map_or(0, |kept| mode.l as usize - kept.first);
            let (mut series, is_integral) = radiation.series(
                field,
                views.times.iter().map(|u| encounter.chart.chart_time(*u)),
            );
            let factor = match (encounter.subject.field(), is_integral) {
                (Field::Gravity, false) => strain::of_master_function(mode),
                // Teukolsky's rψ₄ is −∂t² r(h₊ − ih×)/2.
                (_, true) => (-2.0).into(),
                _ => Complex64::ONE,
            };
            series.iter_mut().for_each(|value| *value *= factor);
            let densities = views.frequencies.chunks(LANES).flat_map(|some| {
                radiation
                    .densities(
                        &emitter,
                        std::array::from_fn(|lane| lapse * some[lane % some.len()]),
                    )
                    .into_iter()
                    .take(some.len())
            });
            let spectrum = densities.map(|density| [density[0] * lapse, 0.0]).collect();
            all.push(Radiated {
                l: mode.l,
                m: mode.m,
                totals,
                series: (series, 0.0),
                spectrum,
                factors: factors.clone(),
                ..Radiated::default()
            });
        }
        Ok(all)
    }
}
