//! Enlarges a region of the ω plane until the zeros in it include the frequencies that are wanted.

use num_complex::Complex64;

use super::contour::Rectangle;
use super::results::{Frequency, Region, SearchFailure};
use super::wronskian::{FrequencyScales, Wronskian};
use super::zeros::Zeros;

/// The half-width of the strip that is left out round a branch cut, in units of the finest frequency scale.
const CUT_WIDTH: f64 = 1e-3;
/// The first size of the region in that unit, and the factor by which it grows.
const FIRST_SIZE: f64 = 0.43;
const GROWTH: f64 = 1.53;
/// Where its upper part begins, in that unit.
const UPPER_PART: f64 = 4.7;
/// It grows no larger than this many times the top of the barrier.
const LARGEST_SIZE: f64 = 300.0;
/// Re ω runs to these multiples of the top of the barrier, of the distance between a cavity's modes,
/// of the depth, and of any reported frequency above the barrier.
const OF_BARRIER: f64 = 1.3;
const OF_CAVITY: f64 = 2.6;
const OF_DEPTH: f64 = 1.2;
const OF_FREQUENCY: f64 = 1.6;
/// A search for oscillating modes starts at this fraction of the frequency at the top of the barrier.
const OFF_AXIS: f64 = 0.15;
/// Its Re ω is above these multiples of the damping. The second needs no ray steeper than 45°.
const SLOPES: [f64; 2] = [0.3, 1.7];
/// The most regions that are tried, and that may fail.
const MOST_REGIONS: usize = 80;
const MOST_FAILURES: usize = 7;

/// Which frequencies are wanted. It says what the size of a region means.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    /// The size is the damping at the bottom.
    LeastDamped,
    /// The same with no growing modes, and with Re ω above this multiple of the size. It serves where
    /// the imaginary axis is out of reach.
    Oscillating(f64),
    /// The size is half the side of a square round this frequency.
    Near(Complex64),
}

/// The result of one search.
pub struct Outcome {
    /// The largest rectangle in which every zero is known.
    pub searched: Option<Rectangle>,
    /// The first of the wanted frequencies, with none missing.
    pub frequencies: Vec<Frequency>,
    /// Why there are too few, unless the region seems to hold no more.
    pub failure: Option<SearchFailure>,
}

pub struct RegionSearch<'a> {
    pub zeros: Zeros<'a>,
    scales: FrequencyScales,
    /// The half-width of the strip round the branch cut, if there is one.
    cut: Option<f64>,
    has_angle: bool,
    /// Whether the coefficients are real, so that the left half of the plane mirrors the right.
    is_real: bool,
    /// The largest |Re ω| for the least damped modes.
    width: f64,
}

impl<'a> RegionSearch<'a> {
    pub fn new(wronskian: &'a Wronskian<'a>, is_real: bool) -> Self {
        let scales = wronskian.scales();
        Self {
            zeros: Zeros::new(wronskian, scales),
            scales,
            cut: wronskian
                .has_branch_cut()
                .then_some(CUT_WIDTH * scales.unit),
            has_angle: wronskian.has_angle(),
            is_real,
            width: (OF_BARRIER * scales.barrier).max(OF_CAVITY * scales.cavity),
        }
    }

