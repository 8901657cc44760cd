//! The particle's part in an evolution.

use std::sync::Arc;

use num_complex::Complex64;

use crate::error::Result;
use crate::numbers::vectors::vectorised;
use crate::particle::worldline::Trajectory;
use crate::problem::equation::Equation;
use crate::problem::scheme::Scheme;
use crate::solve::settings::ControlFactors;
use crate::space::grid::Grid;
use crate::space::state::State;
use crate::time::clock::Clock;
use crate::time::drive::{Driver, Outlet};
use crate::time::stepper::Stepper;

pub struct Particle {
    clock: Clock,
    trajectory: Trajectory,
    driver: Driver,
    shown: usize,
    tone: Option<Tone>,
}

/// A source of one frequency on a particle at rest. Once it is fully on, each step adds to the field
/// what the one before did, times a phase.
struct Tone {
    /// The phase of one step.
    turn: f64,
    /// The first step that begins after the switch-on.
    settled: u64,
    /// For the source at full strength: what the first step makes of a zero state, and the jumps
    /// and position as that step begins.
    response: State,
    jumps: Vec<Vec<Complex64>>,
    position: f64,
}

impl Tone {
    fn phase(&self, steps: u64) -> Complex64 {
        Complex64::cis(-self.turn * steps as f64)
    }
}

impl Particle {
    pub fn new(
        equation: &Equation,
        grid: &Arc<Grid>,
        scheme: &'static Scheme,
        factors: &ControlFactors,
    ) -> Result<Self> {
        let (clock, outlets) = (factors.clock(), [Outlet { grid, spans: &[1] }]);
        let (modes, pace) = ([&equation.problem], clock.pace(0));
        let mut particle = Self {
            clock,
            trajectory: Trajectory::new(equation, factors.from)?,
            driver: Driver::new(
                &modes,
                &outlets,
                scheme,
                factors.jumps,
                pace,
                factors.rise(),
            ),
            shown: equation.problem.shown,
            tone: None,
        };
        particle.move_to(0).map(|()| particle)
    }

    /// As [`Self::new`], for a particle at rest whose source goes as exp(−iωτ).
    pub fn harmonic(
        equation: &Equation,
        grid: &Arc<Grid>,
        scheme: &'static Scheme,
        factors: &ControlFactors,
        stepper: &mut dyn Stepper,
        frequency: f64,
    ) -> Result<Self> {
        let one_step = ControlFactors {
            to: factors.from + factors.dt,
            steps: 1,
            switch_on: 0.0,
            ..*factors
        };
        let mut full = Self::new(equation, grid, scheme, &one_step)?;
        let mut tone = Tone {
            turn: frequency * factors.dt,
            settled: (factors.switch_on / factors.dt).ceil() as u64,
            response: State::zeros(grid.nodes().len(), 2),
            jumps: full.jumps(0),
            position: full.position(0),
        };
        full.step(0, stepper, &mut tone.response)?;
        Ok(Self {
            tone: Some(tone),
            ..Self::new(equation, grid, scheme, factors)?
        })
    }

    fn tone(&self, steps: u64) -> Option<&Tone> {
        self.tone.as_ref().filter(|tone| steps >= tone.settled)
    }

    /// Goes on to the time after this many steps.
    pub fn move_to(&mut self, steps: u64) -> Result<()> {
        if self.tone.as_ref().is_some_and(|tone| steps > tone.settled) {
            return Ok(());
        }
        let pace = self.clock.pace(steps);
        self.trajectory.forget_before(pace.time(0))?;
        self.trajectory.reach(pace.time(0))?;
        self.driver.start(pace, &self.trajectory)
    }

    /// Takes the step that follows this many.
    pub fn step(&mut self, steps: u64, stepper: &mut dyn Stepper, state: &mut State) -> Result<()> {
        match self.tone(steps) {
            Some(tone) => {
                stepper.step(state, None);
                let phase = tone.phase(steps);
                vectorised(
                    #[inline(always)]
                    || state.add_scaled(&tone.response, phase),
                );
            }
            None => {
                self.trajectory
                    .forget_before(self.clock.time(steps as f64))?;
                self.trajectory.reach(self.driver.time_needed())?;
                self.driver.step(&self.trajectory)?;
                stepper.step(state, Some(&self.driver.drive(0, 0)));
            }
        }
        Ok(())
    }

    /// σ, after the steps that have been moved to.
    pub fn position(&self, steps: u64) -> f64 {
        let moving = || self.trajectory.value(0, self.clock.time(steps as f64));
        self.tone(steps).map_or_else(moving, |tone| tone.position)
    }

    /// The jump table then.
    pub fn jumps(&self, steps: u64) -> Vec<Vec<Complex64>> {
        let Some(tone) = self.tone(steps) else {
            return self.driver.jumps(0, self.shown);
        };
        let turned =
            |row: &Vec<Complex64>| row.iter().map(|jump| jump * tone.phase(steps)).collect();
        tone.jumps.iter().map(turned).collect()
    }
}
