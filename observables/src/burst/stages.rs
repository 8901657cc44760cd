//! The stages of an encounter at one level of resolution: where it starts, and each stage's step and mesh.
//!
//! Far out everything varies on the scale of the body's distance. So steps and elements grow in proportion
//! to that, and the cost is logarithmic in it. Each level refines everything at once and starts further
//! out, so that the difference between two levels shows every kind of error. The constants are fitted to
//! measured errors: a level gains more than a digit.

use std::f64::consts::PI;

use discotex_runtime::engine::{Manner, Passage, Trajectory, spread};
use discotex_runtime::{Problem, Result, require};

use crate::solve::resolution::depth;
use crate::source::encounter::Encounter;
use crate::source::mode::Mode;

pub const FINEST: usize = 8;
/// The most nodes times steps times fields of a passage.
const MOST_WORK: f64 = 3e8;

/// A quantity at level 0, and the factor that each level multiplies it by.
struct Ladder(f64, f64);

impl Ladder {
    fn at(&self, level: usize) -> f64 {
        self.0 * self.1.powi(level as i32)
    }
}

/// What depends on whether waves can grow on their way in, as those of a curvature do.
struct Kind {
    /// In units of the encounter's own time: how far the radiation is kept on each side.
    window: Ladder,
    steps_per_radian: Ladder,
    /// The first element begins this many times further out than waves can come from in the time that is left.
    wave_zone: f64,
}

const PLAIN: Kind = Kind {
    window: Ladder(150.0, 4.0),
    steps_per_radian: Ladder(0.5, 1.17),
    wave_zone: 2.0,
};
/// The errors of the steps grow with such waves, and so does the rounding of small outer elements, which is
/// then integrated twice over the window.
const GROWING: Kind = Kind {
    window: Ladder(150.0, 2.4),
    steps_per_radian: Ladder(0.75, 1.17),
    wave_zone: 0.3,
};
/// The window closes within this multiple of it.
pub const WINDOW_END: f64 = 3.0;
/// It is open in full within one over this of it.
const OPEN: f64 = 10.0;
/// The waves of the switch-on have gone by this multiple of it.
const LEAD: Ladder = Ladder(5.0, 1.5);
/// The degree is odd, as an element near null infinity is otherwise all but singular inside. So it rises with
/// every other level, and the elements narrow with each.
const FIRST_DEGREE: usize = 9;
const NARROWER: Ladder = Ladder(1.15, 0.87);
const ORDER: usize = 11;
const SWITCH_ON_STEPS: Ladder = Ladder(16.0, 1.15);
/// The step may grow once the signal's highest differences are below this share of it.
const SMOOTH: Ladder = Ladder(1e-4, 0.08);
/// Below this they may be noise.
const NOISE: f64 = 1e-7;
/// Ringing is over after so many of the encounter's own times, and so many over the hole's surface gravity.
const RINGING_TIMES: [f64; 2] = [20.0, 100.0];
/// A mode turns as this many harmonics above l, and a stage's rates vary by at most this factor.
const HARMONICS_ABOVE_L: f64 = 3.0;
const STAGE_RATIO: f64 = 2.0;
const FEWEST_STEPS: usize = 8;
/// The rate of a hole's ringing for each l, in a chart whose lapse is twice its radius; what a spin adds to
/// that; and the depth from which it is excited in full.
const RINGING: f64 = 0.9;
const RINGING_OF_SPIN: f64 = 1.2;
const RINGING_DEPTH: f64 = 0.45;
/// An element's width is its reach over l + `L_OFFSET`, up to its widest; near the body it is halved.
const L_OFFSET: f64 = 6.0;
const REACH: f64 = 8.0;
const WIDEST: f64 = 0.9;
/// How fast elements grow with their distance from the body.
const GRADING: f64 = 0.6;
/// The depth at which the cells are laid out from, for any start.
const OUTERMOST: f64 = 1e-24;

/// Departures from the usual stages, for the benchmarks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trial {
    /// A factor on the distance of the start, and on the window with it.
    pub farther: f64,
    /// Whether every step is as short as the shortest.
    pub is_even: bool,
}

impl Default for Trial {
    fn default() -> Self {
        Self {
            farther: 1.0,
            is_even: false,
        }
    }
}

fn kind(encounter: &Encounter) -> &'static Kind {
    if encounter.is_plain() {
        &PLAIN
    } else {
        &GROWING
    }
}

