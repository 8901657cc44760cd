//! The particle's contribution to each time step: the jump corrections at both ends of the step, and a term for
//! each node that the particle crosses during it.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::clock::Steps;
use crate::error::Result;
use crate::numbers::vectors::LANES;
use crate::particle::crossing::{Crossing, find_crossings};
use crate::particle::jumps::{JumpProgram, SwitchOn};
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::scheme::Scheme;
use crate::space::correction::{Correction, Sources};
use crate::space::grid::Grid;

/// The weighted time jumps of one node crossing, for one real column: Υ + J_H of the paper.
#[derive(Clone, Copy, Debug)]
pub struct CrossingTerm {
    /// The index of the unknown; for one real field, that of the node.
    pub node: usize,
    pub column: usize,
    pub psi: f64,
    pub pi: f64,
}

/// The inhomogeneous part of one step.
pub struct Forcing<'a> {
    pub start: &'a Sources,
    pub end: &'a Sources,
    pub crossing_terms: &'a [CrossingTerm],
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

/// The source terms on one grid.
struct GridSources {
    grid: Arc<Grid>,
    /// The lengths of its steps, as multiples of the basic step: 1, 2 or both.
    multiples: &'static [u64],
    correction: Correction,
    /// The corrections at the ends of the most recent steps, the newest first.
    sources: Vec<Sources>,
    /// The node crossings during the present batch of steps.
    crossings: Vec<Crossing>,
    /// For each step length, one term for each crossing and each real component of each mode.
    crossing_terms: Vec<Vec<CrossingTerm>>,
}

/// Produces the [`Forcing`] of successive steps. Jump tables are evaluated in batches, one time in each SIMD lane.
pub struct SourceTerms {
    steps: Steps,
    scheme: &'static Scheme,
    tables: JumpProgram,
    crossing_tables: JumpProgram,
    grids: Vec<GridSources>,
    /// The indices of the times in `tables`; then the present index, and its lane.
    batch: Range<u64>,
    instant: u64,
    lane: usize,
}

impl SourceTerms {
    /// [`Self::connect`] and [`Self::start`] must be called before the first step.
    pub fn new(source: SourceSettings<'_>, steps: Steps) -> Self {
        let scheme = source.scheme;
        let program = |jumps: usize, time_jumps: usize| {
            let mut program = JumpProgram::new(source.modes, jumps, time_jumps, source.switch_on);
            program.is_untruncated = source.is_untruncated;
            program
        };
        Self {
            steps,
            scheme,
            tables: program(source.jumps, scheme.source_terms()),
            crossing_tables: program(0, scheme.crossing.len()),
            grids: Vec::new(),
            batch: 0..0,
            instant: 0,
            lane: 0,
        }
    }

