//! The sum over the radial harmonics n of one mode, in the frequency domain.
//!
//! Consecutive harmonics are solved, outwards from near the peak. The sum covers the whole band that
//! the source sweeps through, and goes on at each end until the spectrum has decayed.
//! Parseval's identity then checks that the harmonics account for the whole source.

use std::collections::VecDeque;

use discotex_solvers::Result;
use discotex_solvers::engine::{Discretisation, LANES, Limit};

use super::band::{self, Band, MOST_HARMONICS};
use super::budget::ErrorBudget;
use super::effort::{Allowance, EffortController};
use super::solved::{Factors, HarmonicCounts, Solved};
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::spectrum::{Row, Spectrum};
use crate::solve::Progress;
use crate::solve::harmonics::{ModeSolver, SolvedHarmonic, lines};
use crate::solve::resolution::ROUNDING;
use crate::source::Source;

/// A sum is given up at this many times the limit on the expected harmonics.
const OVERRUN: f64 = 4.0;
/// The decay is measured between two windows, each at least this fraction as wide as the band of m = 1. A
/// single weak harmonic says nothing, as a spectrum has zeros between its lobes.
const WINDOW: f64 = 0.5;
/// The outer window must have at most this fraction of the inner one's energy. If that goes on, all the
/// later harmonics together have less than the outer window, and they are counted as both windows.
const DECAY: f64 = 0.5;
/// However weak a mode is, the two windows must hold at most this fraction of it, so that its own error
/// estimate is valid. The errors of any batch of harmonics may be this fraction of it.
const PAST_PEAK: f64 = 1e-2;
const RESOLVED: f64 = 5e-4;
/// On an inclined orbit, an error below this fraction of the budget need not be small beside the flux.
const UNRESOLVED: f64 = 1e-6;
/// The source's mean square cannot be checked to a smaller relative error than this.
const FINEST_COVERAGE: f64 = 1e-10;
/// For a mode that is all rounding noise, the sum goes beyond its band by the width of the band of m = l + this.
const BEYOND_L: f64 = 4.0;
/// The fractions of a mode's error budget for each of its two tails, and for each of the quadrature over the
/// orbit and the radial integration.
const TAIL_FRACTION: f64 = 0.3;
const NUMERICAL_FRACTION: f64 = 0.2;
/// The largest fraction of the last that one batch of harmonics may take.
const BATCH_FRACTION: f64 = 0.3;

/// An end of the sum.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Lower,
    Upper,
}

/// The energy of some harmonics at one boundary, in absolute value.
#[derive(Clone, Copy)]
struct Window {
    energy: f64,
    error: f64,
}

impl Window {
    fn is_noise(self) -> bool {
        self.energy <= self.error
    }
}

struct HarmonicSum<'a> {
    source: &'a Source,
    radiator: &'a ModeSolver<'a>,
    band: Band,
    budget: ErrorBudget,
    expected_harmonics: f64,
    /// For each end.
    controllers: [EffortController; 2],
    /// The base-2 logarithm of the most samples of the orbit so far.
    level: usize,
    /// The lowest n that is solved, and the harmonics from it upwards.
    first: i64,
    lines: VecDeque<SolvedHarmonic>,
    /// Their net energy, and their energy in absolute value at each boundary.
    net: f64,
    gross: [f64; 2],
    progress: Progress<'a>,
    /// The units of progress that are still to be reported.
    unreported: u64,
}

/// Solves up to [`LANES`] modes, and reports their [`band::work`] as done.
pub fn solve<'a>(
    source: &'a Source,
    modes: impl Iterator<Item = (&'a ModeSolver<'a>, ErrorBudget)>,
    progress: Progress<'a>,
) -> Result<Vec<Solved>> {
    let sums = modes.map(|(radiator, budget)| HarmonicSum::new(source, radiator, budget, progress));
    let mut sums = sums.collect::<Result<Vec<_>>>()?;
    if !source.orbit.is_circular() {
        return sums.into_iter().map(HarmonicSum::eccentric).collect();
    }
    // The modes of a circular orbit have one harmonic each, and share the vector lanes.
    let accuracies = sums.iter().map(|sum| sum.controllers[0].accuracy);
    let Some(accuracy) = accuracies.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]) else {
        return Ok(Vec::new());
    };
    let tones: Vec<_> = sums
        .iter()
        .map(|sum| (sum.radiator, sum.radiator.frequency(0)))
        .collect();
    let effort = Discretisation {
        level: 0,
        centre: 0.0,
        accuracy,
    };
    for (sum, line) in sums.iter_mut().zip(lines(&tones, effort)?) {
        sum.controllers[End::Upper as usize].accuracy = accuracy;
        if !sum.try_add(End::Upper, &[line], [0.0; 2]) {
            sum.extend(End::Upper, 1)?;
        }
    }
    let solved = sums.into_iter().map(|sum| sum.finish([0; 2], None));
    Ok(solved.collect())
}

