//! A stretch of time with one time step, and one mesh for each l.
//!
//! The meshes are graded in [`Chart::decay_coordinate`] u, in which a multipole falls off from the particle as
//! exp(−l |Δu|). Their edges lie on a fixed lattice, so most elements stay as they are when the particle moves.

use discotex_solvers::engine::{Clock, Trajectory};
use discotex_solvers::{Result, require};
use serde::{Deserialize, Serialize};

use super::accuracy::{Accuracy, weakening};
use crate::self_force::charge::Charge;
use crate::source::chart::Chart;

/// The intervals of the force's spline in one stage, and the least number of steps in each.
pub const INTERVALS: usize = 4;
const FEWEST_STEPS: f64 = 3.0;
/// The most steps in an interval. A path that needs more changes far faster than light crosses its radius.
const MOST_STEPS: usize = 4096;
/// The path is looked at so many times in a stage.
const PROBES: usize = 8;
/// The margin in u that a new mesh leaves around the particle's range, and the most that an old one may have spare.
const MARGIN: f64 = 0.05;
const MOST_SPARE: f64 = 0.4;
/// The previous time step is kept while it is at least this fraction of the longest that would do.
const SHORTEST_KEPT: f64 = 0.7;
/// The width in u of the widest element.
const WIDEST: f64 = 1.2;
/// Outgoing waves need elements of at most this many times the width at the particle, unless they are weak.
const FOR_WAVES: f64 = 2.25;
/// The elements reach this far in u beyond the wave zone, and those of the lowest l further, for their tails.
const BEYOND_WAVE_ZONE: f64 = 2.5;
const FOR_TAILS: f64 = 2.0;
const SLOWEST: f64 = 0.01;
/// The jumps extend the source across an element, over the time that light takes to leave it. That time may be this
/// many steps of the longest length that the path allows. For this, elements are narrowed by at most the second factor.
const EXTRAPOLATION: f64 = 1.5;
const MOST_NARROWING: f64 = 32.0;
/// A relative change of the depth, for a derivative.
const NUDGE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    /// The first τ.
    pub start: f64,
    pub step: f64,
    pub steps: usize,
    /// The least and the largest u of the particle, with a margin.
    range: [f64; 2],
    /// The particle's largest tangential speed, rounded up.
    speed: f64,
    /// The most that an element at the particle may be wide in u, if the path changes quickly.
    narrowest: Option<f64>,
}

/// What a path asks of the numerical parameters, over some time.
struct Demand {
    range: [f64; 2],
    speed: f64,
    longest_step: f64,
    /// The least rate in u at which a light ray leaves the particle behind.
    separation: f64,
}

/// The largest of 4, 5, 6 or 7 times a power of two that is at most this long. Sums of such steps are exact.
fn binary_step(longest: f64) -> f64 {
    let unit = (longest.log2().floor() - 2.0).exp2();
    (longest / unit).floor() * unit
}

/// r dφ/dt as a static observer measures it, roughly, at a time that the trajectory has reached.
pub fn tangential_speed(charge: &Charge, trajectory: &Trajectory, tau: f64) -> f64 {
    let sigma = trajectory.value(0, tau);
    let rotation = trajectory.rate(charge.azimuth, tau) / trajectory.rate(1, tau);
    rotation.abs() * charge.equation.radius(sigma) / (1.0 - charge.chart.depth(sigma)).sqrt()
}

/// Lays stages along a path.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub charge: &'a Charge,
    pub accuracy: &'a Accuracy,
    /// The last multipole that the steps must resolve.
    pub lmax: u32,
}

