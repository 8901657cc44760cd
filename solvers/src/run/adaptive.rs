//! Adaptive mesh refinement: each pass is discretised from the errors of the one before, until one meets the tolerance.

use serde::{Deserialize, Serialize};

use super::pass::{PRECISE, PassSettings, PassState, Setup};
use super::record::Outcome;
use super::request::Adaptation;
use discotex_core::error::{Error, Result};

use crate::mesher::{Accuracy, initial_mesh};
use crate::refinement::{Candidate, Limit, Refinement};

use discotex_core::space::tail::Tail;

/// The first pass's local error target as a fraction of the tolerance, fitted so that most first passes meet it.
const FIRST_TARGET: f64 = 0.2;
/// A later pass aims at this fraction of the tolerance.
const AIM: f64 = 0.15;
/// The smallest local target, and the smallest ratio of one target to the previous one.
const LEAST_TARGET: f64 = 1e-14;
const LEAST_TARGET_RATIO: f64 = 1e-3;
/// If a pass brings no improvement below this error, rounding is the limit.
const NEAR_ROUNDING: f64 = 1e-11;
/// If rounding is this fraction of the error, the same pass is repeated in its precise form.
const MOSTLY_ROUNDING: f64 = 0.3;
/// The limits on consecutive passes without progress, and on all passes.
const PATIENCE: u32 = 2;
const MOST_PASSES: u32 = 10;
/// A pass has stalled if it lowers the error by less than this factor.
const LEAST_GAIN: f64 = 3.0;
/// The work that a pass may always take, in nodes times steps (up to a minute); and the multiple of the
/// predicted work that it may take.
const LEAST_WORK_LIMIT: f64 = 1e8;
const PREDICTED_WORK_FACTOR: f64 = 20.0;
/// The number of steps in the time that a wave takes to cross an element, for equal errors in space and time.
const STEPS_PER_ELEMENT: f64 = 2.5;
/// The largest number of parts into which one refinement splits an element.
const MOST_PARTS: f64 = 6.0;

/// A mesh that assumes the fine structure of the initial data stays in place is tried first, if the mesh for
/// propagating data takes this much work, and a step on the trial mesh costs less than this fraction of a step
/// on that one.
const WORTH_A_TRIAL: f64 = 1e6;
const TRIAL_SHARE: f64 = 0.4;
/// A trial mesh is refined, and not abandoned, if its truncation error is within this multiple of the allowed error.
const NEAR_MISS: f64 = 100.0;

/// Safety factor for algebraic convergence: an error that falls as 1/degree is this many times the difference
/// between the two degrees of a pass.
const SLOW_CONVERGENCE: f64 = 4.0;

/// The tolerance and the size limit of the passes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// The tolerance that the first pass aims at, which also sets the scale of relative errors.
    pub tolerance: f64,
    pub most_nodes: usize,
}

/// The solution of a completed pass.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PassResult {
    pub outcome: Outcome,
    pub design: PassSettings,
    pub steps: u64,
    pub adaptation: Adaptation,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AdaptiveSolver {
    pub goal: Goal,
    pub climb: Refinement<PassResult>,
    pub passes: u32,
    /// The limit that made the first mesh coarser than the tolerance asks, if any.
    limit: Option<Limit>,
    /// The discretisation to use if the trial mesh fails.
    fallback: Option<PassSettings>,
}

impl AdaptiveSolver {
    /// The solver, and the discretisation of its first pass.
    pub fn new(setup: &Setup, goal: Goal) -> Result<(Self, PassSettings)> {
        // With elements about a wavelength wide, each digit takes about one degree.
        let degree = (4.0 - goal.tolerance.log10()).round().clamp(8.0, 16.0) as usize;
        let most_elements = goal.most_nodes / (degree + Tail::GAP);
        let accuracy = |target: f64, data_propagates: bool| Accuracy {
            degree,
            target,
            most_elements,
            data_propagates,
        };
        let design_for = |target: f64| first_design(setup, accuracy(target, true));
        // For a smooth problem one more digit costs little. Where it costs much and the run is long, the target
        // is loosened.
        let mut target = (FIRST_TARGET * goal.tolerance).max(LEAST_TARGET);
        let mut chosen = design_for(target)?;
        let mut limit = None;
        let propagating = chosen.as_ref().map_or(f64::INFINITY, |(_, work)| *work);
        let trial = match propagating > WORTH_A_TRIAL {
            true => first_design(setup, accuracy(target, false))?,
            false => None,
        };
        let trial = trial.filter(|(trial, _)| {
            (chosen.as_ref())
                .is_none_or(|(propagating, _)| trial.work() < TRIAL_SHARE * propagating.work())
        });
        let is_long = |(_, work): &(PassSettings, f64)| *work > LEAST_WORK_LIMIT;
        while target < 0.1 && chosen.as_ref().is_none_or(is_long) {
            target *= 100.0;
            match (&chosen, design_for(target)?) {
                (Some((_, work)), Some((_, less))) if less > work / 5.0 => break,
                (Some(_), looser) => (chosen, limit) = (looser, Some(Limit::Work)),
                (None, looser) => (chosen, limit) = (looser, Some(Limit::Nodes)),
            }
        }
        let mut designs = trial.into_iter().chain(chosen).map(|(design, _)| design);
        let design = designs.next().ok_or_else(|| {
            Error::Input(format!(
                "{} varies too fast for a mesh of {} nodes, at any tolerance",
                setup.equation.problem.name(),
                goal.most_nodes
            ))
        })?;
        Ok((
            Self {
                goal,
                climb: Refinement::new(PATIENCE),
                passes: 0,
                limit,
                fallback: designs.next(),
            },
            design,
        ))
    }

