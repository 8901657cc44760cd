//! The way from each edge to the point at which their solutions are matched.
//!
//! On the real axis a damped mode cannot be told from the wave that enters at null infinity. So the
//! way comes in from a complex direction in which that wave is huge, and leaves it behind.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Tuning;
use crate::numbers::jet::{Program, Tape};
use crate::problem::coupling::Term;
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::Side;
use crate::problem::landmarks::grain;
use crate::space::grid::{Mesh, condition};

/// The terms of each series, and the share of the distance to a singularity that a step takes.
pub const TERMS: usize = 44;
const REACH: f64 = 0.33;
/// The most that a solution's logarithm may change in a step.
const GROWTH: f64 = 3.0;
const MOST_STEPS: usize = 1500;
/// The unwanted wave falls by this many e-folds on the way in, for each of a pair of ways.
const FOLDS: [f64; 2] = [42.0, 47.0];
/// No way turns further than this.
const STEEPEST: f64 = 0.6 * PI;
/// The points of the circle from which the series at a horizon is taken.
const CIRCLE: usize = 128;
const LARGEST_CIRCLE: f64 = 0.5;
/// The first step from there, for each of a pair of ways.
const SHORTENED: [f64; 2] = [1.0, 0.85];
/// Without such a series, the way starts at this share of the domain from the horizon.
const NEAREST: f64 = 1e-11;

/// As shares of the domain: where the way leaves the real axis, and where it ends. They come in pairs,
/// the later ones for potentials that grow off the axis.
const LAYOUTS: [[f64; 2]; CHOICES] = [
    [0.3, 0.47],
    [0.23, 0.54],
    [0.09, 0.61],
    [0.07, 0.42],
    [0.02, 0.51],
    [0.015, 0.57],
];
pub const CHOICES: usize = 6;

/// One step, with the Taylor series of each entry at its start.
pub struct Step {
    pub series: Vec<Complex64>,
    pub length: Complex64,
}

/// What picks out an edge's own solutions.
pub enum Beginning {
    /// They are analytic at a horizon, where the first step starts.
    Regular,
    /// Anything will do, as the way leaves the others behind.
    Free,
    /// Ψ′ = AΨ + BΠ, or else Ψ = 0.
    Wall(Option<[DMatrix<f64>; 2]>),
}

pub struct Path {
    pub beginning: Beginning,
    pub steps: Vec<Step>,
}

pub struct Paths<'a> {
    equation: &'a Equation,
    mesh: &'a Mesh,
    /// Of the cleared entries: their values, and their series.
    programs: [Program; 2],
    /// What no step on the real axis passes, increasing.
    stops: Vec<f64>,
    /// For each edge that is a horizon, the entries' series there and its radius, if there is one.
    horizons: [Option<(Vec<Complex64>, f64)>; 2],
}

impl<'a> Paths<'a> {
    pub fn new(equation: &'a Equation, mesh: &'a Mesh) -> Self {
        let (tape, problem) = (Tape::default(), &equation.problem);
        let mut entries = vec![0.0.into(); equation.coupling.slots.len()];
        (problem.kernel.cleared)(&problem.values, tape.variable(), &mut entries);
        let mut stops = [&equation.landmarks().points[..], &mesh.kinks].concat();
        stops.sort_by(f64::total_cmp);
        let programs = [1, TERMS].map(|terms| tape.compile(&entries, terms));
        let mut paths = Self {
            equation,
            mesh,
            programs,
            stops,
            horizons: [None, None],
        };
        paths.horizons = [Side::Below, Side::Above].map(|edge| {
            let is_horizon = equation.is_compactified(edge) && !equation.is_irregular(edge);
            let [low, high] = equation.space;
            is_horizon.then(|| {
                paths.at_horizon(equation.space[edge as usize], LARGEST_CIRCLE * (high - low))
            })?
        });
        paths
    }

