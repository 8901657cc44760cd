//! One pass: a fine and a coarse solution on one mesh, advanced together with adaptive steps.
//!
//! The coarse solution has a lower degree and takes whole steps; the fine one takes two half steps. The fine
//! one also takes each whole step, and the difference of its two results is the local error that controls the
//! step size (step doubling).

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::monitor::{Drift, ErrorMonitor};
use super::record::{Outcome, OutputPlan, Record, Row, Snapshot};
use super::step_control::{StepBounds, StepControl};
use super::steppers::StepperCache;
use discotex_core::error::Result;
use discotex_core::evolution::settings::ControlFactors;
use discotex_core::evolution::start::Start;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::defaults::StepperKind;
use discotex_core::problem::equation::Equation;
use discotex_core::space::grid::{Grid, Mesh};
use discotex_core::space::slice::{Pair, ParticleJumps, Slice};
use discotex_core::space::state::State;
use discotex_core::space::tail::Tail;

use discotex_core::time::time_loop::{GridField, TimeLoop};

/// Below this target a pass trades speed for less rounding error: it uses a banded LU solve in each step, and a
/// Hermite rule of lower order, whose partial fractions cancel less.
pub const PRECISE: f64 = 1e-11;
/// The relative rounding error of one step: with static condensation, and in a precise pass.
const STEP_ROUNDING: [f64; 2] = [2e-13, 1e-14];
/// A step's error need not be smaller than this fraction of the spatial truncation error.
const TRUNCATION_SHARE: f64 = 0.05;
/// If halving the step lowers its error by less than this factor, the error is noise: rounding, or waves far too fast
/// for the step. Noise does not accumulate, so it may be as large as the target, or as the second constant.
const LEAST_GAIN: f64 = 32.0;
const MOST_NOISE: f64 = 1e-11;
/// Evaluating the jumps for one step costs as much as this many nodes.
const OVERHEAD_NODES: usize = 400;

/// What all the passes of a run share.
#[derive(Clone)]
pub struct Setup {
    pub equation: Equation,
    pub factors: ControlFactors,
    pub start: Arc<Start>,
    pub plan: OutputPlan,
}

impl Setup {
    /// This tolerance, or a looser one if the noise of a worldline table puts it out of reach.
    pub fn attainable(&self, tolerance: f64) -> f64 {
        let ControlFactors { from, to, .. } = self.factors;
        (self.equation.problem).attainable_tolerance(tolerance, from, to)
    }
}

/// The discretisation and the error targets of a pass.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PassSettings {
    pub mesh: Mesh,
    /// The polynomial degree of the coarse solution.
    pub degree: usize,
    /// The number of real components at a node.
    pub components: usize,
    /// The local error allowed, relative to the field's size; and an estimate of that size.
    pub target: f64,
    pub size: f64,
    /// The time over which the errors of the steps accumulate.
    pub crossing_time: f64,
    pub first_step: f64,
    /// The limit on work, in nodes times steps.
    pub most_work: f64,
    /// Whether it trades speed for less rounding error. See [`PRECISE`].
    pub is_precise: bool,
}

impl PassSettings {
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

/// The state from which a pass can continue.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PassState {
    pub design: PassSettings,
    #[serde(rename = "pacing")]
    pub step_control: StepControl,
    #[serde(rename = "watch")]
    pub monitor: ErrorMonitor,
    /// Whether a step was accepted despite its error, because it could not be shortened.
    pub was_forced: bool,
    /// The error of the last attempted step, if that was rejected.
    rejected: Option<f64>,
    record: Record,
    /// The fine and the coarse field. They are present only in the result of [`Pass::saved`].
    fields: Option<[Vec<Pair>; 2]>,
}

impl PassState {
    pub fn new(design: PassSettings, plan: &OutputPlan) -> Self {
        Self {
            step_control: StepControl::new(
                design.first_step / plan.clock.step().max(f64::MIN_POSITIVE),
            ),
            monitor: ErrorMonitor::new(design.mesh.count()),
            design,
            was_forced: false,
            rejected: None,
            record: Record::default(),
            fields: None,
        }
    }
}

