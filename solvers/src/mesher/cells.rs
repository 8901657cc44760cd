//! Bisects the domain into cells on which polynomials fit the coefficients and the initial data.

use std::sync::OnceLock;

use super::subdivide::subdivide;
use discotex_core::error::Result;
use discotex_core::evolution::start::Start;
use discotex_core::limits;
use discotex_core::problem::coupling::Term;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;
use discotex_core::problem::landmarks::{Landmarks, position_rounding};
use discotex_core::space::grid::{Mesh, barycentric, cuts, scaled};
use discotex_core::space::tail::Tail;

/// The shortest cell, as a fraction of the domain. Rounding errors grow as its inverse.
const SHORTEST: f64 = 1e-8;
/// A coefficient may be fitted this much less accurately than the field, because the weak form integrates it.
const COEFFICIENT_ALLOWANCE: f64 = 100.0;
/// The difference of two degrees shows an error only where the fits to the coefficients converge: the higher
/// degree must leave at most this fraction of the lower degree's residual.
const CONVERGING: f64 = 0.1;
/// That is not required if the residual changes the field by less than this fraction, which is near rounding.
const NEGLIGIBLE: f64 = 1e-12;
/// A residual below this fraction of a function's size is rounding error.
const ROUNDING: f64 = 2e-14;
/// The number of quadrature intervals for the crossing time of the domain.
const PIECES: usize = 32;

/// The accuracy and the size limit of a mesh.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The elements' degree, and the local error allowed, relative to the field's size.
    pub degree: usize,
    pub target: f64,
    pub most_elements: usize,
    /// Whether the fine structure of the initial data is assumed to propagate as waves. It may instead stay in
    /// place, as it does where a narrow potential has shaped it.
    pub data_propagates: bool,
}

/// The largest element length that resolves the initial data on an interval.
pub struct Fit {
    pub span: [f64; 2],
    pub length: f64,
}

/// The formula of the initial data on one side of the particle.
struct Data {
    side: Side,
    span: [f64; 2],
    landmarks: Landmarks,
}

pub struct Cells<'a> {
    equation: &'a Equation,
    start: &'a Start,
    accuracy: Accuracy,
    duration: f64,
    tail: &'static Tail,
    weights: &'static [f64],
    coefficients: Landmarks,
    data: Vec<Data>,
    /// The size of the field, which starts as that of the initial data.
    pub size: f64,
    pub crossing_time: f64,
    /// Whether a feature of the coefficients is resolved however weak it is, so that its error can be measured.
    pub resolves_every_feature: bool,
}

/// For each of several functions on a cell: the residual of its polynomial fit, and its largest magnitude.
struct Residual {
    error: Vec<f64>,
    /// The residual of the higher degree, if that is little better than the lower degree; otherwise zero.
    unconverged: Vec<f64>,
    size: Vec<f64>,
}

impl<'a> Cells<'a> {
    pub fn new(
        equation: &'a Equation,
        start: &'a Start,
        particle: Option<f64>,
        duration: f64,
        accuracy: Accuracy,
    ) -> Result<Self> {
        let domain @ [low, high] = equation.space;
        let cut = particle.unwrap_or(high);
        let sides = [(Side::Below, [low, cut]), (Side::Above, [cut, high])].into_iter();
        let data = sides
            .filter(|(_, [a, b])| a < b)
            .filter_map(|(side, span)| {
                let landmarks = Landmarks::new(start.stride(side)?, span, domain);
                Some(Data {
                    side,
                    span,
                    landmarks,
                })
            });
        let piece = (high - low) / PIECES as f64;
        // An irrational offset avoids a kink at a round number.
        let times = (0..PIECES)
            .map(|i| piece / fastest(equation, low + piece * (i as f64 + 0.5_f64.sqrt())));
        let (tail, weights) = interpolation(accuracy.degree + Tail::GAP);
        let mut cells = Self {
            equation,
            start,
            accuracy,
            duration,
            weights,
            tail,
            coefficients: equation.landmarks(),
            data: data.collect(),
            size: 0.0,
            crossing_time: times.sum::<f64>().min(duration),
            resolves_every_feature: false,
        };
        cells.size = cells.data_size()?;
        Ok(cells)
    }

