//! The error estimates of a pass.
//!
//! The error of the fine solution is estimated by its difference from the coarse one, which has a lower degree
//! and steps twice as long. Two solutions can agree by chance at one point, so the largest difference over an
//! element is used; and at one time, so the recent differences at the element's edges count too. Errors that
//! both may share are added: rounding, and whatever the fine solution itself does not resolve.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::record::{OutputPlan, Probe, SampleError, Sizes};
use discotex_core::problem::equation::Equation;
use discotex_core::space::grid::Grid;
use discotex_core::space::interpolate::Basis;
use discotex_core::space::slice::{ParticleJumps, Slice};
use discotex_core::space::tail::{Tail, TruncationError};
use discotex_core::time::time_loop::GridField;

/// The rounding error that the two solutions share: relative to |Ψ|, and to |τΠ|, as the rounding of τ shifts
/// the phase.
const ROUNDING: f64 = 4e-15;
const PHASE_ROUNDING: f64 = 1e-15;
/// The relative rounding error of the condensed matrices' entries, fitted to the errors of the random problems
/// in tests/kernels/src/study.
const ENTRY_ROUNDING: f64 = 1e-15;
/// Safety factor on the differences of derivatives, which converge more slowly with the degree.
const DERIVATIVE_SAFETY: f64 = 2.0;

/// The remembered difference at an element's edge decays by a factor e in one crossing time of the domain, but
/// in no fewer steps than this.
const REMEMBERED_STEPS: f64 = 4.0;

/// The error from the rounding of the condensed matrices. It is the same in each step, and so acts as a
/// spurious potential.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Drift {
    /// The relative error per unit time, and the longest time over which it accumulates.
    rate: f64,
    longest: f64,
}

