//! All that a flyby or a plunge radiates, and its sum over modes.

mod features;
mod news;
mod refine;
mod stages;

use discotex_runtime::engine::Trajectory;
use discotex_runtime::{Error, Problem, Result, require};
use num_complex::Complex64;
use rayon::prelude::*;

use self::features::Features;
use self::refine::Ladder;
pub use self::refine::{Radiated, Views};
pub use self::stages::Trial;
use crate::catalogue::Catalogue;
use crate::flux::goal::{Goal, RELATIVE_SHARE};
use crate::flux::options::{FluxOptions, Modes, check_options};
use crate::radiation::multipoles::{Share, Tail, converged, modes_of};
use crate::radiation::strain::{self, Direction};
use crate::solve::Progress;
use crate::source::encounter::{Encounter, Fate, Unbound};
use crate::source::mode::Mode;
use crate::source::subject::Subject;

/// The most modes of one operator that advance together.
const GROUP: usize = 4;
/// The highest multipole, without an angle and with one.
const HIGHEST_L: [u32; 2] = [60, 20];
/// Guesses at the fall of the energy with each l, and with each l − m. They choose a first level and nothing else.
const FALLS: [f64; 2] = [0.3, 0.1];
/// With an angle, a sum is expected to end where the rest of its modes m = l is this share of the tolerance. If
/// it goes on, so many multipoles are solved beyond those that it asks for.
const LIKELY_TAIL: f64 = 0.25;
const AHEAD: u32 = 2;
/// In units of the encounter's own time or frequency: the usual and the longest reach of a waveform on each side, and the spectrum's ends.
const WAVEFORM_REACH: f64 = 30.0;
const KNOWN_REACH: f64 = 300.0;
const SPECTRUM_ENDS: [f64; 2] = [0.1, 30.0];
const FREQUENCIES: i32 = 240;
/// In chart time, a plunge is followed this much longer.
const RINGDOWN: f64 = 40.0;

/// An encounter that is ready to be solved.
pub struct Burst {
    encounter: Encounter,
    features: Option<Features>,
    options: FluxOptions,
    #[doc(hidden)]
    pub trial: Trial,
}

/// What a [`Burst`] radiates.
pub struct Emission {
    /// Each mode that was solved, in rising order.
    pub modes: Vec<Radiated>,
    /// Their sum. For [`Modes::Converged`] its errors cover the modes that were left out.
    pub total: Radiated,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    tail: Tail,
}

/// What was solved before, and who is told of each group of modes that is solved now.
pub struct Memory<'a> {
    #[allow(missing_docs)]
    pub kept: Vec<Vec<Radiated>>,
    #[allow(missing_docs)]
    pub keep: &'a (dyn Fn(&[Radiated]) -> Result<()> + Sync),
}

