//! A run: any problem, evolved to a tolerance, with an error on all that it gives.
//!
//! The solver makes its own solution, in `pass`es that a `search` refines. If there are control
//! factors, the `fixed` evolution at those comes first, and the solver's own measures its error.

mod fixed;
mod pacing;
mod pass;
mod record;
mod request;
mod saved;
mod search;
mod track;
mod twins;
mod watch;

use self::fixed::Fixed;
use self::pass::{Design, Pass, Progress};
pub use self::record::{Frame, Observer, SampleError};
use self::record::{Outcome, Plan, Record};
pub use self::request::{Reading, Request, Solution};
pub use self::saved::Saved;
use self::search::{Found, Goal, Search};
use self::twins::Twins;
use super::evolution::{Evolution, Hints};
use super::refinement::Limit;
use super::settings::ControlFactors;
use super::start::{Start, basis_of};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::problem::defaults::{GridKind, StepperKind};
use crate::problem::equation::Equation;
use crate::problem::exact::ExactField;

use crate::time::clock::Clock;
use crate::{limits, require};

const USUAL_TOLERANCE: f64 = 1e-8;
/// The solution that measures another's error is designed for this share of the tolerance, and is
/// good enough at this share of the tolerance or of that error.
const OF_REFERENCE: f64 = 0.01;
const ENOUGH_FOR_REFERENCE: f64 = 0.2;
/// A table is refused if its position is in doubt by this many times the tolerance.
const HOPELESS: f64 = 100.0;
/// The nodes times steps of a pass between two pauses.
const STRETCH: f64 = 30_000.0;

/// What the fixed evolution is for.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// It is the result.
    Asked,
    /// It is the result if it meets the tolerance.
    Tried,
}

/// A run under way.
pub struct Run {
    equation: Equation,
    factors: ControlFactors,
    start: Start,
    plan: Plan,
    tolerance: f64,
    fixed: Option<(Fixed, Standing)>,
    /// None if no estimate is wanted.
    goal: Option<Goal>,
    search: Option<Search>,
    pass: Option<Pass>,
    /// The best pass again, on both fits to a tabulated worldline. A checkpoint does not keep them.
    twins: Option<Twins>,
}

impl Run {
    /// Checks the request, without taking a step.
    pub fn new(problem: &Problem, request: &Request) -> Result<Self> {
        let (equation, settings) = (
            Equation::checked(problem, !request.settings.source_free)?,
            &request.settings,
        );
        let tolerance = request.tolerance.unwrap_or(USUAL_TOLERANCE);
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance must lie between 0 and 1, not {tolerance}"
        );
        if let Some((doubt, row)) = problem.table.as_ref().map(|table| &table.doubt) {
            let share = doubt / (equation.space[1] - equation.space[0]);
            require!(
                share <= HOPELESS * tolerance,
                "the worldline's table is too coarse for the tolerance {tolerance:e}, or has too few digits: near {row} the position is in doubt by {share:.0e} of the domain"
            );
        }
        let nodes = request
            .initial_nodes
            .as_deref()
            .zip(settings.initial.as_ref());
        let initial_basis = nodes
            .filter(|(nodes, field)| nodes.len() == field.len())
            .and_then(|(nodes, _)| basis_of(&equation, nodes));
        let needs_default_nodes = settings.initial.is_some() && initial_basis.is_none();
        let has_defaults = problem.outline().defaults.name_a_factor() || request.tries_defaults;
        let standing = match request.tolerance {
            _ if settings.names_a_factor() || has_defaults && !request.estimates => {
                Some(Standing::Asked)
            }
            None if has_defaults || needs_default_nodes => Some(Standing::Tried),
            _ => None,
        };
        require!(
            request.estimates || standing == Some(Standing::Asked),
            "the solver chooses its mesh by its error estimate, so a run without one needs a control factor"
        );

