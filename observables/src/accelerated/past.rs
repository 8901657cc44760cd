//! The field at the first time, from the particle's motion before it.
//!
//! A low multipole has a slowly decaying tail, so on a bound orbit it is solved for as a periodic state. A high one
//! forgets its past quickly, and is evolved from a source that is switched on smoothly.

use std::sync::Arc;

use discotex_solvers::Result;
use discotex_solvers::engine::{Equation, PeriodicSolver, SwitchOn, Trajectory};
use num_complex::Complex64;

use super::accuracy::Accuracy;
use super::field::for_each_l;
use super::multipole::{Multipole, Snapshot};
use super::stage::Planner;
use crate::self_force::charge::Charge;

/// The times to switch the source on and then to wait, in units of the particle's radius or of this many
/// horizon radii, whichever is larger.
const SWITCH_ON: f64 = 15.0;
const WAIT: f64 = 20.0;
const LEAST_SCALE: f64 = 5.0;
/// Without a period, those times are this many times longer for the monopole, and its root for higher l.
const FOR_MONOPOLE: f64 = 100.0;
/// A period that needs more steps than this is not solved for.
const MOST_PERIODIC_STEPS: usize = 40_000;
/// The relative residual to which a periodic state is sought.
const STEADY: f64 = 3e-14;
/// A geodesic counts as circular if its radius changes by less than this fraction while it turns by a radian.
const CIRCULAR: f64 = 1e-9;
/// A geodesic that has not returned after this many times its scale counts as unbound.
const LONGEST_PERIOD: f64 = 3e3;

/// How the particle moved up to the first time.
pub struct Past<'a> {
    charge: &'a Charge,
    tau: f64,
    state: Vec<f64>,
    /// The radius, or a few horizon radii, as a time in τ.
    scale: f64,
    /// The radial period in τ, if the orbit has one.
    period: Option<f64>,
    /// dφ/dt, if the particle was on a circle.
    rotation: Option<f64>,
    /// Whether that circle stands in for a geodesic that comes out of the horizon.
    pub is_assumed: bool,
}

impl<'a> Past<'a> {
    /// On the geodesic that has this state at τ.
    pub fn new(charge: &'a Charge, tau: f64, state: &[f64]) -> Result<Self> {
        let Charge {
            equation, chart, ..
        } = charge;
        let radius = equation.radius(state[0]);
        let mut past = Self {
            charge,
            tau,
            state: state.into(),
            scale: radius.max(LEAST_SCALE * equation.radius(chart.sigma(1.0))) / chart.lapse,
            period: None,
            rotation: None,
            is_assumed: false,
        };
        let mut geodesic = Trajectory::through(equation, tau, state, tau)?;
        let rotation = geodesic.rate(charge.azimuth, tau);
        let drift = geodesic.rate(charge.radius, tau).abs() * rotation.abs()
            + geodesic.second_rate(charge.radius, tau).abs();
        let circle = Some(rotation / geodesic.rate(1, tau));
        if drift > CIRCULAR * radius * rotation * rotation {
            let end = geodesic.reach_at_most(tau + LONGEST_PERIOD * past.scale);
            let turns: Vec<_> = geodesic.turns(tau, end).take(3).collect();
            if let [first, _, third] = turns[..] {
                past.period = Some(third - first);
                return Ok(past);
            }
            let earliest =
                past.trajectory(tau - (SWITCH_ON + WAIT) * FOR_MONOPOLE * past.scale, tau);
            let is_outside =
                |found: Trajectory| chart.depth(found.value(0, found.first_time())) < 0.5;
            past.is_assumed = !earliest.is_ok_and(is_outside);
            if !past.is_assumed {
                return Ok(past);
            }
        }
        (past.period, past.rotation) = (Some(SWITCH_ON * past.scale), circle);
        Ok(past)
    }

    /// The worldline between two times.
    fn trajectory(&self, from: f64, to: f64) -> Result<Trajectory> {
        let Charge {
            equation,
            azimuth,
            chart,
            ..
        } = self.charge;
        let mut trajectory = match self.rotation {
            None => Trajectory::through(equation, self.tau, &self.state, from)?,
            Some(rotation) => {
                let phi = self.state[*azimuth] + rotation * chart.lapse * (from - self.tau);
                let span = [from, to + SWITCH_ON * self.scale];
                let held =
                    self.charge
                        .problem()
                        .clone()
                        .on_circle(self.state[0], rotation, phi, span)?;
                Trajectory::from_start(&Equation::new(&held)?)?
            }
        };
        trajectory.reach(to)?;
        Ok(trajectory)
    }

    /// The field of each l at the first time.
    pub fn field(&self, accuracy: &Accuracy) -> Result<Vec<Snapshot>> {
        for_each_l(0..accuracy.lmax + 1, |_, l| {
            let planner = Planner {
                charge: self.charge,
                accuracy,
                lmax: accuracy.lmax.min(2 * l + 4),
            };
            if l >= accuracy.first_switched_on {
                return self.switched_on(&planner, l, 1.0);
            }
            match self.periodic(&planner, l)? {
                Some(found) => Ok(found),
                None => self.switched_on(&planner, l, FOR_MONOPOLE.powf(1.0 / f64::from(l + 1))),
            }
        })
    }

    fn switched_on(&self, planner: &Planner<'_>, l: u32, longer: f64) -> Result<Snapshot> {
        let unit = self.scale * longer * planner.accuracy.run_in;
        let switch_on = SwitchOn {
            start: self.tau - (SWITCH_ON + WAIT) * unit,
            duration: SWITCH_ON * unit,
        };
        let mut trajectory = self.trajectory(switch_on.start, self.tau)?;
        let stages = planner.stages(&mut trajectory, [switch_on.start, self.tau], |_, _| {
            f64::INFINITY
        })?;
        let trajectory = Arc::new(trajectory);
        let mut multipole = Multipole::new(self.charge, planner.accuracy, l, Some(switch_on))?;
        let mut field = Snapshot {
            edges: multipole.edges(&stages[0], true)?,
            values: Vec::new(),
        };
        for stage in stages {
            field = multipole
                .evolve(&field, &[stage], &trajectory, false)?
                .remove(0)
                .0;
        }
        Ok(field)
    }

    fn periodic(&self, planner: &Planner<'_>, l: u32) -> Result<Option<Snapshot>> {
        let Some(period) = self.period else {
            return Ok(None);
        };
        let times = [self.tau, self.tau + period];
        let trajectory = self.trajectory(times[0], times[1])?;
        let stage = planner.uniform(&trajectory, times);
        if stage.steps > MOST_PERIODIC_STEPS {
            return Ok(None);
        }
        let mut multipole = Multipole::new(self.charge, planner.accuracy, l, None)?;
        let edges = multipole.edges(&stage, false)?;
        let solver = PeriodicSolver {
            grid: multipole.grid(&edges)?,
            scheme: multipole.scheme,
            jumps: planner.accuracy.degree,
            trajectory: &trajectory,
            times,
            steps: stage.steps,
            precise: false,
            reads_particle: true,
            has_echoes: false,
        };
        let [first, last] = times.map(|tau| trajectory.value(self.charge.azimuth, tau));
        let modes = multipole.modes.iter().map(|(mode, problem)| {
            (
                problem,
                Complex64::cis(f64::from(mode.m) * (first - last)),
                STEADY,
            )
        });
        let found = solver.solve(&modes.collect::<Vec<_>>())?;
        let values = found.into_iter().flat_map(|mode| mode.start).collect();
        Ok(Some(Snapshot { edges, values }))
    }
}
