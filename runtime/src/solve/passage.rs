//! An evolution in stages, each with a mesh and a step of its own, that keeps the field at the edges.
//!
//! It suits a particle that comes from far away and does not return, whose scales change by many orders.

use std::sync::Arc;

use crate::error::Result;
use crate::particle::jumps::SwitchOn;
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::defaults::StepperKind;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::problem::scheme::Scheme;

use crate::space::grid::Grid;
use crate::space::slice::Pair;
use crate::time::SourceSettings;
use crate::time::clock::Clock;
use crate::time::stepper::{WORTH_CONDENSING, implicit};
use crate::time::time_loop::{GridField, TimeLoop};

/// The viscosity's rate, over that at which ingoing waves cross an element. On Teukolsky's equation up to
/// a = 0.999, a third of it already leaves no growing eigenvalue.
const VISCOSITY: f64 = 20.0;

/// What all the stages share.
#[derive(Clone, Copy, Debug)]
pub struct Manner {
    /// That of the elements.
    pub degree: usize,
    /// The highest derivative whose jump is kept.
    pub jumps: usize,
    /// That of a damped Hermite rule.
    pub order: usize,
    /// The first chart time, and how long the source then takes to rise.
    pub from: f64,
    #[allow(missing_docs)]
    pub switch_on: f64,
    /// With an angle: whether the jumps are the whole field's, as they must be if the particle may overtake the
    /// waves at the poles. The ingoing waves are then not accurate enough for a flux at the horizon.
    pub is_untruncated: bool,
    /// Whether the field's integrals over each step are wanted at the edges. One real field is slower with them.
    pub needs_integrals: bool,
}

/// Modes that differ only in their sources, on their way from zero data.
pub struct Passage<'a> {
    equation: Equation,
    modes: &'a [&'a Problem],
    trajectory: &'a Trajectory,
    manner: Manner,
    scheme: &'static Scheme,
    /// The element edges of the last stage, and the loop on them.
    present: Option<(Vec<f64>, TimeLoop<&'a Trajectory>)>,
    /// The ends of the steps so far.
    pub times: Vec<f64>,
    /// Ψ and Π then, as `[mode][field][edge][time]`.
    series: Vec<Vec<Pair>>,
    /// The first and second integrals of Ψ over each step, in the same order.
    integrals: Vec<Vec<Pair>>,
}

impl<'a> Passage<'a> {
    /// The trajectory must cover every stage.
    pub fn new(
        modes: &'a [&'a Problem],
        trajectory: &'a Trajectory,
        manner: Manner,
    ) -> Result<Self> {
        let equation = Equation::new(modes[0])?;
        Ok(Self {
            series: vec![vec![Pair::default()]; 2 * equation.fields() * modes.len()],
            integrals: vec![Vec::new(); 2 * equation.fields() * modes.len()],
            scheme: modes[0].schemes().find(StepperKind::Imp, manner.order)?,
            equation,
            modes,
            trajectory,
            manner,
            present: None,
            times: vec![manner.from],
        })
    }

    /// The complex fields of a mode.
    pub fn fields(&self) -> usize {
        self.equation.fields()
    }

    /// The present chart time.
    pub fn time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Ψ and Π of one field at an edge, at each time.
    pub fn at_edge(&self, mode: usize, field: usize, edge: Side) -> &[Pair] {
        &self.series[2 * (mode * self.fields() + field) + edge as usize]
    }

    /// The first and second integrals of that Ψ over each step, if they were asked for.
    pub fn integrals_at_edge(&self, mode: usize, field: usize, edge: Side) -> Option<&[Pair]> {
        let found = &self.integrals[2 * (mode * self.fields() + field) + edge as usize];
        self.manner.needs_integrals.then_some(found)
    }

    /// Takes even steps to a time, on elements with these edges.
    pub fn advance(&mut self, edges: &[f64], to: f64, steps: usize) -> Result<()> {
        let clock = Clock {
            from: self.time(),
            to,
            steps: steps as u64,
        };
        let mut time_loop = self.loop_on(edges, clock)?;
        let is_short = steps * self.modes.len() < WORTH_CONDENSING;
        let afresh = is_short || self.manner.needs_integrals;
        let grid = &time_loop.field.grid;
        let mut stepper = implicit(grid, self.scheme, clock.step(), self.modes.len(), afresh)?;
        let fields = self.fields();
        let ends = [0, grid.nodes().len() - 1];
        for _ in 0..steps {
            time_loop.advance(&mut *stepper, 1)?;
            self.times.push(time_loop.time());
            for (kept, integrals) in self.integrals.iter_mut().zip(stepper.edge_integrals()) {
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
        let steps = clock.pace(0);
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
            jumps: self.manner.jumps,
            switch_on: Some(SwitchOn {
                start: self.manner.from,
                duration: self.manner.switch_on,
            }),
            is_untruncated: self.manner.is_untruncated,
        };
        let mut time_loop =
            TimeLoop::new(GridField::zeros(self.grid(edges)?, self.modes.len()), steps);
        time_loop.add_particle(self.trajectory, source, None)?;
        Ok(time_loop)
    }

    fn grid(&self, edges: &[f64]) -> Result<Arc<Grid>> {
        let mut grid = Grid::elements(&self.equation, edges, self.manner.degree)?;
        if !self.equation.problem.outline().is_plain {
            let inwards = usize::from(self.equation.is_irregular(Side::Below));
            grid.add_viscosity(|sigma| VISCOSITY * self.equation.speeds(sigma)[inwards]);
        }
        Ok(Arc::new(grid))
    }
}