impl<'a> HarmonicSum<'a> {
    fn new(
        source: &'a Source,
        radiator: &'a ModeSolver<'a>,
        budget: ErrorBudget,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let mode = radiator.mode();
        Ok(Self {
            source,
            radiator,
            band: Band::new(source, mode, radiator.k),
            budget,
            expected_harmonics: band::expected_harmonics(source, mode.l)?,
            controllers: [EffortController::new(budget.relative_to(budget.expected)); 2],
            level: 0,
            first: 0,
            lines: VecDeque::new(),
            net: 0.0,
            gross: [0.0; 2],
            progress,
            unreported: band::work(source, mode.l)?,
        })
    }

    fn eccentric(mut self) -> Result<Solved> {
        self.first = self.band.start() - LANES as i64 / 2;
        self.extend(End::Upper, LANES)?;
        self.controllers[End::Lower as usize] = self.controllers[End::Upper as usize];
        // The peak may lie beyond periastron's frequency, so that end comes first.
        let order = match self.radiator.frequency(self.band.start()) < 0.0 {
            true => [End::Lower, End::Upper],
            false => [End::Upper, End::Lower],
        };
        let mut most = OVERRUN * MOST_HARMONICS;
        while self.lines.len() as f64 <= most {
            let mut tails = [0; 2];
            let is_open = |end: &End| {
                self.tail(*end)
                    .map(|count| tails[*end as usize] = count)
                    .is_none()
            };
            match order.into_iter().find(is_open) {
                Some(end) => self.extend(end, LANES)?,
                None if self.covers_source()? => return Ok(self.finish(tails, None)),
                None => {
                    // The samples that measured the mean square can hold no harmonic further out than this.
                    most = most.min(OVERRUN * f64::from(1 << self.level));
                    order
                        .into_iter()
                        .try_for_each(|end| self.extend(end, LANES))?;
                }
            }
        }
        let all = [self.lines.len(), 0];
        Ok(self.finish(all, Some(Limit::Work)))
    }

    /// The error that the whole mode may have, as far as is known with this much more energy.
    fn allowed(&self, more: f64) -> f64 {
        let relative = self.budget.relative * (self.net + more).abs();
        self.budget.absolute.max(relative)
    }

    /// The n that lies so many places inside an end. Zero is the last one that is solved.
    fn index(&self, end: End, inside: i64) -> i64 {
        match end {
            End::Lower => self.first + inside,
            End::Upper => self.first + self.lines.len() as i64 - 1 - inside,
        }
    }

    /// Solves more harmonics at an end, at increasing resolution until they meet the budget.
    fn extend(&mut self, end: End, count: usize) -> Result<()> {
        let harmonics: Vec<_> = (1..=count as i64).map(|k| self.index(end, -k)).collect();
        let indices = self.band.indices(&harmonics);
        let tones: Vec<_> = harmonics
            .iter()
            .map(|&n| (self.radiator, self.radiator.frequency(n)))
            .collect();
        loop {
            let effort = self.controllers[end as usize].effort(indices);
            if self.try_add(end, &lines(&tones, effort)?, indices) {
                return Ok(());
            }
        }
    }

    /// Adds some harmonics at an end, if they meet the budget.
    fn try_add(&mut self, end: End, lines: &[SolvedHarmonic], indices: [f64; 2]) -> bool {
        let energies = |boundary: usize| lines.iter().map(move |line| line.wave.energy[boundary]);
        let net: f64 = energies(0).chain(energies(1)).sum();
        let gross = [0, 1]
            .map(|boundary| self.gross[boundary] + energies(boundary).map(f64::abs).sum::<f64>());
        let most = if lines.len() == 1 {
            1.0
        } else {
            BATCH_FRACTION
        };
        let fraction = (lines.len() as f64 / self.expected_harmonics).min(most);
        let allowed = (fraction * self.allowed(net)).max(self.budget.relative * net.abs() / 2.0);
        // Many rows of an inclined orbit are far weaker than their budget, or zero by an accidental symmetry.
        let floor = if self.source.is_inclined() {
            UNRESOLVED * allowed
        } else {
            0.0
        };
        let allowance = Allowance {
            total: NUMERICAL_FRACTION * allowed,
            each: gross.map(|energy| (RESOLVED * energy).max(floor)),
            aims: gross.map(|energy| NUMERICAL_FRACTION * allowed * energy / (gross[0] + gross[1])),
        };
        let controller = &mut self.controllers[end as usize];
        let level = controller.effort(indices).level;
        if !controller.accepts(lines, indices, allowance) {
            return false;
        }
        self.net += net;
        self.gross = gross;
        self.level = self.level.max(level);
        match end {
            End::Upper => self.lines.extend(lines),
            End::Lower => {
                lines.iter().for_each(|line| self.lines.push_front(*line));
                self.first -= lines.len() as i64;
            }
        }
        if self.unreported > 1 {
            self.unreported -= 1;
            (self.progress)(0, 1);
        }
        true
    }

