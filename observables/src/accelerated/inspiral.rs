//! The orbit of a scalar charge under its own field, from a bound geodesic to the plunge.

use discotex_solvers::engine::Trajectory;
use discotex_solvers::{Error, Result, require};
use serde::{Deserialize, Serialize};

use super::accuracy::Accuracy;
use super::field::{Force, RetardedField};
use super::geodesic_force::{GeodesicForce, Lattice};
use super::iteration::{Drive, Ending, Iteration, State};
use super::osculating::elements;
use super::past::Past;
use super::points::{PathPoint, even_times, points, shortfall};
use super::stage::tangential_speed;
use super::waveform::{Radiation, radiation};
use crate::catalogue::Catalogue;
use crate::self_force::charge::Charge;
use crate::self_force::estimate::Estimate;
use crate::source::Source;
use crate::source::orbit::Orbit;
use crate::source::subject::Subject;

const LARGEST_COUPLING: f64 = 0.2;
const RAMPS: [f64; 2] = [1.0, 1e6];
const TOLERANCES: [f64; 2] = [1e-9, 0.1];
const MOST_SAMPLES: usize = 1_000_000;
/// The most radians that an orbit may be expected to turn through.
const MOST_RADIANS: f64 = 1e6;
/// The evolution begins this many radii before t = 0, so that the spline of the force has settled by then.
const LEAD: f64 = 3.0;
/// A guess at the tangential speed at the last periastron: for a circular orbit, and more for each unit of e.
const SPEED_AT_SEPARATRIX: [f64; 2] = [0.5, 0.12];
/// The default number of samples for each radian of the orbit, and in all.
const SAMPLES_PER_RADIAN: f64 = 8.0;
const DEFAULT_SAMPLES: [usize; 2] = [201, 20_001];

/// The force that drives the orbit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driving {
    /// That of the field which the orbit itself has sourced.
    #[default]
    SelfConsistent,
    /// The self-force of the osculating geodesic, as if the particle had always been on it.
    Geodesic,
}

/// The options of a self-consistent inspiral.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InspiralOptions {
    /// The last t. Without it the orbit is followed through the plunge and the ringdown.
    pub to: Option<f64>,
    /// The time over which the force is switched on. The default is 100.
    pub ramp: f64,
    /// The number of points along the orbit, even in t with both ends. By default there are eight to a radian.
    pub samples: Option<usize>,
    /// The error allowed in the force, relative to its largest value. The default is 1e-6.
    pub tolerance: f64,
    /// The force that drives the orbit.
    pub force: Driving,
}

impl Default for InspiralOptions {
    fn default() -> Self {
        Self {
            to: None,
            ramp: 100.0,
            samples: None,
            tolerance: 1e-6,
            force: Driving::SelfConsistent,
        }
    }
}

/// How an inspiral ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    /// The particle is still outside the black hole.
    Bound,
    /// It crosses the horizon at this φ.
    Plunge(Estimate),
}

/// The result of an inspiral.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The orbit from t = 0 on. On a plunge it ends just outside the horizon, as t diverges there.
    pub along: Vec<PathPoint>,
    /// How it ends.
    pub fate: Stop,
    /// The waves at infinity. The force of the osculating geodesic gives none.
    pub radiation: Option<Radiation>,
    /// The last multipole that was computed.
    pub lmax: u32,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
}

/// The state of an inspiral between two calls of [`Inspiral::advance`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Saved([(Accuracy, State); 2]);

/// Checks the number of samples and the tolerance.
pub(super) fn check_output(samples: Option<usize>, tolerance: f64) -> Result<()> {
    if let Some(count) = samples {
        require!(
            (2..=MOST_SAMPLES).contains(&count),
            "the samples must number from 2 to {MOST_SAMPLES}, not {count}"
        );
    }
    let [least, most] = TOLERANCES;
    require!(
        (least..=most).contains(&tolerance),
        "the tolerance must lie between {least:e} and {most}, not {tolerance}"
    );
    Ok(())
}

/// An inspiral that has been checked, and can be started or resumed.
pub struct Inspiral {
    charge: Charge,
    coupling: f64,
    options: InspiralOptions,
    /// The τ and the state at t = 0.
    start: (f64, Vec<f64>),
    /// The time that the inspiral is expected to take.
    duration: f64,
    accuracy: Accuracy,
}

/// An inspiral under way: one evolution, and a second that measures its error.
pub struct Running<'a> {
    inspiral: &'a Inspiral,
    both: [Iteration<'a>; 2],
}

