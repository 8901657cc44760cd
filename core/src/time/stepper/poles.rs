//! The partial-fraction (pole) form of an implicit step, which the DiscoIMP steppers share.
//!
//! Expanded over the roots ρ of the Padé denominator Q, a step is a sum of solves (A − ρ)(ψ, π) = (b₀, b₁).
//! Eliminating ψ,
//!
//! K π = ρ b₁ + hL₁ b₀,  K = h²L₁ + ρhL₂ − ρ²,
//!
//! ΔΠ = Σ Re π,  ΔΨ = hΠ + (the crossing terms of Ψ) + Σ Re(hπ/ρ).
//!
//! Eliminating π instead would give ΔΠ as a difference of terms of order Π, and lose digits at small steps.
//! Each real column is solved separately, so one root of each conjugate pair is enough.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use crate::numbers::gauss::Number;
use crate::problem::scheme::{Pole, Scheme};
use crate::space::grid::Grid;
use crate::time::forcing::Forcing;

pub struct PoleForm {
    pub grid: Arc<Grid>,
    pub poles: &'static [Pole],
    pub h: f64,
    /// The forcing's part of the right-hand side, as `[column][pole][node]`; zero outside `loaded`.
    load: Vec<Complex64>,
    loaded: Range<usize>,
}

impl PoleForm {
    pub fn new(grid: &Arc<Grid>, scheme: &'static Scheme, h: f64, columns: usize) -> Self {
        Self {
            grid: grid.clone(),
            poles: scheme.poles,
            h,
            load: vec![Complex64::ZERO; columns * scheme.poles.len() * grid.unknowns()],
            loaded: 0..0,
        }
    }

    /// An entry of K, from those of L₁ and L₂.
    #[inline]
    pub fn system(&self, pole: &Pole, l1: f64, l2: f64, diagonal: bool) -> Complex64 {
        let shift = if diagonal {
            pole.root * pole.root
        } else {
            Complex64::ZERO
        };
        self.h * self.h * l1 + pole.root * (self.h * l2) - shift
    }

    /// The factors on L₁Ψ + L₂Π and on L₁Π in the right side.
    #[inline]
    pub fn state_factors(&self, pole: &Pole) -> [Complex64; 2] {
        [
            pole.increment * pole.root * self.h,
            pole.increment * (self.h * self.h),
        ]
    }

    /// The forcing's part of the right-hand side, at every node.
    #[inline]
    pub fn load(&self, column: usize, pole: usize) -> &[Complex64] {
        let n = self.grid.unknowns();
        &self.load[(column * self.poles.len() + pole) * n..][..n]
    }

    /// Computes [`Self::load`], and returns the nodes outside which it is zero.
    #[inline(always)]
    pub fn set_forcing(&mut self, forcing: &Forcing<'_>) -> Range<usize> {
        let grid = &*self.grid;
        let h = self.h;
        let count = self.poles.len();
        let n = grid.unknowns();
        let mut nodes = hull(forcing.start.nodes.clone(), forcing.end.nodes.clone());
        for (index, load) in self.load.chunks_mut(n).enumerate() {
            load[self.loaded.clone()].fill(Complex64::ZERO);
            let column = index / count;
            let pole = &self.poles[index % count];
            let ends = [
                (forcing.start, pole.start_sources, h),
                (forcing.end, pole.end_sources, -h),
            ];
            for (sources, residues, mut scale) in ends {
                for (k, residue) in residues.iter().enumerate() {
                    let weight = residue * pole.root * scale;
                    for (to, s) in load[sources.nodes.clone()]
                        .iter_mut()
                        .zip(sources.get(k, column))
                    {
                        *to += weight * s;
                    }
                    scale *= h;
                }
            }
        }
        for crossing_terms in forcing.crossing_terms.chunk_by(|a, b| a.node == b.node) {
            let node = crossing_terms[0].node;
            let rows = grid.rows_reading(node..node + 1);
            for term in crossing_terms {
                let loads = self.load[term.column * count * n..].chunks_mut(n);
                for (pole, load) in self.poles.iter().zip(loads) {
                    load[node] += pole.residue * pole.root * term.pi;
                    let weight = pole.residue * (h * term.psi);
                    for i in rows.clone() {
                        load[i] += weight * grid.l1.part(i, node..node + 1)[0];
                    }
                }
            }
            nodes = hull(nodes, rows);
        }
        self.loaded = nodes.clone();
        nodes
    }
}

/// ∫ Ψ dτ and ∫∫ Ψ dτ² over a step in which Π does not change. The solves add Σ Re(h²π/ρ²) and Σ Re(h³π/ρ³).
pub fn integrals_at_rest<T: Number>(h: f64, psi: T, pi: T) -> [T; 2] {
    [
        (psi + pi * (h / 2.0)) * h,
        (psi + pi * (h / 3.0)) * (h * h / 2.0),
    ]
}

fn hull(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}