impl Drift {
    /// An error δ in L₁ at a node of width d sends out waves of δ·d·Ψ/speed in unit time.
    pub fn of(equation: &Equation, grid: &Grid, crossing_time: f64) -> Self {
        let nodes = grid.nodes();
        let degree = grid.basis.degree;
        let squares = (0..nodes.len() - 1).step_by(degree).map(|first| {
            let [a, b] = equation.speeds(nodes[first].midpoint(nodes[first + degree]));
            let node = first + 1;
            let width = (nodes[first + 2] - nodes[first]) / 2.0;
            (grid.l1.get(node, node) * width / a.midpoint(b)).powi(2)
        });
        Self {
            rate: ENTRY_ROUNDING * squares.sum::<f64>().sqrt(),
            longest: crossing_time,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ErrorMonitor {
    pub drift: Drift,
    /// The sizes of the reported field, and the largest |Ψ| of any field.
    pub sizes: Sizes,
    pub largest: f64,
    /// For each element, the largest truncation error of the coarse degree so far (the tail of its Legendre
    /// series), relative to the field at that time.
    pub tails: Vec<f64>,
    /// The largest recent truncation error in any element. It decays as the waves that it causes leave the domain.
    pub recent_tail: f64,
    /// The recent local error that shorter steps did not lower. It decays in the same way.
    pub noise: f64,
    /// The largest relative error of the time steps, accumulated over a crossing time.
    pub step_error: f64,
    /// The largest local error of the fine solution where it was little better than the coarse one.
    pub unresolved: f64,
    /// The largest |Π| so far.
    rate: f64,
    /// The largest |∂σΨ| and |∂σ²Ψ| so far in the element of each observation point.
    #[serde(default)]
    steepest: Vec<[f64; 2]>,
    /// The recent difference between the two solutions' Ψ and Π at each element edge.
    #[serde(default)]
    at_ends: Vec<[f64; 2]>,
}

impl ErrorMonitor {
    pub fn new(elements: usize) -> Self {
        Self {
            tails: vec![0.0; elements],
            ..Self::default()
        }
    }

    /// Updates the sizes and truncation errors from the fine field after a step. `guess` is used for the
    /// field's size until the field exceeds it.
    pub fn update(
        &mut self,
        fine: &GridField,
        cuts: &[ParticleJumps],
        tail: &Tail,
        plan: &OutputPlan,
        guess: f64,
    ) {
        let basis = &fine.grid.basis;
        let state = &fine.state;
        let shown = state.shape.shown;
        let fields = state.shape.fields;
        let cut = cuts.first();
        let of_field = |field: usize, nodes: std::ops::Range<usize>, part: usize| {
            let squares =
                nodes.map(|node| state.get(0, 2 * (node * fields + field) + part).norm_sqr());
            squares.fold(0.0, f64::max).sqrt()
        };
        let largest = |nodes: std::ops::Range<usize>, part: usize| of_field(shown, nodes, part);
        self.sizes.field = self.sizes.field.max(largest(0..basis.nodes.len(), 0));
        self.rate = self.rate.max(largest(0..basis.nodes.len(), 1));
        let others = (0..fields)
            .filter(|&field| field != shown)
            .map(|field| of_field(field, 0..basis.nodes.len(), 0));
        self.largest = others.fold(self.largest.max(self.sizes.field), f64::max);
        let with_particle = cut.map(|cut| basis.stencil(cut.position).start / basis.degree);
        let places = plan.places(cut);
        self.sizes.places.resize(places.len(), 0.0);
        self.steepest.resize(places.len(), [0.0; 2]);
        for (index, place) in places.into_iter().enumerate() {
            let stencil = basis.stencil(place.position);
            let size = &mut self.sizes.places[index];
            *size = size.max(largest(stencil.clone(), 0));
            let nodes = &basis.nodes[stencil.clone()];
            let now = if with_particle == Some(stencil.start / basis.degree) {
                fine.read(0, shown, cuts.get(shown), |slice| {
                    let psi = slice.patch(0, place.position);
                    divided_differences(nodes, psi.smooth().iter().copied())
                })
            } else {
                divided_differences(nodes, stencil.map(|node| state.of_field(shown, node)[0]))
            };
            self.steepest[index] = [0, 1].map(|d| self.steepest[index][d].max(now[d]));
        }

        let size = self.largest.max(guess).max(f64::MIN_POSITIVE);
        for (element, field) in
            (0..self.tails.len()).flat_map(|e| (0..fields).map(move |field| (e, field)))
        {
            let first = element * basis.degree;
            let kept = &mut self.tails[element];
            let parts: [TruncationError; 2] = if with_particle == Some(element) {
                fine.read(0, field, cuts.get(field), |slice| {
                    let psi = slice.patch(0, basis.nodes[first]);
                    let values = psi.smooth().iter();
                    [
                        tail.of(values.clone().map(|z| z.re)),
                        tail.of(values.map(|z| z.im)),
                    ]
                })
            } else {
                state.places(0, 2 * (first * fields + field)).map(|start| {
                    tail.of(state.data[start..]
                        .iter()
                        .step_by(2 * state.shape.size())
                        .copied())
                })
            };
            for part in parts {
                self.recent_tail = self.recent_tail.max(part.coarse);
                *kept = kept.max(part.coarse / size);
                self.unresolved = self.unresolved.max(part.fine);
            }
        }
    }

    /// Lets the recent errors decay, over a step that is this fraction of the crossing time.
    pub fn decay(&mut self, share: f64) {
        self.recent_tail *= (-share).exp();
        self.noise *= (-share).exp();
        let kept = (-share.min(REMEMBERED_STEPS.recip())).exp();
        for distance in self.at_ends.as_flattened_mut() {
            *distance *= kept;
        }
    }

    /// Records the difference at the element edges, which are nodes of both grids.
    pub fn compare_ends(&mut self, solutions: [&GridField; 2]) {
        self.at_ends.resize(self.tails.len() + 1, [0.0; 2]);
        for (end, recent) in self.at_ends.iter_mut().enumerate() {
            let [fine, coarse] = solutions.map(|solution| {
                (solution.state)
                    .of_field(solution.state.shape.shown, end * solution.grid.basis.degree)
            });
            *recent =
                [0, 1].map(|part| recent[part].max((fine[part] - coarse[part]).norm_sqr().sqrt()));
        }
    }

    /// The larger recent difference of Ψ and Π at the two edges of the element that contains σ.
    fn recent_distance(&self, basis: &Basis, sigma: f64) -> [f64; 2] {
        let element = basis.stencil(sigma).start / basis.degree;
        [0, 1].map(|part| self.at_ends[element][part].max(self.at_ends[element + 1][part]))
    }

    /// The rounding of Ψ and Π at their largest so far.
    pub fn rounding(&self) -> [f64; 2] {
        [ROUNDING * self.sizes.field, ROUNDING * self.rate]
    }

    pub fn worst_tail(&self) -> f64 {
        self.tails.iter().copied().fold(0.0, f64::max)
    }

    /// The error of Ψ from the drift. It accumulates until the field has oscillated or left the domain.
    fn drifted(&self) -> f64 {
        let size = self.sizes.field;
        self.drift.rate * size * self.drift.longest.min(size / self.rate)
    }

    /// The fraction of an error of Ψ that a precise pass would remove.
    pub fn rounding_share(&self, error: f64) -> f64 {
        self.drifted().max(self.noise) / error.max(f64::MIN_POSITIVE)
    }

    /// The errors of Ψ and Π at this time that both solutions may share.
    fn floor(&self, time: f64) -> [f64; 2] {
        let size = self.sizes.field;
        let rounding = ROUNDING * self.largest + PHASE_ROUNDING * time.abs() * self.rate;
        let psi = self.unresolved + self.drifted() + rounding;
        let per_size = if size > 0.0 { psi / size } else { 0.0 };
        [psi, per_size * self.rate]
    }

    /// The errors of Ψ and Π in the element that holds σ.
    pub fn error_near(&self, [fine, coarse]: [Slice<'_>; 2], sigma: f64, time: f64) -> [f64; 2] {
        let patches = coarse.patches(sigma);
        let floor = self.floor(time);
        let recent = self.recent_distance(fine.basis, sigma);
        [0, 1].map(|part| {
            let distances = fine.basis.stencil(sigma).map(|node| {
                ((fine.field)(node)[part] - patches[part].value(fine.basis.nodes[node], None))
                    .norm_sqr()
            });
            distances.fold(0.0, f64::max).sqrt().max(recent[part]) + floor[part]
        })
    }

    /// The same at every node.
    pub fn errors_at_nodes(&self, slices: [Slice<'_>; 2], time: f64) -> Vec<[f64; 2]> {
        let basis = slices[0].basis;
        let mut errors = vec![[0.0_f64; 2]; basis.nodes.len()];
        for first in (0..basis.nodes.len() - 1).step_by(basis.degree) {
            let found = self.error_near(slices, basis.nodes[first], time);
            for error in &mut errors[first..=first + basis.degree] {
                *error = [0, 1].map(|part| error[part].max(found[part]));
            }
        }
        errors
    }

    /// The errors of a sample at the observation point with this index. Those of the derivatives are largest at
    /// an element's edges.
    ///
    /// A wave that both solutions have damped away shows in neither. Its derivatives, relative to its
    /// amplitude, are taken to be the largest that the field has had at that point.
    pub fn error_of_sample(
        &self,
        slices: [Slice<'_>; 2],
        (index, place): (usize, Probe),
        time: f64,
    ) -> SampleError {
        let [psi, pi] = self.error_near(slices, place.position, time);
        let [fine, coarse] = slices.map(|slice| slice.patch(0, place.position));
        let nodes = &slices[0].basis.nodes[slices[0].basis.stencil(place.position)];
        let floor = self.floor(time)[0];
        let share = floor / self.sizes.field.max(f64::MIN_POSITIVE);
        let lost = floor + self.recent_distance(slices[0].basis, place.position)[0];
        let size = self.sizes.places[index].max(f64::MIN_POSITIVE);
        let of_lost = self.steepest[index].map(|derivative| derivative / size * lost);
        let mut errors = [0.0_f64; 2];
        let ends = [nodes[0], nodes[nodes.len() - 1]].map(|position| Probe {
            position,
            side: None,
        });
        for Probe { position, side } in ends.into_iter().chain([place]) {
            let [a, b] = [&fine, &coarse].map(|patch| patch.derivatives(position, side));
            let error = |d: usize| DERIVATIVE_SAFETY * (a[d] - b[d]).norm() + share * a[d].norm();
            errors = [0, 1].map(|d| errors[d].max(error(d)));
        }
        // The rounding of the nodal values, amplified by differentiation over the smallest node spacing.
        let noise = f64::EPSILON * self.sizes.field;
        let gap = nodes[1] - nodes[0];
        SampleError {
            psi,
            pi,
            slope: errors[0] + of_lost[0] + 4.0 * noise / gap,
            curvature: errors[1] + of_lost[1] + 8.0 * noise / (gap * gap),
        }
    }
}

/// The largest sizes of a function's first and second derivative, from its differences between nodes.
fn divided_differences(nodes: &[f64], values: impl Iterator<Item = Complex64>) -> [f64; 2] {
    let mut squares = [0.0_f64; 2];
    let mut before = Complex64::ZERO;
    let mut slope_before = Complex64::ZERO;
    for (node, value) in values.enumerate() {
        if node > 0 {
            let slope = (value - before) / (nodes[node] - nodes[node - 1]);
            squares[0] = squares[0].max(slope.norm_sqr());
            if node > 1 {
                let curvature = 2.0 * (slope - slope_before) / (nodes[node] - nodes[node - 2]);
                squares[1] = squares[1].max(curvature.norm_sqr());
            }
            slope_before = slope;
        }
        before = value;
    }
    squares.map(f64::sqrt)
}
