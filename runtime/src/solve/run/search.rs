//! Passes, each designed from what the one before it found, until one meets the tolerance.

use serde::{Deserialize, Serialize};

use super::pass::{Design, PRECISE, Progress};
use super::record::Outcome;
use super::request::Adaptation;
use crate::error::{Error, Result};
use crate::problem::equation::Equation;
use crate::solve::mesher::{Demand, survey};
use crate::solve::refinement::{Climb, Limit, Rung};
use crate::solve::settings::ControlFactors;
use crate::solve::start::Start;
use crate::space::tail::Tail;

/// The first pass's local target, over the tolerance: fitted so that most first passes are enough.
const FIRST_TARGET: f64 = 0.2;
/// A later pass aims at this share of the tolerance.
const AIM: f64 = 0.15;
/// The least local target, and the least share of the last one.
const LEAST_TARGET: f64 = 1e-14;
const BOLDEST: f64 = 1e-3;
/// A pass that gains nothing below this error has met rounding.
const NEAR_ROUNDING: f64 = 1e-11;
/// If rounding is this share of the error, the same pass is made again with less of it.
const MOSTLY_ROUNDING: f64 = 0.3;
/// Passes in a row that may bring no progress, and passes in all.
const PATIENCE: u32 = 2;
const MOST_PASSES: u32 = 10;
/// A pass has stalled if it lowers the error by less than this factor.
const LEAST_GAIN: f64 = 3.0;
/// The nodes times steps that a pass may always take, up to a minute's worth; and how many times
/// the work that the survey foresaw.
const LEAST_WORK_LIMIT: f64 = 1e8;
const OF_FORESEEN_WORK: f64 = 20.0;
/// Steps in the time that an element's worth of a wave takes to pass, at equal errors.
const STEPS_PER_ELEMENT: f64 = 2.5;
/// The most parts that one pass cuts an element into.
const MOST_PARTS: f64 = 6.0;

/// A mesh on which the data's detail stays in place is tried first, if the one on which it moves takes
/// this much work, and a step of the trial costs under this share of that one's.
const WORTH_A_TRIAL: f64 = 1e6;
const TRIAL_SHARE: f64 = 0.4;
/// A trial whose mesh leaves out no more than this many times the allowed error is refined, and not given up.
const NEAR_MISS: f64 = 100.0;

/// An error that falls as 1/degree is this many times its change over the degrees between two solutions.
const SLOW_CONVERGENCE: f64 = 4.0;

/// What is wanted of the passes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    /// What the first pass is designed for, and the units of an error.
    pub tolerance: f64,
    pub most_nodes: usize,
}

/// A solution that a pass found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Found {
    pub outcome: Outcome,
    pub design: Design,
    pub steps: u64,
    pub adaptation: Adaptation,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Search {
    pub goal: Goal,
    pub climb: Climb<Found>,
    pub passes: u32,
    /// What the first mesh gave way to.
    limit: Option<Limit>,
    /// The design that follows a trial which fails.
    fallback: Option<Design>,
}

