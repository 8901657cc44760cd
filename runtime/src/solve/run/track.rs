//! A field on one grid, with a stepper for each size of step that it has met.

use std::sync::Arc;

use crate::error::Result;
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::slice::{Cut, Pair, Slice};
use crate::space::state::State;
use crate::time::clock::Clock;
use crate::time::stepper::{Stepper, implicit};

/// The steppers that are kept hold about this many nodes in all, at 3 kB each; but at least two are.
const KEPT_NODES: usize = 30_000;
/// Condensing costs as much as this many steps by banded solves.
const WORTH_CONDENSING: f64 = 24.0;

pub struct Track {
    pub grid: Arc<Grid>,
    pub state: State,
    pub steppers: Steppers,
}

pub struct Steppers {
    grid: Arc<Grid>,
    scheme: &'static Scheme,
    clock: Clock,
    /// Whether to solve afresh in each step, for less rounding.
    is_precise: bool,
    /// By the step's power of two, the last one used last.
    kept: Vec<(i32, Box<dyn Stepper>)>,
}

impl Steppers {
    /// For steps of this power of two of ticks.
    pub fn get(&mut self, exponent: i32) -> Result<&mut dyn Stepper> {
        let (grid, ticks) = (&self.grid, f64::from(exponent).exp2());
        let stepper: Box<dyn Stepper> =
            match self.kept.iter().position(|(known, _)| *known == exponent) {
                Some(index) => self.kept.remove(index).1,
                None => {
                    let (h, most) = (
                        ticks * self.clock.step(),
                        KEPT_NODES / (grid.unknowns() * grid.shape.size()),
                    );
                    if self.kept.len() >= most.max(2) {
                        self.kept.remove(0);
                    }
                    let is_rare = (self.clock.steps as f64) < WORTH_CONDENSING * ticks;
                    implicit(grid, self.scheme, h, 1, self.is_precise || is_rare)?
                }
            };
        let index = self.kept.len();
        self.kept.push((exponent, stepper));
        Ok(&mut *self.kept[index].1)
    }
}

impl Track {
    pub fn new(grid: Grid, scheme: &'static Scheme, clock: Clock, is_precise: bool) -> Self {
        let grid = Arc::new(grid);
        Self {
            state: State::on(&grid, 1),
            steppers: Steppers {
                grid: grid.clone(),
                scheme,
                clock,
                is_precise,
                kept: Vec::new(),
            },
            grid,
        }
    }

    /// All the fields, node by node.
    pub fn whole(&self) -> Vec<Pair> {
        self.state.whole(self.grid.nodes().len())
    }

    /// Reads one field, given the cuts of all if there is a particle.
    pub fn read<T>(&self, field: usize, cuts: &[Cut], read: impl FnOnce(Slice<'_>) -> T) -> T {
        read(Slice {
            basis: &self.grid.basis,
            field: &|node| self.state.of_field(field, node),
            cut: cuts.get(field),
        })
    }
}
