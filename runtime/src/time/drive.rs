//! What a moving particle feeds into each step: its sources at both ends, and its crossings.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::clock::Pace;
use crate::error::Result;
use crate::numbers::vectors::LANES;
use crate::particle::crossing::{Crossing, find_crossings};
use crate::particle::jumps::{JumpProgram, SwitchOn};
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::scheme::Scheme;
use crate::space::correction::{Correction, Sources};
use crate::space::grid::Grid;

/// A crossing's weighted time jumps, for one real column: Υ + J_H of the paper.
#[derive(Clone, Copy, Debug)]
pub struct Kick {
    /// The unknown, which for one real field is the node.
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

/// How the particle's source is discretised.
#[derive(Clone, Copy)]
pub struct SourceSettings<'a> {
    /// Modes that share the operator and the worldline.
    pub modes: &'a [&'a Problem],
    pub scheme: &'static Scheme,
    /// The highest derivative whose jump is kept.
    pub jumps: usize,
    pub switch_on: Option<SwitchOn>,
    /// With an angle: whether to use the jumps of the full field in place of those of the truncated system of
    /// harmonics. They exist for any timelike worldline, but leave the highest harmonics less smooth at the particle.
    pub is_untruncated: bool,
}

/// A grid that is to be driven, and the lengths of its steps in those of the pace: 1, 2 or both.
pub struct Outlet<'a> {
    pub grid: &'a Arc<Grid>,
    pub spans: &'static [u64],
}

/// The driver's work for one [`Outlet`].
struct Channel {
    grid: Arc<Grid>,
    spans: &'static [u64],
    correction: Correction,
    /// At the latest instants that a step of the shortest span ends on, the newest first.
    sources: Vec<Sources>,
    /// For the steps that end in the batch.
    crossings: Vec<Crossing>,
    /// For each span. Each crossing has one kick for each ladder.
    kicks: Vec<Vec<Kick>>,
}

/// Produces the [`Drive`] of step after step. Tables come in batches of one vector's worth.
pub struct Driver {
    pace: Pace,
    scheme: &'static Scheme,
    tables: JumpProgram,
    crossing_tables: JumpProgram,
    channels: Vec<Channel>,
    /// The instants in `tables`, and the present one with its lane there.
    batch: Range<u64>,
    instant: u64,
    lane: usize,
}

