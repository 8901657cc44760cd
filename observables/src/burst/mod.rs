//! Bursts: the total radiation of a flyby or of a plunge from infinity.

mod emission;
mod features;
mod level;
mod news;
mod radiated;
mod refine;
mod solver;
mod stages;

use discotex_solvers::engine::Trajectory;
use discotex_solvers::{Problem, Result, require};

pub use self::emission::Emission;
use self::features::Features;
use self::level::LevelSolver;
pub use self::level::Sampling;
pub use self::radiated::{Radiated, sum_of_modes};
use self::solver::BurstSolver;
pub use self::solver::SavedModes;
pub use self::stages::BenchmarkOverrides;
use crate::catalogue::Catalogue;
use crate::flux::options::{FluxOptions, Modes, check_lowest_l, check_options};
use crate::solve::Progress;
use crate::source::encounter::{Encounter, Fate, Unbound};
use crate::source::mode::Mode;
use crate::source::subject::Subject;

/// The highest l, where the multipoles decouple and where they are coupled.
const HIGHEST_L: [u32; 2] = [60, 20];
/// The default and the largest extent of a waveform on each side, in units of the encounter's time scale.
const USUAL_EXTENT: f64 = 30.0;
const LARGEST_EXTENT: f64 = 300.0;
/// The ends of the default spectrum, in units of the encounter's frequency, and its number of samples.
const SPECTRUM_ENDS: [f64; 2] = [0.1, 30.0];
const FREQUENCIES: i32 = 240;
/// A plunge's default waveform lasts this long in hyperboloidal time after the particle crosses the horizon.
const RINGDOWN: f64 = 40.0;

/// A flyby or a plunge, checked and ready to be solved.
pub struct Burst {
    encounter: Encounter,
    features: Option<Features>,
    options: FluxOptions,
    #[doc(hidden)]
    pub trial: BenchmarkOverrides,
}

impl Burst {
    /// Integrates the orbit, and checks it and the options.
    pub fn new(
        catalogue: &Catalogue,
        subject: &Subject,
        orbit: Unbound,
        options: &FluxOptions,
    ) -> Result<Self> {
        check_options(subject, options)?;
        let encounter = Encounter::new(catalogue, subject, orbit)?;
        let burst = Self {
            features: Features::of(&encounter)?,
            encounter,
            options: options.clone(),
            trial: BenchmarkOverrides::default(),
        };
        if let Modes::One(Mode { l, .. }) | Modes::UpTo(l) = options.modes {
            check_lowest_l(subject, burst.encounter.model.lowest_l, l)?;
            let highest = burst.highest_l();
            require!(
                l <= highest,
                "l = {l} is above the limit of {highest} for this burst"
            );
        }
        Ok(burst)
    }

    /// A group of modes from a checkpoint, or `None` if it must be solved again. The earliest checkpoints have
    /// no error for each boundary. That can be recovered only for a plunge, which has no horizon flux; and only
    /// their results for the shipped fields on Schwarzschild are reliable.
    pub fn restore(&self, mut group: Vec<Radiated>) -> Option<Vec<Radiated>> {
        let encounter = &self.encounter;
        let is_sound = encounter.fate == Fate::Plunge
            && encounter.model.is_plain()
            && matches!(self.subject(), Subject::Field(_));
        for one in &mut group {
            if one.total_errors == [0.0; 4] && one.errors != [0.0; 2] {
                is_sound.then(|| one.set_errors([one.errors[0], 0.0, one.errors[1], 0.0]))?;
            }
        }
        Some(group)
    }

    fn highest_l(&self) -> u32 {
        HIGHEST_L[usize::from(self.encounter.model.has_angle())]
    }

    /// Whether the particle escapes or plunges.
    pub fn fate(&self) -> Fate {
        self.encounter.fate
    }

    /// The field or problem that is solved, with the black hole's spin.
    pub fn subject(&self) -> &Subject {
        &self.encounter.model.choice
    }

    /// The problems of its modes.
    pub fn kernels(&self) -> &[Problem] {
        &self.encounter.model.kernels
    }

    /// The worldline, and the hyperboloidal times between which it radiates most.
    fn main_interval(&self) -> Result<(Trajectory, [f64; 2])> {
        let Encounter { centre, pace, .. } = &self.encounter;
        let extent = USUAL_EXTENT / pace;
        let mut trajectory = self.encounter.trajectory(centre - extent)?;
        trajectory.reach(centre + extent)?;
        let end = trajectory
            .exit()
            .map_or(centre + extent, |exit| exit + RINGDOWN);
        Ok((trajectory, [centre - extent, end]))
    }

    /// The retarded times between which it radiates most.
    pub fn usual_times(&self) -> Result<[f64; 2]> {
        let (_, times) = self.main_interval()?;
        Ok(times.map(|tau| self.encounter.chart.retarded(tau)))
    }

    /// The earliest and the latest retarded time at which the waveform can be sampled.
    pub fn known_times(&self) -> [f64; 2] {
        let Encounter { centre, chart, .. } = &self.encounter;
        [-1.0, 1.0].map(|side| chart.retarded(centre + side * LARGEST_EXTENT / self.encounter.pace))
    }

    /// The black hole's spin.
    pub fn spin(&self) -> f64 {
        self.encounter.spin
    }

    /// Logarithmically spaced frequencies that cover the spectrum.
    pub fn usual_frequencies(&self) -> Vec<f64> {
        let [low, high] = SPECTRUM_ENDS.map(|end| end * self.encounter.frequency());
        (0..FREQUENCIES)
            .map(|i| low * (high / low).powf(f64::from(i) / f64::from(FREQUENCIES - 1)))
            .collect()
    }

    /// Points (x, y) of the particle's path during [`Self::usual_times`], and the horizon's radius.
    pub fn path(&self, count: u32) -> Result<(Vec<[f64; 2]>, f64)> {
        let encounter = &self.encounter;
        let (trajectory, [from, to]) = self.main_interval()?;
        let to = trajectory.exit().unwrap_or(to);
        let times = (0..count).map(|i| from + (to - from) * f64::from(i) / f64::from(count));
        let points = times.filter_map(|tau| encounter.place(&trajectory, tau));
        let horizon = encounter.equation.radius(encounter.chart.sigma(1.0));
        Ok((points.collect(), horizon))
    }

    /// Solves the modes, to the tolerance or with a warning.
    pub fn solve(
        &self,
        sampling: &Sampling,
        saved: &SavedModes<'_>,
        progress: Progress<'_>,
    ) -> Result<Emission> {
        let solver = BurstSolver {
            levels: self.level_solver(),
            options: &self.options,
            highest_l: self.highest_l(),
            sampling,
            saved,
            progress,
        };
        Emission::new(
            solver.sum()?,
            self.options.tolerance,
            self.encounter.frequency(),
            self.encounter.model.mirror,
        )
    }

    fn level_solver(&self) -> LevelSolver<'_> {
        LevelSolver {
            encounter: &self.encounter,
            features: self.features.as_ref(),
            overrides: self.trial,
        }
    }

    /// What one mode radiates at one resolution level, with no error estimate.
    #[doc(hidden)]
    pub fn at_level(&self, mode: Mode, level: usize) -> Result<Radiated> {
        let level = level.min(stages::FINEST as usize) as i32;
        self.level_solver().single(mode, level)
    }
}