impl Inspiral {
    /// For a charge with the coupling q²/(μM), which is at periastron of a bound geodesic when t = 0.
    pub fn new(
        catalogue: &Catalogue,
        subject: &Subject,
        orbit: Orbit,
        coupling: f64,
        options: &InspiralOptions,
    ) -> Result<Self> {
        require!(
            (0.0..=LARGEST_COUPLING).contains(&coupling),
            "the coupling must lie between 0 and {LARGEST_COUPLING}, not {coupling}: the equation of motion holds only for a weak self-force"
        );
        let [least, most] = RAMPS;
        require!(
            (least..=most).contains(&options.ramp),
            "the ramp must lie between {least} and {most:e}, not {}",
            options.ramp
        );
        if let Some(to) = options.to {
            require!(
                to > 0.0 && to.is_finite(),
                "the last time must be positive and finite, not {to}"
            );
        }
        check_output(options.samples, options.tolerance)?;
        let source = Source::new(catalogue, subject.clone(), orbit)?;
        let charge = Charge::new(&source.subject.kernels[0])?;
        let tau = source.motion.times[0];
        let sigma = source.motion.trajectory.value(0, tau);
        let state = charge.state_on_path(sigma, 0.0, 0.0, [0.0, source.motion.fastest_rotation])?;
        let geodesic = Trajectory::through(&charge.equation, tau, &state, tau)?;
        charge.check_source(&geodesic, tau)?;

        // Larmor's formula for a circular orbit of radius p gives the turns to the plunge, roughly.
        let rotation = source.rotation().abs();
        let to_plunge = orbit.p().powf(1.5) / (3.0 * coupling * rotation);
        let duration = options
            .to
            .unwrap_or(f64::INFINITY)
            .min(to_plunge + options.ramp);
        require!(
            duration * rotation <= MOST_RADIANS,
            "this orbit would turn through more than the limit of {MOST_RADIANS:e} radians; give an earlier last time, or a larger coupling"
        );
        let at_separatrix = SPEED_AT_SEPARATRIX[0] + SPEED_AT_SEPARATRIX[1] * orbit.e();
        let speed = tangential_speed(&charge, &geodesic, tau);
        let gain = (at_separatrix - speed).max(0.0) * (2.0 * duration / to_plunge).min(1.0).powi(2);
        Ok(Self {
            accuracy: Accuracy::new(options.tolerance, speed + gain),
            charge,
            coupling,
            options: options.clone(),
            start: (tau, state),
            duration,
        })
    }

    /// The radius of the black hole's horizon.
    pub fn horizon(&self) -> f64 {
        self.charge.equation.radius(self.charge.chart.sigma(1.0))
    }

    /// Finds the geodesic's steady field, or goes on from a saved state.
    pub fn start(&self, saved: Option<Saved>) -> Result<Running<'_>> {
        let charge = &self.charge;
        let drive = Drive {
            coupling: self.coupling,
            ramp: self.options.ramp,
            to: self.options.to.unwrap_or(f64::INFINITY),
        };
        let (tau, state) = &self.start;
        let first = tau - LEAD * charge.equation.radius(state[0]) / charge.chart.lapse;
        let mut particle = Trajectory::through(&charge.equation, *tau, state, first)?.state(first);
        particle[1] = charge.equation.chart(first, particle[0])[0];
        let lattice = (self.options.force == Driving::Geodesic)
            .then(|| Lattice::new(charge, *tau, state, self.options.tolerance))
            .transpose()?;
        let iteration =
            |accuracy: Accuracy, lattice: Option<Lattice>, saved: Option<(Accuracy, State)>| {
                // A checkpoint keeps its numerical parameters, whatever a later release would choose.
                let accuracy = saved.as_ref().map_or(accuracy, |(kept, _)| *kept);
                let force: Box<dyn Force> = match lattice {
                    None => Box::new(RetardedField::new(charge, &accuracy)?),
                    Some(lattice) => Box::new(GeodesicForce::new(charge, accuracy, lattice)),
                };
                let state = match saved {
                    Some((_, state)) => state,
                    None if lattice.is_some() => {
                        State::new(charge, &accuracy, first, &particle, Vec::new())
                    }
                    None => {
                        let field = Past::new(charge, first, &particle)?.field(&accuracy)?;
                        State::new(charge, &accuracy, first, &particle, field)
                    }
                };
                Iteration::new(charge, accuracy, drive, force, state)
            };
        let accuracy = self.accuracy;
        let [found, check] = saved.map_or([None, None], |Saved(both)| both.map(Some));
        Ok(Running {
            inspiral: self,
            both: [
                iteration(accuracy, lattice, found)?,
                iteration(accuracy.of_check(), lattice.map(Lattice::of_check), check)?,
            ],
        })
    }
}