impl Driver {
    /// It is of no use until [`Self::start`] has been called.
    pub fn new(source: SourceSettings<'_>, outlets: &[Outlet<'_>], pace: Pace) -> Self {
        let scheme = source.scheme;
        let program = |jumps: usize, time_jumps: usize| {
            let mut program = JumpProgram::new(source.modes, jumps, time_jumps, source.switch_on);
            program.is_untruncated = source.is_untruncated;
            program
        };
        let mut driver = Self {
            pace,
            scheme,
            tables: program(source.jumps, scheme.source_terms()),
            crossing_tables: program(0, scheme.crossing.len()),
            channels: Vec::new(),
            batch: 0..0,
            instant: 0,
            lane: 0,
        };
        driver.connect(outlets);
        driver
    }

    /// Drives these grids from now on, once it has been started again.
    pub fn connect(&mut self, outlets: &[Outlet<'_>]) {
        let JumpProgram { top, ladders, .. } = self.tables;
        let channel = |&Outlet { grid, spans }: &Outlet<'_>| {
            let correction = Correction::new(
                grid,
                top,
                self.scheme.source_terms(),
                ladders / grid.block(),
            );
            let nodes = grid.nodes().len();
            Channel {
                grid: grid.clone(),
                spans,
                sources: vec![correction.blank(); spans.len() + 1],
                correction,
                crossings: Vec::with_capacity(nodes),
                kicks: spans
                    .iter()
                    .map(|_| Vec::with_capacity(nodes * ladders))
                    .collect(),
            }
        };
        self.channels = outlets.iter().map(channel).collect();
    }

    /// Goes to the instant 0 of a pace, which the trajectory must cover.
    pub fn start(&mut self, pace: Pace, trajectory: &Trajectory) -> Result<()> {
        self.change_pace(pace);
        self.tables.run(trajectory, &[pace.time(0)])?;
        self.arrive(0, trajectory);
        Ok(())
    }

    /// Goes on at a pace whose instant 0 is the present one.
    pub fn change_pace(&mut self, pace: Pace) {
        (self.pace, self.instant, self.batch) = (pace, 0, 0..1);
    }

    /// The time up to which the trajectory must reach for the next step.
    pub fn time_needed(&self) -> f64 {
        self.pace.time(self.next_batch().end - 1)
    }

    fn next_batch(&self) -> Range<u64> {
        match self.instant + 1 {
            next if next < self.batch.end => self.batch.clone(),
            next => next..(next + LANES as u64).min(self.pace.last() + 1),
        }
    }

    /// Moves to the next instant.
    pub fn step(&mut self, trajectory: &Trajectory) -> Result<()> {
        let batch = self.next_batch();
        if batch != self.batch {
            self.load(batch, trajectory)?;
        }
        self.instant += 1;
        self.arrive((self.instant - self.batch.start) as usize, trajectory);
        Ok(())
    }

    fn arrive(&mut self, lane: usize, trajectory: &Trajectory) {
        self.lane = lane;
        let position = trajectory.value(0, self.pace.time(self.instant));
        for channel in &mut self.channels {
            if self.instant.is_multiple_of(channel.spans[0]) {
                channel.sources.rotate_right(1);
                let (table, sources) = (self.tables.table(lane), &mut channel.sources[0]);
                channel
                    .correction
                    .apply(&channel.grid, position, table, sources);
            }
        }
    }

    /// The drive of the step that has just ended, for an outlet and the index of one of its spans.
    pub fn drive(&self, outlet: usize, span: usize) -> Drive<'_> {
        let channel = &self.channels[outlet];
        let [first, last] = [self.instant - channel.spans[span], self.instant].map(|instant| {
            channel
                .crossings
                .partition_point(|crossing| crossing.step <= instant)
        });
        let ladders = self.tables.ladders;
        Drive {
            start: &channel.sources[span + 1],
            end: &channel.sources[0],
            kicks: &channel.kicks[span][first * ladders..last * ladders],
        }
    }

    /// A mode's jumps of one field at the present instant.
    pub fn jumps(&self, mode: usize, field: usize) -> Vec<Vec<Complex64>> {
        self.tables.field_table(self.lane, mode, field)
    }

    fn load(&mut self, batch: Range<u64>, trajectory: &Trajectory) -> Result<()> {
        crate::interrupt::check()?;
        let (pace, count) = (self.pace, (batch.end - batch.start) as usize);
        let times: [f64; LANES] = std::array::from_fn(|lane| pace.time(batch.start + lane as u64));
        self.tables.run(trajectory, &times[..count])?;
        for channel in &mut self.channels {
            channel.crossings.clear();
            for step in batch.clone() {
                let ends = [pace.time(step - 1), pace.time(step)];
                find_crossings(
                    channel.grid.nodes(),
                    trajectory,
                    step,
                    ends,
                    &mut channel.crossings,
                );
            }
            channel.weigh_crossings(&mut self.crossing_tables, self.scheme, pace, trajectory)?;
        }
        self.batch = batch;
        Ok(())
    }
}

impl Channel {
    fn weigh_crossings(
        &mut self,
        tables: &mut JumpProgram,
        scheme: &Scheme,
        pace: Pace,
        trajectory: &Trajectory,
    ) -> Result<()> {
        let (ladders, size) = (tables.ladders, self.grid.block());
        self.kicks.iter_mut().for_each(Vec::clear);
        for batch in self.crossings.chunks(LANES) {
            let times: [f64; LANES] = std::array::from_fn(|lane| batch[lane % batch.len()].time);
            tables.run(trajectory, &times[..batch.len()])?;
            for (lane, crossing) in batch.iter().enumerate() {
                let table = tables.table(lane);
                for (&span, kicks) in self.spans.iter().zip(&mut self.kicks) {
                    let at = kicks.len();
                    kicks.extend((0..ladders).map(|ladder| Kick {
                        node: crossing.node * size + ladder % size,
                        column: ladder / size,
                        psi: 0.0,
                        pi: 0.0,
                    }));
                    let remaining = pace.time(crossing.step.next_multiple_of(span)) - crossing.time;
                    for k in 0..scheme.crossing.len() {
                        let h = span as f64 * pace.step();
                        let weight = crossing.sign * scheme.crossing_weight(k, remaining, h);
                        for (ladder, kick) in kicks[at..].iter_mut().enumerate() {
                            kick.psi += weight * table[k * ladders + ladder];
                            kick.pi += weight * table[(k + 1) * ladders + ladder];
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
