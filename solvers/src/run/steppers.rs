//! The implicit steppers of one grid, cached by step size.

use std::sync::Arc;

use discotex_core::error::Result;
use discotex_core::problem::scheme::Scheme;
use discotex_core::space::grid::Grid;
use discotex_core::time::clock::Clock;
use discotex_core::time::stepper::{Stepper, WORTH_CONDENSING, implicit};

/// The cache holds about this many nodes in all, at 3 kB each, and at least two steppers.
const KEPT_NODES: usize = 30_000;

pub struct StepperCache {
    grid: Arc<Grid>,
    scheme: &'static Scheme,
    clock: Clock,
    /// Whether to use a banded LU solve in each step, for less rounding error.
    is_precise: bool,
    /// With the exponent of each step size; the most recently used is last.
    kept: Vec<(i32, Box<dyn Stepper>)>,
}

impl StepperCache {
    pub fn new(grid: &Arc<Grid>, scheme: &'static Scheme, clock: Clock, is_precise: bool) -> Self {
        Self {
            grid: grid.clone(),
            scheme,
            clock,
            is_precise,
            kept: Vec::new(),
        }
    }

    /// The stepper for steps of 2^`exponent` ticks.
    pub fn get(&mut self, exponent: i32) -> Result<&mut dyn Stepper> {
        let stepper = match self.kept.iter().position(|(known, _)| *known == exponent) {
            Some(index) => self.kept.remove(index).1,
            None => self.build(f64::from(exponent).exp2())?,
        };
        let index = self.kept.len();
        self.kept.push((exponent, stepper));
        Ok(&mut *self.kept[index].1)
    }

    /// A new stepper. If the cache is full, the least recently used one is dropped first.
    fn build(&mut self, ticks: f64) -> Result<Box<dyn Stepper>> {
        let capacity = KEPT_NODES / (self.grid.unknowns() * self.grid.shape.size());
        if self.kept.len() >= capacity.max(2) {
            self.kept.remove(0);
        }
        let is_rare = (self.clock.steps as f64) < WORTH_CONDENSING as f64 * ticks;
        implicit(
            &self.grid,
            self.scheme,
            ticks * self.clock.step(),
            1,
            self.is_precise || is_rare,
        )
    }
}