    /// The largest |Ψ| of the data. If the data are mostly Π, the Ψ that it will produce.
    fn data_size(&self) -> Result<f64> {
        let mut psi = 0.0_f64;
        let mut from_pi = 0.0_f64;
        let mut note = |[value, rate]: [num_complex::Complex64; 2], ends: &[f64]| {
            let time = (ends[1] - ends[0]) / fastest(self.equation, ends[0].midpoint(ends[1]));
            (psi, from_pi) = (psi.max(value.norm()), from_pi.max(rate.norm() * time));
        };
        for data in &self.data {
            for ends in data.landmarks.points.windows(2) {
                for pair in self.start.formula(data.side, ends[0])? {
                    note(pair, ends);
                }
            }
        }
        if let Some((basis, field)) = self.start.given() {
            (field.iter().zip(basis.nodes.windows(2))).for_each(|(pair, ends)| note(*pair, ends));
        }
        Ok(if psi > 1e-3 * from_pi { psi } else { from_pi })
    }

    /// The cells, and the element lengths that the initial data need; nothing if there are too many cells.
    pub fn find(&self) -> Result<Option<(Mesh, Vec<Fit>)>> {
        let [low, high] = self.equation.space;
        let kinks = self.coefficients.kinks.clone();
        let first_edges = [&[low], &kinks[..], &[high]].concat();
        let domain = Mesh {
            edges: vec![low, high],
            kinks,
        };
        let mut fits = self.given_fits();
        let mut failure = None;
        let edges = subdivide(&first_edges, self.accuracy.most_elements, |cell| {
            match self.accept(&domain, cell) {
                Ok(None) => return cuts(cell, 2).next(),
                Ok(Some(data)) => fits.extend(data),
                Err(error) => _ = failure.get_or_insert(error),
            }
            None
        });
        let is_within_limit = edges.len() <= self.accuracy.most_elements;
        failure.map_or(
            Ok(is_within_limit.then_some((Mesh { edges, ..domain }, fits))),
            Err,
        )
    }

    /// The element lengths that the initial data need on a cell, or nothing if the cell must be halved.
    fn accept(&self, domain: &Mesh, cell: [f64; 2]) -> Result<Option<Vec<Fit>>> {
        let [low, high] = self.equation.space;
        let is_shortest = cell[1] - cell[0] < SHORTEST * (high - low);
        let is_fitted = !self.misses_tails(cell) && self.fits_coefficients(domain, cell)?;
        if !is_fitted && !is_shortest {
            return Ok(None);
        }
        let data = self.data_fits(cell)?;
        let is_resolved = data
            .iter()
            .all(|fit| fit.length >= fit.span[1] - fit.span[0]);
        Ok((is_resolved || is_shortest).then_some(data))
    }

    /// Whether a cell at an irregular singular point, such as null infinity, is too wide for the late-time
    /// tails. They vary on the length that an ingoing wave covers there during the whole run.
    fn misses_tails(&self, cell: [f64; 2]) -> bool {
        [Side::Below, Side::Above].into_iter().any(|side| {
            let outer = cell[side as usize];
            let inner = cell[1 - side as usize];
            outer == self.equation.space[side as usize]
                && self.duration.is_finite()
                && self.equation.is_irregular(side)
                && cell[1] - cell[0]
                    < self.duration * self.equation.speeds(inner)[1 - side as usize]
        })
    }

    /// An error δq in the potential, on a length d, changes Ψ by up to δq·d·T/√(g² + wp) in a time T.
    fn fits_coefficients(&self, mesh: &Mesh, cell: [f64; 2]) -> Result<bool> {
        let slots = self.equation.coupling.slots;
        let at = |sigma: f64| {
            let mut entries = vec![0.0; slots.len()];
            self.equation
                .checked_entries(mesh.inside(sigma, cell), &mut entries)
                .map(|_| entries)
        };
        let Residual {
            error,
            unconverged,
            size,
        } = self.residual(cell, &self.coefficients, at)?;
        let largest = |term: Term| {
            let own = slots
                .iter()
                .zip(&size)
                .filter(|(slot, _)| slot.term == term);
            own.map(|(_, size)| *size).fold(0.0, f64::max)
        };
        let [w, p, g] = [Term::W, Term::P, Term::G].map(largest);
        let impedance = (g * g + w * p).sqrt();
        let length = cell[1] - cell[0];
        let share = length / (self.equation.space[1] - self.equation.space[0]);
        let effect = |term: Term| match term {
            Term::Dp | Term::Dg if self.equation.problem.outline().is_plain => 0.0,
            Term::W => share / w,
            Term::P => share / p,
            Term::Dp => length / p,
            Term::Q => length * self.crossing_time / impedance,
            Term::G => share / impedance,
            Term::Dg => length / impedance,
        };
        let is_within = |errors: &[f64], most: f64| {
            (errors.iter().zip(slots)).all(|(error, slot)| error * effect(slot.term) <= most)
        };
        Ok(
            is_within(&error, COEFFICIENT_ALLOWANCE * self.accuracy.target)
                && (!self.resolves_every_feature || is_within(&unconverged, NEGLIGIBLE)),
        )
    }

