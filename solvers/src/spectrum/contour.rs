//! Counts the zeros of the Wronskian in a rectangle by the argument principle.
//!
//! Each side is sampled until the change of log W between neighbours agrees with the integral of its
//! derivative, which shows that no turn of the phase was missed. Rounding noise, a zero on the side
//! and a jump all prevent that, and the count then fails.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::axis::PathVariant;
use super::results::SearchFailure;
use super::wronskian::{FrequencyScales, Wronskian};

/// The step of the finite difference for the derivative, relative to the frequency scale.
const DIFFERENCE: f64 = 1e-5;
/// A segment is accepted under either set of bounds. They are on its length, in units of the finest
/// scale; on the error of the trapezoidal rule; and on its length times the change of d log W/dω. In
/// the first, an echo's phase changes by less than a turn.
const BOUNDS: [[f64; 3]; 2] = [[5.0, 0.25, 2.0], [40.0, 0.05, 1.0]];
/// The most that the spheroidal eigenvalue may differ from the integral of its derivative.
const EIGENVALUE: f64 = 0.02;
/// A segment shorter than this fraction of the frequency scale may be due to a zero nearby, or to noise. It
/// is noise if the second difference is above this fraction of the first.
const SHORT: f64 = 0.1;
const NOISE: f64 = 0.05;
/// Where a segment is divided. It is not the middle, so that the samples do not alias an echo's
/// oscillation.
const DIVISION: f64 = 0.47;

/// A rectangle in the complex ω plane.
#[derive(Clone, Copy, Debug)]
pub struct Rectangle {
    pub re: [f64; 2],
    pub im: [f64; 2],
}

impl Rectangle {
    pub fn contains(&self, omega: Complex64) -> bool {
        (self.re[0]..self.re[1]).contains(&omega.re) && (self.im[0]..self.im[1]).contains(&omega.im)
    }

    pub fn is_empty(&self) -> bool {
        self.re[0] >= self.re[1] || self.im[0] >= self.im[1]
    }

    pub fn longer_side(&self) -> f64 {
        (self.re[1] - self.re[0]).max(self.im[1] - self.im[0])
    }

    pub fn widened(&self, margin: f64) -> Self {
        let [re, im] = [self.re, self.im].map(|[low, high]| [low - margin, high + margin]);
        Self { re, im }
    }

    /// The parts on either side of a cut through its longer side.
    pub fn divided(&self, fraction: f64) -> [Self; 2] {
        let parts = |[low, high]: [f64; 2]| {
            let middle = low + fraction * (high - low);
            [[low, middle], [middle, high]]
        };
        match self.re[1] - self.re[0] == self.longer_side() {
            true => parts(self.re).map(|re| Self { re, ..*self }),
            false => parts(self.im).map(|im| Self { im, ..*self }),
        }
    }
}

/// The zeros in a rectangle, with their multiplicities.
pub struct ZeroCount {
    pub count: usize,
    /// An approximation to their sum.
    pub sum: Complex64,
}

/// A line on which Re ω or Im ω has the value with these bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ContourLine {
    Horizontal(u64),
    Vertical(u64),
}

impl ContourLine {
    fn point(self, position: f64) -> Complex64 {
        match self {
            Self::Horizontal(im) => Complex64::new(position, f64::from_bits(im)),
            Self::Vertical(re) => Complex64::new(f64::from_bits(re), position),
        }
    }
}

#[derive(Clone, Copy)]
struct ContourSample {
    /// Along its line.
    position: f64,
    /// log W and the spheroidal eigenvalue, each with its derivative in ω.
    log: [Complex64; 2],
    eigenvalue: [Complex64; 2],
}

pub struct Contours<'a> {
    wronskian: &'a Wronskian<'a>,
    scales: FrequencyScales,
    /// The samples so far, in order along each line. Rectangles share many of their sides.
    lines: FxHashMap<ContourLine, Vec<ContourSample>>,
}

/// The same logarithm, with its phase between −π and π.
fn principal(log: Complex64) -> Complex64 {
    Complex64::new(log.re, log.im - TAU * (log.im / TAU).round())
}

impl<'a> Contours<'a> {
    pub fn new(wronskian: &'a Wronskian<'a>, scales: FrequencyScales) -> Self {
        Self {
            wronskian,
            scales,
            lines: FxHashMap::default(),
        }
    }

    /// The distance from ω over which the Wronskian is smooth.
    pub fn resolution(&self, omega: Complex64) -> f64 {
        match self.wronskian.has_branch_cut() {
            true => self.scales.unit.min(omega.norm()),
            false => self.scales.unit,
        }
    }