    pub fn run(&mut self, target: Target, count: usize) -> Outcome {
        let mut outcome = Outcome {
            searched: None,
            frequencies: Vec::new(),
            failure: None,
        };
        // The size is bisected between the largest that has too few zeros and the least that has
        // failed, or has far more than are needed.
        let mut too_small = 0.0;
        let mut too_large = f64::INFINITY;
        let mut size = FIRST_SIZE * self.scales.unit;
        let mut failures = 0;
        for _ in 0..MOST_REGIONS {
            let rectangle = self.rectangle(target, size);
            let is_tight = size - too_small < 0.02 * size.max(self.scales.unit);
            let most = if is_tight { usize::MAX } else { 2 * count + 2 };
            match self.locate(rectangle, most) {
                Ok(false) => too_large = size,
                Ok(true) => {
                    let mut frequencies = self.ranked(target, |omega| match target {
                        Target::Near(centre) => (omega - centre).norm() <= size,
                        _ => rectangle.contains(omega),
                    });
                    frequencies.truncate(count);
                    if !matches!(target, Target::Near(_)) && self.widen(&frequencies) {
                        continue;
                    }
                    outcome.searched = Some(rectangle);
                    outcome.frequencies = frequencies;
                    if outcome.frequencies.len() == count
                        || size > LARGEST_SIZE * self.scales.barrier
                    {
                        outcome.failure = None;
                        return outcome;
                    }
                    too_small = size;
                    if is_tight && failures < 2 {
                        too_large = f64::INFINITY;
                    }
                }
                Err(failure) => {
                    failures += 1;
                    outcome.failure = Some(failure);
                    if failures == MOST_FAILURES || failure == SearchFailure::WorkLimit {
                        return outcome;
                    }
                    // A zero may have lain on a side.
                    if failures == 1 {
                        self.width *= 1.007;
                        size *= 1.011;
                        continue;
                    }
                    too_large = size;
                }
            }
            size = match too_large.is_finite() {
                true => too_small + 0.49 * (too_large - too_small),
                false => GROWTH * size,
            };
        }
        outcome.failure.get_or_insert(SearchFailure::WorkLimit);
        outcome
    }

    /// Makes room beyond the frequencies that lie above the barrier, and says whether that was needed.
    fn widen(&mut self, frequencies: &[Frequency]) -> bool {
        let highest = (frequencies.iter()).fold(0.0, |most, one| one.omega.re.abs().max(most));
        let is_needed = highest > self.scales.barrier && OF_FREQUENCY * highest > self.width;
        if is_needed {
            self.width = 1.09 * OF_FREQUENCY * highest;
        }
        is_needed
    }

    /// The sign of Re ω in the half of the plane that is searched, unless all of it is. With an
    /// angle, the other half belongs to −m.
    fn half_plane(&self, target: Target) -> Option<f64> {
        (self.is_real || self.has_angle).then_some(match target {
            Target::Near(centre) if centre.re < 0.0 => -1.0,
            _ => 1.0,
        })
    }

    fn rectangle(&self, target: Target, size: f64) -> Rectangle {
        // A spheroidal eigenvalue has branch points at large complex frequencies.
        let (width, height) = match self.has_angle {
            true => (self.width, self.scales.barrier / 2.0),
            false => (
                self.width.max(OF_DEPTH * size),
                OF_BARRIER * self.scales.barrier,
            ),
        };
        let mut rectangle = match target {
            Target::LeastDamped => Rectangle {
                re: [-width, width],
                im: [-size, height],
            },
            Target::Oscillating(slope) => Rectangle {
                re: [(OFF_AXIS * self.scales.barrier).max(slope * size), width],
                im: [-size, 0.1 * self.scales.unit],
            },
            Target::Near(centre) => Rectangle {
                re: [centre.re - size, centre.re + size],
                im: [centre.im - size, centre.im + size],
            },
        };
        // The imaginary axis is inside, as modes may lie on it.
        let margin = self.cut.unwrap_or(0.37 * self.scales.unit);
        match self.half_plane(target) {
            Some(1.0) => rectangle.re[0] = rectangle.re[0].max(-margin),
            Some(_) => rectangle.re[1] = rectangle.re[1].min(margin),
            None => {}
        }
        rectangle
    }

    /// Finds all zeros in a rectangle but for the strip round the cut, unless there are more than `most`.
    fn locate(&mut self, rectangle: Rectangle, most: usize) -> Result<bool, SearchFailure> {
        let Rectangle { re, im } = rectangle;
        // The tall upper part is seldom occupied, and is not searched again as the region deepens.
        let level = (UPPER_PART * self.scales.unit).max(im[0]).min(im[1]);
        let mut parts = match self.cut {
            Some(cut) if im[0] < cut => vec![
                Rectangle {
                    re: [re[0].max(cut), re[1]],
                    im: [im[0], level],
                },
                Rectangle {
                    re: [re[0], re[1].min(-cut)],
                    im: [im[0], level],
                },
                Rectangle {
                    re: [re[0].max(-cut), re[1].min(cut)],
                    im: [cut, level],
                },
            ],
            _ => vec![Rectangle {
                re,
                im: [im[0], level],
            }],
        };
        parts.push(Rectangle {
            re,
            im: [level, im[1]],
        });
        parts.retain(|part| !part.is_empty());
        let mut count = 0;
        for &part in &parts {
            count += self.zeros.contours.count_zeros(part)?.count;
        }
        if count > most {
            return Ok(false);
        }
        parts.iter().try_for_each(|&part| self.zeros.locate(part))?;
        Ok(true)
    }

