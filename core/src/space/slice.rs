//! The field on one time slice, interpolated to any position.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::interpolate::{Basis, Discontinuity, Patch, Sample};
use crate::problem::kernel::Side;

/// Ψ and Π.
pub type Pair = [Complex64; 2];

/// The particle's position, and the jumps of the field there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParticleJumps {
    /// σ.
    pub position: f64,
    /// The jumps of the σ-derivatives of Ψ, and of Π.
    pub jumps: [Vec<Complex64>; 2],
}

impl ParticleJumps {
    /// From a table of the jumps of ∂τᵏ ∂σᵐ Ψ, as `[k][m]`, with at least the rows k = 0 and 1.
    pub fn new(position: f64, table: &[Vec<Complex64>]) -> Self {
        Self {
            position,
            jumps: [table[0].clone(), table[1].clone()],
        }
    }

    /// The discontinuity of Ψ (part 0) or of Π (part 1).
    pub fn of(&self, part: usize) -> Discontinuity<'_> {
        Discontinuity {
            position: self.position,
            jumps: &self.jumps[part],
        }
    }
}

/// A field given by its nodal values and, if there is a particle, its jumps.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub basis: &'a Basis,
    /// Ψ and Π at a node.
    pub field: &'a dyn Fn(usize) -> Pair,
    pub cut: Option<&'a ParticleJumps>,
}

impl<'a> Slice<'a> {
    /// The interpolant of Ψ (part 0) or Π (part 1) around σ.
    pub fn patch(self, part: usize, sigma: f64) -> Patch<'a> {
        let discontinuity = self.cut.map(|cut| cut.of(part));
        let value = |node| (self.field)(node)[part];
        Patch::new(self.basis, value, discontinuity, sigma)
    }

    /// The interpolants of Ψ and Π around σ.
    pub fn patches(self, sigma: f64) -> [Patch<'a>; 2] {
        [0, 1].map(|part| self.patch(part, sigma))
    }

    /// Ψ and Π at σ, from this side of the particle. By default, that is the side on which σ lies.
    pub fn values(self, sigma: f64, side: Option<Side>) -> Pair {
        self.patches(sigma).map(|patch| patch.value(sigma, side))
    }

    /// As [`Self::values`], with the first two σ-derivatives of Ψ.
    pub fn sample(self, position: f64, side: Option<Side>) -> Sample {
        let [psi, pi] = self.patches(position);
        let [slope, curvature] = psi.derivatives(position, side);
        Sample {
            position,
            psi: psi.value(position, side),
            pi: pi.value(position, side),
            slope,
            curvature,
        }
    }

    /// The one-sided limits at the particle, from below and from above. It is `None` if there is no
    /// particle, or if J₂ is not known.
    pub fn limits(self) -> Option<[Sample; 2]> {
        let ParticleJumps {
            position,
            jumps: [psi, pi],
        } = self.cut?;
        let below = self.sample(*position, Some(Side::Below));
        let curvature = below.curvature + psi.get(2)?;
        Some([
            below,
            Sample {
                psi: below.psi + psi[0],
                pi: below.pi + pi[0],
                slope: below.slope + psi[1],
                curvature,
                ..below
            },
        ])
    }

    /// Ψ and Π at increasing positions.
    pub fn on(self, positions: &[f64]) -> Vec<Pair> {
        let runs = positions.chunk_by(|&a, &b| self.basis.stencil(a) == self.basis.stencil(b));
        runs.flat_map(|run| {
            let patches = self.patches(run[0]);
            run.iter()
                .map(move |&sigma| patches.each_ref().map(|patch| patch.value(sigma, None)))
        })
        .collect()
    }
}