    pub fn count_zeros(
        &mut self,
        Rectangle { re, im }: Rectangle,
    ) -> Result<ZeroCount, SearchFailure> {
        let mut change = Complex64::ZERO;
        let mut moment = Complex64::ZERO;
        // Anticlockwise from the bottom, which is the most likely to fail.
        for (line, span, sign) in [
            (ContourLine::Horizontal(im[0].to_bits()), re, 1.0),
            (ContourLine::Vertical(re[1].to_bits()), im, 1.0),
            (ContourLine::Horizontal(im[1].to_bits()), re, -1.0),
            (ContourLine::Vertical(re[0].to_bits()), im, -1.0),
        ] {
            let [own_change, own_moment] = self.integrals(line, span)?;
            change += sign * own_change;
            moment += sign * own_moment;
        }
        let count = (change.im / TAU).round();
        if count < 0.0 {
            return Err(SearchFailure::Rounding);
        }
        Ok(ZeroCount {
            count: count as usize,
            sum: moment / Complex64::new(0.0, TAU),
        })
    }

    /// ∫ d log W and ∫ ω d log W along part of a line.
    fn integrals(
        &mut self,
        line: ContourLine,
        [from, to]: [f64; 2],
    ) -> Result<[Complex64; 2], SearchFailure> {
        let mut index = self.sample(line, from, false)?;
        self.sample(line, to, false)?;
        let mut sums = [Complex64::ZERO; 2];
        loop {
            let samples = &self.lines[&line];
            if samples[index].position == to {
                return Ok(sums);
            }
            let pair = [samples[index], samples[index + 1]];
            let length = pair[1].position - pair[0].position;
            match self.segment(line, pair) {
                Ok([change, moment]) => {
                    sums = [sums[0] + change, sums[1] + moment];
                    index += 1;
                }
                Err(failure)
                    if length < DIFFERENCE * self.resolution(line.point(pair[0].position)) =>
                {
                    return Err(failure);
                }
                Err(_) => {
                    let position = pair[0].position + DIVISION * length;
                    let is_short = length < SHORT * self.resolution(line.point(position));
                    self.sample(line, position, is_short)?;
                }
            }
        }
    }

    /// The same integrals between neighbouring samples, if those are close enough.
    fn segment(
        &self,
        line: ContourLine,
        [a, b]: [ContourSample; 2],
    ) -> Result<[Complex64; 2], SearchFailure> {
        let [start, end] = [a, b].map(|sample| line.point(sample.position));
        let step = end - start;
        let trapezoid = |a: [Complex64; 2], b: [Complex64; 2]| step * (a[1] + b[1]) / 2.0;
        let jump = b.eigenvalue[0] - a.eigenvalue[0] - trapezoid(a.eigenvalue, b.eigenvalue);
        if jump.norm() > EIGENVALUE {
            return Err(SearchFailure::Spheroidal);
        }
        let mismatch = principal(b.log[0] - a.log[0] - trapezoid(a.log, b.log));
        let bend = step * (b.log[1] - a.log[1]);
        // Echoes die away above the real axis.
        let unit = self.scales.unit.max(start.im.min(end.im) / 5.0);
        let measures = [step.norm() / unit, mismatch.norm(), bend.norm()];
        let is_within =
            |bounds: &[f64; 3]| measures.iter().zip(bounds).all(|(x, bound)| x <= bound);
        if step.norm() > self.scales.barrier.max(start.norm()) / 3.0
            || !BOUNDS.iter().any(is_within)
        {
            return Err(SearchFailure::Rounding);
        }
        let change = trapezoid(a.log, b.log) + mismatch;
        Ok([change, change * (start + end) / 2.0 + step * bend / 12.0])
    }

    /// The index of the sample at a position on a line, which is taken if it is new.
    fn sample(
        &mut self,
        line: ContourLine,
        position: f64,
        checks_noise: bool,
    ) -> Result<usize, SearchFailure> {
        let omega = line.point(position);
        let step = Complex64::from(DIFFERENCE * self.resolution(omega));
        let samples = self.lines.entry(line).or_default();
        let index = samples.partition_point(|sample| sample.position < position);
        if samples
            .get(index)
            .is_none_or(|found| found.position != position)
        {
            let (here, [beside]) = match checks_noise {
                false => self.wronskian.near(PathVariant(0), omega, [step])?,
                true => {
                    let (here, [above, below]) =
                        self.wronskian.near(PathVariant(0), omega, [step, -step])?;
                    let [up, down] = [above, below].map(|other| (other.log - here.log).exp());
                    if (up + down - 2.0).norm() > NOISE * ((up - down).norm() + DIFFERENCE) {
                        return Err(SearchFailure::Rounding);
                    }
                    (here, [above])
                }
            };
            let sample = ContourSample {
                position,
                log: [here.log, principal(beside.log - here.log) / step],
                eigenvalue: [
                    here.eigenvalue,
                    (beside.eigenvalue - here.eigenvalue) / step,
                ],
            };
            samples.insert(index, sample);
        }
        Ok(index)
    }
}
