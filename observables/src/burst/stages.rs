//! The stages of an unbound orbit's evolution at one resolution level: the initial time, and each stage's step
//! and mesh.
//!
//! Far from the black hole everything varies on the scale of the particle's distance. So steps and elements
//! grow in proportion to that distance, and the cost is logarithmic in it. Each level refines every parameter
//! at once and starts further out, so that the difference between two levels shows every kind of error. The
//! constants are fitted to measured errors of radiated energies: a level gains more than a digit.
//!
//! A "depth" is the compactified radius r₊/r, which is 0 at null infinity and 1 at the horizon.

use std::ops::Range;

use discotex_solvers::engine::{StageSettings, StagedEvolution, Trajectory, bisect};
use discotex_solvers::{Error, Problem, Result, Side, limits, require};

use super::features::{Features, round_trip};
use crate::source::encounter::{Encounter, Fate};
use crate::source::mode::Mode;

pub const COARSEST: i32 = -2;
pub const FINEST: i32 = 8;
/// The limit on the work of one evolution, in nodes times steps times fields.
const MOST_WORK: f64 = 2e9;

/// A quantity at level 0, and the factor that each level multiplies it by.
struct Geometric(f64, f64);

impl Geometric {
    fn at(&self, level: i32) -> f64 {
        self.0 * self.1.powi(level)
    }
}

/// The parameters that depend on whether ingoing waves grow, as those of a curvature scalar do.
struct StageTuning {
    /// The half-width of the time window for the radiation, in units of the encounter's dynamical time.
    window: Geometric,
    steps_per_radian: Geometric,
    /// The outermost element begins this many times further out than waves can come from in the remaining time.
    wave_zone: f64,
    /// During the ringdown, the steps per radian of the ringing, as a multiple of `steps_per_radian`.
    ringing_steps: f64,
}

const PLAIN: StageTuning = StageTuning {
    window: Geometric(150.0, 4.0),
    steps_per_radian: Geometric(0.5, 1.17),
    wave_zone: 2.0,
    ringing_steps: 2.2,
};
/// The rounding error of small outer elements grows with such waves, and is then integrated twice over the window.
const GROWING: StageTuning = StageTuning {
    window: Geometric(200.0, 3.0),
    steps_per_radian: Geometric(0.55, 1.17),
    wave_zone: 0.3,
    ringing_steps: 1.5,
};
/// The window function falls to zero within this multiple of its half-width.
pub const WINDOW_END: f64 = 3.0;
/// The window function is one within its half-width divided by this.
const OPEN: f64 = 10.0;
/// The switch-on lasts this multiple of the half-width, and its radiation has passed by as long before the encounter.
const LEAD: Geometric = Geometric(5.0, 1.5);
/// The degree is odd, because the interior matrix of an element near null infinity is otherwise nearly
/// singular. So it rises by two at every other level, and the elements narrow at every level.
const FIRST_DEGREE: usize = 9;
const NARROWER: Geometric = Geometric(1.15, 0.87);
const ORDER: usize = 11;
/// The jumps are kept below ten to this power.
const LARGEST_EXPONENT: f64 = 300.0;
const SWITCH_ON_STEPS: Geometric = Geometric(16.0, 1.15);
/// The step may grow once the signal's highest finite differences are below this fraction of it.
const SMOOTH: Geometric = Geometric(1e-4, 0.08);
/// Below this they may be noise.
const NOISE: f64 = 1e-7;
/// The ringdown is over after the first number of dynamical times, plus the second over the surface gravity.
const RINGING_TIMES: [f64; 2] = [20.0, 100.0];
/// A mode's frequency is at most l plus this, times the particle's angular rate. The step that is needed varies
/// by at most the second factor within a stage.
const HARMONICS_ABOVE_L: f64 = 3.0;
const STAGE_RATIO: f64 = 2.0;
const FEWEST_STEPS: usize = 8;
/// The highest quasinormal frequency that is resolved, over l + 1 times the frequency of the light ring; and the
/// depth from which the particle excites it fully.
const RINGING: f64 = 1.1;
const RINGING_DEPTH: f64 = 0.45;
/// An element's width is `REACH`/(l + `L_OFFSET`), and at most `WIDEST`. Near the particle it is halved.
const L_OFFSET: f64 = 6.0;
const REACH: f64 = 8.0;
const WIDEST: f64 = 0.9;
/// The growth of the element width per unit distance from the particle.
const GRADING: f64 = 0.6;
/// Where the Doppler factor of the waves ahead of the particle exceeds this, the mesh is rebuilt after so many steps.
const FAST: f64 = 4.0;
const STEPS_ON_ONE_MESH: usize = 32;
/// For the window, the dynamical time is at least this over the surface gravity, which sets the ringdown time
/// of a nearly extremal black hole.
const RINGDOWN_TIME: f64 = 0.3;
/// The number of echoes from a feature that are resolved, their largest phase across an element, and the widest
/// element as a fraction of the feature's cells.
const ECHOES: Geometric = Geometric(2.0, 1.5);
const ECHO_PHASE: f64 = 5.0;
const SHARE_OF_CELL: f64 = 0.4;
/// Before the echoes begin, the resolved frequency is this over the time until they do.
const ECHO_APPROACH: f64 = 10.0;
/// The spherical harmonics kept above a spheroidal one at level 0, for the highest spin; and the number held in
/// reserve for the finer levels.
const FEWEST_EXTRA: f64 = 3.0;
const SPARE_HARMONICS: usize = 10;
/// A signal has diverged if its late rate of change is this many times the largest before.
const DIVERGED: f64 = 10.0;