    fn data_fits(&self, cell: [f64; 2]) -> Result<Vec<Fit>> {
        let mut fits = Vec::new();
        for data in &self.data {
            let span = [cell[0].max(data.span[0]), cell[1].min(data.span[1])];
            if span[1] - span[0] <= position_rounding(self.equation.space) {
                continue;
            }
            let at = |sigma: f64| {
                let pairs = self.start.formula(data.side, sigma)?;
                Ok(pairs.iter().flatten().flat_map(|z| [z.re, z.im]).collect())
            };
            let Residual { error, .. } = self.residual(span, &data.landmarks, at)?;
            let length = span[1] - span[0];
            let order = self.accuracy.degree as f64 + 1.0;
            let time = length / order / fastest(self.equation, span[0].midpoint(span[1]));
            let each = error.iter().zip([1.0, 1.0, time, time].into_iter().cycle());
            let excess = each
                .map(|(error, weight)| error * weight)
                .fold(0.0, f64::max)
                / (self.accuracy.target * self.size);
            if excess > 0.0 {
                fits.push(Fit {
                    span,
                    length: length / excess.powf(order.recip()),
                });
            }
        }
        Ok(fits)
    }

    /// Data given at nodes have no finer structure than their own grid.
    fn given_fits(&self) -> Vec<Fit> {
        let Some((basis, _)) = self.start.given() else {
            return Vec::new();
        };
        let scale = (self.accuracy.degree as f64 / basis.degree as f64).min(1.0);
        let fit = |nodes: &[f64]| Fit {
            span: [nodes[0], nodes[basis.degree]],
            length: (nodes[basis.degree] - nodes[0]) * scale,
        };
        let elements = basis.nodes.windows(basis.degree + 1).step_by(basis.degree);
        elements.map(fit).collect()
    }

    /// The highest Legendre coefficients of the interpolant on a cell, and its residual at the landmarks.
    fn residual(
        &self,
        cell: [f64; 2],
        landmarks: &Landmarks,
        at: impl Fn(f64) -> Result<Vec<f64>>,
    ) -> Result<Residual> {
        let nodes = scaled(&self.tail.points, cell);
        let values: Vec<_> = nodes
            .iter()
            .map(|&sigma| at(sigma))
            .collect::<Result<_>>()?;
        let column = |i: usize| values.iter().map(move |value| value[i]);
        let all = 0..values[0].len();
        let size: Vec<f64> = all
            .clone()
            .map(|i| column(i).fold(0.0, |most, x| x.abs().max(most)))
            .collect();
        let remainders: Vec<_> = all.clone().map(|i| self.tail.of(column(i))).collect();
        let mut at_landmarks = vec![0.0_f64; size.len()];
        let within = landmarks.within(cell).iter();
        for &sigma in within.filter(|sigma| !nodes.contains(sigma)) {
            let terms = self.weights.iter().zip(&nodes);
            let weights: Vec<_> = terms.map(|(w, node)| w / (sigma - node)).collect();
            let value = at(sigma)?;
            let total = weights.iter().sum::<f64>();
            for i in all.clone() {
                let fitted = weights
                    .iter()
                    .zip(column(i))
                    .map(|(w, x)| w * x)
                    .sum::<f64>()
                    / total;
                at_landmarks[i] = at_landmarks[i].max((value[i] - fitted).abs());
            }
        }
        let above_rounding = |i: usize, error: f64| (error - ROUNDING * size[i]).max(0.0);
        let error = |i: usize| above_rounding(i, remainders[i].coarse.max(at_landmarks[i]));
        let unconverged = |i: usize| {
            let fine = remainders[i].fine.max(at_landmarks[i]);
            if fine > CONVERGING * remainders[i].coarse {
                above_rounding(i, fine)
            } else {
                0.0
            }
        };
        Ok(Residual {
            error: all.clone().map(error).collect(),
            unconverged: all.map(unconverged).collect(),
            size,
        })
    }
}

/// The Legendre analysis and the barycentric weights of a degree, which are computed once.
fn interpolation(degree: usize) -> &'static (Tail, Vec<f64>) {
    static KNOWN: [OnceLock<(Tail, Vec<f64>)>; limits::DEGREE + 1] = [const { OnceLock::new() }; _];
    KNOWN[degree].get_or_init(|| {
        let tail = Tail::new(degree);
        let weights = barycentric(&tail.points);
        (tail, weights)
    })
}

fn fastest(equation: &Equation, sigma: f64) -> f64 {
    let [a, b] = equation.speeds(sigma);
    a.max(b)
}
