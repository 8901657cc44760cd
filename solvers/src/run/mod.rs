//! Adaptive evolution of any problem to a tolerance, with an error estimate on every output.
//!
//! A `pass` is one evolution over the whole time span with adaptive steps, and `adaptive` refines the mesh from
//! pass to pass. If numerical parameters are given, the `fixed` evolution with those comes first, and the
//! adaptive solution is the reference that measures its error.

mod adaptive;
mod fixed;
mod monitor;
mod pass;
mod record;
mod request;
mod saved;
mod step_control;
mod steppers;
mod table_error;

use std::sync::Arc;

use self::adaptive::{AdaptiveSolver, Goal, PassResult};
use self::fixed::FixedRun;
use self::pass::{Pass, PassSettings, PassState, Setup};
pub use self::record::{Observer, SampleError, Snapshot};
use self::record::{Outcome, OutputPlan, Record};
pub use self::request::{Reading, Request, Solution};
pub use self::saved::Saved;
use self::table_error::TableError;
use crate::refinement::Limit;
use discotex_core::error::{Error, Result};
use discotex_core::evolution::settings::ControlFactors;
use discotex_core::evolution::start::{Start, basis_of};
use discotex_core::evolution::{Evolution, Hints, largest_error};
use discotex_core::problem::Problem;
use discotex_core::problem::defaults::{GridKind, StepperKind};
use discotex_core::problem::equation::Equation;
use discotex_core::problem::exact::ExactField;
use discotex_core::time::clock::Clock;
use discotex_core::{limits, require};

const DEFAULT_TOLERANCE: f64 = 1e-8;
/// The reference solution aims at this fraction of the tolerance. It is accepted once its error is the second
/// fraction of the tolerance, or of the error that it measures.
const REFERENCE_TARGET: f64 = 0.01;
const REFERENCE_ACCEPTED: f64 = 0.2;
/// A worldline table is refused if the uncertainty of its position exceeds this multiple of the tolerance.
const LARGEST_TABLE_ERROR: f64 = 100.0;
/// The work, in nodes times steps, of one call of [`Run::advance`].
const WORK_PER_CALL: f64 = 30_000.0;

/// The role of the evolution with fixed parameters.
#[derive(Clone, Copy, PartialEq)]
enum FixedRole {
    /// Its parameters were requested, so it is the result.
    Requested,
    /// Its parameters are defaults, so it is the result only if it meets the tolerance.
    Default,
}

/// A run under way.
pub struct Run {
    setup: Setup,
    tolerance: f64,
    fixed: Option<(FixedRun, FixedRole)>,
    /// None if no estimate is wanted.
    goal: Option<Goal>,
    adaptive: Option<AdaptiveSolver>,
    pass: Option<Pass>,
    /// The best pass repeated on both fits to a worldline table. It is not stored in a checkpoint.
    table_error: Option<TableError>,
}

/// Evolves a problem to a tolerance, or with given numerical parameters, and estimates the error.
pub fn solve(problem: &Problem, request: &Request) -> Result<Solution> {
    let mut run = Run::new(problem, request)?;
    while run.advance()? {}
    run.finish()
}

impl Run {
    /// Checks the request, without taking a step.
    pub fn new(problem: &Problem, request: &Request) -> Result<Self> {
        let equation = Equation::checked(problem, !request.settings.source_free)?;
        let settings = &request.settings;
        let tolerance = request.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance must lie between 0 and 1, not {tolerance}"
        );
        if let Some((doubt, row)) = problem.table.as_ref().map(|table| &table.doubt) {
            let share = doubt / (equation.space[1] - equation.space[0]);
            require!(
                share <= LARGEST_TABLE_ERROR * tolerance,
                "the worldline's table is too coarse for the tolerance {tolerance:e}, or has too few digits: near {row} the position is uncertain by {share:.0e} of the domain"
            );
        }
        let initial_basis = match (&request.initial_nodes, &settings.initial) {
            (Some(nodes), Some(field)) if nodes.len() == field.len() => basis_of(&equation, nodes),
            _ => None,
        };
        let needs_default_nodes = settings.initial.is_some() && initial_basis.is_none();
        let has_defaults =
            problem.outline().defaults.sets_discretisation() || request.tries_defaults;
        let role = match request.tolerance {
            _ if settings.names_a_factor() || has_defaults && !request.estimates => {
                Some(FixedRole::Requested)
            }
            None if has_defaults || needs_default_nodes => Some(FixedRole::Default),
            _ => None,
        };
        require!(
            request.estimates || role == Some(FixedRole::Requested),
            "the solver chooses its mesh by its error estimate, so a run without one needs a numerical parameter"
        );