impl Search {
    /// The search, and the design of its first pass.
    pub fn new(
        equation: &Equation,
        factors: &ControlFactors,
        start: &Start,
        goal: Goal,
    ) -> Result<(Self, Design)> {
        // A digit takes about one degree, at elements of a wavelength.
        let degree = (4.0 - goal.tolerance.log10()).round().clamp(8.0, 16.0) as usize;
        let most_elements = goal.most_nodes / (degree + Tail::GAP);
        let demand = |target: f64, data_moves: bool| Demand {
            degree,
            target,
            most_elements,
            data_moves,
        };
        let design_for = |target: f64| first_design(equation, factors, start, demand(target, true));
        // A smooth problem costs little more for one more digit. Where that costs much, and the work
        // is long, the digit is given up.
        let mut target = (FIRST_TARGET * goal.tolerance).max(LEAST_TARGET);
        let (mut chosen, mut limit) = (design_for(target)?, None);
        let wary = chosen.as_ref().map_or(f64::INFINITY, |(_, work)| *work);
        let trial = match wary > WORTH_A_TRIAL {
            true => first_design(equation, factors, start, demand(target, false))?,
            false => None,
        };
        let trial = trial.filter(|(trial, _)| {
            (chosen.as_ref()).is_none_or(|(wary, _)| trial.work() < TRIAL_SHARE * wary.work())
        });
        while target < 0.1
            && chosen
                .as_ref()
                .is_none_or(|(_, work)| *work > LEAST_WORK_LIMIT)
        {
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
                equation.problem.name(),
                goal.most_nodes
            ))
        })?;
        Ok((
            Self {
                goal,
                climb: Climb::new(PATIENCE),
                passes: 0,
                limit,
                fallback: designs.next(),
            },
            design,
        ))
    }

    /// Takes a pass's solution, whose error is to be at most `allowed`. Gives the next design, if
    /// there is to be one.
    pub fn take(
        &mut self,
        outcome: Outcome,
        progress: Progress,
        allowed: f64,
        tick: f64,
    ) -> Option<Design> {
        self.passes += 1;
        let error = outcome.relative_error(self.goal.tolerance);
        let fallback = self.fallback.take().filter(|_| error > allowed);
        if let Some(design) = fallback.filter(|_| progress.watch.worst_tail() > NEAR_MISS * allowed)
        {
            return Some(design);
        }
        let is_futile = self
            .climb
            .best()
            .is_some_and(|best| best.error < NEAR_ROUNDING && error > best.error / 2.0);
        let has_stalled = (self.climb.best()).is_some_and(|best| LEAST_GAIN * error > best.error);
        let (mut next, work) = refined(&progress, error / allowed, has_stalled);
        let rounding = progress
            .watch
            .rounding_share(outcome.last.error().unwrap_or(0.0));
        if !progress.design.is_precise && rounding > MOSTLY_ROUNDING {
            next = progress.design.clone();
        }
        next.is_precise |= next.target < PRECISE || rounding * error > MOSTLY_ROUNDING * allowed;
        let Progress {
            design,
            pacing,
            was_forced,
            ..
        } = progress;
        let [shortest_step, longest_step] = pacing.range.map_or([0.0; 2], |range| {
            range.map(|exponent| tick * f64::from(exponent - 1).exp2())
        });
        let limits = [
            (is_futile || design.target <= LEAST_TARGET).then_some(Limit::Rounding),
            self.limit,
            (next.mesh.count() * next.fine_degree() > self.goal.most_nodes).then_some(Limit::Nodes),
            (was_forced || work > next.most_work).then_some(Limit::Work),
            (self.passes == MOST_PASSES).then_some(Limit::Ladder),
        ];
        let adaptation = Adaptation {
            passes: self.passes,
            shortest_step,
            longest_step,
        };
        let solution = Found {
            outcome,
            design,
            steps: 2 * pacing.steps,
            adaptation,
        };
        self.climb.take(Rung {
            solution,
            error,
            allowed,
        });
        limits
            .into_iter()
            .flatten()
            .for_each(|limit| self.climb.stop(limit));
        self.climb.is_open().then_some(next)
    }

    /// The best solution. Its errors are wider if finer passes cast doubt on them, and if the field
    /// converges too slowly for the distance between two solutions to be a bound.
    pub fn finish(self) -> Option<Found> {
        let is_slow = self
            .climb
            .limit()
            .is_some_and(|limit| limit != Limit::Rounding);
        let Rung {
            solution: mut found,
            error,
            ..
        } = self.climb.into_best()?;
        let doubt = (error / found.outcome.relative_error(self.goal.tolerance)).max(1.0);
        found
            .outcome
            .widen_errors(doubt * if is_slow { SLOW_CONVERGENCE } else { 1.0 });
        found.adaptation.passes = self.passes;
        Some(found)
    }
}

/// The design that the survey suggests, and the work that it is likely to take.
fn first_design(
    equation: &Equation,
    factors: &ControlFactors,
    start: &Start,
    demand: Demand,
) -> Result<Option<(Design, f64)>> {
    let Some(found) = survey(equation, factors, start, demand)? else {
        return Ok(None);
    };
    let mut design = Design {
        mesh: found.mesh,
        degree: demand.degree,
        components: equation.shape().size(),
        target: demand.target,
        size: found.size,
        crossing_time: found.crossing_time,
        first_step: found.shortest_time / STEPS_PER_ELEMENT,
        most_work: 0.0,
        is_precise: demand.target < PRECISE,
    };
    let steps = (factors.to - factors.from) * STEPS_PER_ELEMENT / found.usual_time;
    let work = design.work() * steps.max(1.0);
    design.most_work = LEAST_WORK_LIMIT.max(OF_FORESEEN_WORK * work);
    Ok(Some((design, work)))
}

/// The design that follows a pass whose error was `excess` times too large, and the work that it is
/// likely to take. The error is taken to follow the worst local one. If the pass has stalled, then it
/// does not, or an element is far from resolving its field: every element is split, and those finely.
fn refined(progress: &Progress, excess: f64, has_stalled: bool) -> (Design, f64) {
    let Progress {
        design,
        watch,
        pacing,
        ..
    } = progress;
    let size = if watch.largest > 0.0 {
        design.size.min(watch.largest)
    } else {
        design.size
    };
    // The local errors were relative to the guess, where that was the larger.
    let shrunk = if size > 0.0 { design.size / size } else { 1.0 };
    let worst = shrunk * watch.worst_tail().max(watch.step_error);
    let target = (worst * AIM / excess)
        .min(design.target)
        .max(BOLDEST * design.target)
        .max(LEAST_TARGET);
    // Until an element resolves the field its tail falls more slowly than its degree promises.
    let parts = |element: usize| {
        let excess = shrunk * watch.tails[element] / target;
        let parts = match has_stalled {
            true => excess.sqrt().max(2.0),
            false => excess.powf(1.3 / design.degree as f64),
        };
        parts.ceil().clamp(1.0, MOST_PARTS) as usize
    };
    let next = Design {
        mesh: design.mesh.split(parts),
        target,
        size,
        ..design.clone()
    };
    let more_steps = (worst / target)
        .max(1.0)
        .powf(1.0 / design.order() as f64)
        .min(MOST_PARTS);
    let work = next.work() * pacing.steps as f64 * more_steps;
    (next, work)
}