fn window(encounter: &Encounter, level: usize) -> f64 {
    kind(encounter).window.at(level) / encounter.pace
}

/// Whether a level's window leaves the signal at this time nearly as it is.
pub fn keeps(encounter: &Encounter, level: usize, tau: f64) -> bool {
    OPEN * (tau - encounter.centre).abs() < window(encounter, level)
}

pub struct Stages<'a> {
    encounter: &'a Encounter,
    pub level: usize,
    is_even: bool,
    /// The radiation is kept for about this long on each side of the encounter.
    pub window: f64,
    pub manner: Manner,
    trajectory: Trajectory,
}

impl<'a> Stages<'a> {
    pub fn new(encounter: &'a Encounter, level: usize, trial: Trial) -> Result<Self> {
        let (window, doppler) = (
            trial.farther * window(encounter, level),
            (1.0 + encounter.speed) / (1.0 - encounter.speed),
        );
        let switch_on = window * LEAD.at(level) * doppler;
        let degree = FIRST_DEGREE + level / 2 * 2;
        let manner = Manner {
            degree,
            jumps: degree - 1,
            order: ORDER,
            from: encounter.centre - 2.0 * switch_on,
            switch_on,
        };
        let mut trajectory = Trajectory::new(&encounter.equation, manner.from)?;
        trajectory.reach(encounter.centre + 2.0 * WINDOW_END * window)?;
        Ok(Self {
            encounter,
            level,
            is_even: trial.is_even,
            window,
            manner,
            trajectory,
        })
    }