        let hints = Hints {
            initial_basis,
            ..Hints::default()
        };
        let evolution = (standing.is_some() || needs_default_nodes)
            .then(|| Evolution::new(&equation, settings, &hints))
            .transpose()?;
        let mut factors = evolution.as_ref().map_or_else(
            || settings.resolve(&equation),
            |evolution| Ok(*evolution.factors()),
        )?;
        let basis = hints
            .initial_basis
            .as_ref()
            .or(evolution.as_ref().map(Evolution::basis));
        let start = Start::new(&equation, settings, &factors, basis)?;
        if standing.is_none() {
            factors.steps = ticks(request, factors.clock());
        }
        let plan = Plan {
            clock: factors.clock(),
            space: equation.space,
            observers: request.observers.clone(),
            samples: request.samples,
            snapshots: request.snapshots,
        };
        for observer in &plan.observers {
            match *observer {
                Observer::At(position) => equation.check_position(position)?,
                Observer::Particle => {
                    require!(
                        start.is_sourced,
                        "this evolution has no particle to observe"
                    );
                }
            }
        }
        let nodes = evolution
            .as_ref()
            .map_or(0, |evolution| evolution.nodes().len()) as u64;
        require!(
            (plan.samples.saturating_mul(plan.observers.len() as u64))
                .max(plan.snapshots.saturating_mul(nodes))
                <= limits::KEPT,
            "the series or the snapshots would hold more than the limit of {} values",
            limits::KEPT
        );
        let fixed = evolution.zip(standing).map(|(evolution, standing)| {
            let mut fixed = Fixed {
                evolution,
                record: Record::default(),
            };
            fixed.look(&plan);
            (fixed, standing)
        });
        let goal = request.estimates.then(|| Goal {
            tolerance: if fixed.is_some() {
                OF_REFERENCE * tolerance
            } else {
                tolerance
            },
            most_nodes: limits::NODES
                .min(limits::SYSTEM / equation.shape().size().pow(2))
                .min((limits::KEPT / plan.snapshots.max(1)) as usize),
        });
        Ok(Self {
            equation,
            factors,
            start,
            plan,
            tolerance,
            fixed,
            goal,
            search: None,
            pass: None,
            twins: None,
        })
    }

    /// The control factors, if the run has an evolution with fixed ones; and its times in any case.
    pub fn factors(&self) -> (&ControlFactors, bool) {
        (&self.factors, self.fixed.is_some())
    }

    /// The evolutions and passes that have been begun, less the share of the last that is still to do.
    pub fn progress(&self) -> f64 {
        let ticks = self.plan.clock.steps.max(1) as f64;
        let fixed = self
            .fixed
            .iter()
            .map(|(fixed, _)| fixed.evolution.steps_taken() as f64 / ticks);
        let passes = self.search.iter().map(|search| f64::from(search.passes));
        let present = self
            .pass
            .iter()
            .map(|pass| pass.progress.pacing.ticks / ticks);
        fixed.chain(passes).chain(present).sum()
    }

    /// Does a few milliseconds' work, and says whether there is more.
    pub fn advance(&mut self) -> Result<bool> {
        if let Some((fixed, _)) = self.fixed.as_mut().filter(|(fixed, _)| !fixed.is_done()) {
            return fixed.advance(&self.plan).map(|()| true);
        }
        let (Some(goal), None) = (self.goal, &self.search) else {
            return match self
                .advance_pass()
                .and_then(|more| Ok(more || self.advance_twins()?))
            {
                // A finer pass that breaks down leaves the coarser one standing.
                Err(Error::Computation(_))
                    if self
                        .search
                        .as_ref()
                        .is_some_and(|search| search.passes > 0 && search.climb.is_open()) =>
                {
                    self.search
                        .iter_mut()
                        .for_each(|search| search.climb.stop(Limit::Stalled));
                    self.pass = None;
                    Ok(true)
                }
                other => other,
            };
        };
        let (search, design) = Search::new(&self.equation, &self.factors, &self.start, goal)?;
        self.search = Some(search);
        self.begin(design).map(|()| true)
    }

    fn begin(&mut self, design: Design) -> Result<()> {
        self.go_on(Progress::new(design, &self.plan))
    }

    fn go_on(&mut self, progress: Progress) -> Result<()> {
        self.pass = Some(Pass::new(
            &self.equation,
            &self.factors,
            &self.start,
            &self.plan,
            progress,
        )?);
        Ok(())
    }

    fn advance_pass(&mut self) -> Result<bool> {
        let (Some(mut pass), Some(search)) = (self.pass.take(), &mut self.search) else {
            return Ok(false);
        };
        if stretch(&mut pass)? {
            self.pass = Some(pass);
            return Ok(true);
        }
        let (outcome, progress) = pass.finish();
        let allowed = match &self.fixed {
            None => self.tolerance,
            Some((_, Standing::Tried)) => ENOUGH_FOR_REFERENCE * self.tolerance,
            Some((fixed, Standing::Asked)) => {
                let mut measured = fixed.outcome();
                measured.compare(&outcome, &self.plan);
                ENOUGH_FOR_REFERENCE * self.tolerance.max(measured.relative_error(self.tolerance))
            }
        };
        let next = search.take(outcome, progress, allowed, self.plan.clock.step());
        next.map_or(Ok(false), |design| self.begin(design).map(|()| true))
    }

    fn advance_twins(&mut self) -> Result<bool> {
        let best = self.search.as_ref().and_then(|search| search.climb.best());
        if let (None, Some(best)) = (&self.twins, best) {
            self.twins = Twins::new(
                &self.equation,
                &self.factors,
                &self.start,
                &self.plan,
                &best.solution.design,
            )?;
        }
        let Some(twins) = &mut self.twins else {
            return Ok(false);
        };
        for _ in 0..=(STRETCH / twins.work()) as u32 {
            if !twins.is_done() {
                twins.step()?;
            }
        }
        Ok(!twins.is_done())
    }

    /// The state, from which [`Self::restore`] goes on to the same bits.
    pub fn saved(&self) -> Saved {
        let mut saved = self
            .fixed
            .as_ref()
            .map(|(fixed, _)| Saved::of(fixed))
            .unwrap_or_default();
        (saved.search, saved.pass) = (self.search.clone(), self.pass.as_ref().map(Pass::saved));
        saved
    }

    /// Goes on from the state of a run with the same request. Passes that were made for another
    /// tolerance are dropped.
    pub fn restore(&mut self, mut saved: Saved) -> Result<()> {
        self.search = saved
            .search
            .take()
            .filter(|search| Some(search.goal) == self.goal);
        if let Some(progress) = saved.pass.take().filter(|_| self.search.is_some()) {
            self.go_on(progress)?;
        }
        self.fixed
            .as_mut()
            .map_or(Ok(()), |(fixed, _)| saved.restore(fixed, &self.plan))
    }

    /// The result, once there is no more work.
    pub fn finish(self) -> Result<Solution> {
        let (tolerance, limit) = (
            self.tolerance,
            self.search.as_ref().and_then(|search| search.climb.limit()),
        );
        let mut found = self.search.and_then(Search::finish);
        let of_table = (found.as_mut().zip(self.twins))
            .map(|(found, twins)| found.outcome.add_deviation(twins.deviation(), tolerance));
        let fixed = self.fixed.as_ref().and_then(|(fixed, standing)| {
            let mut outcome = fixed.outcome();
            found
                .iter()
                .for_each(|found| outcome.compare(&found.outcome, &self.plan));
            let stands =
                *standing == Standing::Asked || outcome.relative_error(tolerance) <= tolerance;
            stands.then(|| (outcome, fixed.evolution.warnings().to_vec()))
        });
        let (outcome, factors, adaptation, mut warnings, cause) = match (fixed, found) {
            (Some((outcome, warnings)), _) => {
                let cause = limit.map_or(
                    "the control factors that were given limit it".into(),
                    |limit| {
                        format!(
                            "the solution that it was compared with is in doubt too, as {limit}"
                        )
                    },
                );
                (outcome, self.factors, None, warnings, cause)
            }
            (None, Some(found)) => {
                let cause = limit.unwrap_or(Limit::Ladder).to_string();
                let factors = factors_of(&found, self.factors);
                (
                    found.outcome,
                    factors,
                    Some(found.adaptation),
                    Vec::new(),
                    cause,
                )
            }
            (None, None) => return Err(Error::Computation("the run has not finished".into())),
        };
        let error = outcome.relative_error(tolerance);
        let cause = match &self.equation.problem.table {
            Some(table) if of_table > Some(error / 4.0) => format!(
                "the worldline's table is too coarse or has too few digits, most of all near {}",
                table.doubt.1
            ),
            _ => cause,
        };
        let shortfall = (error > tolerance).then(|| {
            format!("the tolerance {tolerance:e} was not met: the relative error is about {error:.1e}; {cause}")
        });
        warnings.extend(shortfall.clone());
        let has_left = outcome
            .last
            .cut
            .as_ref()
            .is_some_and(|cut| self.equation.check_position(cut.position).is_err());
        if has_left && self.plan.observers.contains(&Observer::Particle) {
            warnings.push(
                "the particle has left the domain, and its observer stays at that edge".into(),
            );
        }
        Ok(Solution {
            time: outcome.last.time,
            factors,
            readings: readings(&outcome, &self.plan),
            size: outcome.sizes.field,
            field_error: outcome.last.error(),
            max_error: self
                .start
                .is_comparable
                .then(|| true_error(&self.equation, &outcome))
                .transpose()?,
            shortfall,
            warnings,
            tolerance,
            adaptation,
            basis: outcome.basis,
            series: outcome.record.series,
            snapshots: outcome.record.snapshots,
            last: outcome.last,
        })
    }
}