impl Planner<'_> {
    /// The trajectory must have reached the end of the span.
    fn demand(&self, trajectory: &Trajectory, [from, to]: [f64; 2]) -> Demand {
        let Charge {
            chart, equation, ..
        } = self.charge;
        let mut range = [f64::INFINITY, 0.0];
        let mut speed = SLOWEST;
        let mut fastest = 0.0_f64;
        let mut separation = f64::INFINITY;
        let probes = (0..=PROBES).map(|k| from + (to - from) * k as f64 / PROBES as f64);
        for tau in probes.chain(trajectory.turns(from, to)) {
            let sigma = trajectory.value(0, tau);
            let depth = chart.depth(sigma);
            let u = chart.decay_coordinate(depth);
            range = [range[0].min(u), range[1].max(u)];
            if !trajectory.is_whole(tau) || depth > self.accuracy.handover {
                continue;
            }
            let rotation = trajectory.rate(self.charge.azimuth, tau).abs();
            let radius = equation.radius(sigma);
            let fall = trajectory.rate(self.charge.radius, tau) / radius;
            let swerve = trajectory.second_rate(self.charge.radius, tau) / radius;
            // Near the horizon, u changes far faster than ln r does.
            let stretch = (1.0 - depth).sqrt().recip();
            fastest = (rotation.hypot(fall * stretch))
                .max(swerve.abs().sqrt())
                .max(fastest);
            let [down, up] = equation.speeds_at_particle(sigma);
            let velocity = trajectory.rate(0, tau);
            let apart = (down + velocity).min(up - velocity);
            let moved = chart.decay_coordinate(chart.depth(sigma) * (1.0 - NUDGE));
            let per_sigma = (moved - u) / (chart.sigma(depth * (1.0 - NUDGE)) - sigma);
            separation = separation.min(apart * per_sigma.abs());
            speed = speed.max(tangential_speed(self.charge, trajectory, tau));
        }
        let harmonic = f64::from(self.lmax + 2);
        Demand {
            range,
            speed: speed.min(0.9),
            separation,
            longest_step: (harmonic * fastest * self.accuracy.steps_per_radian).recip(),
        }
    }

    /// The stage that begins at this τ, with steps of at most `longest_step`. It keeps the step and the meshes of
    /// the `previous` one where they will do, which saves building them.
    pub fn stage(
        &self,
        trajectory: &mut Trajectory,
        start: f64,
        longest_step: f64,
        previous: Option<&Stage>,
    ) -> Result<Stage> {
        let Charge {
            chart, equation, ..
        } = self.charge;
        trajectory.reach(start)?;
        let depth = chart.depth(trajectory.value(0, start)).min(1.0);
        let radius = equation.radius(chart.sigma(depth));
        let interval = self.accuracy.knot_spacing * radius / chart.lapse;
        // Rounding the step may lengthen the stage by a sixth.
        let end = start + 1.2 * INTERVALS as f64 * interval;
        let end = trajectory.reach_at_most(end);
        let demand = self.demand(trajectory, [start, end]);
        let longest = (interval / FEWEST_STEPS)
            .min(demand.longest_step)
            .min(longest_step);
        let kept = previous.map(|stage| stage.step);
        let kept = kept.filter(|step| (SHORTEST_KEPT * longest..=longest).contains(step));
        let step = kept.unwrap_or_else(|| binary_step(longest));
        let steps = (interval / step).round() as usize;
        require!(
            steps <= MOST_STEPS,
            "at t = {} the path needs more than the limit of {MOST_STEPS} time steps while light crosses its radius",
            trajectory.value(1, start)
        );
        let mut stage = Stage {
            start,
            step,
            steps: INTERVALS * steps,
            narrowest: Some(EXTRAPOLATION * longest_step * demand.separation)
                .filter(|width| *width < WIDEST),
            range: [f64::INFINITY, 0.0],
            speed: 0.0,
        };
        if let Some(Stage { range, speed, .. }) = previous {
            let hull = [range[0].min(demand.range[0]), range[1].max(demand.range[1])];
            if hull[1] - hull[0] <= demand.range[1] - demand.range[0] + MOST_SPARE {
                (stage.range, stage.speed) = (*range, *speed);
            }
        }
        stage.cover(&demand);
        Ok(stage)
    }

    /// Stages that reach exactly from one time to another.
    pub fn stages(
        &self,
        trajectory: &mut Trajectory,
        [from, to]: [f64; 2],
        longest_step: impl Fn(&mut Trajectory, f64) -> f64,
    ) -> Result<Vec<Stage>> {
        let mut stages: Vec<Stage> = Vec::new();
        loop {
            let start = stages.last().map_or(from, Stage::end);
            trajectory.reach(start)?;
            let longest = longest_step(trajectory, start);
            let mut stage = self.stage(trajectory, start, longest, stages.last())?;
            if stage.end() + 2.0 * stage.step >= to {
                stage.steps = ((to - start) / stage.step).ceil().max(1.0) as usize;
                stage.step = (to - start) / stage.steps as f64;
                stages.push(stage);
                return Ok(stages);
            }
            stages.push(stage);
        }
    }

    /// One stage for a whole span, such as a period.
    pub fn uniform(&self, trajectory: &Trajectory, [from, to]: [f64; 2]) -> Stage {
        let demand = self.demand(trajectory, [from, to]);
        let steps = ((to - from) / demand.longest_step)
            .ceil()
            .max(2.0 * PROBES as f64);
        let mut stage = Stage {
            start: from,
            step: (to - from) / steps,
            steps: steps as usize,
            narrowest: None,
            range: [f64::INFINITY, 0.0],
            speed: 0.0,
        };
        stage.cover(&demand);
        stage
    }

    /// Refines a stage if the path has moved away from the one that it was laid along. It never coarsens, so an
    /// iteration settles on one discretisation. The path is known up to `end`.
    pub fn revise(&self, stage: &mut Stage, trajectory: &Trajectory, end: f64) {
        let demand = self.demand(trajectory, [stage.start, stage.end().min(end)]);
        stage.cover(&demand);
        while SHORTEST_KEPT * stage.step > demand.longest_step && stage.steps < MOST_STEPS {
            stage.step /= 2.0;
            stage.steps *= 2;
        }
    }
}