    /// The two ways for frequencies near ω, if the coefficients let them be found.
    pub fn new_pair(&self, choice: usize, omega: Tuning) -> Option<[Path; 2]> {
        let [lower, upper] = [Side::Below, Side::Above].map(|edge| self.path(edge, choice, omega));
        Some([lower?, upper?])
    }

    fn path(&self, edge: Side, choice: usize, omega: Tuning) -> Option<Path> {
        let (edges, [turn, meeting], inward) = (&self.mesh.edges, LAYOUTS[choice], -outward(edge));
        let [low, high] = [edges[0], edges[self.mesh.count()]];
        let (end, next) = [(low, edges[1]), (high, edges[self.mesh.count() - 1])][edge as usize];
        let (beginning, mut steps, mut sigma) = if self.equation.is_irregular(edge) {
            // The first cell has no feature that the turn could cut off.
            let turn = inward * turn * (high - low).min(3.0 * (next - end).abs());
            (
                Beginning::Free,
                self.ray(end, turn, omega, FOLDS[choice % 2])?,
                end + turn,
            )
        } else if !self.equation.is_compactified(edge) {
            (
                Beginning::Wall(condition(self.equation, edge).ok()?),
                Vec::new(),
                end,
            )
        } else if let Some((series, radius)) = self.horizons[edge as usize].clone() {
            let length = inward
                * self.longest(&series, omega, 1).min(radius * REACH)
                * SHORTENED[choice % 2];
            (
                Beginning::Regular,
                vec![Step {
                    series,
                    length: length.into(),
                }],
                end + length,
            )
        } else {
            (
                Beginning::Free,
                Vec::new(),
                end + inward * (high - low) * NEAREST / turn,
            )
        };
        let goal = low + (high - low) * meeting;
        while sigma != goal {
            // A kink is looked at from the side that the step is on.
            let clearance = if self.mesh.kinks.contains(&sigma) {
                16.0 * grain([low, high])
            } else {
                0.0
            };
            let series = self.programs[1].expand(&[Complex64::from(sigma + inward * clearance)]);
            let stops = self
                .stops
                .iter()
                .copied()
                .chain([goal, sigma + inward * self.longest(&series, omega, 0)]);
            let ahead = stops.filter(|stop| (stop - sigma) * inward > 0.0);
            let stop = ahead
                .min_by(|a, b| (a * inward).total_cmp(&(b * inward)))
                .filter(|_| steps.len() < MOST_STEPS)?;
            steps.push(Step {
                series,
                length: (stop - sigma).into(),
            });
            sigma = stop;
        }
        Some(Path { beginning, steps })
    }

    /// The steps in from far out to `edge + turn`, on a straight line in 1/(σ − edge).
    fn ray(&self, edge: f64, turn: f64, omega: Tuning, enough: f64) -> Option<Vec<Step>> {
        let expand = |offset: Complex64| self.programs[1].expand(&[offset + edge]);
        let (mut offset, mut steps, mut folds) = (Complex64::from(turn), Vec::new(), 0.0);
        let (mut series, mut direction) = (expand(offset), None);
        while folds < enough {
            // The unwanted wave goes as exp(−∫B/A dσ).
            let [a, b, _] = self.own(&series, 0, omega, 0);
            let slope = b / a * offset * offset * turn.signum();
            let far = || {
                let [_, b, _] = self.own(&expand(offset * 1e-4), 0, omega, 0);
                (b / a).conj() * turn.signum()
            };
            let direction = *direction
                .get_or_insert_with(|| Complex64::cis(far().arg().clamp(-STEEPEST, STEEPEST)));
            let length = 0.75 * self.longest(&series, omega, 0) / offset.norm_sqr();
            let next = (offset.inv() + direction * length * turn.signum()).inv();
            folds += (slope * direction * length).re;
            series = expand(next);
            steps.push(Step {
                series: series.clone(),
                length: offset - next,
            });
            offset = next;
            if steps.len() > MOST_STEPS || !folds.is_finite() {
                return None;
            }
        }
        steps.reverse();
        Some(steps)
    }