pub struct Pass {
    pub progress: PassState,
    plan: OutputPlan,
    /// The fine solution, which takes half steps.
    fine: TimeLoop<Trajectory>,
    fine_steppers: StepperCache,
    coarse: GridField,
    coarse_steppers: StepperCache,
    /// The fine solution after one whole step in place of the two halves.
    whole: State,
    /// The jumps of each field, if there is a particle.
    cuts: Vec<ParticleJumps>,
    tail: Tail,
}

impl Pass {
    pub fn new(setup: &Setup, mut progress: PassState) -> Result<Self> {
        let Setup {
            equation,
            factors,
            start,
            plan,
        } = setup;
        let design = &progress.design;
        let schemes = equation.problem.schemes();
        let scheme = schemes.find(StepperKind::Imp, design.order())?;
        let grid = |degree: usize| Grid::on_mesh(equation, &design.mesh, degree).map(Arc::new);
        let mut steps = plan.clock.steps_from(0);
        steps.origin = progress.step_control.ticks;
        let mut fine = TimeLoop::new(grid(design.fine_degree())?, 1, steps);
        let mut coarse = GridField::zeros(grid(design.degree)?, 1);
        if !design.is_precise && design.components == 1 {
            progress.monitor.drift = Drift::of(equation, &fine.field.grid, design.crossing_time);
        }
        if start.is_sourced {
            let modes = [&equation.problem];
            let mut source = factors.source(&modes, scheme);
            source.jumps = design.jumps();
            let worldline = Trajectory::new(equation, factors.from)?;
            fine.add_particle(worldline, source, Some(&coarse.grid))?;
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
        let steppers = |grid| StepperCache::new(grid, scheme, plan.clock, design.is_precise);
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
        pass.update();
        Ok(pass)
    }

    pub fn saved(&self) -> PassState {
        PassState {
            fields: Some([self.fine.field.values(), self.coarse.values()]),
            ..self.progress.clone()
        }
    }

    pub fn time(&self) -> f64 {
        self.plan.clock.time(self.progress.step_control.ticks)
    }

    pub fn is_done(&self) -> bool {
        self.progress.step_control.ticks == self.plan.clock.steps as f64
    }

    /// Does about this much work, in nodes times steps, and returns whether more remains.
    pub fn advance(&mut self, work: f64) -> Result<bool> {
        for _ in 0..=(work / self.progress.design.work()) as u32 {
            if !self.is_done() {
                self.step()?;
            }
        }
        Ok(!self.is_done())
    }

    /// Attempts one step, and accepts or rejects it.
    pub fn step(&mut self) -> Result<()> {
        let bounds = self.bounds();
        let exponent = self.progress.step_control.next(&bounds);
        let ticks = f64::from(exponent).exp2();
        self.fine.set_stride(ticks / 2.0);
        self.fine.save();
        self.whole.data.copy_from_slice(&self.fine.field.state.data);
        self.fine
            .advance(self.fine_steppers.get(exponent - 1)?, 2)?;
        let [on_fine, on_coarse] = self.fine.double_step();
        let stepper = self.fine_steppers.get(exponent)?;
        stepper.step(&mut self.whole, on_fine.as_ref());

        let h = ticks * self.plan.clock.step();
        let PassState {
            design,
            monitor,
            step_control,
            was_forced,
            rejected,
            ..
        } = &mut self.progress;
        let error = distance(&self.fine.field.state, &self.whole, h);
        let size = design.size.max(monitor.largest);
        let weight = (h / design.crossing_time).min(1.0);
        let rounding = STEP_ROUNDING[usize::from(design.is_precise)];
        let wanted = size * (design.target * weight).max(rounding);
        let most_noise = size * design.target.max(MOST_NOISE);
        if let Some(before) = rejected.take()
            && before <= most_noise.min(LEAST_GAIN * error)
        {
            monitor.noise = monitor.noise.max(2.0 * before.max(error).min(most_noise));
        }
        let floor = monitor.noise.max(rounding * size);
        let bound = wanted
            .max(floor)
            .max(TRUNCATION_SHARE * monitor.recent_tail);
        if error > bound && exponent > bounds.least() {
            step_control.reject(exponent);
            *rejected = Some(error);
            return self.fine.rewind();
        }
        let stepper = self.coarse_steppers.get(exponent)?;
        stepper.step(&mut self.coarse.state, on_coarse.as_ref());
        for field in [&self.fine.field, &self.coarse] {
            field.check_bounded(self.fine.time())?;
        }
        *was_forced |= error > bound;
        if error > floor {
            monitor.step_error = monitor
                .step_error
                .max(error / weight / size.max(f64::MIN_POSITIVE));
        }
        if error > wanted {
            monitor.unresolved = monitor.unresolved.max(error);
        }
        monitor.decay(weight);
        let share = error / bound.max(f64::MIN_POSITIVE);
        step_control.accept(exponent, share, error <= floor, &bounds);
        self.cuts = cuts(&self.fine);
        self.update();
        Ok(())
    }

    fn bounds(&mut self) -> StepBounds {
        let time = self.time();
        let progress = &self.progress;
        let end = self.plan.clock.steps as f64;
        let most = progress.design.most_work / progress.design.work();
        let worldline = self.fine.worldline();
        let longest = worldline.map_or(f64::INFINITY, |worldline| worldline.stride(time));
        StepBounds {
            stop: self.plan.next_stop(&progress.record) as f64,
            end,
            longest: longest / self.plan.clock.step(),
            // Past the limit on work, the step is bounded below so that the rest of the run adds at most a
            // quarter to the work.
            shortest: if progress.step_control.steps as f64 > most {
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

    /// Updates the error estimates, and records any output that is due. It is idempotent.
    fn update(&mut self) {
        let monitor = &mut self.progress.monitor;
        let fine = &self.fine.field;
        let guess = self.progress.design.size;
        monitor.update(fine, &self.cuts, &self.tail, &self.plan, guess);
        monitor.compare_ends([fine, &self.coarse]);
        let [row, snapshot] = self
            .plan
            .due_at(self.progress.step_control.ticks, &self.progress.record);
        let time = self.time();
        if row {
            let monitor = &self.progress.monitor;
            let row = self.slices(|slices| {
                let places = self.plan.places(slices[0].cut).into_iter();
                let errors = places.map(|place| monitor.error_near(slices, place.position, time));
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

    fn frame(&self) -> Snapshot {
        Snapshot {
            time: self.time(),
            values: self.fine.field.reported(),
            errors: self
                .slices(|slices| self.progress.monitor.errors_at_nodes(slices, self.time())),
            cut: self.cuts.get(self.fine.field.state.shape.shown).cloned(),
        }
    }

    /// The fine solution, once the pass is done.
    pub fn finish(mut self) -> (Outcome, PassState) {
        // The first rows were recorded before the field's size, and so its rounding error, was known.
        let least = self.progress.monitor.rounding();
        for row in &mut self.progress.record.series {
            for errors in &mut row.errors {
                *errors = [0, 1].map(|part| errors[part].max(least[part]));
            }
        }
        let monitor = &self.progress.monitor;
        let time = self.time();
        let places = self.plan.places(self.cuts.first()).into_iter();
        let outcome = Outcome {
            errors: self.slices(|slices| {
                (places.enumerate())
                    .map(|place| monitor.error_of_sample(slices, place, time))
                    .collect()
            }),
            basis: self.fine.field.grid.basis.clone(),
            last: self.frame(),
            sizes: monitor.sizes.clone(),
            record: std::mem::take(&mut self.progress.record),
        };
        (outcome, self.progress)
    }
}

/// The present jumps of each field; none without a particle.
fn cuts(time_loop: &TimeLoop<Trajectory>) -> Vec<ParticleJumps> {
    (0..time_loop.field.grid.shape.fields)
        .filter_map(|field| time_loop.cut(0, field))
        .collect()
}

/// The maximum norm of the difference of two states. Π is weighted by h/4, the inverse of the highest frequency
/// that a step resolves.
fn distance(a: &State, b: &State, h: f64) -> f64 {
    let pairs = a.data.chunks_exact(2).zip(b.data.chunks_exact(2));
    let each = pairs.map(|(a, b)| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() * h / 4.0);
    each.fold(0.0, |most, x| match x.is_nan() {
        true => f64::INFINITY,
        false => most.max(x),
    })
}