        let hints = Hints {
            initial_basis,
            ..Hints::default()
        };
        let evolution = (role.is_some() || needs_default_nodes)
            .then(|| Evolution::new(&equation, settings, &hints))
            .transpose()?;
        let mut factors = evolution.as_ref().map_or_else(
            || settings.resolve(&equation),
            |evolution| Ok(*evolution.factors()),
        )?;
        let own_basis = evolution.as_ref().map(Evolution::basis);
        let basis = hints.initial_basis.as_ref().or(own_basis);
        let start = Start::new(&equation, settings, &factors, basis)?;
        if role.is_none() {
            factors.steps = ticks(request, factors.clock());
        }
        let plan = OutputPlan {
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
        let nodes = own_basis.map_or(0, |basis| basis.nodes.len()) as u64;
        require!(
            (plan.samples.saturating_mul(plan.observers.len() as u64))
                .max(plan.snapshots.saturating_mul(nodes))
                <= limits::KEPT,
            "the series or the snapshots would hold more than the limit of {} values",
            limits::KEPT
        );
        let fixed = evolution.zip(role).map(|(evolution, role)| {
            let mut fixed = FixedRun {
                evolution,
                record: Record::default(),
            };
            fixed.update(&plan);
            (fixed, role)
        });
        let aim = if fixed.is_some() {
            REFERENCE_TARGET
        } else {
            1.0
        };
        let goal = request.estimates.then(|| Goal {
            tolerance: problem.attainable_tolerance(aim * tolerance, factors.from, factors.to),
            most_nodes: limits::NODES
                .min(limits::SYSTEM / equation.shape().size().pow(2))
                .min((limits::KEPT / plan.snapshots.max(1)) as usize),
        });
        let start = Arc::new(start);
        Ok(Self {
            setup: Setup {
                equation,
                factors,
                start,
                plan,
            },
            tolerance,
            fixed,
            goal,
            adaptive: None,
            pass: None,
            table_error: None,
        })
    }

    /// The numerical parameters, and whether a fixed evolution uses them. If none does, only the times apply.
    pub fn factors(&self) -> (&ControlFactors, bool) {
        (&self.setup.factors, self.fixed.is_some())
    }

    /// The number of evolutions and passes done, including the completed fraction of the present one.
    pub fn progress(&self) -> f64 {
        let fixed = (self.fixed.as_ref()).map_or(0, |(fixed, _)| fixed.evolution.steps_taken());
        let present = (self.pass.as_ref()).map_or(0.0, |pass| pass.progress.step_control.ticks);
        let passes = self.adaptive.as_ref().map_or(0, |adaptive| adaptive.passes);
        f64::from(passes) + (fixed as f64 + present) / self.setup.plan.clock.steps.max(1) as f64
    }

    /// Does a few milliseconds of work, and returns whether more remains.
    pub fn advance(&mut self) -> Result<bool> {
        if let Some((fixed, _)) = self.fixed.as_mut().filter(|(fixed, _)| !fixed.is_done()) {
            return fixed.advance(&self.setup.plan).map(|()| true);
        }
        if let (Some(goal), None) = (self.goal, &self.adaptive) {
            let (adaptive, design) = AdaptiveSolver::new(&self.setup, goal)?;
            self.adaptive = Some(adaptive);
            return self.begin(design).map(|()| true);
        }
        let more = self.advance_pass();
        match (
            more.and_then(|more| Ok(more || self.advance_table_error()?)),
            &mut self.adaptive,
        ) {
            // If a finer pass fails, the best pass so far is the result.
            (Err(Error::Computation(_)), Some(adaptive))
                if adaptive.passes > 0 && adaptive.climb.is_open() =>
            {
                adaptive.climb.stop(Limit::Stalled);
                self.pass = None;
                Ok(true)
            }
            (result, _) => result,
        }
    }

    fn begin(&mut self, design: PassSettings) -> Result<()> {
        let state = PassState::new(design, &self.setup.plan);
        self.pass = Some(Pass::new(&self.setup, state)?);
        Ok(())
    }

    fn advance_pass(&mut self) -> Result<bool> {
        let (Some(mut pass), Some(adaptive)) = (self.pass.take(), &mut self.adaptive) else {
            return Ok(false);
        };
        if pass.advance(WORK_PER_CALL)? {
            self.pass = Some(pass);
            return Ok(true);
        }
        let (outcome, progress) = pass.finish();
        let allowed = match &self.fixed {
            None => self.tolerance,
            Some((_, FixedRole::Default)) => REFERENCE_ACCEPTED * self.tolerance,
            Some((fixed, FixedRole::Requested)) => {
                let mut measured = fixed.outcome();
                measured.compare(&outcome, &self.setup.plan);
                REFERENCE_ACCEPTED * self.tolerance.max(measured.relative_error(self.tolerance))
            }
        };
        let allowed = self.setup.attainable(allowed);
        let next = adaptive.take(outcome, progress, allowed, self.setup.plan.clock.step());
        next.map_or(Ok(false), |design| self.begin(design).map(|()| true))
    }

    fn advance_table_error(&mut self) -> Result<bool> {
        if let (None, Some(adaptive)) = (&self.table_error, &self.adaptive)
            && let Some(best) = adaptive.climb.best()
        {
            self.table_error = TableError::new(&self.setup, &best.solution.design)?;
        }
        (self.table_error.as_mut()).map_or(Ok(false), |estimate| estimate.advance(WORK_PER_CALL))
    }