    /// Takes the solution of a pass, whose error should be at most `allowed`. Returns the next discretisation
    /// if another pass is needed.
    pub fn take(
        &mut self,
        outcome: Outcome,
        progress: PassState,
        allowed: f64,
        tick: f64,
    ) -> Option<PassSettings> {
        self.passes += 1;
        let error = outcome.relative_error(self.goal.tolerance);
        let fallback = self.fallback.take().filter(|_| error > allowed);
        if let Some(design) =
            fallback.filter(|_| progress.monitor.worst_tail() > NEAR_MISS * allowed)
        {
            return Some(design);
        }
        let best = self.climb.best().map_or(f64::INFINITY, |best| best.error);
        let is_at_rounding = best < NEAR_ROUNDING && error > best / 2.0;
        let has_stalled = LEAST_GAIN * error > best;
        let (mut next, work) = refined(&progress, error / allowed, has_stalled);
        let rounding = progress
            .monitor
            .rounding_share(outcome.last.error().unwrap_or(0.0));
        if !progress.design.is_precise && rounding > MOSTLY_ROUNDING {
            next = progress.design.clone();
        }
        next.is_precise |= next.target < PRECISE || rounding * error > MOSTLY_ROUNDING * allowed;
        let design = progress.design;
        let step_control = progress.step_control;
        let [shortest_step, longest_step] = step_control.range.map_or([0.0; 2], |range| {
            range.map(|exponent| tick * f64::from(exponent - 1).exp2())
        });
        let limits = [
            (is_at_rounding || design.target <= LEAST_TARGET).then_some(Limit::Rounding),
            self.limit,
            (next.mesh.count() * next.fine_degree() > self.goal.most_nodes).then_some(Limit::Nodes),
            (progress.was_forced || work > next.most_work).then_some(Limit::Work),
            (self.passes == MOST_PASSES).then_some(Limit::FinestLevel),
        ];
        let adaptation = Adaptation {
            passes: self.passes,
            shortest_step,
            longest_step,
        };
        let solution = PassResult {
            outcome,
            design,
            steps: 2 * step_control.steps,
            adaptation,
        };
        self.climb.take(Candidate {
            solution,
            error,
            allowed,
        });
        for limit in limits.into_iter().flatten() {
            self.climb.stop(limit);
        }
        self.climb.is_open().then_some(next)
    }

    /// The best solution. Its error estimates are increased if finer passes disagree with it, and if the field
    /// converges too slowly for the difference of two solutions to be a bound.
    pub fn finish(self) -> Option<PassResult> {
        let slowness = match self.climb.limit() {
            None | Some(Limit::Rounding) => 1.0,
            Some(_) => SLOW_CONVERGENCE,
        };
        let best = self.climb.into_best()?;
        let mut found = best.solution;
        let inflation = (best.error / found.outcome.relative_error(self.goal.tolerance)).max(1.0);
        found.outcome.widen_errors(inflation * slowness);
        found.adaptation.passes = self.passes;
        Some(found)
    }
}

/// The discretisation that the mesher suggests, and its predicted work.
fn first_design(setup: &Setup, accuracy: Accuracy) -> Result<Option<(PassSettings, f64)>> {
    let Some(found) = initial_mesh(&setup.equation, &setup.factors, &setup.start, accuracy)? else {
        return Ok(None);
    };
    let mut design = PassSettings {
        mesh: found.mesh,
        degree: accuracy.degree,
        components: setup.equation.shape().size(),
        target: accuracy.target,
        size: found.size,
        crossing_time: found.crossing_time,
        first_step: found.shortest_time / STEPS_PER_ELEMENT,
        most_work: 0.0,
        is_precise: accuracy.target < PRECISE,
    };
    let steps = (setup.factors.to - setup.factors.from) * STEPS_PER_ELEMENT / found.usual_time;
    let work = design.work() * steps.max(1.0);
    design.most_work = LEAST_WORK_LIMIT.max(PREDICTED_WORK_FACTOR * work);
    Ok(Some((design, work)))
}

/// The discretisation after a pass whose error was `excess` times too large, and its predicted work. The global
/// error is assumed proportional to the worst local error. If refinement has stalled, that assumption has
/// failed or an element is far from resolved, so every element is split, and the worst ones finely.
fn refined(progress: &PassState, excess: f64, has_stalled: bool) -> (PassSettings, f64) {
    let design = &progress.design;
    let monitor = &progress.monitor;
    let size = if monitor.largest > 0.0 {
        design.size.min(monitor.largest)
    } else {
        design.size
    };
    // The local errors were relative to the estimated size, where that exceeded the true one.
    let shrunk = if size > 0.0 { design.size / size } else { 1.0 };
    let worst = shrunk * monitor.worst_tail().max(monitor.step_error);
    let target = (worst * AIM / excess)
        .min(design.target)
        .max(LEAST_TARGET_RATIO * design.target)
        .max(LEAST_TARGET);
    // Until an element resolves the field, its truncation error falls more slowly than its degree implies.
    let parts = |element: usize| {
        let excess = shrunk * monitor.tails[element] / target;
        let parts = match has_stalled {
            true => excess.sqrt().max(2.0),
            false => excess.powf(1.3 / design.degree as f64),
        };
        parts.ceil().clamp(1.0, MOST_PARTS) as usize
    };
    let next = PassSettings {
        mesh: design.mesh.split(parts),
        target,
        size,
        ..design.clone()
    };
    let more_steps = (worst / target)
        .max(1.0)
        .powf(1.0 / design.order() as f64)
        .min(MOST_PARTS);
    let work = next.work() * progress.step_control.steps as f64 * more_steps;
    (next, work)
}