impl Burst {
    /// Follows the orbit, and refuses what is wrong.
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
            trial: Trial::default(),
        };
        if let Modes::One(Mode { l, .. }) | Modes::UpTo(l) = options.modes {
            let (lowest, highest) = (burst.encounter.lowest_l, burst.highest_l());
            require!(
                l >= lowest,
                "{} radiates in modes with l >= {lowest}, not l = {l}",
                subject.name()
            );
            require!(
                l <= highest,
                "l = {l} is above the limit of {highest} for this burst"
            );
        }
        Ok(burst)
    }

    /// A group of modes from a checkpoint, unless it must be solved again. The first checkpoints have no error
    /// for each total. That follows only for a plunge, which has no totals at the horizon; and only those of the
    /// shipped fields on Schwarzschild were free of faults.
    pub fn restore(&self, mut group: Vec<Radiated>) -> Option<Vec<Radiated>> {
        let encounter = &self.encounter;
        let is_sound = encounter.fate == Fate::Plunge
            && encounter.is_plain()
            && encounter.subject.is_mirrored();
        for one in &mut group {
            if one.total_errors == [0.0; 4] && one.errors != [0.0; 2] {
                is_sound.then(|| one.set_errors([one.errors[0], 0.0, one.errors[1], 0.0]))?;
            }
        }
        Some(group)
    }

    fn highest_l(&self) -> u32 {
        HIGHEST_L[usize::from(self.kernels()[0].has_angle())]
    }

    /// How the encounter ends.
    pub fn fate(&self) -> Fate {
        self.encounter.fate
    }

    /// The subject, with its spin.
    pub fn subject(&self) -> &Subject {
        &self.encounter.subject
    }

    /// The problems of its modes.
    pub fn kernels(&self) -> &[Problem] {
        &self.encounter.kernels
    }

    /// The worldline, and the chart times between which it radiates most.
    fn core(&self) -> Result<(Trajectory, [f64; 2])> {
        let Encounter { centre, pace, .. } = &self.encounter;
        let reach = WAVEFORM_REACH / pace;
        let mut trajectory = self.encounter.trajectory(centre - reach)?;
        trajectory.reach(centre + reach)?;
        let end = trajectory
            .exit()
            .map_or(centre + reach, |exit| exit + RINGDOWN);
        Ok((trajectory, [centre - reach, end]))
    }

    /// The retarded times between which it radiates most.
    pub fn usual_times(&self) -> Result<[f64; 2]> {
        Ok(self.core()?.1.map(|tau| self.encounter.chart.retarded(tau)))
    }

    /// Those between which its waveform can be asked for.
    pub fn known_times(&self) -> [f64; 2] {
        let Encounter { centre, chart, .. } = &self.encounter;
        [-1.0, 1.0].map(|side| chart.retarded(centre + side * KNOWN_REACH / self.encounter.pace))
    }

    /// The black hole's spin.
    pub fn spin(&self) -> f64 {
        self.encounter.spin
    }

    /// Frequencies that cover its spectrum.
    pub fn usual_frequencies(&self) -> Vec<f64> {
        let [low, high] = SPECTRUM_ENDS.map(|end| end * self.encounter.frequency());
        (0..FREQUENCIES)
            .map(|i| low * (high / low).powf(f64::from(i) / f64::from(FREQUENCIES - 1)))
            .collect()
    }

    /// Points of the orbit's plane along its path then, and the horizon's radius.
    pub fn path(&self, count: u32) -> Result<(Vec<[f64; 2]>, f64)> {
        let (encounter, (trajectory, [from, to])) = (&self.encounter, self.core()?);
        let to = trajectory.exit().unwrap_or(to);
        let places = (0..count).filter_map(|i| {
            encounter.place(
                &trajectory,
                from + (to - from) * f64::from(i) / f64::from(count),
            )
        });
        Ok((
            places.collect(),
            encounter.equation.radius(encounter.chart.edges(&[1.0])[0]),
        ))
    }

    /// Solves the modes, to the tolerance or with a warning.
    pub fn solve(
        &self,
        views: &Views,
        memory: &Memory<'_>,
        progress: Progress<'_>,
    ) -> Result<Emission> {
        let ladder = self.ladder();
        let FluxOptions {
            modes, tolerance, ..
        } = &self.options;
        let lowest = self.encounter.lowest_l;
        let sum = Sum {
            burst: self,
            total: self.rough_total(&ladder)?,
            ladder,
            views,
            memory,
            progress,
        };
        let (solved, tail) = match *modes {
            Modes::One(mode) => (sum.solve(vec![mode.positive()])?, Tail::default()),
            Modes::UpTo(l) => (sum.solve(modes_of(lowest..=l))?, Tail::default()),
            Modes::Converged => {
                let mut ahead = Vec::new();
                converged(
                    lowest,
                    *tolerance,
                    |l| *l <= self.highest_l(),
                    |modes, _| sum.solve_ahead(&modes, &mut ahead),
                )?
            }
        };
        let mut total = added(solved.iter());
        let last = added(
            solved
                .iter()
                .filter(|one| Some(one.l) == solved.last().map(|last| last.l)),
        );
        let beyond = tail.ratio / (1.0 - tail.ratio);
        let left_out = [tail.bounds.energy, tail.bounds.angular_momentum];
        total.set_errors(std::array::from_fn(|part| {
            total.total_errors[part] + left_out.as_flattened()[part]
        }));
        total
            .spectrum
            .iter_mut()
            .zip(&last.spectrum)
            .for_each(|([_, error], [own, _])| *error += own * beyond);

        let limited = solved
            .iter()
            .filter_map(|one| Some((one, one.limit?)))
            .max_by(|(a, _), (b, _)| a.errors[0].total_cmp(&b.errors[0]));
        let cause = match limited {
            _ if 2.0 * tail.energy > total.errors[0] => {
                format!("the multipoles above l = {} are out of reach", last.l)
            }
            Some((one, limit)) => format!("in the mode ({}, {}), {limit}", one.l, one.m),
            None => "the modes' shares of it add up to too much, so ask for a smaller one".into(),
        };
        let energy = total.totals[0].abs() + total.totals[1].abs();
        if limited.is_some() && total.errors[0] > energy && 2.0 * tail.energy < total.errors[0] {
            return Err(Error::Computation(format!(
                "the solutions at different resolutions agree in no digit: {cause}"
            )));
        }
        let relative = [
            total.errors[0] / total.flux().size(),
            total.errors[1] / (total.totals[2] + total.totals[3]).abs(),
        ];
        let is_short = total.error(&self.encounter) > tolerance * total.flux().size();
        let warning = format!(
            "the tolerance {tolerance:e} was not met: the relative error is about {:.1e} in the energy and {:.1e} in the angular momentum; {cause}",
            relative[0],
            relative[1].min(1.0)
        );
        Ok(Emission {
            modes: solved,
            total,
            warnings: is_short.then_some(warning).into_iter().collect(),
            tail,
        })
    }

    fn ladder(&self) -> Ladder<'_> {
        Ladder::new(&self.encounter, self.features.as_ref(), self.trial)
    }

    /// An energy that the sum is at least: that of the first two multipoles' strongest modes.
    fn rough_total(&self, ladder: &Ladder<'_>) -> Result<f64> {
        let (lowest, last) = match self.options.modes {
            Modes::One(_) => return Ok(0.0),
            Modes::UpTo(l) => (self.encounter.lowest_l, l),
            Modes::Converged => (self.encounter.lowest_l, u32::MAX),
        };
        let of = |l: u32| {
            Ok(
                ladder.solve(&[Mode { l, m: l as i32 }], 0, &Views::default())?[0]
                    .radiated
                    .flux()
                    .size(),
            )
        };
        (lowest..=last.min(lowest.max(1))).map(of).sum()
    }

    /// What one mode's energy to infinity is at one level of resolution, with no estimate.
    #[doc(hidden)]
    pub fn at_level(&self, mode: Mode, level: usize) -> Result<Radiated> {
        let found = self.ladder().solve(
            &[mode],
            level.min(stages::FINEST as usize) as i32,
            &Views::default(),
        )?;
        found
            .into_iter()
            .next()
            .map(|solved| solved.radiated)
            .ok_or_else(|| Error::Computation("no mode was solved".into()))
    }
}

