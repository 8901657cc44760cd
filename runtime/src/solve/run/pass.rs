//! One pass: a fine and a coarse solution on one mesh, advanced together with steps that adapt.
//!
//! The coarse one takes whole steps and the fine one halves. The fine one also tries each whole step,
//! and the distance between its two results is the local error that the steps are chosen by.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::pacing::{Pacing, Room};
use super::record::{Frame, Outcome, Plan, Record, Row};
use super::track::Steppers;
use super::watch::{Drift, Watch};
use crate::error::Result;
use crate::particle::worldline::Trajectory;
use crate::problem::defaults::StepperKind;
use crate::problem::equation::Equation;

use crate::solve::settings::ControlFactors;
use crate::solve::start::Start;
use crate::space::grid::{Grid, Mesh};
use crate::space::slice::{Cut, Pair, Slice};
use crate::space::state::State;
use crate::space::tail::Tail;
use crate::time::SourceSettings;
use crate::time::clock::Pace;
use crate::time::time_loop::{GridField, OnGrid, TimeLoop};

/// Below this target a pass gives up speed for less rounding: it solves afresh in each step, with a
/// rule whose residues cancel less.
pub const PRECISE: f64 = 1e-11;
/// The rounding of one step, relative to the field, in each of those two ways.
const STEP_ROUNDING: [f64; 2] = [2e-13, 1e-14];
/// A step need be no more accurate than this share of what the mesh leaves out.
const OF_TAIL: f64 = 0.05;
/// An error that halving the step lowers by less than this is noise: rounding, or waves far too fast
/// for the step. It does not add up over the steps, so it may be as large as the target, or as this.
const LEAST_GAIN: f64 = 32.0;
const MOST_NOISE: f64 = 1e-11;
/// A step costs as much as this many more nodes would, for its jumps.
const OVERHEAD_NODES: usize = 400;

/// Everything that fixes a pass.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Design {
    pub mesh: Mesh,
    /// Of the coarse solution.
    pub degree: usize,
    /// The real components at a node.
    pub components: usize,
    /// The local error allowed, relative to the field's size, and a guess at that size.
    pub target: f64,
    pub size: f64,
    /// The time over which the errors of the steps add up.
    pub crossing_time: f64,
    pub first_step: f64,
    /// The most nodes times steps.
    pub most_work: f64,
    /// Whether it gives up speed for less rounding. See [`PRECISE`].
    pub is_precise: bool,
}

impl Design {
    pub fn fine_degree(&self) -> usize {
        self.degree + Tail::GAP
    }

    pub fn jumps(&self) -> usize {
        self.degree + 1
    }

    pub fn order(&self) -> usize {
        if self.is_precise { 9 } else { 11 }
    }

    /// The work of one step.
    pub fn work(&self) -> f64 {
        (self.mesh.count() * self.fine_degree() + OVERHEAD_NODES) as f64 * self.components as f64
    }
}

/// All that a pass needs to go on from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Progress {
    pub design: Design,
    pub pacing: Pacing,
    pub watch: Watch,
    /// Whether a step was taken in spite of its error.
    pub was_forced: bool,
    /// The error of the last try, if that was too long.
    rejected: Option<f64>,
    record: Record,
    /// The fine one and the coarse one. They are up to date only in what [`Pass::saved`] gives.
    fields: Option<[Vec<Pair>; 2]>,
}

impl Progress {
    pub fn new(design: Design, plan: &Plan) -> Self {
        Self {
            pacing: Pacing::new(design.first_step / plan.clock.step().max(f64::MIN_POSITIVE)),
            watch: Watch::new(design.mesh.count()),
            design,
            was_forced: false,
            rejected: None,
            record: Record::default(),
            fields: None,
        }
    }
}

pub struct Pass {
    pub progress: Progress,
    plan: Plan,
    /// The fine solution, which takes half steps.
    fine: TimeLoop<Trajectory>,
    fine_steppers: Steppers,
    coarse: GridField,
    coarse_steppers: Steppers,
    /// The fine solution after one whole step in place of the two halves.
    whole: State,
    /// For each field, if there is a particle.
    cuts: Vec<Cut>,
    tail: Tail,
}