impl Stage {
    /// The τ after so many steps.
    pub fn time(&self, steps: usize) -> f64 {
        self.start + steps as f64 * self.step
    }

    pub fn end(&self) -> f64 {
        self.time(self.steps)
    }

    pub fn clock(&self) -> Clock {
        Clock {
            from: self.start,
            to: self.end(),
            steps: self.steps as u64,
        }
    }

    /// The stage that follows with the same meshes, and these steps.
    pub fn repeated(&self, step: f64, steps: usize) -> Self {
        Self {
            start: self.end(),
            step,
            steps,
            ..*self
        }
    }

    /// The same, with meshes that also resolve everything between the horizon and this u.
    pub fn down_to_horizon(self, u: f64) -> Self {
        Self {
            range: [0.0, self.range[1].max(u)],
            ..self
        }
    }

    fn cover(&mut self, demand: &Demand) {
        if demand.range[0] < self.range[0] {
            self.range[0] = demand.range[0] - MARGIN;
        }
        if demand.range[1] > self.range[1] {
            self.range[1] = demand.range[1] + MARGIN;
        }
        if demand.speed > self.speed {
            self.speed = (1.1 * demand.speed).min(0.9);
        }
    }

    /// The largest frequency in τ of the multipole l's waves, roughly.
    pub fn frequency(&self, l: u32, accuracy: &Accuracy) -> f64 {
        f64::from(l + 2) / f64::from(accuracy.lmax + 2) / (self.step * accuracy.steps_per_radian)
    }

    /// The depths of the element edges for one l, from infinity to the horizon.
    pub fn depths(&self, l: u32, accuracy: &Accuracy, chart: &Chart, has_tails: bool) -> Vec<f64> {
        let l = f64::from(l);
        let degree = accuracy.degree as f64;
        let near = (accuracy.width / (l + 6.0)).min(WIDEST / 2.0);
        let widest = near * (WIDEST / near).log2().floor().exp2();
        let most_growth = FOR_WAVES * (2.0 * weakening(self.speed) * l / degree).exp();
        // An error is weaker by exp(−l Δu) where it arises, and by as much again back at the particle.
        let allowed = |[low, high]: [f64; 2]| {
            let distance = (self.range[0] - high).max(low - self.range[1]).max(0.0);
            let usual = near * (2.0 * l * distance / degree).exp().min(most_growth);
            self.narrowest.map_or(usual, |width| {
                usual.min(width.max(near / MOST_NARROWING) + distance)
            })
        };
        let tails = if has_tails && l < 2.0 { FOR_TAILS } else { 0.0 };
        let outermost = self.range[1] - self.speed.ln() + BEYOND_WAVE_ZONE + tails;
        let cells = (0..(outermost / widest).ceil() as u32).map(f64::from);
        let mut open: Vec<_> = cells.map(|k| [k * widest, (k + 1.0) * widest]).collect();
        let mut depths = vec![0.0];
        while let Some([low, high]) = open.pop() {
            let middle = low.midpoint(high);
            match high - low > 1.01 * allowed([low, high]) {
                true => open.extend([[low, middle], [middle, high]]),
                false => depths.push(chart.depth_at_decay(high)),
            }
        }
        depths.push(1.0);
        depths
    }
}