/// Variations of the stages, for the benchmarks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BenchmarkOverrides {
    /// A factor on the distance of the start, and on the window with it.
    pub farther: f64,
    /// Whether every step is as short as the shortest.
    pub is_even: bool,
}

impl Default for BenchmarkOverrides {
    fn default() -> Self {
        Self {
            farther: 1.0,
            is_even: false,
        }
    }
}

fn tuning(encounter: &Encounter) -> &'static StageTuning {
    if encounter.model.is_plain() {
        &PLAIN
    } else {
        &GROWING
    }
}

/// How long before and after the middle of the encounter the short waves of some features are resolved.
fn echo_times(features: &Features, level: i32) -> [f64; 2] {
    let echoes = ECHOES.at(level) * features.delay;
    [features.approach, features.approach + echoes]
}

fn window(encounter: &Encounter, features: Option<&Features>, level: i32) -> f64 {
    let time = (1.0 / encounter.pace).max(RINGDOWN_TIME / encounter.chart.surface_gravity);
    let usual = tuning(encounter).window.at(level) * time;
    let least = features.map_or(0.0, |features| OPEN * echo_times(features, level)[1]);
    usual.max(least * LEAD.at(level) / LEAD.at(0))
}

/// Whether a level's window function is nearly one at this time.
pub fn keeps(encounter: &Encounter, features: Option<&Features>, level: i32, tau: f64) -> bool {
    OPEN * (tau - encounter.centre).abs() < window(encounter, features, level)
}

pub struct Stages<'a> {
    encounter: &'a Encounter,
    features: Option<&'a Features>,
    pub level: i32,
    is_even: bool,
    /// The radiation is kept for about this long on each side of the encounter.
    pub window: f64,
    pub settings: StageSettings,
    trajectory: Trajectory,
}

impl<'a> Stages<'a> {
    /// `problem` is that of the mode with the highest |m|.
    pub fn new(
        encounter: &'a Encounter,
        features: Option<&'a Features>,
        problem: &Problem,
        level: i32,
        trial: BenchmarkOverrides,
    ) -> Result<Self> {
        let window = trial.farther * window(encounter, features, level);
        let doppler = (1.0 + encounter.speed) / (1.0 - encounter.speed);
        let switch_on = window * LEAD.at(level.max(0)) * doppler;
        let degree = FIRST_DEGREE.saturating_add_signed(level.div_euclid(2) as isize * 2);
        let from = encounter.centre - 2.0 * switch_on;
        let mut trajectory = encounter.trajectory_for(problem, from)?;
        trajectory.reach(encounter.centre + 2.0 * WINDOW_END * window)?;
        // Each further jump is larger by about ten times the Doppler factor over the depth, and a step needs as
        // many more jumps as half its order.
        let finite =
            LARGEST_EXPONENT / (10.0 * doppler / encounter.depth(&trajectory, from)).log10();
        let settings = StageSettings {
            degree,
            jumps: (degree - 1).min((finite as usize).saturating_sub(ORDER.div_ceil(2))),
            order: ORDER,
            from,
            is_untruncated: encounter.fate == Fate::Plunge,
            needs_integrals: !encounter.model.is_plain() || encounter.is_slow(),
            switch_on,
        };
        Ok(Self {
            encounter,
            features,
            level,
            is_even: trial.is_even,
            window,
            settings,
            trajectory,
        })
    }