impl Pass {
    pub fn new(
        equation: &Equation,
        factors: &ControlFactors,
        start: &Start,
        plan: &Plan,
        mut progress: Progress,
    ) -> Result<Self> {
        let design = &progress.design;
        let scheme = equation
            .problem
            .schemes()
            .find(StepperKind::Imp, design.order())?;
        let zeros = |degree: usize| {
            Grid::on_mesh(equation, &design.mesh, degree)
                .map(|grid| GridField::zeros(Arc::new(grid), 1))
        };
        let steps = Pace {
            origin: progress.pacing.ticks,
            ..plan.clock.pace(0)
        };
        let mut fine = TimeLoop::new(zeros(design.fine_degree())?, steps);
        let mut coarse = zeros(design.degree)?;
        if !design.is_precise && design.components == 1 {
            progress.watch.drift = Drift::of(equation, &fine.field.grid, design.crossing_time);
        }
        if start.is_sourced {
            let modes = [&equation.problem];
            let source = SourceSettings {
                jumps: design.jumps(),
                ..factors.source(&modes, scheme)
            };
            fine.add_particle(
                Trajectory::new(equation, factors.from)?,
                source,
                Some(&coarse.grid),
            )?;
        }
        let cuts = cuts(&fine);
        let saved = progress.fields.take();
        for (index, field) in [&mut fine.field, &mut coarse].into_iter().enumerate() {
            match &saved {
                Some(fields) => field.state.fill(&fields[index]),
                None => field
                    .state
                    .fill(&start.on(field.grid.nodes(), cuts.first())?),
            }
        }
        let steppers = |grid| Steppers::new(grid, scheme, plan.clock, design.is_precise);
        let mut pass = Self {
            plan: plan.clone(),
            fine_steppers: steppers(&fine.field.grid),
            coarse_steppers: steppers(&coarse.grid),
            whole: fine.field.state.clone(),
            tail: Tail::new(design.fine_degree()),
            progress,
            fine,
            coarse,
            cuts,
        };
        pass.look();
        Ok(pass)
    }

    pub fn saved(&self) -> Progress {
        Progress {
            fields: Some([self.fine.field.values(), self.coarse.values()]),
            ..self.progress.clone()
        }
    }

    pub fn time(&self) -> f64 {
        self.plan.clock.time(self.progress.pacing.ticks)
    }

    pub fn is_done(&self) -> bool {
        self.progress.pacing.ticks == self.plan.clock.steps as f64
    }

    /// Takes one step, or finds that it was too long.
    pub fn step(&mut self) -> Result<()> {
        let room = self.room();
        let exponent = self.progress.pacing.next(&room);
        let ticks = f64::from(exponent).exp2();
        self.fine.set_stride(ticks / 2.0);
        self.fine.save();
        self.whole.data.copy_from_slice(&self.fine.field.state.data);
        self.fine
            .advance(self.fine_steppers.get(exponent - 1)?, 2)?;
        self.fine.double_step(
            OnGrid::Own,
            self.fine_steppers.get(exponent)?,
            &mut self.whole,
        );

        let h = ticks * self.plan.clock.step();
        let Progress {
            design,
            watch,
            pacing,
            was_forced,
            rejected,
            ..
        } = &mut self.progress;
        let (error, size) = (
            distance(&self.fine.field.state, &self.whole, h),
            design.size.max(watch.largest),
        );
        let weight = (h / design.crossing_time).min(1.0);
        let rounding = STEP_ROUNDING[usize::from(design.is_precise)];
        let wanted = size * (design.target * weight).max(rounding);
        let most_noise = size * design.target.max(MOST_NOISE);
        if let Some(before) = rejected.take()
            && before <= most_noise.min(LEAST_GAIN * error)
        {
            watch.noise = watch.noise.max(2.0 * before.max(error).min(most_noise));
        }
        let floor = watch.noise.max(rounding * size);
        let bound = wanted.max(floor).max(OF_TAIL * watch.recent_tail);
        if error > bound && exponent > room.least() {
            pacing.reject(exponent);
            *rejected = Some(error);
            return self.fine.rewind();
        }
        self.fine.double_step(
            OnGrid::Coarse,
            self.coarse_steppers.get(exponent)?,
            &mut self.coarse.state,
        );
        for field in [&self.fine.field, &self.coarse] {
            field.check_bounded(self.fine.time())?;
        }
        *was_forced |= error > bound;
        if error > floor {
            watch.step_error = watch
                .step_error
                .max(error / weight / size.max(f64::MIN_POSITIVE));
        }
        if error > wanted {
            watch.unresolved = watch.unresolved.max(error);
        }
        watch.fade(weight);
        let share = error / bound.max(f64::MIN_POSITIVE);
        pacing.accept(exponent, share, error <= floor, &room);
        self.cuts = cuts(&self.fine);
        self.look();
        Ok(())
    }