/// Takes some steps, and says whether there are more.
fn stretch(pass: &mut Pass) -> Result<bool> {
    for _ in 0..=(STRETCH / pass.progress.design.work()) as u32 {
        if !pass.is_done() {
            pass.step()?;
        }
    }
    Ok(!pass.is_done())
}

/// The fewest ticks on which both the series and the snapshots are evenly spaced.
fn ticks(request: &Request, Clock { from, to, .. }: Clock) -> u64 {
    let [a, b] = [request.samples, request.snapshots].map(|count| count.clamp(2, limits::KEPT) - 1);
    let common =
        (1..=a.min(b)).rfind(|divisor| a.is_multiple_of(*divisor) && b.is_multiple_of(*divisor));
    if from < to {
        (a / common.unwrap_or(1) * b).min(limits::STEPS)
    } else {
        0
    }
}

fn factors_of(
    Found {
        outcome,
        design,
        steps,
        ..
    }: &Found,
    times: ControlFactors,
) -> ControlFactors {
    ControlFactors {
        grid: GridKind::Elements,
        nodes: outcome.basis.nodes.len() - 1,
        degree: design.fine_degree(),
        jumps: design.jumps(),
        stepper: StepperKind::Imp,
        order: design.order(),
        dt: (times.to - times.from) / (*steps).max(1) as f64,
        steps: *steps,
        ..times
    }
}

fn readings(outcome: &Outcome, plan: &Plan) -> Vec<Vec<Reading>> {
    let samples = outcome.samples(plan).into_iter().enumerate();
    let mut all = samples.map(|(place, sample)| Reading {
        sample,
        error: outcome.errors.get(place).copied(),
    });
    let of = |observer: &Observer| {
        all.by_ref()
            .take(if *observer == Observer::Particle {
                2
            } else {
                1
            })
            .collect()
    };
    plan.observers.iter().map(of).collect()
}

/// The largest |Ψ − exact| over the nodes at the last time.
fn true_error(equation: &Equation, Outcome { basis, last, .. }: &Outcome) -> Result<f64> {
    let particle = last.cut.as_ref().map(|cut| cut.position);
    let exact = ExactField::new(equation).on(equation, last.time, &basis.nodes, particle)?;
    Ok(last
        .values
        .iter()
        .zip(
            exact
                .iter()
                .skip(equation.problem.shown)
                .step_by(equation.fields()),
        )
        .map(|(a, b)| (a[0] - b[0]).norm())
        .fold(0.0, f64::max))
}