/// The totals and the spectra of some modes, with the last one's name.
pub fn added<'a>(modes: impl Iterator<Item = &'a Radiated>) -> Radiated {
    modes.fold(Radiated::default(), |mut sum, one| {
        sum.spectrum
            .resize(one.spectrum.len().max(sum.spectrum.len()), [0.0; 2]);
        let own = sum
            .totals
            .iter_mut()
            .chain(&mut sum.errors)
            .chain(&mut sum.total_errors)
            .chain(sum.spectrum.as_flattened_mut());
        own.zip(
            one.totals
                .iter()
                .chain(&one.errors)
                .chain(&one.total_errors)
                .chain(one.spectrum.as_flattened()),
        )
        .for_each(|(to, from)| *to += from);
        Radiated {
            l: one.l,
            m: one.m.abs(),
            ..sum
        }
    })
}

impl Emission {
    /// r(h₊ − ih×) of gravity at each time, and its error.
    pub fn strain(&self, direction: Direction) -> (Vec<Complex64>, f64) {
        let count = self
            .modes
            .iter()
            .map(|one| one.series.0.len())
            .max()
            .unwrap_or(0);
        let (mut sum, mut error, last) = (vec![Complex64::ZERO; count], 0.0, self.total.l);
        for one in &self.modes {
            let ((values, own), harmonics) = (&one.series, direction.harmonics(one.mode()));
            sum.iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += strain::part(one.mode(), *value, harmonics));
            // The amplitudes fall as the root of the energies.
            let (size, fall) = (
                values.iter().map(|value| value.norm()).fold(0.0, f64::max),
                self.tail.ratio.sqrt(),
            );
            let beyond = if one.l == last {
                size * fall / (1.0 - fall)
            } else {
                0.0
            };
            error += own * (harmonics[0].norm() + harmonics[1].norm())
                + beyond * 2.0 * (f64::from(2 * last + 1) / 12.0).sqrt();
        }
        (sum, error)
    }
}

struct Sum<'a> {
    burst: &'a Burst,
    ladder: Ladder<'a>,
    /// An energy that the sum is at least.
    total: f64,
    views: &'a Views,
    memory: &'a Memory<'a>,
    progress: Progress<'a>,
}