    /// If the sum may stop at this end, the number of harmonics there that bound all the later ones.
    fn tail(&self, end: End) -> Option<usize> {
        let [lowest, highest] = self.band.ends();
        let outside = match end {
            End::Lower => lowest - self.index(end, 0),
            End::Upper => self.index(end, 0) - highest,
        };
        // Crossing a narrow feature of the potential widens the band, and the lobes beyond it.
        let crossing = self.radiator.feature_harmonics();
        let outside = (outside - crossing as i64).min(self.lines.len() as i64);
        let narrowest = (WINDOW * (self.band.unit + crossing)).ceil().max(1.0) as i64;
        std::iter::successors(Some(narrowest), |width| Some(2 * width))
            .take_while(|width| 2 * width <= outside)
            .find(|&width| self.has_decayed(end, width, outside))
            .map(|width| 2 * width as usize)
    }

    /// Whether the spectrum has decayed over the last two windows of this width, at an end that is so many harmonics outside the band.
    fn has_decayed(&self, end: End, width: i64, outside: i64) -> bool {
        let window = |boundary: usize, from: i64| {
            let own = (from..from + width)
                .map(|k| &self.lines[(self.index(end, k) - self.first) as usize]);
            Window {
                energy: own
                    .clone()
                    .map(|line| line.wave.energy[boundary].abs())
                    .sum(),
                error: own.map(|line| line.error(boundary)).sum(),
            }
        };
        // The flux also falls towards ω = 0, and rises again beyond it.
        let innermost = self.radiator.frequency(self.index(end, 2 * width - 1));
        let leads_away_from_zero = (innermost > 0.0) == (end == End::Upper);
        let reach = (f64::from(self.radiator.mode().l) + BEYOND_L) * self.band.unit.max(0.25);
        let mut rest = 0.0;
        for boundary in 0..2 {
            let [outer, inner] = [0, width].map(|from| window(boundary, from));
            let most = inner.energy + inner.error + outer.energy + outer.error;
            let is_past_peak = most <= PAST_PEAK * self.gross[boundary];
            if inner.is_noise() && outer.is_noise() {
                if !is_past_peak && (outside as f64) < reach {
                    return false;
                }
                continue;
            }
            let is_decaying = outer.energy <= DECAY * inner.energy || outer.is_noise();
            if !(is_decaying && leads_away_from_zero && (is_past_peak || outside as f64 >= reach)) {
                return false;
            }
            rest += inner.energy + outer.energy;
        }
        rest <= TAIL_FRACTION * self.allowed(0.0)
    }

    /// Whether the source's harmonics add up to its mean square, to the mode's tolerance.
    fn covers_source(&self) -> Result<bool> {
        let [whole, error] = self.radiator.source_power(self.level)?;
        let powers = || self.lines.iter().map(|line| line.source_power);
        let kept: f64 = powers().map(|[power, _]| power).sum();
        let kept_error: f64 = powers().map(|[_, error]| error).sum();
        let relative = self.budget.relative_to(self.net.abs());
        Ok(whole - kept <= relative.clamp(FINEST_COVERAGE, PAST_PEAK) * whole + error + kept_error)
    }

    /// `tails` are the numbers of harmonics at each end that bound those left out.
    fn finish(self, tails: [usize; 2], limit: Option<Limit>) -> Solved {
        (self.progress)(0, self.unreported);
        let mode = self.radiator.mode();
        let mut waves = Vec::with_capacity(self.lines.len());
        for (index, line) in self.lines.iter().enumerate() {
            let is_tail = index < tails[0] || index + tails[1] >= self.lines.len();
            let (own, of_value) = if is_tail { (2.0, 1.0) } else { (1.0, ROUNDING) };
            let mut wave = line.wave;
            let energy = [0, 1].map(|boundary| {
                let relative = of_value + self.source.period_error;
                own * line.error(boundary) + relative * wave.energy[boundary].abs()
            });
            wave.amplitude_error = own * wave.amplitude_error + of_value * wave.amplitude.norm();
            wave.energy_errors = energy;
            waves.push(wave);
        }
        let row = Row {
            k: self.radiator.k,
            first: self.first,
            waves,
        };
        let spectrum = Spectrum::new(self.source, mode, vec![row]);
        let each = spectrum
            .lines()
            .map(|line| spectrum.of_line(line, line.wave.energy_errors, 0.0));
        let errors: Magnitudes = each.sum();
        let most =
            |part: fn(&SolvedHarmonic) -> usize| self.lines.iter().map(part).max().unwrap_or(0);
        let used = HarmonicCounts {
            harmonics: self.lines.len(),
            samples: (!self.source.orbit.is_circular()).then_some(1 << self.level),
            steps: most(|line| line.steps),
            terms: most(|line| line.terms),
        };
        let is_short = errors.total_energy() > self.allowed(0.0);
        Solved {
            flux: spectrum.flux().with_more_error(errors),
            spectrum,
            factors: Factors::Harmonics(used),
            limit: limit.or(is_short.then_some(Limit::Rounding)),
        }
    }
}
