//! An evolution in stages, each with its own mesh and time step, which records the field at the two boundaries.
//!
//! It is for an unbound orbit, whose length and time scales change by many orders of magnitude.

use std::sync::Arc;

use discotex_core::error::Result;
use discotex_core::particle::jumps::SwitchOn;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::Problem;
use discotex_core::problem::defaults::StepperKind;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;
use discotex_core::problem::scheme::Scheme;
use discotex_core::space::grid::Grid;
use discotex_core::space::slice::Pair;
use discotex_core::time::SourceSettings;
use discotex_core::time::clock::Clock;
use discotex_core::time::stepper::{WORTH_CONDENSING, implicit};
use discotex_core::time::time_loop::TimeLoop;

/// The rate of the artificial viscosity, in units of the rate at which ingoing waves cross an element. Fitted
/// to the Teukolsky equation up to a = 0.999, where a third of it already leaves no growing eigenvalue.
const VISCOSITY: f64 = 20.0;

/// The numerical parameters that all the stages share.
#[derive(Clone, Copy, Debug)]
pub struct StageSettings {
    /// The polynomial degree of the elements.
    pub degree: usize,
    /// The highest derivative whose jump is kept.
    pub jumps: usize,
    /// The order of the Hermite rule, which should be odd (L-stable).
    pub order: usize,
    /// The initial time τ.
    pub from: f64,
    /// The duration of the source's switch-on.
    pub switch_on: f64,
    /// With an angle: whether to use the jumps of the full field, which is necessary if the particle may overtake the
    /// waves at the poles. The ingoing waves are then not accurate enough for a flux at the horizon.
    pub is_untruncated: bool,
    /// Whether to record the time integrals of Ψ over each step at the boundaries. For one real field this is slower.
    pub needs_integrals: bool,
}

/// The evolution from zero data of modes that differ only in their sources.
pub struct StagedEvolution<'a> {
    equation: Equation,
    modes: &'a [&'a Problem],
    trajectory: &'a Trajectory,
    settings: StageSettings,
    scheme: &'static Scheme,
    /// The element edges of the last stage, and the loop on them.
    present: Option<(Vec<f64>, TimeLoop<&'a Trajectory>)>,
    /// The ends of the steps so far.
    pub times: Vec<f64>,
    /// Ψ and Π at those times, as `[mode][field][boundary][time]`.
    series: Vec<Vec<Pair>>,
    /// The first and second integrals of Ψ over each step, in the same order.
    integrals: Vec<Vec<Pair>>,
}

impl<'a> StagedEvolution<'a> {
    /// The trajectory must cover every stage.
    pub fn new(
        modes: &'a [&'a Problem],
        trajectory: &'a Trajectory,
        settings: StageSettings,
    ) -> Result<Self> {
        let equation = Equation::new(modes[0])?;
        Ok(Self {
            series: vec![vec![Pair::default()]; 2 * equation.fields() * modes.len()],
            integrals: vec![Vec::new(); 2 * equation.fields() * modes.len()],
            scheme: modes[0].schemes().find(StepperKind::Imp, settings.order)?,
            equation,
            modes,
            trajectory,
            settings,
            present: None,
            times: vec![settings.from],
        })
    }

    /// The number of complex fields of a mode.
    pub fn fields(&self) -> usize {
        self.equation.fields()
    }

    /// The present time τ.
    pub fn time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Ψ and Π of one field at a boundary, at each time.
    pub fn at_edge(&self, mode: usize, field: usize, boundary: Side) -> &[Pair] {
        &self.series[2 * (mode * self.fields() + field) + boundary as usize]
    }

    /// The first and second integrals of that Ψ over each step, if they were asked for.
    pub fn integrals_at_boundary(
        &self,
        mode: usize,
        field: usize,
        boundary: Side,
    ) -> Option<&[Pair]> {
        let found = &self.integrals[2 * (mode * self.fields() + field) + boundary as usize];
        self.settings.needs_integrals.then_some(found)
    }

    /// Takes equal steps up to a time, on elements with these edges.
    pub fn advance(&mut self, edges: &[f64], to: f64, steps: usize) -> Result<()> {
        let clock = Clock {
            from: self.time(),
            to,
            steps: steps as u64,
        };
        let mut time_loop = self.loop_on(edges, clock)?;
        let modes = self.modes.len();
        let use_banded_lu = steps * modes < WORTH_CONDENSING || self.settings.needs_integrals;
        let grid = &time_loop.field.grid;
        let mut stepper = implicit(grid, self.scheme, clock.step(), modes, use_banded_lu)?;
        let fields = self.fields();
        let ends = [0, grid.nodes().len() - 1];
        for _ in 0..steps {
            time_loop.advance(&mut *stepper, 1)?;
            self.times.push(time_loop.time());
            for (kept, integrals) in self.integrals.iter_mut().zip(stepper.boundary_integrals()) {
                kept.push(*integrals);
            }
            let state = &time_loop.field.state;
            for (index, series) in self.series.iter_mut().enumerate() {
                series.push(state.of_mode(index / 2 / fields, index / 2 % fields, ends[index % 2]));
            }
        }
        time_loop.field.check_bounded(to)?;
        self.present = Some((edges.into(), time_loop));
        Ok(())
    }

    /// The time loop at the start of a stage, with the field on the stage's mesh.
    fn loop_on(&mut self, edges: &[f64], clock: Clock) -> Result<TimeLoop<&'a Trajectory>> {
        let steps = clock.steps_from(0);
        if let Some((last_edges, mut time_loop)) = self.present.take() {
            match last_edges == edges {
                true => time_loop.restart(steps)?,
                false => time_loop.remesh(self.grid(edges)?, self.modes.len(), steps)?,
            }
            return Ok(time_loop);
        }
        let source = SourceSettings {
            modes: self.modes,
            scheme: self.scheme,
            jumps: self.settings.jumps,
            switch_on: Some(SwitchOn {
                start: self.settings.from,
                duration: self.settings.switch_on,
            }),
            is_untruncated: self.settings.is_untruncated,
        };
        let mut time_loop = TimeLoop::new(self.grid(edges)?, self.modes.len(), steps);
        time_loop.add_particle(self.trajectory, source, None)?;
        Ok(time_loop)
    }

    fn grid(&self, edges: &[f64]) -> Result<Arc<Grid>> {
        let mut grid = Grid::elements(&self.equation, edges, self.settings.degree)?;
        if !self.equation.problem.outline().is_plain {
            let inwards = usize::from(self.equation.is_irregular(Side::Below));
            grid.add_viscosity(|sigma| VISCOSITY * self.equation.speeds(sigma)[inwards]);
        }
        Ok(Arc::new(grid))
    }
}
