//! Climbs the levels until two neighbours agree on what some modes radiate.

use discotex_runtime::engine::{Climb, LANES, Limit, Rung};
use discotex_runtime::{Complex64, Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::features::Features;
use super::news::{Bands, Radiation, Totals};
use super::stages::{self, COARSEST, FINEST, Stages, Trial};
use crate::flux::goal::Goal;
use crate::radiation::emitter::Emitter;
use crate::radiation::flux::Flux;
use crate::radiation::multipoles::Share;
use crate::radiation::strain;
use crate::solve::resolution::ROUNDING;
use crate::source::encounter::Encounter;
use crate::source::mode::{Field, Mode};

/// The digits of level 0, and those that each further one gains. They are fitted to errors, and choose only
/// where to start.
const FIRST_DIGITS: f64 = 5.0;
const DIGITS_PER_LEVEL: f64 = 1.3;
const HIGHEST_START: f64 = 2.0;
/// Two levels can agree by chance, or share an error. So an estimate takes three, and is at least the change
/// between the first two over this: for an equation in which no wave grows on its way in, and for any other.
const LARGEST_GAINS: [f64; 2] = [30.0, 8.0];
/// Rounding has taken over once a level gains less than this, and from this level on in any case. It can then
/// drift one way over several levels.
const LEAST_GAIN: f64 = 3.0;
const FIRST_NOISY: i32 = 6;
/// The angular momentum feels the slowest waves, and is held to this many times the tolerance.
const OF_ANGULAR_MOMENTUM: f64 = 100.0;
/// The integral over frequency is this much better than its level.
const QUADRATURE: f64 = 0.02;

fn usual_error(level: i32) -> f64 {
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
    /// The error of each of the totals. The first checkpoints did not have them.
    #[serde(default)]
    pub total_errors: Totals,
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

    /// Gives each total this error.
    pub(super) fn set_errors(&mut self, errors: Totals) {
        self.total_errors = errors;
        self.errors = [errors[0] + errors[1], errors[2] + errors[3]];
    }

    /// A feature of the potential reflects outgoing waves into the black hole, and their errors with them. So
    /// the totals at the horizon are claimed to no more digits than those at infinity.
    fn allow_for_reflection(&mut self) {
        let mut errors = self.total_errors;
        for [infinity, horizon] in [[0, 1], [2, 3]] {
            let reflected = errors[infinity] * (self.totals[horizon] / self.totals[infinity]).abs();
            errors[horizon] = errors[horizon].max(reflected.min(errors[infinity]));
        }
        self.set_errors(errors);
    }

    /// Raises its errors to what a level can have gained on those of the one before; or, where they no longer
    /// fall, to the spread of all three levels.
    fn doubt(&mut self, before: &Self, level: i32, largest_gain: f64) {
        let own = self.total_errors.iter_mut().chain([&mut self.series.1]);
        let own = own.chain(self.spectrum.iter_mut().map(|[_, error]| error));
        let earlier = before.total_errors.into_iter().chain([before.series.1]);
        let earlier = earlier.chain(before.spectrum.iter().map(|[_, error]| *error));
        for (own, earlier) in own.zip(earlier) {
            *own = match level >= FIRST_NOISY || LEAST_GAIN * *own > earlier {
                true => *own + earlier,
                false => own.max(earlier / largest_gain),
            };
        }
    }
}

/// A mode at one level.
pub struct Solved {
    pub radiated: Radiated,
    bands: Bands,
}

impl Solved {
    /// Takes its errors from the level before. The changes are added in size over the bands of frequency, so
    /// that they cannot cancel.
    fn compare(&mut self, other: &Self) {
        let changes = |part: usize| {
            let pairs = self.bands.iter().zip(&other.bands);
            pairs.map(|(a, b)| (a[part] - b[part]).abs()).sum()
        };
        let (own, other) = (&mut self.radiated, &other.radiated);
        own.total_errors = std::array::from_fn(changes);
        own.series.1 = (own.series.0.iter().zip(&other.series.0))
            .map(|(a, b)| (a - b).norm())
            .fold(0.0, f64::max);
        // Two spectra can cross by chance.
        let distances: Vec<_> = (own.spectrum.iter().zip(&other.spectrum))
            .map(|(a, b)| (a[0] - b[0]).abs())
            .collect();
        for (index, [_, error]) in own.spectrum.iter_mut().enumerate() {
            *error = distances[index.saturating_sub(3)..]
                .iter()
                .take(7)
                .copied()
                .fold(0.0, f64::max);
        }
    }
}

/// The levels of one encounter.
pub struct Ladder<'a> {
    pub encounter: &'a Encounter,
    features: Option<&'a Features>,
    trial: Trial,
}

impl<'a> Ladder<'a> {
    pub fn new(encounter: &'a Encounter, features: Option<&'a Features>, trial: Trial) -> Self {
        Self {
            encounter,
            features,
            trial,
        }
    }