    /// Sets the grid, and a coarse one for step doubling. [`Self::start`] must follow.
    pub fn connect(&mut self, grid: &Arc<Grid>, coarse: Option<&Arc<Grid>>) {
        let components = self.tables.sequences;
        let terms = self.scheme.source_terms();
        let on = |grid: &Arc<Grid>, multiples: &'static [u64]| {
            let correction =
                Correction::new(grid, self.tables.top, terms, components / grid.block());
            let nodes = grid.nodes().len();
            let no_terms = |_| Vec::with_capacity(nodes * components);
            GridSources {
                grid: grid.clone(),
                multiples,
                sources: vec![correction.blank(); multiples.len() + 1],
                correction,
                crossings: Vec::with_capacity(nodes),
                crossing_terms: multiples.iter().map(no_terms).collect(),
            }
        };
        self.grids = match coarse {
            None => vec![on(grid, &[1])],
            Some(coarse) => vec![on(grid, &[1, 2]), on(coarse, &[2])],
        };
    }

    /// Moves to the start of these steps, which the trajectory must cover.
    pub fn start(&mut self, steps: Steps, trajectory: &Trajectory) -> Result<()> {
        self.change_steps(steps);
        self.tables.run(trajectory, &[steps.time(0)])?;
        self.arrive(0, trajectory);
        Ok(())
    }

    /// Continues with other steps, which start at the present time.
    pub fn change_steps(&mut self, steps: Steps) {
        (self.steps, self.instant, self.batch) = (steps, 0, 0..1);
    }

    /// The time up to which the trajectory must reach for the next step.
    pub fn time_needed(&self) -> f64 {
        self.steps.time(self.next_batch().end - 1)
    }

    fn next_batch(&self) -> Range<u64> {
        match self.instant + 1 {
            next if next < self.batch.end => self.batch.clone(),
            next => next..(next + LANES as u64).min(self.steps.last() + 1),
        }
    }

    /// Moves to the end of the next step.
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
        let position = trajectory.value(0, self.steps.time(self.instant));
        for own in &mut self.grids {
            if self.instant.is_multiple_of(own.multiples[0]) {
                own.sources.rotate_right(1);
                let table = self.tables.table(lane);
                let sources = &mut own.sources[0];
                own.correction.apply(&own.grid, position, table, sources);
            }
        }
    }

    /// The forcing of the step that has just ended, given the index of a grid and of one of its step lengths.
    pub fn forcing(&self, grid: usize, multiple: usize) -> Forcing<'_> {
        let own = &self.grids[grid];
        let crossings_until = |end: u64| own.crossings.partition_point(|one| one.step <= end);
        let first = crossings_until(self.instant - own.multiples[multiple]);
        let last = crossings_until(self.instant);
        let components = self.tables.sequences;
        Forcing {
            start: &own.sources[multiple + 1],
            end: &own.sources[0],
            crossing_terms: &own.crossing_terms[multiple][first * components..last * components],
        }
    }

    /// The jump table of one field of one mode at the present time.
    pub fn jumps(&self, mode: usize, field: usize) -> Vec<Vec<Complex64>> {
        self.tables.field_table(self.lane, mode, field)
    }

    fn load(&mut self, batch: Range<u64>, trajectory: &Trajectory) -> Result<()> {
        let steps = self.steps;
        let count = (batch.end - batch.start) as usize;
        let times: [f64; LANES] = std::array::from_fn(|lane| steps.time(batch.start + lane as u64));
        self.tables.run(trajectory, &times[..count])?;
        for own in &mut self.grids {
            let nodes = own.grid.nodes();
            own.crossings.clear();
            for step in batch.clone() {
                let ends = [steps.time(step - 1), steps.time(step)];
                find_crossings(nodes, trajectory, step, ends, &mut own.crossings);
            }
            own.weigh_crossings(&mut self.crossing_tables, self.scheme, steps, trajectory)?;
        }
        self.batch = batch;
        Ok(())
    }
}

impl GridSources {
    fn weigh_crossings(
        &mut self,
        tables: &mut JumpProgram,
        scheme: &Scheme,
        steps: Steps,
        trajectory: &Trajectory,
    ) -> Result<()> {
        let components = tables.sequences;
        let size = self.grid.block();
        self.crossing_terms.iter_mut().for_each(Vec::clear);
        for batch in self.crossings.chunks(LANES) {
            let times: [f64; LANES] = std::array::from_fn(|lane| batch[lane % batch.len()].time);
            tables.run(trajectory, &times[..batch.len()])?;
            for (lane, crossing) in batch.iter().enumerate() {
                let table = tables.table(lane);
                for (&multiple, terms) in self.multiples.iter().zip(&mut self.crossing_terms) {
                    let at = terms.len();
                    terms.extend((0..components).map(|component| CrossingTerm {
                        node: crossing.node * size + component % size,
                        column: component / size,
                        psi: 0.0,
                        pi: 0.0,
                    }));
                    let remaining =
                        steps.time(crossing.step.next_multiple_of(multiple)) - crossing.time;
                    for k in 0..scheme.crossing.len() {
                        let h = multiple as f64 * steps.step();
                        let weight = crossing.sign * scheme.crossing_weight(k, remaining, h);
                        for (component, term) in terms[at..].iter_mut().enumerate() {
                            term.psi += weight * table[k * components + component];
                            term.pi += weight * table[(k + 1) * components + component];
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
