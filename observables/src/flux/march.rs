//! Sums a mode's harmonics outwards from their peak, each as accurately as its share needs.
//!
//! A spectrum has lobes, and a deep trough at ω = 0. So a march ends only on a whole run of harmonics
//! that are weak and falling, and one that ends short of ω = 0 starts again beyond it.

use discotex_runtime::engine::{Effort, LANES, Limit, Period};
use discotex_runtime::{Result, require};

use super::goal::Goal;
use super::solved::{Factors, Solved, Used};
use crate::radiation::flux::Flux;
use crate::radiation::spectrum::Spectrum;
use crate::solve::Progress;
use crate::solve::harmonics::{Line, Radiator, lines};

use crate::solve::resolution::ROUNDING;
use crate::source::Source;

/// The most harmonics that a mode is expected to have, and how many times that it may turn out to.
const MOST_HARMONICS: f64 = 40_000.0;
const OVERRUN: f64 = 4.0;
/// Fitted to spectra, in units of the rotation at periastron. A mode spans l + `SPAN_OFFSET`. Its main lobe is
/// near `PEAK` times m, and the next below is `LOBE` times √l from it. Those above are closer.
const SPAN_OFFSET: f64 = 8.0;
const PEAK: f64 = 0.9;
const LOBE: f64 = 0.7;
const UPPER_LOBE: f64 = 1.0;
/// All the lobes after a weak one have at most this share of its energy.
const LATER_LOBES: f64 = 0.3;
/// A run spans this share of the rotation at periastron.
const RUN: f64 = 0.5;
/// It is falling if its second half has at most this share of the first's energy.
const FALLING: f64 = 0.7;
/// The shares of a mode's error for each of its tails, for its samples and for its steps.
const TAIL_SHARE: f64 = 0.2;
const ALIASING_SHARE: f64 = 0.2;
const NOISE_SHARE: f64 = 0.2;
/// The most of those that one batch of harmonics may take.
const BATCH_SHARE: f64 = 0.3;
/// The tightest and the loosest accuracy of a step, and the first over the error that is wanted.
const ACCURACIES: [f64; 2] = [f64::EPSILON, 1e-7];
const FIRST_ACCURACY: f64 = 2e-5;
/// The next accuracy is this share of what would just have done, within these multiples of the last.
const CAUTION: f64 = 0.1;
const CHANGES: [f64; 2] = [1e-4, 30.0];
/// Fitted to the samples that harmonics took: for each turn of exp(inΩt), and besides the expected harmonics.
const SAMPLES_PER_TURN: f64 = 1.3;
const FEWEST_SAMPLES: f64 = 24.0;

/// About how many harmonics the mode has. Too many are refused.
pub fn expected_harmonics(source: &Source, l: u32) -> Result<f64> {
    if source.orbit.is_circular() {
        return Ok(1.0);
    }
    let count = (f64::from(l) + SPAN_OFFSET) * sharpness(source);
    require!(
        count <= MOST_HARMONICS,
        "at e = {} the multipole l = {l} needs more than the limit of {MOST_HARMONICS} harmonics",
        source.orbit.e()
    );
    Ok(count)
}

/// The harmonics in a band as wide as the rotation at periastron.
fn sharpness(source: &Source) -> f64 {
    source
        .motion
        .fastest_rotation
        .abs()
        .max(source.rotation().abs())
        / source.libration()
}

/// The units of progress that a mode counts for.
pub fn work(source: &Source, l: u32) -> Result<u64> {
    Ok((expected_harmonics(source, l)? / LANES as f64).ceil() as u64)
}

struct March<'a> {
    source: &'a Source,
    radiator: &'a Radiator<'a>,
    /// It has no waves, and gives the frequencies.
    blank: Spectrum,
    goal: Goal,
    expected: f64,
    effort: Effort,
    /// The finest so far.
    level: usize,
    lines: Vec<(i64, Line)>,
    /// Their net energy, and that of those left out.
    energy: f64,
    tails: f64,
    limit: Option<Limit>,
    progress: Progress<'a>,
    unreported: u64,
}

