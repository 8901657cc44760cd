//! What a pass learns of its own errors.
//!
//! The error of the fine solution is taken to be its distance from the coarse one, which has lower
//! degrees and steps twice as long. Two solutions can agree at one point by chance, so the largest
//! distance over an element stands for all of it. What both may have missed alike is added: rounding,
//! and anything that the fine one itself did not resolve.

use serde::{Deserialize, Serialize};

use super::record::{Place, Plan, Sizes};
use super::request::SampleError;
use super::track::Track;
use crate::space::slice::{Cut, Slice};
use crate::space::tail::{Remainder, Tail};

/// The rounding that two solutions share, relative to the field and to its change over the time on
/// the clock, which holds the phases.
const ROUNDING: f64 = 4e-15;
const PHASE_ROUNDING: f64 = 1e-15;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Watch {
    pub sizes: Sizes,
    /// For each element, the most that the coarse degree has left out, relative to the field then.
    pub tails: Vec<f64>,
    /// The largest such part of late, in any element. It fades as its noise leaves.
    pub recent_tail: f64,
    /// The same as `tails`, for the steps.
    pub step_error: f64,
    /// The most that the fine solution has left out where it was little better than the coarse one.
    pub unresolved: f64,
    /// The largest |Π| so far.
    rate: f64,
}

impl Watch {
    pub fn new(elements: usize) -> Self {
        Self {
            sizes: Sizes::default(),
            tails: vec![0.0; elements],
            recent_tail: 0.0,
            step_error: 0.0,
            unresolved: 0.0,
            rate: 0.0,
        }
    }

    /// Looks at the fine field after a step. `guess` stands in for its
    /// size while it is smaller.
    pub fn look(&mut self, fine: &Track, cut: Option<&Cut>, tail: &Tail, plan: &Plan, guess: f64) {
        let (basis, state) = (&fine.grid.basis, &fine.state);
        let largest = |nodes: std::ops::Range<usize>, part: usize| {
            let squares = nodes.map(|node| state.get(0, 2 * node + part).norm_sqr());
            squares.fold(0.0, f64::max).sqrt()
        };
        self.sizes.field = self.sizes.field.max(largest(0..basis.nodes.len(), 0));
        self.rate = self.rate.max(largest(0..basis.nodes.len(), 1));
        let places = plan.places(cut);
        self.sizes.places.resize(places.len(), 0.0);
        for (size, place) in self.sizes.places.iter_mut().zip(places) {
            *size = size.max(largest(basis.stencil(place.position), 0));
        }

        let broken = cut.map(|cut| basis.stencil(cut.position).start / basis.degree);
        let size = self.sizes.field.max(guess).max(f64::MIN_POSITIVE);
        for (element, kept) in self.tails.iter_mut().enumerate() {
            let first = element * basis.degree;
            let parts: [Remainder; 2] = if broken == Some(element) {
                fine.read(cut, |slice| {
                    let psi = slice.patch(0, basis.nodes[first]);
                    let values = psi.smooth().iter();
                    [
                        tail.of(values.clone().map(|z| z.re)),
                        tail.of(values.map(|z| z.im)),
                    ]
                })
            } else {
                [0, state.stride].map(|column| {
                    tail.of(state.data[column + 2 * first..].iter().step_by(2).copied())
                })
            };
            for part in parts {
                self.recent_tail = self.recent_tail.max(part.coarse);
                *kept = kept.max(part.coarse / size);
                self.unresolved = self.unresolved.max(part.fine);
            }
        }
    }

    /// What is added to the errors of Ψ and Π at this time.
    fn floor(&self, time: f64) -> [f64; 2] {
        let size = self.sizes.field;
        let psi = self.unresolved + ROUNDING * size + PHASE_ROUNDING * time.abs() * self.rate;
        [
            psi,
            if size > 0.0 {
                psi / size * self.rate
            } else {
                0.0
            },
        ]
    }

    /// The errors of Ψ and Π in the element that holds σ.
    pub fn error_near(&self, [fine, coarse]: [Slice<'_>; 2], sigma: f64, time: f64) -> [f64; 2] {
        let (patches, floor) = (coarse.patches(sigma), self.floor(time));
        [0, 1].map(|part| {
            let distances = fine.basis.stencil(sigma).map(|node| {
                ((fine.field)(node)[part] - patches[part].value(fine.basis.nodes[node], None))
                    .norm_sqr()
            });
            distances.fold(0.0, f64::max).sqrt() + floor[part]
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

    /// The errors of a whole sample. Those of the derivatives are largest at an element's ends.
    pub fn error_of_sample(&self, slices: [Slice<'_>; 2], place: Place, time: f64) -> SampleError {
        let [psi, pi] = self.error_near(slices, place.position, time);
        let [fine, coarse] = slices.map(|slice| slice.patch(0, place.position));
        let nodes = &slices[0].basis.nodes[slices[0].basis.stencil(place.position)];
        let share = self.floor(time)[0] / self.sizes.field.max(f64::MIN_POSITIVE);
        let mut errors = [0.0_f64; 2];
        let ends = [nodes[0], nodes[nodes.len() - 1]].map(|position| Place {
            position,
            side: None,
        });
        for Place { position, side } in ends.into_iter().chain([place]) {
            let [a, b] = [&fine, &coarse].map(|patch| patch.derivatives(position, side));
            errors = [0, 1].map(|d| errors[d].max((a[d] - b[d]).norm() + share * a[d].norm()));
        }
        SampleError {
            psi,
            pi,
            slope: errors[0],
            curvature: errors[1],
        }
    }
}