impl Running<'_> {
    /// Takes the evolution that is behind a little further. Returns whether there is more to do. After an
    /// error, [`Self::outcome`] still gives what was computed.
    pub fn advance(&mut self) -> Result<bool> {
        let open = self
            .both
            .iter_mut()
            .filter(|one| one.state.ending.is_none());
        match open.min_by(|a, b| a.state.time().total_cmp(&b.state.time())) {
            Some(behind) => behind.advance().map(|()| true),
            None => Ok(false),
        }
    }

    /// What [`Inspiral::start`] needs to go on from here, to the same bits.
    pub fn save(&self) -> Saved {
        Saved(
            self.both
                .each_ref()
                .map(|one| (one.accuracy, one.state.clone())),
        )
    }

    /// The t that has been reached, and a guess at the fraction of the work that is done.
    pub fn progress(&self) -> (f64, f64) {
        let Inspiral {
            charge,
            options,
            duration,
            start,
            ..
        } = self.inspiral;
        let state = self.both[0].state.particle();
        let t = state[1].max(0.0);
        // The plunge comes when periastron has fallen to two or three horizon radii.
        let fallen = |state: &[f64]| match elements(charge, state) {
            Ok(Some([p, e])) => {
                (p / charge.equation.radius(charge.chart.sigma(1.0)) - e)
                    .max(3.0)
                    .powi(3)
                    - 27.0
            }
            _ => 0.0,
        };
        let of_fall =
            0.95 * (1.0 - fallen(state) / fallen(&start.1).max(1.0)) * (t / options.ramp).min(1.0);
        (
            t,
            of_fall
                .max(t / options.to.unwrap_or(*duration))
                .clamp(0.0, 0.99),
        )
    }

    /// The orbit as far as both evolutions have come.
    pub fn outcome(&self) -> Result<Outcome> {
        let Inspiral {
            charge,
            options,
            start,
            ..
        } = self.inspiral;
        let states = self.both.each_ref().map(|one| &one.state);
        let histories = states.map(|state| &state.history);
        let reached = histories.map(|one| {
            if one.particle.is_empty() {
                0.0
            } else {
                one.span()[1]
            }
        });
        let to = options.to.unwrap_or(f64::INFINITY);
        let crossings = states[0]
            .crossing
            .zip(states[1].crossing)
            .filter(|_| to > reached[0]);
        let last = if crossings.is_some() {
            reached[0]
        } else {
            reached[0].min(reached[1]).min(to)
        };
        if last <= 0.0 {
            return Err(Error::Computation(
                "no part of the orbit has been computed".into(),
            ));
        }
        let end = histories[0].at(charge, last)?;
        let wanted = (SAMPLES_PER_RADIAN * end.state[charge.azimuth].abs()) as usize;
        let count = options
            .samples
            .unwrap_or(wanted.clamp(DEFAULT_SAMPLES[0], DEFAULT_SAMPLES[1]));
        let along = points(charge, histories, &even_times([0.0, last], count))?;

        let bound = along.iter().filter(|point| point.values.p.is_some());
        let mut warnings = Vec::from_iter(shortfall(bound, options.tolerance));
        if states
            .iter()
            .any(|state| state.ending == Some(Ending::NoForce))
            && last < to
        {
            warnings.push(format!(
                "the orbit stops at t = {last:.1}, where its osculating geodesic is about to cross the separatrix"
            ));
        }
        let fate = crossings.map_or(Stop::Bound, |(value, other)| {
            let error = (value - other).abs() + along[count - 1].errors.phi;
            Stop::Plunge(Estimate { value, error })
        });
        let waves = histories.map(|one| &one.radiation);
        let radiation = (!waves[0].is_empty()).then(|| {
            let latest = waves[0].span()[1].min(waves[1].span()[1]);
            let wanted = if crossings.is_some() {
                charge.chart.chart_time(to).max(end.tau)
            } else {
                end.tau
            };
            radiation(charge, waves, [start.0, wanted.min(latest)])
        });
        Ok(Outcome {
            along,
            fate,
            radiation,
            lmax: self.both[0].accuracy.lmax,
            warnings,
        })
    }
}