    /// Evolves modes whose highest multipole is l, from the start until the window has closed.
    pub fn evolve<'p>(
        &'p self,
        modes: &'p [&'p Problem],
        Mode { l, .. }: Mode,
    ) -> Result<Passage<'p>> {
        let (mut passage, centre) = (
            Passage::new(modes, &self.trajectory, self.manner)?,
            self.encounter.centre,
        );
        let (end, l) = (centre + WINDOW_END * self.window, f64::from(l));
        let quiet = centre
            + RINGING_TIMES[0] / self.encounter.pace
            + RINGING_TIMES[1] / (1.0 - self.encounter.spin.powi(2)).sqrt();
        let (mut last_step, mut before, mut work) = (f64::INFINITY, f64::INFINITY, 0.0);
        while passage.time() < end {
            let from = passage.time();
            let roughness = if (centre..quiet).contains(&from) {
                self.roughness(&passage, modes.len())
            } else {
                0.0
            };
            // What no longer falls is noise.
            let is_ringing =
                roughness > SMOOTH.at(self.level) && (roughness > NOISE || roughness < before);
            before = roughness;
            let longest = last_step * if is_ringing { 1.0 } else { STAGE_RATIO };
            let (to, step) = self.stage(from, end, longest, l);
            let steps = ((to - from) / step - 1e-6).ceil();
            let edges = self.encounter.chart.edges(&self.mesh([from, to], l));
            work += steps * (edges.len() * self.manner.degree * passage.fields()) as f64;
            require!(
                work <= MOST_WORK || self.is_even,
                "the multipole l = {l} of this orbit needs more than the limit of {MOST_WORK:e} nodes times steps"
            );
            passage.advance(&edges, to, steps as usize)?;
            last_step = step;
        }
        Ok(passage)
    }

    /// The angle by which a flyby is turned.
    pub fn deflection(&self) -> f64 {
        PI - 2.0 * self.encounter.heading(&self.trajectory, self.manner.from)
    }

    /// The end and the step of the stage that starts at a time.
    fn stage(&self, from: f64, end: f64, longest: f64, l: f64) -> (f64, f64) {
        let allowed = |tau: f64| {
            self.step_at(
                if self.is_even {
                    self.encounter.centre
                } else {
                    tau
                },
                l,
            )
            .min(longest)
        };
        let (mut tau, mut range) = (from, [allowed(from); 2]);
        while tau < end {
            let (step, count) = (allowed(tau + range[0]), (tau - from) / range[0]);
            let wider = [range[0].min(step), range[1].max(step)];
            let is_capped = step == longest && !self.is_even && count >= 3.0 * FEWEST_STEPS as f64;
            if count >= FEWEST_STEPS as f64 && wider[1] > STAGE_RATIO * wider[0] || is_capped {
                break;
            }
            (tau, range) = (tau + wider[0], wider);
        }
        (tau, range[0])
    }

    fn step_at(&self, tau: f64, l: f64) -> f64 {
        let (encounter, steps_per_radian) = (
            self.encounter,
            kind(self.encounter).steps_per_radian.at(self.level),
        );
        let age = (tau - encounter.centre).abs() + 1.0 / encounter.pace;
        let mut rate = (l + HARMONICS_ABOVE_L) / age;
        if self.trajectory.exit().is_none_or(|exit| tau < exit) {
            let [fall, turn] = encounter.rates(&self.trajectory, tau);
            let (pace, depth) = (fall.hypot(turn), encounter.depth(&self.trajectory, tau));
            let ringing = RINGING
                * (l + 1.0)
                * (1.0 + RINGING_OF_SPIN * encounter.spin.powi(2))
                * (depth / RINGING_DEPTH).min(1.0).powi(2);
            rate = rate
                .max((l + HARMONICS_ABOVE_L) * pace * encounter.doppler(&self.trajectory, tau))
                .max(ringing);
        }
        let is_rising = tau < self.manner.from + self.manner.switch_on;
        let rising = if is_rising {
            self.manner.switch_on / SWITCH_ON_STEPS.at(self.level)
        } else {
            f64::INFINITY
        };
        rising.min(1.0 / (steps_per_radian * rate))
    }

    /// The highest differences of the latest signal at infinity, over its largest size.
    fn roughness(&self, passage: &Passage<'_>, modes: usize) -> f64 {
        const DIFFERENCES: usize = FEWEST_STEPS - 1;
        let each =
            (0..modes).flat_map(|mode| (0..passage.fields()).map(move |field| (mode, field)));
        let (mut rough, mut size) = (0.0_f64, 0.0_f64);
        for series in
            each.map(|(mode, field)| passage.at_edge(mode, field, self.encounter.chart.infinity))
        {
            let mut last: Vec<_> = series[series.len() - DIFFERENCES - 1..]
                .iter()
                .map(|[_, pi]| *pi)
                .collect();
            for _ in 0..DIFFERENCES {
                last = last.windows(2).map(|pair| pair[1] - pair[0]).collect();
            }
            rough = rough.max(last[0].norm());
            size = series
                .iter()
                .fold(size, |size, [_, pi]| size.max(pi.l1_norm()));
        }
        rough / size.max(f64::MIN_POSITIVE)
    }

    /// The elements' edges in depth, for a stage.
    fn mesh(&self, span: [f64; 2], l: f64) -> Vec<f64> {
        let (encounter, trajectory) = (self.encounter, &self.trajectory);
        let depths = trajectory
            .turns(span[0], span[1])
            .chain(span)
            .map(|tau| encounter.depth(trajectory, tau));
        let [outermost, innermost] = depths.fold([f64::INFINITY, 0.0], |[a, b], depth| {
            [a.min(depth), b.max(depth)]
        });
        // In such a chart a wave takes a time of 1/d to come in from the depth d. What the first element
        // fails to resolve must not come back before the window has closed.
        let floor = (1.0
            / (kind(encounter).wave_zone * (self.window + (encounter.centre - span[0]).max(0.0))))
        .min(outermost / 2.0);
        let width = (REACH / (l + L_OFFSET)).min(WIDEST) * NARROWER.at(self.level);
        let cells = spread(
            depth,
            [OUTERMOST, 1.0],
            (-depth(OUTERMOST) / width).ceil() as usize,
        );
        let mut pending: Vec<_> = cells[cells.partition_point(|edge| *edge <= floor).max(1) - 1..]
            .iter()
            .rev()
            .copied()
            .collect();
        let mut edges = vec![0.0];
        edges.extend(pending.pop());
        // The field ahead of the body, continued, is singular this near to it.
        let last = trajectory
            .exit()
            .map_or(span[1], |exit| exit.clamp(span[0], span[1]));
        let doppler = [span[0], last].map(|tau| encounter.doppler(trajectory, tau));
        let ahead = (1.0 / (doppler[0].max(doppler[1]) - 1.0)).ln_1p();
        let near = 0.51 * width * ahead.min(1.0);
        while let Some(high) = pending.pop() {
            let low = edges[edges.len() - 1];
            let distance = (depth(outermost.min(1.0)) - depth(high))
                .max(depth(low) - depth(innermost.min(1.0)))
                .max(0.0);
            match outermost <= 1.0 && depth(high) - depth(low) > near + GRADING * distance {
                true => pending.extend([high, spread(depth, [low, high], 2)[1]]),
                false => edges.push(high),
            }
        }
        edges
    }
}