impl Sum<'_> {
    /// Gives whole multipoles. With an angle, every lower l is evolved again with them, so more are solved
    /// than are asked for, and kept in `ahead`.
    fn solve_ahead(&self, modes: &[Mode], ahead: &mut Vec<Radiated>) -> Result<Vec<Radiated>> {
        let has_angle = self.burst.kernels()[0].has_angle();
        let Some((first, last)) = modes.first().zip(modes.last()).filter(|_| has_angle) else {
            return self.solve(modes.to_vec());
        };
        let next = ahead.last().map_or(first.l, |one| one.l + 1);
        if next <= last.l {
            let wanted = match first.l == self.burst.encounter.lowest_l {
                true => self.likely_last_l()?.max(last.l),
                false => last.l + AHEAD,
            };
            ahead.extend(self.solve(modes_of(next..=wanted.min(self.burst.highest_l())))?);
        }
        let count = ahead.partition_point(|one| one.l <= last.l);
        Ok(ahead.drain(..count).collect())
    }

    /// Where the sum is likely to end, from the modes m = l at the coarsest level. It decides only how many
    /// multipoles are evolved together.
    fn likely_last_l(&self) -> Result<u32> {
        let (mut total, mut before) = (0.0, 0.0);
        for l in self.burst.encounter.lowest_l..self.burst.highest_l() {
            let mode = Mode { l, m: l as i32 };
            let found = self
                .ladder
                .solve(&[mode], stages::COARSEST, &Views::default())?;
            let energy = found[0].radiated.flux().size();
            total += energy;
            // The rest of a geometric series is energy²/(before − energy).
            if energy * energy
                <= LIKELY_TAIL * self.burst.options.tolerance * total * (before - energy)
            {
                return Ok(l);
            }
            before = energy;
        }
        Ok(self.burst.highest_l())
    }

    /// Solves the modes in parallel, the most costly first, and gives them in order.
    fn solve(&self, modes: Vec<Mode>) -> Result<Vec<Radiated>> {
        let encounter = &self.burst.encounter;
        let (is_mirrored, has_angle) = (
            encounter.subject.is_mirrored(),
            encounter.kernels[0].has_angle(),
        );
        let opposites = modes
            .iter()
            .filter(|mode| mode.m != 0 && !is_mirrored)
            .map(|&Mode { l, m }| Mode { l, m: -m });
        let (mut driven, silent): (Vec<_>, Vec<_>) = opposites
            .chain(modes.iter().copied())
            .partition(|mode| encounter.radiates(*mode));
        let family = |mode: &Mode| match (has_angle, is_mirrored) {
            (true, _) => (0, false, mode.m),
            (false, true) => (mode.l, mode.is_even(), 0),
            (false, false) => (mode.l, false, mode.m),
        };
        driven.sort_by_key(|mode| (family(mode), *mode));
        let families = driven.chunk_by(|a, b| family(a) == family(b));
        let groups: Vec<_> = families
            .flat_map(|family| family.rchunks(if has_angle { family.len() } else { GROUP }))
            .rev()
            .collect();
        (self.progress)(groups.len() as u64, 0);
        let mut found: Vec<_> = groups
            .into_iter()
            .enumerate()
            .par_bridge()
            .map(|(index, group)| (index, self.group(group)))
            .collect();
        found.sort_by_key(|(index, _)| *index);
        let quiet = |Mode { l, m }| Radiated {
            l,
            m,
            series: (vec![Complex64::ZERO; self.views.times.len()], 0.0),
            ..Radiated::default()
        };
        let mut solved: Vec<_> = silent.into_iter().map(quiet).collect();
        for (_, group) in found {
            solved.extend(group?);
        }
        solved.sort_by_key(Radiated::mode);
        Ok(solved)
    }

    fn group(&self, modes: &[Mode]) -> Result<Vec<Radiated>> {
        let is_this =
            |kept: &&Vec<Radiated>| kept.iter().map(Radiated::mode).eq(modes.iter().copied());
        let solve = || {
            let goals: Vec<_> = modes.iter().map(|&mode| self.goal(mode)).collect();
            let found = self.ladder.refine(modes, &goals, self.views)?;
            (self.memory.keep)(&found).map(|()| found)
        };
        let found = self
            .memory
            .kept
            .iter()
            .find(is_this)
            .cloned()
            .map_or_else(solve, Ok);
        found.inspect(|_| (self.progress)(0, 1))
    }

    fn goal(&self, Mode { l, m }: Mode) -> Goal {
        let Burst {
            encounter, options, ..
        } = self.burst;
        let Some(share) = Goal::share(options.modes, encounter.lowest_l, l) else {
            return Goal::relative(options.tolerance);
        };
        let falls = [
            l.saturating_sub(encounter.lowest_l.max(1)),
            l - m.unsigned_abs(),
        ];
        Goal {
            absolute: options.tolerance
                * self.total
                * share
                * if encounter.subject.is_mirrored() {
                    1.0
                } else {
                    0.5
                },
            relative: RELATIVE_SHARE * options.tolerance,
            expected: self.total * FALLS[0].powi(falls[0] as i32) * FALLS[1].powi(falls[1] as i32),
        }
    }
}