    /// The entries' series at a horizon, where their formulas may be 0/0, by Cauchy's integral; and the
    /// radius that it holds within.
    fn at_horizon(&self, edge: f64, largest: f64) -> Option<(Vec<Complex64>, f64)> {
        let slots = self.equation.coupling.slots;
        let turn = |j: usize, k: i32| {
            Complex64::cis(TAU * (j as f64 + 0.5) * f64::from(k) / CIRCLE as f64)
        };
        std::iter::successors(Some(largest), |radius| Some(0.7 * radius))
            .take(16)
            .find_map(|radius| {
                let values: Vec<_> = (0..CIRCLE)
                    .map(|j| self.programs[0].expand(&[edge + radius * turn(j, 1)]))
                    .collect();
                let term = |slot: usize, k: i32| {
                    (0..CIRCLE)
                        .map(|j| values[j][slot] * turn(j, -k))
                        .sum::<Complex64>()
                        / CIRCLE as f64
                };
                let size = (0..slots.len())
                    .map(|slot| term(slot, 0).norm())
                    .fold(0.0, f64::max);
                let is_analytic = |slot: usize| {
                    [-1, -2, -3, -4]
                        .into_iter()
                        .all(|k| term(slot, k).norm() < 1e-14 * size)
                };
                let scaled = |(slot, k): (usize, i32)| match (slots[slot].term, k) {
                    (Term::P, 0) => Complex64::ZERO,
                    _ => (term(slot, k).re / radius.powi(k)).into(),
                };
                let all =
                    (0..slots.len()).flat_map(|slot| (0..TERMS as i32).map(move |k| (slot, k)));
                (0..slots.len())
                    .all(is_analytic)
                    .then(|| (all.map(scaled).collect(), radius))
            })
    }

    /// The k-th terms of A, B and C in AΨ″ + BΨ′ + CΨ = 0, for a field's own equation.
    fn own(&self, series: &[Complex64], field: usize, omega: Tuning, k: usize) -> [Complex64; 3] {
        let mut sums = [Complex64::ZERO; 3];
        for (slot, terms) in self
            .equation
            .coupling
            .slots
            .iter()
            .zip(series.chunks(TERMS))
        {
            if [slot.row, slot.column] == [field; 2] {
                let (order, factor) = omega.on(slot);
                sums[2 - order] += factor * terms[k];
            }
        }
        sums
    }

    /// The longest step from a point at which A has a zero of this order.
    fn longest(&self, series: &[Complex64], omega: Tuning, zero: usize) -> f64 {
        let size = series
            .chunks(TERMS)
            .map(|terms| terms[0].norm())
            .fold(0.0, f64::max);
        let tails = series
            .chunks(TERMS)
            .flat_map(|terms| (TERMS - 3..TERMS).map(move |k| (k, terms[k])));
        let fitting = tails
            .filter(|_| zero == 0)
            .map(|(k, term)| (1e-19 * size / term.norm()).powf(1.0 / k as f64));
        let of_field = |field: usize| {
            let [a, b, c] = self.own(series, field, omega, zero);
            let roots = (1..=8).map(|k| {
                (a / self.own(series, field, omega, zero + k)[0])
                    .norm()
                    .powf(1.0 / k as f64)
            });
            let rate = match zero {
                0 => (b / a).norm() + (c / a).norm().sqrt(),
                _ => ((b / a).norm() + (self.own(series, field, omega, 0)[2] / a).norm()) / GROWTH,
            };
            roots
                .fold(f64::INFINITY, f64::min)
                .min(GROWTH / REACH / rate)
                * REACH
        };
        fitting
            .chain((0..self.equation.fields()).map(of_field))
            .fold(f64::INFINITY, f64::min)
    }
}