    /// The state from which [`Self::restore`] continues with bit-identical results.
    pub fn saved(&self) -> Saved {
        let fixed = self.fixed.as_ref();
        let mut saved = fixed.map(|(fixed, _)| Saved::of(fixed)).unwrap_or_default();
        saved.adaptive = self.adaptive.clone();
        saved.pass = self.pass.as_ref().map(Pass::saved);
        saved
    }

    /// Continues from the state of a run with the same request. Passes that were made for another tolerance are
    /// dropped.
    pub fn restore(&mut self, mut saved: Saved) -> Result<()> {
        self.adaptive = (saved.adaptive).take_if(|adaptive| Some(adaptive.goal) == self.goal);
        if let Some(state) = saved.pass.take().filter(|_| self.adaptive.is_some()) {
            self.pass = Some(Pass::new(&self.setup, state)?);
        }
        (self.fixed.as_mut()).map_or(Ok(()), |(fixed, _)| saved.restore(fixed, &self.setup.plan))
    }

    /// The result, once there is no more work.
    pub fn finish(self) -> Result<Solution> {
        let is_noisy = self.setup.attainable(self.tolerance) > self.tolerance;
        let Setup {
            equation,
            mut factors,
            start,
            plan,
        } = self.setup;
        let tolerance = self.tolerance;
        let limit = (self.adaptive.as_ref()).and_then(|adaptive| adaptive.climb.limit());
        let mut found = self.adaptive.and_then(AdaptiveSolver::finish);
        let table_share = (found.as_mut().zip(self.table_error))
            .map(|(found, table)| found.outcome.add_deviation(&table.deviation, tolerance));
        let mut warnings = Vec::new();
        let fixed = self.fixed.and_then(|(fixed, role)| {
            let mut outcome = fixed.outcome();
            if let Some(reference) = &found {
                outcome.compare(&reference.outcome, &plan);
            }
            let is_result =
                role == FixedRole::Requested || outcome.relative_error(tolerance) <= tolerance;
            is_result.then_some((outcome, fixed.evolution))
        });
        let (outcome, adaptation, cause) = match (fixed, found) {
            (Some((outcome, evolution)), _) => {
                warnings.extend_from_slice(evolution.warnings());
                let cause = match limit {
                    None => "the numerical parameters that were given limit it".into(),
                    Some(limit) => format!("the reference solution is uncertain too, as {limit}"),
                };
                (outcome, None, cause)
            }
            (None, Some(found)) => {
                factors = factors_of(&found, factors);
                let cause = limit.unwrap_or(Limit::FinestLevel).to_string();
                (found.outcome, Some(found.adaptation), cause)
            }
            (None, None) => return Err(Error::Computation("the run has not finished".into())),
        };
        let error = outcome.relative_error(tolerance);
        let cause = match &equation.problem.table {
            Some(table) if is_noisy || table_share > Some(error / 4.0) => format!(
                "the worldline's table is too coarse or has too few digits, most of all near {}",
                table.doubt.1
            ),
            _ => cause,
        };
        let shortfall = (error > tolerance).then(|| {
            format!("the tolerance {tolerance:e} was not met: the relative error is about {error:.1e}; {cause}")
        });
        warnings.extend(shortfall.clone());
        let particle = outcome.last.cut.as_ref().map(|cut| cut.position);
        let has_left = particle.is_some_and(|position| equation.check_position(position).is_err());
        if has_left && plan.observers.contains(&Observer::Particle) {
            warnings.push(
                "the particle has left the domain, and its observer stays at that boundary".into(),
            );
        }
        let true_error = || {
            let exact = ExactField::new(&equation).on(
                &equation,
                outcome.last.time,
                &outcome.basis.nodes,
                particle,
            )?;
            Ok(largest_error(&equation, &outcome.last.values, &exact))
        };
        Ok(Solution {
            time: outcome.last.time,
            factors,
            readings: readings(&outcome, &plan),
            size: outcome.sizes.field,
            field_error: outcome.last.error(),
            max_error: start.is_comparable.then(true_error).transpose()?,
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

fn factors_of(found: &PassResult, times: ControlFactors) -> ControlFactors {
    let design = &found.design;
    let mut factors = times;
    factors.grid = GridKind::Elements;
    factors.nodes = found.outcome.basis.nodes.len() - 1;
    factors.degree = design.fine_degree();
    factors.jumps = design.jumps();
    factors.stepper = StepperKind::Imp;
    factors.order = design.order();
    factors.dt = (times.to - times.from) / found.steps.max(1) as f64;
    factors.steps = found.steps;
    factors
}

fn readings(outcome: &Outcome, plan: &OutputPlan) -> Vec<Vec<Reading>> {
    let samples = outcome.samples(plan).into_iter().enumerate();
    let mut all = samples.map(|(place, sample)| Reading {
        sample,
        error: outcome.errors.get(place).copied(),
    });
    let of = |observer: &Observer| {
        let sides = 1 + usize::from(*observer == Observer::Particle);
        all.by_ref().take(sides).collect()
    };
    plan.observers.iter().map(of).collect()
}