    fn room(&mut self) -> Room {
        let (
            time,
            Progress {
                design,
                pacing,
                record,
                ..
            },
        ) = (self.time(), &self.progress);
        let (end, most) = (
            self.plan.clock.steps as f64,
            design.most_work / design.work(),
        );
        let longest = self
            .fine
            .worldline()
            .map_or(f64::INFINITY, |worldline| worldline.stride(time));
        Room {
            stop: self.plan.next_stop(record) as f64,
            end,
            longest: longest / self.plan.clock.step(),
            // Past the limit, the rest of the run gets a quarter as many steps again.
            shortest: if pacing.steps as f64 > most {
                8.0 * end / most
            } else {
                0.0
            },
        }
    }

    /// Reads the fine solution and the coarse one.
    pub fn slices<T>(&self, read: impl FnOnce([Slice<'_>; 2]) -> T) -> T {
        let shown = self.coarse.state.shape.shown;
        let cut = self.cuts.get(shown);
        self.fine.field.read(0, shown, cut, |fine| {
            self.coarse
                .read(0, shown, cut, |coarse| read([fine, coarse]))
        })
    }

    /// Notes the present field's errors, and keeps what is due. Doing so twice changes nothing.
    fn look(&mut self) {
        let Progress { design, watch, .. } = &mut self.progress;
        watch.look(
            &self.fine.field,
            &self.cuts,
            &self.tail,
            &self.plan,
            design.size,
        );
        watch.compare_ends([&self.fine.field, &self.coarse]);
        let is_now =
            |tick: Option<u64>| tick.is_some_and(|tick| tick as f64 == self.progress.pacing.ticks);
        let ([row, snapshot], time) = (
            self.plan.next(&self.progress.record).map(is_now),
            self.time(),
        );
        if row {
            let row = self.slices(|slices| {
                let places = self.plan.places(slices[0].cut).into_iter();
                let errors = places
                    .map(|place| self.progress.watch.error_near(slices, place.position, time));
                Row {
                    time,
                    values: self.plan.values(slices[0]),
                    errors: errors.collect(),
                }
            });
            self.progress.record.series.push(row);
        }
        if snapshot {
            let frame = self.frame();
            self.progress.record.snapshots.push(frame);
        }
    }

    fn frame(&self) -> Frame {
        Frame {
            time: self.time(),
            values: (0..self.fine.field.grid.nodes().len())
                .map(|node| self.fine.field.state.at_node(node))
                .collect(),
            errors: self.slices(|slices| self.progress.watch.errors_at_nodes(slices, self.time())),
            cut: self.cuts.get(self.fine.field.state.shape.shown).cloned(),
        }
    }

    /// The fine solution, once the pass is done.
    pub fn finish(mut self) -> (Outcome, Progress) {
        // The first rows were kept when nothing was known of the field's size.
        let least = self.progress.watch.rounding();
        for row in &mut self.progress.record.series {
            for errors in &mut row.errors {
                *errors = [0, 1].map(|part| errors[part].max(least[part]));
            }
        }
        let (watch, time) = (&self.progress.watch, self.time());
        let places = self.plan.places(self.cuts.first()).into_iter();
        let outcome = Outcome {
            errors: self.slices(|slices| {
                (places.enumerate())
                    .map(|place| watch.error_of_sample(slices, place, time))
                    .collect()
            }),
            basis: self.fine.field.grid.basis.clone(),
            last: self.frame(),
            sizes: watch.sizes.clone(),
            record: std::mem::take(&mut self.progress.record),
        };
        (outcome, self.progress)
    }
}

/// The present jumps of each field; none without a particle.
fn cuts(time_loop: &TimeLoop<Trajectory>) -> Vec<Cut> {
    (0..time_loop.field.grid.shape.fields)
        .filter_map(|field| time_loop.cut(0, field))
        .collect()
}

/// The largest distance between two states: in Ψ, and in Π over the fastest rate that a step resolves.
fn distance(a: &State, b: &State, h: f64) -> f64 {
    let pairs = a.data.chunks_exact(2).zip(b.data.chunks_exact(2));
    let each = pairs.map(|(a, b)| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() * h / 4.0);
    each.fold(0.0, |most, x| {
        if x.is_nan() {
            f64::INFINITY
        } else {
            most.max(x)
        }
    })
}
