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
use crate::solve::evolution::unbounded;
use crate::solve::mesher::{Demand, of_coefficients};
use crate::space::grid::Grid;
use crate::space::slice::{Cut, Pair, Slice};
use crate::space::state::State;
use crate::time::clock::Clock;
use crate::time::drive::{Driver, Outlet};
use crate::time::stepper::implicit;

/// Condensing costs as much as this many steps of one mode by banded solves.
const WORTH_CONDENSING: usize = 24;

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
    present: Option<Present>,
    /// The ends of the steps so far.
    pub times: Vec<f64>,
    /// Ψ and Π then, as `[mode][field][edge][time]`.
    series: Vec<Vec<Pair>>,
    /// The first and second integrals of Ψ over each step, in the same order.
    integrals: Vec<Vec<Pair>>,
}

struct Present {
    edges: Vec<f64>,
    grid: Arc<Grid>,
    state: State,
    driver: Driver,
}

impl Equation {
    /// The edges of cells on which polynomials of a degree fit the coefficients, so that the field has at most
    /// this relative error from them. There are none if more than `most_elements` would be needed.
    pub fn cells(
        &self,
        degree: usize,
        target: f64,
        most_elements: usize,
    ) -> Result<Option<Vec<f64>>> {
        let demand = Demand {
            degree,
            target,
            most_elements,
            data_moves: false,
        };
        Ok(of_coefficients(self, demand)?.map(|mesh| mesh.edges))
    }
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
        let mut present = self.on(edges, clock)?;
        let Present {
            grid,
            state,
            driver,
            ..
        } = &mut present;
        let is_short = steps * self.modes.len() < WORTH_CONDENSING;
        let afresh = is_short || self.manner.needs_integrals;
        let mut stepper = implicit(grid, self.scheme, clock.step(), self.modes.len(), afresh)?;
        driver.start(clock.pace(0), self.trajectory)?;
        let (fields, ends) = (self.fields(), [0, grid.nodes().len() - 1]);
        for step in 1..=steps {
            driver.step(self.trajectory)?;
            stepper.step(state, Some(&driver.drive(0, 0)));
            self.times.push(clock.time(step as f64));
            for (kept, integrals) in self.integrals.iter_mut().zip(stepper.edge_integrals()) {
                kept.push(*integrals);
            }
            for (index, series) in self.series.iter_mut().enumerate() {
                series.push(state.of_mode(index / 2 / fields, index / 2 % fields, ends[index % 2]));
            }
        }
        let is_bounded = state.is_bounded();
        self.present = Some(present);
        is_bounded.then_some(()).ok_or_else(|| unbounded(to))
    }

    /// The field on a mesh.
    fn on(&mut self, edges: &[f64], clock: Clock) -> Result<Present> {
        if let Some(present) = self.present.take_if(|present| present.edges == edges) {
            return Ok(present);
        }
        let mut grid = Grid::elements(&self.equation, edges, self.manner.degree)?;
        if !self.equation.problem.outline().is_plain {
            let inwards = usize::from(self.equation.is_irregular(Side::Below));
            grid.add_viscosity(|sigma| VISCOSITY * self.equation.speeds(sigma)[inwards]);
        }
        let grid = Arc::new(grid);
        let (outlets, mut state) = (
            [Outlet {
                grid: &grid,
                spans: &[1],
            }],
            State::on(&grid, self.modes.len()),
        );
        let driver = match self.present.take() {
            Some(mut old) => {
                let position = self.trajectory.value(0, clock.from);
                let merged = grid.merged_from(&old.grid, position);
                for (mode, field) in (0..self.modes.len())
                    .flat_map(|mode| (0..self.fields()).map(move |field| (mode, field)))
                {
                    let slice = Slice {
                        basis: &old.grid.basis,
                        field: &|node| old.state.of_mode(mode, field, node),
                        cut: Some(&Cut::new(position, &old.driver.jumps(mode, field))),
                    };
                    for (node, [psi, pi]) in slice.on(grid.nodes()).into_iter().enumerate() {
                        let entry = 2 * (node * self.fields() + field);
                        state.set(mode, entry, psi);
                        state.set(mode, entry + 1, pi);
                    }
                    for (element, part) in merged.iter().flat_map(|one| [(one, 0), (one, 1)]) {
                        for (node, value) in element.project(|node| (slice.field)(node)[part]) {
                            state.set(mode, 2 * (node * self.fields() + field) + part, value);
                        }
                    }
                }
                old.driver.connect(&outlets);
                old.driver
            }
            None => {
                let rise = SwitchOn {
                    start: self.manner.from,
                    duration: self.manner.switch_on,
                };
                Driver::new(
                    self.modes,
                    &outlets,
                    self.scheme,
                    self.manner.jumps,
                    clock.pace(0),
                    Some(rise),
                )
                .untruncated(self.manner.is_untruncated)
            }
        };
        Ok(Present {
            edges: edges.into(),
            grid,
            state,
            driver,
        })
    }
}