/// Solves up to [`LANES`] modes, and reports their [`work`] as done.
pub fn solve(
    source: &Source,
    modes: &[(&Radiator<'_>, Goal)],
    progress: Progress<'_>,
) -> Result<Vec<Solved>> {
    let marches = modes
        .iter()
        .map(|&(radiator, goal)| March::new(source, radiator, goal, progress));
    let mut marches = marches.collect::<Result<Vec<_>>>()?;
    if !source.orbit.is_circular() {
        marches.iter_mut().try_for_each(March::both_ways)?;
    } else if let Some(effort) = marches
        .iter()
        .map(|march| march.effort)
        .min_by(|a, b| a.accuracy.total_cmp(&b.accuracy))
    {
        let tones: Vec<_> = marches
            .iter()
            .map(|march| (march.radiator, march.blank.frequency(0)))
            .collect();
        for (march, line) in marches.iter_mut().zip(lines(&tones, effort)?) {
            march.effort = effort;
            if !march.accepts(&[0], &[line]) {
                march.take(&[0])?;
            }
        }
    }
    Ok(marches.into_iter().map(March::finish).collect())
}

impl<'a> March<'a> {
    fn new(
        source: &'a Source,
        radiator: &'a Radiator<'a>,
        goal: Goal,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let (mode, accuracy) = (
            radiator.mode(),
            FIRST_ACCURACY * goal.relative_to(goal.expected),
        );
        Ok(Self {
            source,
            radiator,
            blank: Spectrum::new(source, mode, 0, Vec::new()),
            goal,
            expected: expected_harmonics(source, mode.l)?,
            effort: Effort {
                level: 0,
                accuracy: accuracy.clamp(ACCURACIES[0], ACCURACIES[1]),
            },
            level: 0,
            lines: Vec::new(),
            energy: 0.0,
            tails: 0.0,
            limit: None,
            progress,
            unreported: work(source, mode.l)?,
        })
    }

    fn both_ways(&mut self) -> Result<()> {
        let (source, m) = (self.source, f64::from(self.blank.mode.m));
        let peak =
            m * (PEAK * source.motion.fastest_rotation - source.rotation()) / source.libration();
        let peak = peak.round() as i64;
        let outward = if self.blank.frequency(peak) < 0.0 {
            -1
        } else {
            1
        };
        self.effort = self.go(peak, outward)?;
        self.go(peak - outward, -outward).map(drop)
    }

    /// The error that the whole mode may have, as far as is known with this much more energy.
    fn allowed(&self, more: f64) -> f64 {
        self.goal
            .absolute
            .max(self.goal.relative * (self.energy + more).abs())
    }

    /// Marches from the n-th harmonic in a direction, to the end of the spectrum. Gives the effort
    /// that its first harmonics took.
    fn go(&mut self, mut n: i64, direction: i64) -> Result<Effort> {
        let run = ((RUN * sharpness(self.source)) as usize)
            .max(1)
            .next_multiple_of(LANES);
        let is_beyond_zero = |blank: &Spectrum, n: i64| blank.frequency(n) * direction as f64 > 0.0;
        let lobe = match is_beyond_zero(&self.blank, n) {
            true => UPPER_LOBE,
            false => LOBE * f64::from(self.blank.mode.l).sqrt(),
        };
        let mut lobe = (lobe * sharpness(self.source)).ceil().max(1.0) as usize;
        let (mut start, mut first_effort) = (self.lines.len(), None);
        loop {
            self.take(&std::array::from_fn::<_, LANES, _>(|lane| {
                n + direction * lane as i64
            }))?;
            let effort = *first_effort.get_or_insert(self.effort);
            n += direction * LANES as i64;
            let newest = |count: usize| self.lines[start..].rchunks_exact(count).next();
            let Some((last, last_lobe)) = newest(run).zip(newest(lobe)) else {
                continue;
            };
            let [inner, outer] = [&last[..run / 2], &last[run / 2..]]
                .map(|half| half.iter().map(|(_, line)| line.gross()).sum::<f64>());
            let noise: f64 = last[run / 2..].iter().map(|(_, line)| line.noise).sum();
            // Past its peak a spectrum can sink into rounding, which then only grows.
            let is_lost = outer <= noise
                && (self.effort.accuracy <= ACCURACIES[0]
                    || noise <= TAIL_SHARE * self.allowed(0.0));
            // A geometric series, doubled for a fall that slows. The fall may also be that into a trough.
            let tail = if outer <= FALLING * inner {
                let later =
                    LATER_LOBES * last_lobe.iter().map(|(_, line)| line.gross()).sum::<f64>();
                later.max(outer + 2.0 * outer * outer / (inner - outer).max(f64::MIN_POSITIVE))
            } else {
                f64::INFINITY
            };
            if self.lines.len() as f64 > OVERRUN * MOST_HARMONICS {
                (self.tails, self.limit) = (self.tails + self.energy.abs(), Some(Limit::Work));
                return Ok(effort);
            }
            if is_lost || tail <= TAIL_SHARE * self.allowed(0.0) {
                self.tails += if is_lost { outer + noise } else { tail };
                if is_beyond_zero(&self.blank, last[0].0) {
                    return Ok(effort);
                }
                while !is_beyond_zero(&self.blank, n) {
                    n += direction;
                }
                (start, lobe, self.effort.level) = (self.lines.len(), run, 0);
            }
        }
    }

    /// Solves some harmonics, with more effort until they are good enough.
    fn take(&mut self, indices: &[i64]) -> Result<()> {
        let tones: Vec<_> = indices
            .iter()
            .map(|&n| (self.radiator, self.blank.frequency(n)))
            .collect();
        // The samples must resolve exp(inΩt), or two rules could agree on an alias.
        let turns = indices.iter().map(|n| n.abs()).max().unwrap_or(0) as f64
            * (1.0 + self.source.orbit.e());
        let samples = SAMPLES_PER_TURN * turns + self.expected + FEWEST_SAMPLES;
        self.effort.level = self
            .effort
            .level
            .max(samples.log2().ceil() as usize)
            .min(Period::FINEST);
        while !self.accepts(indices, &lines(&tones, self.effort)?) {}
        Ok(())
    }

    /// Keeps some harmonics if they are good enough. Either way it adapts the effort for the next try.
    fn accepts(&mut self, indices: &[i64], lines: &[Line]) -> bool {
        let sum = |part: fn(&Line) -> f64| lines.iter().map(part).sum::<f64>();
        let energy = sum(|line| line.wave.energy[0] + line.wave.energy[1]);
        let (aliasing, noise) = (sum(|line| line.aliasing), sum(|line| line.noise));
        let most = if indices.len() == 1 { 1.0 } else { BATCH_SHARE };
        let share = (indices.len() as f64 / self.expected).min(most);
        let allowed = (share * self.allowed(energy)).max(self.goal.relative * energy.abs() / 2.0);
        let Effort { level, accuracy } = self.effort;

        if aliasing > (ALIASING_SHARE * allowed).max(noise) && level < Period::FINEST {
            self.effort.level += 1;
            return false;
        }
        let room = NOISE_SHARE * allowed / noise.max(f64::MIN_POSITIVE);
        self.effort.accuracy = (accuracy * (CAUTION * room).clamp(CHANGES[0], CHANGES[1]))
            .clamp(ACCURACIES[0], ACCURACIES[1]);
        if room < 1.0 && accuracy > ACCURACIES[0] {
            return false;
        }
        (self.energy, self.level) = (self.energy + energy, self.level.max(level));
        self.lines
            .extend(indices.iter().copied().zip(lines.iter().copied()));
        if self.unreported > 1 {
            self.unreported -= 1;
            (self.progress)(0, 1);
        }
        true
    }

    fn finish(self) -> Solved {
        (self.progress)(0, self.unreported);
        let (lines, indices) = (
            self.lines.iter().map(|(_, line)| line),
            self.lines.iter().map(|(n, _)| *n),
        );
        let [first, last] = [indices.clone().min(), indices.max()].map(Option::unwrap_or_default);
        let mut waves = vec![Default::default(); (last - first + 1) as usize];
        self.lines
            .iter()
            .for_each(|(n, line)| waves[(n - first) as usize] = line.wave);
        let spectrum = Spectrum::new(self.source, self.blank.mode, first, waves);
        let own: f64 = lines.clone().map(|line| line.aliasing + line.noise).sum();
        let error = self.tails + own + ROUNDING * spectrum.gross();
        let used = Used {
            harmonics: self.lines.len(),
            samples: (!self.source.orbit.is_circular()).then_some(1 << self.level),
            steps: lines.clone().map(|line| line.steps).max().unwrap_or(0),
            terms: lines.map(|line| line.terms).max().unwrap_or(0),
        };
        Solved {
            flux: Flux {
                error,
                ..spectrum.flux()
            },
            spectrum,
            factors: Factors::Harmonics(used),
            limit: self
                .limit
                .or((error > self.allowed(0.0)).then_some(Limit::Rounding)),
        }
    }
}