    /// The known zeros in the half-plane that is searched, with those on the imaginary axis put
    /// exactly there.
    fn known(&self, target: Target) -> Vec<Frequency> {
        let mut known = self.zeros.found.clone();
        for one in &mut known {
            if one.omega.re.abs() <= one.error && self.half_plane(target).is_some() {
                one.error += one.omega.re.abs();
                one.omega.re = 0.0;
            }
        }
        known.retain(|one| {
            self.half_plane(target)
                .is_none_or(|sign| one.omega.re * sign >= 0.0)
        });
        known
    }

    /// Those of the known frequencies that pass a test, the most wanted first.
    pub fn ranked(&self, target: Target, passes: impl Fn(Complex64) -> bool) -> Vec<Frequency> {
        let known = self.known(target);
        // An equation with complex coefficients may have mirror pairs too.
        let is_mirror_image = |one: &Frequency| {
            let mirrors = |other: &Frequency| {
                (other.omega + one.omega.conj()).norm() <= other.error + one.error
            };
            !matches!(target, Target::Near(_))
                && one.omega.re < -one.error
                && known.iter().any(mirrors)
        };
        let wanted = known
            .iter()
            .filter(|one| passes(one.omega) && !is_mirror_image(one));
        let mut ranked: Vec<_> = wanted.copied().collect();
        // Undamped modes are ordered by their frequency.
        let rank = |one: &Frequency| match target {
            Target::Near(centre) => [(one.omega - centre).norm(), one.omega.re.abs()],
            _ if one.omega.im.abs() <= one.error => [0.0, one.omega.re.abs()],
            _ => [-one.omega.im, one.omega.re.abs()],
        };
        ranked.sort_by(|a, b| (rank(a).partial_cmp(&rank(b))).unwrap_or(std::cmp::Ordering::Equal));
        ranked
    }

    /// A rectangle as it is reported, with frequencies divided by the lapse.
    pub fn region(&self, target: Target, rectangle: Rectangle, lapse: f64) -> Region {
        let Rectangle { mut re, im } = rectangle;
        match self.half_plane(target) {
            Some(1.0) => re[0] = re[0].max(0.0),
            Some(_) => re[1] = re[1].min(0.0),
            None => {}
        }
        let known = self.known(target).into_iter();
        let cut = (self.cut).filter(|&cut| re[0] < cut && re[1] > -cut && im[0] < cut);
        Region {
            re: re.map(|x| x / lapse),
            im: im.map(|x| x / lapse),
            cut: cut.map(|cut| cut / lapse),
            zeros: known.filter(|one| rectangle.contains(one.omega)).count(),
        }
    }

    /// Where the count has failed, looks for further modes. Others may be missing between those that it
    /// finds.
    pub fn find_uncounted(&mut self, target: Target, count: usize) {
        if let Target::Near(centre) = target {
            return self.follow(centre);
        }
        for slope in SLOPES {
            if self.ranked(target, |_| true).len() < count {
                self.run(Target::Oscillating(slope), count);
            }
        }
        // Overtones are nearly evenly spaced, so the next is extrapolated from the last two.
        for known in 2..count {
            let row = self.ranked(target, |_| true);
            if let [.., before, last] = row[..]
                && row.len() == known
            {
                self.follow(2.0 * last.omega - before.omega);
            }
        }
    }

    /// Iterates from one guess, without counting zeros.
    fn follow(&mut self, guess: Complex64) {
        let point = Rectangle {
            re: [guess.re; 2],
            im: [guess.im; 2],
        };
        let bounds = point.widened(self.scales.unit.max(guess.norm() / 3.0));
        // A guess that leads nowhere adds nothing, and the search has already said why.
        self.zeros.seek(guess, bounds, bounds).ok();
    }
}