    /// Evolves modes whose highest multipole is l, from the start until the window has closed.
    pub fn evolve<'p>(
        &'p self,
        modes: &'p [&'p Problem],
        Mode { l, .. }: Mode,
    ) -> Result<StagedEvolution<'p>> {
        let mut passage = StagedEvolution::new(modes, &self.trajectory, self.settings)?;
        let centre = self.encounter.centre;
        let end = centre + WINDOW_END * self.window;
        let l = f64::from(l);
        let last_echo = (self.features).map_or(0.0, |features| echo_times(features, self.level)[1]);
        let quiet = centre
            + last_echo
            + RINGING_TIMES[0] / self.encounter.pace
            + RINGING_TIMES[1] / self.encounter.chart.surface_gravity;
        let ringing_step =
            self.step_for(tuning(self.encounter).ringing_steps * self.ringing_rate(l));
        let mut last_step = f64::INFINITY;
        let mut before = f64::INFINITY;
        let mut work = 0.0;
        while passage.time() < end {
            let from = passage.time();
            let roughness = if (centre..quiet).contains(&from) {
                let edges = self.encounter.radiating_edges().into_iter();
                edges.fold(0.0, |most, boundary| {
                    roughness(&passage, modes.len(), boundary).max(most)
                })
            } else {
                0.0
            };
            // Differences that no longer decrease are noise.
            let is_ringing =
                roughness > SMOOTH.at(self.level) && (roughness > NOISE || roughness < before);
            before = roughness;
            let longest = match is_ringing {
                true => ringing_step.clamp(last_step, STAGE_RATIO * last_step),
                false => STAGE_RATIO * last_step,
            };
            let (to, step) = self.stage(from, end, longest, l);
            let steps = ((to - from) / step - 1e-6).ceil() as usize;
            // A fast particle needs narrow elements only where it is, so its mesh follows it closely.
            let parts = match self.doppler([from, to]) > FAST {
                true => steps.div_ceil(STEPS_ON_ONE_MESH),
                false => 1,
            };
            let time = |step: usize| from + (to - from) * step as f64 / steps as f64;
            for part in 0..parts {
                let [first, last] = [part, part + 1].map(|part| part * steps / parts);
                let edges = self
                    .encounter
                    .chart
                    .edges(&self.mesh([time(first), time(last)], l));
                work +=
                    ((last - first) * edges.len() * self.settings.degree * passage.fields()) as f64;
                require!(
                    work <= MOST_WORK || self.is_even,
                    "the multipole l = {l} of this orbit needs more than the limit of {MOST_WORK:e} nodes times steps"
                );
                passage.advance(&edges, time(last), last - first)?;
            }
            last_step = step;
        }
        self.check_decay(&passage, modes.len(), quiet)?;
        Ok(passage)
    }

    /// Refuses a solution that changes faster long after the encounter than it ever did before.
    fn check_decay(&self, passage: &StagedEvolution<'_>, modes: usize, quiet: f64) -> Result<()> {
        let late = quiet.min(self.encounter.centre + self.window);
        let split = passage.times.partition_point(|time| *time < late);
        for mode in 0..modes {
            let largest = |range: Range<usize>| {
                let fields = (0..passage.fields())
                    .map(|field| passage.at_edge(mode, field, self.encounter.chart.infinity));
                let rates = fields.flat_map(|series| &series[range.clone()]);
                rates.fold(0.0, |most: f64, [_, pi]| most.max(pi.l1_norm()))
            };
            if largest(split..passage.times.len()) > DIVERGED * largest(0..split) {
                return Err(Error::Computation(
                    "the field grows after the encounter: the equation or its discretisation is unstable".into(),
                ));
            }
        }
        Ok(())
    }

    /// The spherical harmonics to keep above a spheroidal one. A particle that overtakes the waves at the poles
    /// couples them more strongly.
    pub fn extra_harmonics(&self, Mode { l, m }: Mode) -> usize {
        let encounter = self.encounter;
        let lag = (self.trajectory.exit())
            .map_or(0.0, |exit| encounter.polar_lag(&self.trajectory, exit));
        let usual =
            (FEWEST_EXTRA + f64::from(self.level.max(-1))) * encounter.spin.abs().powf(0.25);
        let more = FEWEST_EXTRA * lag.min(1.0) + lag.log2().max(0.0);
        let needed = (l - m.unsigned_abs()) as usize + SPARE_HARMONICS;
        usual.ceil() as usize + (more as usize).min(limits::HARMONICS.saturating_sub(needed))
    }

    /// The scattering angle of a flyby: twice the deflection up to periastron. The direction of motion there is
    /// evaluated, not assumed, because the time of periastron carries the rounding error of the distant start.
    pub fn deflection(&self) -> Result<f64> {
        let encounter = self.encounter;
        let periastron = encounter.trajectory(encounter.centre)?;
        let [inward, around] = encounter.rates(&periastron, encounter.centre);
        Ok(2.0 * (around.atan2(-inward) - encounter.heading(&self.trajectory, self.settings.from)))
    }

    /// The end and the step of the stage that starts at a time.
    fn stage(&self, from: f64, end: f64, longest: f64, l: f64) -> (f64, f64) {
        let centre = self.encounter.centre;
        let allowed = |tau: f64| {
            let tau = if self.is_even { centre } else { tau };
            self.step_at(tau, l).min(longest)
        };
        let mut tau = from;
        let mut range = [allowed(from); 2];
        while tau < end {
            let step = allowed(tau + range[0]);
            let count = (tau - from) / range[0];
            let wider = [range[0].min(step), range[1].max(step)];
            let is_capped = step == longest && !self.is_even && count >= 3.0 * FEWEST_STEPS as f64;
            if count >= FEWEST_STEPS as f64 && wider[1] > STAGE_RATIO * wider[0] || is_capped {
                break;
            }
            (tau, range) = (tau + wider[0], wider);
        }
        (tau, range[0])
    }

    /// The step that resolves an angular frequency.
    fn step_for(&self, rate: f64) -> f64 {
        1.0 / (tuning(self.encounter).steps_per_radian.at(self.level) * rate)
    }

    fn ringing_rate(&self, l: f64) -> f64 {
        RINGING * (l + 1.0) * self.encounter.light_ring.frequency
    }

    /// The rate at which the particle's field changes, and with it the ringing that it excites.
    fn particle_rate(&self, tau: f64, l: f64) -> f64 {
        let encounter = self.encounter;
        let trajectory = &self.trajectory;
        let [radial, angular] = encounter.rates(trajectory, tau);
        let passing = (self.features).map_or(0.0, |features| {
            features.passing_rate(encounter, trajectory, tau)
        });
        let rate = radial.hypot(angular).max(passing) * encounter.doppler(trajectory, tau);
        let excited = (encounter.depth(trajectory, tau) / RINGING_DEPTH).min(1.0);
        ((l + HARMONICS_ABOVE_L) * rate).max(self.ringing_rate(l) * excited.powi(2))
    }

    /// The highest frequency of the echoes from any features that is resolved between two times. It rises
    /// gradually beforehand, as the signal cannot be interpolated across a sudden change of the step.
    fn echo_rate(&self, [from, to]: [f64; 2], l: f64) -> f64 {
        let centre = self.encounter.centre;
        self.features.map_or(0.0, |features| {
            let [before, after] = echo_times(features, self.level);
            let passing = features.frequency * features.speed;
            let rate = (features.frequency).min(self.particle_rate(centre, l).max(passing));
            let wait = (centre - before - to).max(0.0);
            match from <= centre + after {
                true => rate.min(ECHO_APPROACH / wait),
                false => 0.0,
            }
        })
    }

    fn step_at(&self, tau: f64, l: f64) -> f64 {
        let age = (tau - self.encounter.centre).abs() + 1.0 / self.encounter.pace;
        let mut rate = ((l + HARMONICS_ABOVE_L) / age).max(self.echo_rate([tau; 2], l));
        if self.trajectory.exit().is_none_or(|exit| tau < exit) {
            rate = rate.max(self.particle_rate(tau, l));
        }
        let is_rising = tau < self.settings.from + self.settings.switch_on;
        let rising = if is_rising {
            self.settings.switch_on / SWITCH_ON_STEPS.at(self.level)
        } else {
            f64::INFINITY
        };
        rising.min(self.step_for(rate))
    }

    /// The larger Doppler factor of the waves ahead of the particle at two times, while it is outside the horizon.
    fn doppler(&self, [from, to]: [f64; 2]) -> f64 {
        let last = self.trajectory.exit().map_or(to, |exit| exit.min(to));
        if last < from {
            return 1.0;
        }
        let at = |tau: f64| self.encounter.doppler(&self.trajectory, tau);
        at(from).max(at(last))
    }

    /// The elements' edges in depth, for a stage.
    fn mesh(&self, span: [f64; 2], l: f64) -> Vec<f64> {
        let encounter = self.encounter;
        let trajectory = &self.trajectory;
        let depths = trajectory
            .turns(span[0], span[1])
            .chain(span)
            .map(|tau| encounter.depth(trajectory, tau));
        let [outermost, innermost] = depths.fold([f64::INFINITY, 0.0], |[a, b], depth| {
            [a.min(depth), b.max(depth)]
        });
        // In these coordinates a wave takes a time 1/d to come in from the depth d. What the outermost element
        // fails to resolve must not return before the window has closed.
        let floor = (1.0
            / (tuning(encounter).wave_zone
                * (self.window + (encounter.centre - span[0]).max(0.0))))
        .min(outermost / 2.0);
        let narrower = NARROWER.at(self.level);
        let width = (REACH / (l + L_OFFSET)).min(WIDEST) * narrower;
        let u_of = |depth: f64| encounter.chart.decay_coordinate(depth);
        let depth_of = |u: f64| encounter.chart.depth_at_decay(u);
        let outermost_feature = self.features.map_or(1.0, |features| features.cavity[0]);
        let count = (u_of(floor.min(outermost_feature)) / width).ceil() as u32;
        // The analytic continuation of the field ahead of the particle is singular at this distance from it.
        let ahead = (1.0 / (self.doppler(span) - 1.0)).ln_1p();
        let near = 0.51 * width.min(WIDEST) * ahead.min(1.0);
        let echo_rate = self.echo_rate(span, l);
        let is_too_wide = |[outer, inner]: [f64; 2]| {
            let distance = (inner - u_of(outermost)).max(u_of(innermost) - outer);
            let ends = [outer, inner].map(depth_of);
            let misses = |features: &Features| {
                let holds_echoes = ends[0] < features.cavity[1] && features.cavity[0] < ends[1];
                ends[1] - ends[0] > SHARE_OF_CELL * narrower * features.narrowest(ends)
                    || holds_echoes
                        && echo_rate * round_trip(encounter, ends) > ECHO_PHASE * narrower
            };
            outermost <= 1.0 && outer - inner > near + GRADING * distance.max(0.0)
                || self.features.is_some_and(misses)
        };
        // Elements are halved from cells that every stage shares, so that successive meshes are nested.
        let cells: Vec<_> = (0..=count)
            .rev()
            .map(|cell| f64::from(cell) * width)
            .collect();
        let finite = bisect(&cells, usize::MAX, is_too_wide)
            .into_iter()
            .map(depth_of);
        [0.0].into_iter().chain(finite).collect()
    }
}

/// The highest finite difference of the latest Π at a boundary, relative to the largest Π there.
fn roughness(passage: &StagedEvolution<'_>, modes: usize, boundary: Side) -> f64 {
    const DIFFERENCES: usize = FEWEST_STEPS - 1;
    let each = (0..modes).flat_map(|mode| (0..passage.fields()).map(move |field| (mode, field)));
    let mut rough = 0.0_f64;
    let mut size = 0.0_f64;
    for series in each.map(|(mode, field)| passage.at_edge(mode, field, boundary)) {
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
