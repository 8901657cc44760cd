//! What a moving particle feeds into each step: its sources at both ends, and its crossings.

use crate::error::Result;
use crate::numbers::vectors::LANES;
use crate::particle::crossing::{Crossing, find_crossings};
use crate::particle::jumps::{JumpProgram, SwitchOn};
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::scheme::Scheme;
use crate::space::correction::{Correction, Sources};
use crate::space::grid::Grid;

/// Equal steps between two times.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub from: f64,
    pub to: f64,
    pub steps: u64,
}

impl Clock {
    pub fn step(&self) -> f64 {
        (self.to - self.from) / self.steps.max(1) as f64
    }

    /// The time after `steps` steps. The last is exact.
    pub fn time(&self, steps: u64) -> f64 {
        if steps == self.steps {
            self.to
        } else {
            self.from + steps as f64 * self.step()
        }
    }
}

/// A crossing's weighted time jumps, for one real column: Υ + J_H of the paper.
#[derive(Clone, Copy, Debug)]
pub struct Kick {
    pub node: usize,
    pub column: usize,
    pub psi: f64,
    pub pi: f64,
}

/// The right side of one step, apart from the state.
pub struct Drive<'a> {
    pub start: &'a Sources,
    pub end: &'a Sources,
    pub kicks: &'a [Kick],
}

/// Produces the [`Drive`] of step after step. Tables come in batches of one vector's worth.
pub struct Driver {
    clock: Clock,
    scheme: &'static Scheme,
    tables: JumpProgram,
    crossing_tables: JumpProgram,
    correction: Correction,
    /// The first instant of the batch in `tables`, and the instant that `end` is for.
    batch: Option<u64>,
    instant: Option<u64>,
    start: Sources,
    end: Sources,
    /// For the steps that end in the batch. Each crossing has one kick for each column.
    crossings: Vec<Crossing>,
    kicks: Vec<Kick>,
}

impl Driver {
    pub fn new(
        modes: &[&Problem],
        grid: &Grid,
        scheme: &'static Scheme,
        jumps: usize,
        clock: Clock,
        switch_on: Option<SwitchOn>,
    ) -> Self {
        let (terms, columns) = (scheme.source_terms(), 2 * modes.len());
        let correction = Correction::new(grid, jumps, terms, columns);
        Self {
            clock,
            scheme,
            tables: JumpProgram::new(modes, jumps, terms, switch_on),
            crossing_tables: JumpProgram::new(modes, 0, scheme.crossing.len(), switch_on),
            batch: None,
            instant: None,
            start: correction.blank(),
            end: correction.blank(),
            correction,
            crossings: Vec::with_capacity(grid.nodes.len()),
            kicks: Vec::with_capacity(grid.nodes.len() * columns),
        }
    }

    /// The times that the trajectory must cover to move to an instant.
    pub fn times_needed(&self, instant: u64) -> [f64; 2] {
        let first = instant - instant % LANES as u64;
        let last = (first + LANES as u64 - 1).min(self.clock.steps);
        [
            self.clock.time(first.saturating_sub(1)),
            self.clock.time(last),
        ]
    }

    /// Moves to the time after `instant` steps.
    pub fn move_to(&mut self, instant: u64, grid: &Grid, trajectory: &Trajectory) -> Result<()> {
        let lane = (instant % LANES as u64) as usize;
        if self.batch != Some(instant - lane as u64) {
            self.load_batch(instant - lane as u64, grid, trajectory)?;
        }
        std::mem::swap(&mut self.start, &mut self.end);
        let position = trajectory.value(0, self.clock.time(instant));
        self.correction
            .apply(grid, position, self.tables.table(lane), &mut self.end);
        self.instant = Some(instant);
        Ok(())
    }

    /// The drive of the step between the last two instants moved to, which must be neighbours.
    pub fn drive(&self) -> Drive<'_> {
        let step = self.instant.unwrap_or(0);
        let first = self
            .crossings
            .partition_point(|crossing| crossing.step < step);
        let last = self
            .crossings
            .partition_point(|crossing| crossing.step <= step);
        let columns = self.tables.columns;
        Drive {
            start: &self.start,
            end: &self.end,
            kicks: &self.kicks[first * columns..last * columns],
        }
    }

    /// The first mode's jumps at the present instant.
    pub fn jumps(&self) -> Vec<Vec<num_complex::Complex64>> {
        self.tables
            .complex_table((self.instant.unwrap_or(0) % LANES as u64) as usize, 0)
    }

    fn load_batch(&mut self, first: u64, grid: &Grid, trajectory: &Trajectory) -> Result<()> {
        self.batch = None;
        let clock = self.clock;
        let count = (clock.steps + 1 - first).min(LANES as u64);
        let times: [f64; LANES] = std::array::from_fn(|lane| clock.time(first + lane as u64));
        self.tables.run(trajectory, &times[..count as usize])?;

        self.crossings.clear();
        self.kicks.clear();
        for step in first.max(1)..first + count {
            let ends = [clock.time(step - 1), clock.time(step)];
            find_crossings(&grid.nodes, trajectory, step, ends, &mut self.crossings);
        }
        let columns = self.tables.columns;
        for batch in self.crossings.chunks(LANES) {
            let times: [f64; LANES] = std::array::from_fn(|lane| batch[lane % batch.len()].time);
            self.crossing_tables
                .run(trajectory, &times[..batch.len()])?;
            for (lane, crossing) in batch.iter().enumerate() {
                let (node, psi, pi) = (crossing.node, 0.0, 0.0);
                let at = self.kicks.len();
                self.kicks.extend((0..columns).map(|column| Kick {
                    node,
                    column,
                    psi,
                    pi,
                }));
                let table = self.crossing_tables.table(lane);
                let remaining = clock.time(crossing.step) - crossing.time;
                for k in 0..self.scheme.crossing.len() {
                    let weight =
                        crossing.sign * self.scheme.crossing_weight(k, remaining, clock.step());
                    for kick in &mut self.kicks[at..] {
                        kick.psi += weight * table[k * columns + kick.column];
                        kick.pi += weight * table[(k + 1) * columns + kick.column];
                    }
                }
            }
        }
        self.batch = Some(first);
        Ok(())
    }
}