    /// The first of the three levels that are likely to meet the goals, and whose windows cover the views.
    fn first_level(&self, goals: &[Goal], views: &Views) -> i32 {
        let encounter = self.encounter;
        let wanted = goals
            .iter()
            .map(|goal| goal.relative_to(goal.expected))
            .fold(1.0, f64::min);
        let middle = ((-wanted.log10() - FIRST_DIGITS) / DIGITS_PER_LEVEL).ceil();
        // A plain equation is cheap, and gains little from the coarsest level.
        let lowest = COARSEST + i32::from(encounter.is_plain());
        let first = ((middle - 1.0).min(HIGHEST_START) as i32).max(lowest);
        let covers = |&level: &i32| {
            let mut times = views.times.iter().map(|u| encounter.chart.chart_time(*u));
            times.all(|tau| stages::keeps(encounter, self.features, level + 1, tau))
        };
        (first..FINEST - 2).find(covers).unwrap_or(FINEST - 2)
    }

    /// Solves modes that can be evolved together, in rising order: those of one operator, or with an
    /// angle those of one m. Each keeps the solution with the least error.
    pub fn refine(&self, modes: &[Mode], goals: &[Goal], views: &Views) -> Result<Vec<Radiated>> {
        let first = self.first_level(goals, views);
        let largest_gain = LARGEST_GAINS[usize::from(!self.encounter.is_plain())];
        let mut climbs: Vec<_> = modes
            .iter()
            .map(|_| (Climb::new(2), None::<Solved>))
            .collect();
        for level in first..=FINEST {
            let open: Vec<_> = (0..modes.len())
                .filter(|&index| climbs[index].0.is_open())
                .collect();
            let some: Vec<_> = open.iter().map(|&index| modes[index]).collect();
            let found = match self.solve(&some, level, views) {
                Err(Error::Input(_)) if level > first + 2 => {
                    climbs
                        .iter_mut()
                        .for_each(|(climb, _)| climb.stop(Limit::Work));
                    break;
                }
                other => other?,
            };
            let mut rungs = Vec::new();
            for (index, mut solved) in open.into_iter().zip(found) {
                let before = &mut climbs[index].1;
                before.iter().for_each(|before| solved.compare(before));
                let mut radiated = solved.radiated.clone();
                let Some(before) = before.replace(solved).filter(|_| level >= first + 2) else {
                    continue;
                };
                radiated.doubt(&before.radiated, level, largest_gain);
                // Every level has the same rounding of the orbit, to which the multipole l is sensitive as rˡ.
                let shared = ROUNDING + 2.0 * f64::from(radiated.l + 1) * self.encounter.rounding;
                radiated.set_errors(std::array::from_fn(|part| {
                    radiated.total_errors[part] + shared * radiated.totals[part].abs()
                }));
                if self.features.is_some() {
                    radiated.allow_for_reflection();
                }
                let size = radiated.flux().size();
                let rung = Rung {
                    error: radiated.error(self.encounter),
                    allowed: goals[index].relative_to(size) * size.max(f64::MIN_POSITIVE),
                    solution: radiated,
                };
                rungs.push((index, rung));
            }
            // The shares of the tolerance serve the sum, so a mode may use what the others have left of theirs.
            let finished = climbs.iter().filter(|(climb, _)| !climb.is_open());
            let all = (finished.filter_map(|(climb, _)| climb.best()))
                .chain(rungs.iter().map(|(_, rung)| rung));
            let is_met = all.map(|rung| rung.allowed - rung.error).sum::<f64>() >= 0.0;
            for (index, mut rung) in rungs {
                if is_met {
                    rung.allowed = rung.allowed.max(rung.error);
                }
                climbs[index].0.take(rung);
            }
        }
        let finish = |(mut climb, _): (Climb<Radiated>, _)| {
            climb.stop(Limit::Ladder);
            let limit = climb.limit();
            let Rung {
                mut solution,
                error,
                ..
            } = climb.into_best()?;
            let doubt = error / solution.error(self.encounter).max(f64::MIN_POSITIVE);
            solution.set_errors(solution.total_errors.map(|own| own * doubt));
            Some(Radiated { limit, ..solution })
        };
        Ok(climbs.into_iter().filter_map(finish).collect())
    }

    /// At one level, with no errors yet.
    pub fn solve(&self, modes: &[Mode], level: i32, views: &Views) -> Result<Vec<Solved>> {
        let (encounter, Some(&highest)) = (self.encounter, modes.last()) else {
            return Ok(Vec::new());
        };
        let strongest = modes
            .iter()
            .max_by_key(|mode| mode.m.abs())
            .unwrap_or(&highest);
        let problem = encounter.problem(*strongest)?;
        let stages = Stages::new(encounter, self.features, &problem, level, self.trial)?;
        let (has_angle, lapse) = (encounter.kernels[0].has_angle(), encounter.chart.lapse);
        let extra = stages.extra_harmonics(highest);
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
        let deflection = stages.deflection()?;
        let (mut all, mut shared) = (Vec::new(), None);
        for (index, &mode) in modes.iter().enumerate() {
            let index = index.min(problems.len() - 1);
            let emitter =
                Emitter::of(&encounter.subject, problems[index].clone(), mode, lapse).coupled()?;
            let kept = shared.take().filter(|_| has_angle);
            let radiation = shared.insert(kept.unwrap_or_else(|| {
                Radiation::new(encounter, &passage, index, &emitter, stages.window)
            }));
            let mut bands =
                radiation.bands(&emitter, (QUADRATURE * usual_error(level)).max(ROUNDING));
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
            let radiated = Radiated {
                l: mode.l,
                m: mode.m,
                totals,
                series: (series, 0.0),
                spectrum,
                factors: factors.clone(),
                ..Radiated::default()
            };
            all.push(Solved { radiated, bands });
        }
        Ok(all)
    }
}
