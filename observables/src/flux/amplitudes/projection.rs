//! From spheroidal harmonics to spherical ones: Z_l = Σ_j b_jl Z_j, at each (m, k, n).
//!
//! The flux is projected with the amplitudes whose squares are the fluxes. At infinity those are proportional to Z.
//! At the horizon their factor depends on j, so this is a convention, under which the rows still add up to the total.

use std::collections::BTreeMap;

use discotex_solvers::engine::Separation;
use discotex_solvers::{Error, Result};
use num_complex::Complex64;

use super::harmonic::{Amplitudes, AtBoundary, HarmonicIndex};
use super::normalisation::root_error;
use crate::source::Source;
use crate::source::mode::Mode;

/// The sum over j at one boundary.
#[derive(Clone, Copy, Default)]
struct Sum {
    amplitude: Complex64,
    error: f64,
    /// The amplitude whose squared modulus is the energy flux, its error, and the sign of that flux.
    root: Complex64,
    root_error: f64,
    sign: f64,
    /// The largest ratio of the two amplitudes.
    scale: f64,
}

impl Sum {
    fn add(&mut self, part: AtBoundary, weight: f64) {
        let size = part.amplitude.norm();
        let root = part.energy.abs().sqrt();
        // The weights have an absolute error of about one rounding.
        self.amplitude += part.amplitude * weight;
        self.error += part.error * weight.abs() + f64::EPSILON * size;
        self.root_error +=
            root_error(part.energy, part.energy_error) * weight.abs() + f64::EPSILON * root;
        if size > 0.0 && root > 0.0 {
            self.root += part.amplitude * (weight * root / size);
            self.sign = part.energy.signum();
            self.scale = self.scale.max(size / root);
        }
    }

    /// `missing` bounds the part of the root that the unsolved harmonics would give.
    fn finish(self, missing: f64) -> AtBoundary {
        let root_error = self.root_error + missing;
        AtBoundary {
            amplitude: self.amplitude,
            error: self.error + self.scale * missing,
            energy: self.sign * self.root.norm_sqr(),
            energy_error: root_error * (2.0 * self.root.norm() + root_error),
        }
    }
}

#[derive(Default)]
struct Projected {
    omega: f64,
    sums: [Sum; 2],
    /// Σ b² over the j that were solved. It would be 1 with all of them.
    coverage: f64,
}

/// The wanted spherical harmonics, in rising order. `absent` bounds the energy flux of all the spheroidal ones that
/// were not solved, at each boundary. By Cauchy's inequality they add at most √(absent (1 − Σ b²)).
pub fn project(
    source: &Source,
    spheroidal: &[Amplitudes],
    is_wanted: impl Fn(Mode) -> bool,
    absent: [f64; 2],
) -> Result<Vec<Amplitudes>> {
    let mut all = BTreeMap::<HarmonicIndex, Projected>::new();
    for own in spheroidal.chunk_by(|a, b| a.index.mode() == b.index.mode()) {
        let mode = own[0].index.mode();
        let separation = Separation::of(&source.problem(mode)?, 0)?;
        let separation =
            separation.ok_or_else(|| Error::Computation("the problem has no angle".into()))?;
        for one in own {
            let harmonic = separation.at(mode.l as usize, source.chart.lapse * one.omega)?;
            for (l, weight) in (harmonic.first as u32..).zip(harmonic.weights) {
                if weight.abs() > f64::EPSILON && is_wanted(Mode { l, ..mode }) {
                    let projected = all.entry(HarmonicIndex { l, ..one.index }).or_default();
                    projected.omega = one.omega;
                    projected.coverage += weight * weight;
                    for (sum, part) in projected.sums.iter_mut().zip(one.boundaries) {
                        sum.add(part, weight);
                    }
                }
            }
        }
    }
    let finish = |(index, projected): (_, Projected)| Amplitudes {
        index,
        omega: projected.omega,
        boundaries: [0, 1].map(|side| {
            projected.sums[side].finish((absent[side] * (1.0 - projected.coverage).max(0.0)).sqrt())
        }),
    };
    Ok(all.into_iter().map(finish).collect())
}
